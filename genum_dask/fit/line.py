"""A summary laid out on a float64 line for the search."""

import math
from fractions import Fraction

import numpy as np

from ..count.summary import SummaryRecord
from ..kernels.cuts import Atoms
from ..kernels.jit import Floats, Ints
from ..kernels.survey import just_above, rows_below
from ..values.types import WHOLE_EDGES, Number, Plain, difference
from .dominant import remote_cells
from .histogram import PAPER_CELLS
from .ruler import EdgeMap, Gaps
from .step import Step, find_step, narrow_float

_TINY = 2.0**-900  # No bin is narrower than this, so that its density is still a finite float.
_HUGE = 2.0**1000


class Line:
    """`position = (value - origin) * scale + offset`, scaled so that the bulk's density is near 1.

    That keeps the bins' costs, and so their rounding errors, small.
    """

    def __init__(self, summary: SummaryRecord, epsilon: Number | str | None) -> None:
        self.summary = summary
        self.low, self.high, self.counts = summary.cells()
        self.below = rows_below(self.counts)
        least, greatest = self.ends = self.low[0].item(), self.high[-1].item()
        self.whole = self.low.dtype.kind != "f" and (
            summary.type.unit is not None or max(-least, greatest) >= WHOLE_EDGES
        )
        if not self.whole:
            self.low = self.low.astype(np.float64, copy=False)
            self.high = self.high.astype(np.float64, copy=False)
        self.step = self._choose_step(epsilon, least)
        self.remote = remote_cells(self.low, self.counts, self.step.size if self.step else 0)
        # As `below`, without the fill values: however many rows they have, they are not the bulk.
        self.bulk_below = self.below
        if len(self.remote):
            bulk = self.counts.copy()
            bulk[self.remote] = 0
            self.bulk_below = rows_below(bulk)
        self.origin: Number = 0
        if self.step:
            self.origin = self._central_point(self.step)
        half_span = max(abs(end / 2 - self.origin / 2) for end in (least, greatest))
        self.scale, self.pitch = self._choose_scale(half_span)
        low, high = self.position(self.low), self.position(self.high)
        self.extremes = float(low[0]), float(high[-1])
        start, stop = self._extents(low, high, found_type=epsilon == "auto")
        self.atoms = self._join(start, stop, low, high)
        # The unit of width in the cost: the step, or one of the paper's 2^30 cells.
        width = (self.extremes[1] - self.extremes[0]) / (PAPER_CELLS - 1)
        self.resolution = self.pitch or width or float(stop[-1] - start[0])

    def position(self, values: Plain) -> Floats:
        if self.whole:
            return difference(values, self.origin) * self.scale + self.pitch / 2
        if not self.step:
            return values * self.scale
        return (values / 2 - self.origin / 2) * (2 * self.scale) + self.pitch / 2

    def quantile(self, share: float) -> int:
        """The cell that holds this share of the bulk's rows."""
        rank = int(share * (int(self.bulk_below[-1]) - 1))
        return int(self.bulk_below.searchsorted(rank, "right")) - 1

    def atoms_of(self, cells: Ints) -> Ints:
        return np.unique(np.searchsorted(self.atoms.below, self.below[cells], "right") - 1)

    def ruler(self) -> EdgeMap:
        column_type, fences = self.summary.type, self.summary.fences
        return EdgeMap(
            column_type, fences, self.whole, self.step, self.origin, self.scale, self.pitch
        )

    def gaps(self, below: Ints) -> Gaps:
        """The gaps of the cuts that have so many rows left of them."""
        cell = self.below.searchsorted(below)  # the first cell right of each cut
        return Gaps(self.high.take(cell - 1, mode="clip"), self.low.take(cell, mode="clip"))

    def _choose_step(self, epsilon: Number | str | None, least: Number) -> Step | None:
        if epsilon == "auto":
            step = find_step(self.low, self.high, self.counts, self.summary.type)
            if step is None and self.low[0] == self.high[-1]:
                step = Step(_constant_width(least), least)
            return step
        if isinstance(epsilon, int | float):
            return Step(max(1, round(epsilon)) if self.whole else max(epsilon, _TINY), least)
        if self.whole or self.low[0] == self.high[-1]:
            return Step(1 if self.whole else _constant_width(least), least)
        return None

    def _central_point(self, step: Step) -> Number:
        """The lattice point at the median: near it, positions lose no digits."""
        median, anchor, size = map(Fraction, (self.low[self.quantile(0.5)].item(), *step[::-1]))
        point = anchor + math.floor((median - anchor) / size) * size
        least = self.summary.type.limits[0] if self.whole else -_HUGE
        point = point if point >= least else anchor
        return int(point) if self.whole else float(point)

    def _choose_scale(self, half_span: float) -> tuple[float, float]:
        first, last = self.low[self.quantile(0.25)].item(), self.high[self.quantile(0.75)].item()
        size = self.step.size if self.step else 1.0
        bulk = max(last / 2 - first / 2, size if self.step else 0) or half_span or _TINY
        power = round(math.log2(self.summary.n) - math.log2(bulk))
        power = min(max(power, -30), 200, 990 - math.ceil(math.log2(max(half_span, size))))
        if not self.step:
            return 2.0**power, 0.0
        pitch = 2.0 ** (power + math.floor(math.log2(size)))
        return pitch / size, pitch

    def _extents(self, low: Floats, high: Floats, found_type: bool) -> tuple[Floats, Floats]:
        """The stretch of the line that each cell's values stand for."""
        if self.step:
            with np.errstate(over="ignore"):
                start, stop = np.floor(low / self.pitch), np.floor(high / self.pitch) + 1
            if max(-start[0], stop[-1]) < 2**52:
                return start * self.pitch, stop * self.pitch
            start = np.where(np.abs(start) < 2**52, start * self.pitch, low)
            return start, np.where(
                np.abs(stop) < 2**52, stop * self.pitch, np.nextafter(high, np.inf)
            )
        dtype = narrow_float(self.low) if found_type and self.summary.exact else np.float64
        if dtype is np.float64:
            return low, just_above(high, _TINY * max(self.scale, 1.0))
        with np.errstate(over="ignore"):
            narrow = self.low.astype(dtype)
            down, up = (
                np.abs(np.nextafter(narrow, dtype(end)) - narrow) for end in (-np.inf, np.inf)
            )
        down, up = np.where(np.isinf(down), up, down), np.where(np.isinf(up), down, up)
        half = np.float64(self.scale / 2)
        return low - down * half, high + up * half

    def _join(self, start: Floats, stop: Floats, low: Floats, high: Floats) -> Atoms:
        """Make atoms of the cells, which must not overlap."""
        clash = stop[:-1] > start[1:]
        if not clash.any():
            return Atoms(start, stop, self.below, self.pitch)
        # Rounded cells that reach over a step's boundary part between their values, off the
        # lattice. Cells within one step, or too close to tell apart, become one atom.
        part = clash & (stop[1:] - start[:-1] > 1.5 * self.pitch) & bool(self.step)
        part &= (high[:-1] < low[1:]) & (start[:-1] < low[1:]) & (low[1:] < stop[1:])
        start, stop = start.copy(), stop.copy()
        start[1:][part] = stop[:-1][part] = low[1:][part]
        first = np.flatnonzero(np.concatenate([[True], ~clash | part]))
        start, stop = np.maximum.reduceat(start, first), np.maximum.reduceat(stop, first)
        if not self.step:
            start = low[first]
        stop[:-1] = np.minimum(stop[:-1], start[1:])
        return Atoms(start, stop, self.below[np.append(first, len(low))], self.pitch)


def _constant_width(value: Number) -> float:
    """1, as in NumPy, unless the value is so large that adding 1 leaves it unchanged."""
    return max(1.0, 4 * math.ulp(min(abs(value), 1e308)))
