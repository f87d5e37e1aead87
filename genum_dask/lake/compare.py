"""Drift between two profiles."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import kinds, local
from ..storage import Options, Path
from ..summary import Summary

if TYPE_CHECKING:
    import pandas as pd

    from .profile import Profile

_FALSE_ALARMS = 1e-4  # the chance that two samples of one distribution get a distance above 0


@dataclass(frozen=True, repr=False)
class Comparison:
    """What changed from one profile to another. Made by `Profile.compare`.

    Attributes
    ----------
    distances : dict
        For each column of both, from 0 to 1: the Kolmogorov-Smirnov distance, less what sampling
        alone could explain. It is 1 if the values are of different kinds, or only one side has any.
    missing : dict
        For each column of both, its share of missing values before and after.
    added, removed : list of str
        The columns that are binned in only the second profile, and in only the first.

    Examples
    --------
    >>> import pyarrow as pa
    >>> from genum_dask import profile
    >>> old = profile(pa.table({"x": [1, 2] * 500, "y": [1, 2] * 500}))
    >>> new = profile(pa.table({"x": [2, 1] * 300, "y": [7, 8] * 300}))
    >>> old.compare(new).distances, old.compare(new).drifted(0.1)
    ({'x': 0.0, 'y': 1.0}, ['y'])
    """

    distances: dict[str, float]
    missing: dict[str, tuple[float, float]]
    added: list[str]
    removed: list[str]
    _before: Profile
    _after: Profile

    def drifted(self, threshold: float) -> list[str]:
        """The columns that went, or whose distance or change in missing share is above this."""
        if not threshold >= 0:
            raise ValueError(f"The threshold must be a number from 0 to 1, but is {threshold!r}.")
        rows = self._before.rows, self._after.rows
        return self.removed + [
            name
            for name, (before, after) in self.missing.items()
            if max(self.distances[name], _beyond_chance(abs(after - before), *rows)) > threshold
        ]

    def to_pandas(self) -> pd.DataFrame:
        """One row for each column of both profiles."""
        import pandas as pd

        records = [(self.distances[name], *shares) for name, shares in self.missing.items()]
        index = pd.Index(list(self.missing), name="column")
        return pd.DataFrame(records, index, ["distance", "missing_before", "missing_after"])

    def to_json(self) -> str:
        """The attributes as strict JSON."""
        record: dict[str, Any] = {"format": "genum_dask.comparison", "version": 1}
        record |= {
            name: getattr(self, name) for name in ("distances", "missing", "added", "removed")
        }
        return json.dumps(record, allow_nan=False)

    def to_html(self, path: Path, *, storage_options: Options = None) -> None:
        """Write a report that draws both histograms of each column together."""
        from .report import write_comparison

        write_comparison(self, path, storage_options)

    def __repr__(self) -> str:
        return (
            f"<Comparison of {len(self.distances)} columns: largest distance "
            f"{max(self.distances.values(), default=0):.3f}, {len(self.added)} added, "
            f"{len(self.removed)} removed>"
        )

    def __str__(self) -> str:
        from .terminal import as_text, comparison_tables

        return as_text(comparison_tables(self, []))

    def _farthest_first(self) -> list[str]:
        return sorted(self.distances, key=lambda name: -self.distances[name])


def compare(before: Profile, after: Profile) -> Comparison:
    if not isinstance(after, type(before)):
        raise TypeError(f"compare takes a Profile, but got {type(after).__name__}.")
    shared = [name for name in before if name in after]
    distances = local.on_threads(
        lambda name: distance(before[name].summary, after[name].summary), shared
    )

    def missing(profile: Profile, name: str) -> float:
        return profile[name].n_missing / max(profile.rows, 1)

    return Comparison(
        dict(zip(shared, distances, strict=True)),
        {name: (missing(before, name), missing(after, name)) for name in shared},
        [name for name in after if name not in before],
        [name for name in before if name not in after],
        before,
        after,
    )


def distance(first: Summary, second: Summary) -> float:
    """Infinite values count as one value past all the others."""
    sizes = [part.n + part.n_infinite for part in (first, second)]
    if not first.n or not second.n:
        return float(first.n != second.n)
    if first._type.family != second._type.family:
        return 1.0
    ends = [end * part._type.tick for part in (first, second) for end in part._extremes()]
    common = kinds.unite({first._type, second._type}, min(ends), max(ends))
    sides = []
    for part, size in zip((first, second), sizes, strict=True):
        low, high, counts = part._cells()
        low, high = (kinds.convert(values, part._type, common) for values in (low, high))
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
