"""The records of a picture, which every way of drawing takes."""

from typing import NamedTuple

from ..kernels.jit import Floats
from ..values.types import ColumnType, Number
from .axis import FAR, Axis

NARROWEST = 0.01  # No bar is narrower than this share of the axis, which is about five pixels.
LOG_Y_DETAIL = 4  # On a log y axis, bars may be this many times narrower.
SPIKE_SHARE = 0.04  # A value with this share of the rows may get a labelled bar of its own.
FLATTENED = 6  # A spike of half the rows is cut if it is so many times as high as the rest.
CUT_AT = 1.3  # It is cut at so many times the height of the rest.
UPRIGHT = 0.1  # A bar on less than this share of the axis has its label turned on end.


class Mark(NamedTuple):
    """The label of a bar that is one value."""

    x: float
    height: float
    value: str
    share: str
    rows: int
    cut: bool = False
    width: float = 0.0  # A spike's bar takes this share of the axis.


class Steps(NamedTuple):
    edges: Floats
    heights: Floats


class View(NamedTuple):
    edges: Floats  # the edges of the bars
    heights: Floats  # shares of the rows for a unit of the axis; on a log y axis, densities
    marks: list[Mark]
    bars_are_values: bool
    faint: list[tuple[float, float]]  # occupied stretches that are too low to see
    notes: list[str]  # The notes tell what lies beyond the axis.
    rows: int
    even: Steps | None = None  # the true counts, to draw faintly beneath few bins


class Picture(NamedTuple):
    views: list[View]
    x: Axis
    y: Axis
    type: ColumnType
    offset: int  # This is taken from all values, where a float cannot hold them.

    def place(self, value: Number, column_type: ColumnType) -> float:
        return place_of(value, column_type, self.type, self.offset)


def place_of(value: Number, own: ColumnType, shown: ColumnType, offset: int) -> float:
    return min(max((value - offset) * (own.tick / shown.tick), -FAR), FAR)
