"""Where the labels of a picture's bars go, so that none overprints another."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .picture import UPRIGHT, Mark, Picture

_MOST_IN_PAIRS = 6  # So many value bars of two histograms still have room for both labels.


class Lettering(NamedTuple):
    """The size of text, in shares of the axes. The defaults suit about 500 by 200 pixels."""

    character: float = 0.017
    line: float = 0.075
    upright_line: float = 0.0  # A line that is turned on end takes this share of the x axis.


Span = tuple[float, float, float]  # A line of text has a left end, a right end and a height.
_USUAL = Lettering()


class Label(NamedTuple):
    side: int  # This tells which histogram it belongs to.
    mark: Mark
    text: str
    x: float  # Places run from 0 to 1.
    y: float
    anchor: str  # "start", "middle" or "end"
    upright: bool = False


def place_labels(
    picture: Picture, lettering: Lettering = _USUAL, taken: Sequence[Span] = ()
) -> list[Label]:
    """`taken` are the places of other text."""
    marks = [(side, mark) for side, view in enumerate(picture.views) for mark in view.marks]
    marks.sort(key=lambda pair: -pair[1].height)
    values, several = picture.views[0].bars_are_values, len(picture.views) > 1
    if values and several and len(marks) > 2 * _MOST_IN_PAIRS:
        return []
    width = float(np.diff(picture.x.share(picture.views[0].edges[:2]))[0])
    longest = lettering.character * max((len(mark.share) for _, mark in marks), default=0)
    labels, spans = [], list(taken)
    for side, mark in marks:
        x = float(picture.x.share(mark.x))
        y = min(float(picture.y.share(mark.height)), 1 - lettering.line)
        if values and not several:
            if width >= lettering.upright_line:
                is_upright = width < max(UPRIGHT, longest)
                labels.append(Label(side, mark, mark.share, x, y, "middle", is_upright))
            continue
        text = mark.share if values else f"{mark.value}: {mark.share}"
        size = lettering.character * len(text)
        anchor = _anchor(x, size)
        left = x - size * ("start", "middle", "end").index(anchor) / 2
        spans.append(_free_span((left, left + size, y), spans, lettering.line))
        labels.append(Label(side, mark, text, x, spans[-1][2], anchor))
    return labels


def _anchor(x: float, size: float) -> str:
    if x < size / 2:
        return "start"
    return "end" if x > 1 - size / 2 else "middle"


def _free_span(wanted: Span, spans: list[Span], line: float) -> Span:
    """The nearest free line above it or, at the top of the picture, below it."""
    left, right, y = wanted
    heights = [height for start, stop, height in spans if start < right and left < stop]

    def is_taken(height: float) -> bool:
        return any(abs(other - height) < 0.99 * line for other in heights)

    while is_taken(y) and y < 1 - 2 * line:
        y += line
    while is_taken(y):
        y -= line
    return left, right, y
