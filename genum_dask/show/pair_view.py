"""What every picture of two columns draws: the true counts in even cells, in a log colour."""

from typing import NamedTuple

import numpy as np

from ..fit.histogram import HistogramRecord
from ..fit.pairs import EvenCells, PairBins
from ..kernels.jit import Floats
from ..values.labels import counted, label, percent, printable
from ..values.types import FLOAT
from .axis import FAR, Axis
from .characters import tallies
from .picture import Picture, View

# The colours of weights span at most this factor, as some are next to nothing.
_WEIGHT_SPAN = 1e6
_NO_VIEW = View(np.empty(0), np.empty(0), [], False, [], [], 0)


class Side(NamedTuple):
    picture: Picture  # Only the x axis of this picture is used.
    edges: Floats
    title: str

    def cuts(self) -> Floats:
        """The edges as shares of the axis."""
        return self.picture.x.share(self.edges)  # type: ignore[no-any-return]


class PairPicture(NamedTuple):
    x: Side
    y: Side
    counts: Floats  # It has a row for each cell of y and a column for each cell of x.
    least: float  # The colours run from this count to `greatest`.
    greatest: float
    noun: str
    notes: list[str]

    def shades(self, counts: Floats) -> Floats:
        """From 0 to 1, and NaN where there is nothing."""
        with np.errstate(divide="ignore"):
            shades = np.log(counts / self.least) / np.log(self.greatest / self.least)
        return np.where(counts > 0, shades.clip(0, 1), np.nan)

    def legend(self, low: str, high: str) -> str:
        least, greatest = (
            label(float(f"{count:.4g}"), FLOAT) for count in (self.least, self.greatest)
        )
        return f"{self.noun} in a cell, on a log scale from {least} ({low}) to {greatest} ({high})"

    def remarks(self) -> list[str]:
        sides = zip("xy", (self.x, self.y), strict=True)
        scales = [(name, side.picture.x.scale) for name, side in sides]
        return [f"{scale} {name} axis" for name, scale in scales if scale != "linear"] + self.notes


def title(pair: PairBins) -> str:
    x, y = pair.x, pair.y
    names = f"{y.title or 'y'} against {x.title or 'x'}: " if x.title or y.title else ""
    return printable(f"{names}{len(x)} x {len(y)} bins of {counted(x.n, 'row')}{tallies(x)}")


def picture_of_pair(pair: PairBins) -> PairPicture:
    """`pair` has bins."""
    x, y = _side(pair.x, pair.cells[0]), _side(pair.y, pair.cells[1])
    counts = pair.cell_counts.T.astype(float).clip(0)
    least, greatest = 1.0, max(float(counts.max()), 2.0)
    if pair.weighting.arrays() and counts.any():
        greatest = float(counts.max())
        least = min(max(float(counts[counts > 0].min()), greatest / _WEIGHT_SPAN), greatest / 2)
    noun = "rows" if not pair.weighting.arrays() else "weight"
    return PairPicture(x, y, counts, least, greatest, noun, _notes(pair))


def _side(bins: HistogramRecord, cells: EvenCells) -> Side:
    edges = np.array([float(edge - cells.offset) for edge in cells.edges.tolist()]).clip(-FAR, FAR)
    low, high, scale = float(edges[0]), float(edges[-1]), cells.scale
    if high - low <= max(abs(low) * 1e-13, 1e-290):  # A picture cannot tell such values apart.
        reach = max(abs(low) * 1e-9, 1e-280)
        edges, scale = np.linspace(low - reach, high + reach, len(edges)), "linear"
    axis = Axis(scale, float(edges[0]), float(edges[-1]), cells.knee)
    name = f"{bins.title} less {cells.offset:,}".strip() if cells.offset else bins.title
    return Side(Picture([_NO_VIEW], axis, axis, bins.type, cells.offset), edges, printable(name))


def _notes(pair: PairBins) -> list[str]:
    notes, reaches = [], []
    for name, bins, cells in zip("xy", (pair.x, pair.y), pair.cells, strict=True):
        least, greatest = bins.extremes
        ends = [f"down to {label(least, bins.type)}"] if least < cells.edges[0].item() else []
        if greatest > cells.edges[-1].item():
            ends.append(f"up to {label(greatest, bins.type)}")
        if ends:
            reaches.append(f"{printable(bins.name or name)} {' and '.join(ends)}")
    if reaches:
        hidden = pair.x.weight - pair.cell_counts.sum().item()
        amount = f"{percent(abs(hidden) / pair.x.weight)} of the weight"
        if not pair.weighting.arrays():
            amount = f"{counted(hidden, 'row')} ({percent(hidden / pair.x.n)})"
        notes.append(f"{amount} left out: {', '.join(reaches)}")
    if negative := int((pair.cell_counts < 0).sum()):
        notes.append(f"{counted(negative, 'cell')} of negative weight left blank")
    return notes
