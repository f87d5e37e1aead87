"""Where the labels of a picture's bars go, so that none overprints another."""

from typing import NamedTuple

from .picture import UPRIGHT, Mark, Picture

_CHARACTER = 0.017  # A character takes this share of an axis of about 500 pixels.
_LINE = 0.075  # A line takes this share of the picture's height.
_MOST_IN_PAIRS = 6  # So many value bars of two histograms still have room for both labels.


class Label(NamedTuple):
    side: int  # This tells which histogram it belongs to.
    mark: Mark
    text: str
    x: float  # Places run from 0 to 1.
    y: float
    anchor: str  # "start", "middle" or "end"
    upright: bool = False


def place_labels(picture: Picture) -> list[Label]:
    marks = [(side, mark) for side, view in enumerate(picture.views) for mark in view.marks]
    values, several = picture.views[0].bars_are_values, len(picture.views) > 1
    if values and several and len(marks) > 2 * _MOST_IN_PAIRS:
        return []
    width = float(
        picture.x.share(picture.views[0].edges[1]) - picture.x.share(picture.views[0].edges[0])
    )
    labels: list[Label] = []
    boxes: list[tuple[float, float, float]] = []
    for side, mark in sorted(marks, key=lambda pair: -pair[1].height):
        x, y = float(picture.x.share(mark.x)), min(float(picture.y.share(mark.height)), 1 - _LINE)
        text = mark.share if values else f"{mark.value}: {mark.share}"
        if values and not several:
            labels.append(Label(side, mark, text, x, y, "middle", width < UPRIGHT))
            continue
        size = _CHARACTER * len(text)
        anchor = "middle"
        if x < size / 2:
            anchor = "start"
        elif x > 1 - size / 2:
            anchor = "end"
        left = x - size * ("start", "middle", "end").index(anchor) / 2

        def taken(height: float, left: float = left, size: float = size) -> bool:
            return any(
                a < left + size and left < b and abs(c - height) < _LINE * 0.99 for a, b, c in boxes
            )

        while taken(y) and y < 1 - 2 * _LINE:
            y += _LINE
        while taken(y):
            y -= _LINE
        boxes.append((left, left + size, y))
        labels.append(Label(side, mark, text, x, y, anchor))
    return labels
