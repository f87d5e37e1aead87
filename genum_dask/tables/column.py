"""What a profile knows of one column."""

from dataclasses import dataclass

import numpy as np

from ..count.counts import Counts
from ..count.packing import Packed, pack, unpack
from ..fit.bins import Bins
from ..fit.dominant import plainest
from ..fit.options import FitOptions
from ..fit.strategy import fit_bins
from ..values.labels import label
from ..values.types import Number

SHARES = (0.0, 0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 1.0)
_FAR = 10  # times the width of the central 98%


@dataclass(frozen=True, eq=False, repr=False)
class ColumnStats:
    histogram: Bins
    packed: Packed  # a wide table's summaries would take gigabytes unpacked
    marks: tuple[Number, ...]  # the plain values at SHARES

    @property
    def summary(self) -> Counts:
        return unpack(self.packed)

    @property
    def rows(self) -> int:
        return self.histogram.n + self.histogram.n_missing + self.histogram.n_infinite

    @property
    def flags(self) -> list[str]:
        flags = {"mostly missing": 2 * self.histogram.n_missing > self.rows}
        if self.marks:
            least, low, *_, high, greatest = self.marks
            flags["constant"] = least == greatest
            counts = [count for _, count in self.histogram.dominant]
            evenly_split = sum(counts) == self.histogram.n and counts[0] < 0.9 * sum(counts)
            flags["dominant value"] = bool(counts) and least != greatest and not evenly_split
            flags["far outliers"] = max(low - least, greatest - high) > _FAR * (high - low) > 0
        return [flag for flag, raised in flags.items() if raised]

    def __eq__(self, other: object) -> bool:
        return self.summary == other.summary if isinstance(other, ColumnStats) else NotImplemented

    def label(self, share: float) -> str:
        return label(self.marks[SHARES.index(share)], self.histogram.type) if self.marks else ""


def describe_column(summary: Counts) -> ColumnStats:
    return ColumnStats(fit_bins(summary, FitOptions()), pack(summary), _marks(summary))


def _marks(summary: Counts) -> tuple[Number, ...]:
    if not summary.n:
        return ()
    low, high, counts = summary.cells()
    ranks = [-(-round(share * 100) * summary.n // 100) for share in SHARES[1:-1]]
    cells = np.searchsorted(np.cumsum(counts), ranks)
    inner = [plainest(low[cell].item(), high[cell].item()) for cell in cells]
    return low[0].item(), *inner, high[-1].item()
