"""`ColumnProfile`: what a profile knows of one column."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import search
from ..dominant import plainest
from ..jsonform import encode_histogram
from ..kinds import Number
from ..labels import label
from ..options import FitOptions
from ..result import Histogram
from ..storage import Packed, pack, unpack
from ..summary import Summary

SHARES = (0.0, 0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 1.0)
_FAR = 10  # times the width of the central 98%


@dataclass(frozen=True, eq=False, repr=False)
class ColumnProfile:
    """One column of a `Profile`.

    Attributes
    ----------
    histogram : Histogram
        The same as `genum_dask.histogram` gives for the column.
    summary : Summary
    type : str
    rows, n_missing, n_infinite : int
    min, max
        Exact. None if no row has a finite value.
    quantiles : dict
        From share to value: the least value with at least that share of the rows at or below it.
        Exact up to ``max_cells`` distinct values, and within one cell beyond.
    dominant : list of (value, count)
        The values that hold far more rows than their neighbours, the commonest first.
    flags : list of str
        Some of "mostly missing", "constant", "dominant value" and "far outliers".
    """

    histogram: Histogram
    _packed: Packed  # a wide table's summaries would take gigabytes unpacked
    _marks: tuple[Number, ...]  # the plain values at SHARES

    @classmethod
    def _of(cls, summary: Summary) -> ColumnProfile:
        return cls(search.fit(summary, FitOptions()), pack(summary), _marks(summary))

    @property
    def summary(self) -> Summary:
        return unpack(self._packed)

    @property
    def type(self) -> str:
        return str(self.histogram._type)

    @property
    def rows(self) -> int:
        return self.histogram.n + self.n_missing + self.n_infinite

    @property
    def n_missing(self) -> int:
        return self.histogram.n_missing

    @property
    def n_infinite(self) -> int:
        return self.histogram.n_infinite

    @property
    def min(self) -> Any:
        return self.histogram._type.scalar(self._marks[0]) if self._marks else None

    @property
    def max(self) -> Any:
        return self.histogram._type.scalar(self._marks[-1]) if self._marks else None

    @property
    def quantiles(self) -> dict[float, Any]:
        values = map(self.histogram._type.scalar, self._marks[1:-1])
        return dict(zip(SHARES[1:-1], values, strict=False))

    @property
    def dominant(self) -> list[tuple[Any, int]]:
        return [
            (self.histogram._type.scalar(value), count) for value, count in self.histogram._dominant
        ]

    @property
    def flags(self) -> list[str]:
        flags = {"mostly missing": 2 * self.n_missing > self.rows}
        if self._marks:
            least, low, *_, high, greatest = self._marks
            flags["constant"] = least == greatest
            counts = [count for _, count in self.dominant]
            evenly_split = sum(counts) == self.histogram.n and counts[0] < 0.9 * sum(counts)
            flags["dominant value"] = bool(counts) and least != greatest and not evenly_split
            flags["far outliers"] = max(low - least, greatest - high) > _FAR * (high - low) > 0
        return [flag for flag, raised in flags.items() if raised]

    def __eq__(self, other: object) -> bool:
        return self.summary == other.summary if isinstance(other, ColumnProfile) else NotImplemented

    def __repr__(self) -> str:
        return f"<ColumnProfile of {self.rows:,} {self.type} rows in {len(self.histogram)} bins>"

    def _label(self, share: float) -> str:
        return label(self._marks[SHARES.index(share)], self.histogram._type) if self._marks else ""

    def _record(self) -> dict[str, Any]:
        """For `Profile.to_json`. Dates, times and durations are text."""
        column_type = self.histogram._type

        def shown(value: Number) -> Any:
            scalar = column_type.scalar(value)
            if column_type.zone:
                far = isinstance(scalar, np.datetime64)
                return f"{scalar}+00:00" if far else scalar.isoformat()
            return str(scalar) if column_type.unit else scalar

        marks = list(map(shown, self._marks))
        return {
            "type": self.type,
            "rows": self.rows,
            "missing": self.n_missing,
            "infinite": self.n_infinite,
            "min": marks[0] if marks else None,
            "max": marks[-1] if marks else None,
            "quantiles": dict(zip(map(str, SHARES[1:-1]), marks[1:-1], strict=False)),
            "dominant": [
                {"value": shown(v), "count": count} for v, count in self.histogram._dominant
            ],
            "flags": self.flags,
            "histogram": encode_histogram(self.histogram),
        }


def _marks(summary: Summary) -> tuple[Number, ...]:
    if not summary.n:
        return ()
    low, high, counts = summary._cells()
    ranks = [-(-round(share * 100) * summary.n // 100) for share in SHARES[1:-1]]
    cells = np.searchsorted(np.cumsum(counts), ranks)
    inner = [plainest(low[cell].item(), high[cell].item()) for cell in cells]
    return low[0].item(), *inner, high[-1].item()
