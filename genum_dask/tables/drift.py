"""Drift between two profiles."""

import math
from dataclasses import dataclass

import numpy as np

from ..count.counts import Counts
from ..values.types import convert, unite
from .table import Mapper, TableStats

_FALSE_ALARMS = 1e-4  # the chance that two samples of one distribution get a distance above 0


@dataclass(frozen=True, repr=False)
class Drift:
    distances: dict[str, float]
    missing: dict[str, tuple[float, float]]
    added: list[str]
    removed: list[str]
    before: TableStats
    after: TableStats

    def drifted(self, threshold: float) -> list[str]:
        """The columns that went, or whose distance or change in missing share is above this."""
        if not threshold >= 0:
            raise ValueError(f"The threshold must be a number from 0 to 1, but is {threshold!r}.")
        rows = self.before.rows, self.after.rows
        return self.removed + [
            name
            for name, (before, after) in self.missing.items()
            if max(self.distances[name], _beyond_chance(abs(after - before), *rows)) > threshold
        ]

    def farthest_first(self) -> list[str]:
        return sorted(self.distances, key=lambda name: -self.distances[name])


def compare(before: TableStats, after: TableStats, mapper: Mapper = map) -> Drift:
    shared = [name for name in before.columns if name in after.columns]
    distances = mapper(
        lambda name: distance(before.columns[name].summary, after.columns[name].summary), shared
    )

    def missing(profile: TableStats, name: str) -> float:
        return profile.columns[name].histogram.n_missing / max(profile.rows, 1)

    return Drift(
        dict(zip(shared, distances, strict=True)),
        {name: (missing(before, name), missing(after, name)) for name in shared},
        [name for name in after.columns if name not in before.columns],
        [name for name in before.columns if name not in after.columns],
        before,
        after,
    )


def distance(first: Counts, second: Counts) -> float:
    """Infinite values count as one value past all the others."""
    sizes = [part.n + part.n_infinite for part in (first, second)]
    if not first.n or not second.n:
        return float(first.n != second.n)
    if first.type.family != second.type.family:
        return 1.0
    ends = [end * part.type.tick for part in (first, second) for end in part.extremes()]
    common = unite({first.type, second.type}, min(ends), max(ends))
    sides = []
    for part, size in zip((first, second), sizes, strict=True):
        low, high, counts = part.cells()
        low, high = (convert(values, part.type, common) for values in (low, high))
        sides.append((low, high, np.concatenate([[0], np.cumsum(counts)]) / size))
    # At the end of a cell one CDF is known, and the other is at most the cells begun by then.
    gap = max(
        float((cdf[1:] - other_cdf[np.searchsorted(other_low, high, "right")]).max())
        for (_, high, cdf), (other_low, _, other_cdf) in (sides, sides[::-1])
    )
    return _beyond_chance(gap, *sizes)


def _beyond_chance(gap: float, first: int, second: int) -> float:
    """Rescale a gap between two shares so that 0 is the test's critical value, and 1 stays 1."""
    chance = math.sqrt(math.log(2 / _FALSE_ALARMS) / 2 * (1 / max(first, 1) + 1 / max(second, 1)))
    return max(gap - chance, 0.0) / (1 - chance) if chance < 1 else 0.0
