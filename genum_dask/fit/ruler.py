"""The way back from cuts on the line to edges among the column's values.

The search needs positions only roughly. Each cut also knows the gap between two true values in
which it lies, and its edge is put in that gap, so counts are exact by construction.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..count.summary import Bounds
from ..kernels.jit import Floats, Ints
from ..values.types import ColumnType, Number, Plain
from .step import Step

_MAX = float(np.finfo(np.float64).max)


class Gaps(NamedTuple):
    """For each cut, the nearest value on each side. An outer cut has its one neighbour twice."""

    left: Plain
    right: Plain


class EdgeMap(NamedTuple):
    """How a `Line` maps values to positions. It holds none of the summary's cells."""

    type: ColumnType
    fences: Bounds
    whole: bool  # whether edges are integers
    step: Step | None
    origin: Number
    scale: float
    pitch: float

    def edges(self, position: Floats, below: Ints, gaps: Gaps) -> tuple[Plain, Ints]:
        """Strictly increasing edges for these cuts, and the exact counts between them."""
        floor, ceiling = self._outer_limits()
        with np.errstate(over="ignore"):
            least = gaps.left + 1 if self.whole else np.nextafter(gaps.left, np.inf)
        greatest = gaps.right.copy()
        least[0], greatest[-1], least[-1] = floor, ceiling, gaps.left[-1]
        edges = np.minimum(np.maximum(self.values(position), least), greatest)
        if edges[-2] >= edges[-1]:  # The last value is the type's greatest, or the range's end.
            lower = int(edges[-1]) - 1 if self.whole else math.nextafter(edges[-1], -math.inf)
            edges[-2] = max(least[-2], lower)
        if not (rising := edges[1:] > edges[:-1]).all():
            keep = np.concatenate([[True], rising])
            if not keep[-1]:
                keep[np.flatnonzero(keep)[-1]], keep[-1], keep[0] = False, True, True
            edges, below = edges[keep], below[keep]
        if edges[0] == edges[-1]:  # There is no room on either side.
            edges[-1] = edges[0] + 1 if self.whole else math.nextafter(edges[0], math.inf)
        return edges, below[1:] - below[:-1]

    def values(self, position: Floats) -> Plain:
        """The edges at these positions, whichever rows lie near them."""
        if self.whole and self.step:
            least, greatest = self.type.limits
            size, half = int(self.step.size), int(self.step.size) // 2
            steps = position / self.pitch
            if np.abs(steps).max() * size + abs(self.origin) < 2**62 and self.type.kind != "uint":
                whole = np.floor(steps)
                offsets = whole.astype(np.int64) * size + np.ceil((steps - whole) * size).astype(
                    np.int64
                )
                return np.clip(self.origin - half + offsets, least, greatest)
            exact = (self.origin - half + math.ceil(Fraction(at) * size) for at in steps.tolist())
            return np.array([min(max(value, least), greatest) for value in exact], self.type.dtype)
        with np.errstate(over="ignore", invalid="ignore"):
            if not self.step:
                return position / self.scale
            values = ((position - self.pitch / 2) / (2 * self.scale) + self.origin / 2) * 2
            digits = 9 - math.floor(math.log10(self.step.size))
            # This gives 0.035, and not 0.034999999999999996.
            tidy = np.round(values, min(digits, 300))
            return np.where(np.abs(tidy - values) < 1e-8 * self.step.size, tidy, values)

    def _outer_limits(self) -> tuple[Number, Number]:
        """How far the outer edges may reach: not past the type's ends or a value out of range."""
        column_type = self.type
        floor, ceiling = column_type.limits if self.whole else (-_MAX, _MAX)
        below, above = self.fences
        if below is not None:
            floor = below // column_type.tick + 1 if self.whole else math.nextafter(below, math.inf)
        if above is not None:
            ceiling = (
                (above - 1) // column_type.tick if self.whole else math.nextafter(above, -math.inf)
            )
        return floor, ceiling
