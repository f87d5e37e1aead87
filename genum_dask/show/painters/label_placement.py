"""Where labels go, so that none overprints other text or leaves the frame.

All is in pixels from the frame's lower left corner. The pages' script has the same rule.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ..drawing import Label

_GAP = 2  # between two texts, or a text and its bar


class Rectangle(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float

    def overlaps(self, other: "Rectangle") -> bool:
        across = self.left < other.right + _GAP and other.left < self.right + _GAP
        return across and self.bottom < other.top and other.bottom < self.top


class Lettering(NamedTuple):
    width: float  # of the frame
    height: float
    line: float  # the height of a line of text
    measure: Callable[[str], float]  # the width of a text


class Spot(NamedTuple):
    """The middle of a label."""

    x: float
    y: float
    is_upright: bool


def place_labels(
    labels: Sequence[Label], lettering: Lettering, taken: Sequence[Rectangle] = ()
) -> list[Spot | None]:
    """Their x and y are in pixels here. The highest choose first, and one with no room is None."""
    rooms = [label.room * lettering.width for label in labels if label.room is not None]
    if rooms and min(rooms) < lettering.line + _GAP:
        return [None] * len(labels)
    widths = [lettering.measure(label.text) for label in labels]
    is_upright = bool(rooms) and max(widths) + _GAP > min(rooms)
    spots, filled = dict[int, Spot](), list(taken)
    for index in sorted(range(len(labels)), key=lambda index: -labels[index].y):
        size = (lettering.line, widths[index]) if is_upright else (widths[index], lettering.line)
        for box in _candidates(labels[index], *size, lettering):
            if not any(map(box.overlaps, filled)):
                filled.append(box)
                middle = (box.left + box.right) / 2, (box.bottom + box.top) / 2
                spots[index] = Spot(*middle, is_upright)
                break
    return [spots.get(index) for index in range(len(labels))]


def _candidates(
    label: Label, width: float, height: float, lettering: Lettering
) -> Iterator[Rectangle]:
    """On its bar, then higher up, and then lower down."""
    if width + 2 * _GAP > lettering.width and label.room is None:
        return
    left = max(min(label.x - width / 2, lettering.width - width - 1), 1)
    highest, step = int(lettering.height - height - _GAP), max(int(lettering.line / 2), 1)
    start = min(int(max(label.y, 0)) + _GAP, highest)
    for bottom in itertools.chain(range(start, highest + 1, step), range(start, 0, -step)):
        if bottom >= 0:
            yield Rectangle(left, bottom, left + width, bottom + height)
