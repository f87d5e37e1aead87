"""A drawing: plain marks on two axes. Each layout makes one, and each painter can paint any.

Marks are in the units of the axes. `series` numbers the things that have a colour each.
"""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from ..fit.axis import Axis
from ..kernels.jit import Floats
from ..values.labels import label
from ..values.types import FLOAT, ColumnType

Ticks = Sequence[tuple[float, str]]


class PlotAxis(NamedTuple):
    """An axis as it is shown. Unless it has `ticks` of its own, painters choose round ones."""

    axis: Axis
    title: str = ""
    type: ColumnType = FLOAT
    offset: int = 0  # It was taken from all values, as a float could not hold them.
    ticks: Ticks | None = None


class Steps(NamedTuple):
    """Bars side by side. Their heights are measured from `base`."""

    edges: Floats
    heights: Floats
    series: int = 0
    look: Literal["solid", "outline", "pale"] = "solid"
    base: float = 0.0


class Line(NamedTuple):
    x: Floats
    y: Floats
    series: int = 0
    note: str = ""  # It is shown only with the line.


class Segments(NamedTuple):
    """A stroke has its series' colour. An underline lies beneath the x axis, whatever its y."""

    x0: Floats
    y0: Floats
    x1: Floats
    y1: Floats
    look: Literal["error", "underline", "gap", "break", "rule", "stroke"]
    series: int = 0


class Mesh(NamedTuple):
    """Coloured cells. `values` has a row for each cell of y, and NaN where a cell is blank."""

    x: Floats
    y: Floats
    values: Floats
    scale: Literal["linear", "sqrt", "log"]
    low: float
    high: float
    palette: Literal["viridis", "viridis_r", "Blues"]
    title: str = ""  # With a title, it gets a key to its colours.

    def shades(self, values: Floats) -> Floats:
        """From 0 to 1, and NaN where there is nothing."""
        warp: Any = {"linear": np.asarray, "sqrt": np.sqrt, "log": np.log}[self.scale]
        with np.errstate(divide="ignore"):
            shades = (warp(values) - warp(self.low)) / (warp(self.high) - warp(self.low))
        return np.where(values > 0, shades.clip(0, 1), np.nan)

    def key(self, first: str, last: str) -> str:
        """In words, for a painter with no colour bar. `first` and `last` name its two ends."""
        low, high = (label(float(f"{end:.4g}"), FLOAT) for end in (self.low, self.high))
        return f"{self.title}, on a {self.scale} scale from {low} ({first}) to {high} ({last})"


class Box(NamedTuple):
    """An alarm's box is a frame. The others are shaded, behind the bars."""

    x0: float
    y0: float
    x1: float
    y1: float
    look: Literal["alarm", "absent", "gained", "lost"]


class Pins(NamedTuple):
    """Triangles along the top of the frame."""

    x: Floats
    look: Literal["alarm", "notice", "gained", "lost"]


class Label(NamedTuple):
    """Text on top of a bar. A painter moves it as far as other text requires."""

    x: float
    y: float
    text: str
    caption: str  # It is said in full where the text cannot stand on its bar.
    series: int = 0
    room: float | None = None  # Text that is wider than this share of the axis is turned on end.


class Note(NamedTuple):
    text: str
    series: int | None = None  # It has this one's colour.


Mark = Steps | Line | Segments | Mesh | Box | Pins | Label


class Drawing(NamedTuple):
    x: PlotAxis
    y: PlotAxis
    marks: list[Mark]  # Later ones lie over earlier ones.
    notes: Sequence[Note] = ()
    title: str = ""  # matplotlib leaves the title to the user.
    legend: Sequence[str] = ()  # the name of each series
    legend_title: str = ""
    # With these ticks on its right, it is a stack of rows, each of which needs a line of text.
    right: PlotAxis | None = None

    def all(self, kind: type[Any]) -> list[Any]:
        return [mark for mark in self.marks if isinstance(mark, kind)]

    def all_notes(self) -> list[Note]:
        """With those of its lines."""
        lines = dict.fromkeys(line.note for line in self.all(Line) if line.note)
        return [*self.notes, *map(Note, lines)]

    def footnotes(self) -> list[str]:
        """For a painter whose axes do not show that they are bent, and that has one colour."""
        scales = {"x": self.x.axis.scale, "y": self.y.axis.scale}
        bent = [f"{scale} scale on {name}" for name, scale in scales.items() if scale != "linear"]
        return bent + [note.text for note in self.notes]


def uprights(x: Any, y0: Any, y1: Any, look: Any, series: int = 0) -> Segments:
    x, y0, y1 = np.broadcast_arrays(np.asarray(x, float), y0, y1)
    return Segments(x, y0, x, y1, look, series)


def levels(x0: Any, x1: Any, y: Any, look: Any, series: int = 0) -> Segments:
    x0, x1, y = np.broadcast_arrays(x0, x1, np.asarray(y, float))
    return Segments(x0, y, x1, y, look, series)
