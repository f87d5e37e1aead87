"""Names for a histogram's bins, from which a reader can count the same rows again."""

import itertools
import math

import numpy as np

from ...count.summary import SummaryRecord
from ...kernels.jit import Ints
from ...values.labels import LEAST_DIGITS, figure_label, rounded
from ...values.types import Number, Plain

_SHORT_DIGITS = 9  # An edge with so few digits is given whole.
_NOISE_DIGITS = 13  # Digits beyond these are the noise of an edge's arithmetic.
_SLACK = 1e-3  # A bound may be rounded by this share of the narrower bin beside it.


class BinNames:
    """A bin is named by its value only if the summary shows that it has no other."""

    def __init__(self, summary: SummaryRecord) -> None:
        self.type = summary.type
        self.low, self.high, counts = summary.cells()
        self.below = np.append(0, np.cumsum(counts))

    def names(self, edges: Plain) -> list[str]:
        starts, plain = self._first_cells(edges).tolist(), edges.tolist()
        halves = [math.inf, *np.diff(edges / 2).tolist(), math.inf]
        bounds = [
            self._bound(edge, start, min(halves[at : at + 2]), is_last=at == len(plain) - 1)
            for at, (edge, start) in enumerate(zip(plain, starts, strict=True))
        ]
        names = [f"[{low}, {high})" for low, high in itertools.pairwise(bounds)]
        names[-1] = names[-1][:-1] + "]"
        return [
            self._value(start)
            if stop == start + 1 and self.low[start] == self.high[start]
            else name
            for name, (start, stop) in zip(names, itertools.pairwise(starts), strict=True)
        ]

    def counts(self, edges: Plain) -> list[int]:
        """No edge may lie inside a cell."""
        return list(np.diff(self.below[self._first_cells(edges)]).tolist())

    def of_spike(self, value: Number) -> str:
        """A rounded cell may hold a few close values with it."""
        cell = min(int(self.high.searchsorted(value)), len(self.high) - 1)
        low, high = self.low[cell].item(), self.high[cell].item()
        return self._value(cell) if low == high else f"[{self._exact(low)}, {self._exact(high)}]"

    def _first_cells(self, edges: Plain) -> Ints:
        """The last bin holds its right edge."""
        return np.append(
            self.high.searchsorted(edges[:-1]), self.low.searchsorted(edges[-1], "right")
        )

    def _value(self, cell: int) -> str:
        return figure_label(self.low[cell].item(), self.type)

    def _exact(self, bound: Number) -> str:
        if isinstance(bound, int):
            return figure_label(bound, self.type)
        return repr(bound + 0.0).removesuffix(".0")

    def _bound(self, edge: Number, start: int, half_width: float, is_last: bool) -> str:
        """The edge with the fewest digits that leave every value on its own side."""
        before = self.high[start - 1].item() if start else -math.inf
        after = self.low[start].item() if start < len(self.low) else math.inf
        is_short = rounded(edge, _SHORT_DIGITS) == rounded(edge, _NOISE_DIGITS)
        for digits in itertools.count(_SHORT_DIGITS if is_short else LEAST_DIGITS):
            bound = rounded(edge, digits)
            is_between = before <= bound < after if is_last else before < bound <= after
            if bound == edge or (is_between and abs(bound - edge) <= 2 * _SLACK * half_width):
                break
        return self._exact(bound)
