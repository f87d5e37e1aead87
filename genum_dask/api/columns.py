"""What a profile tells of one column."""

from typing import Any

from ..formats import profile_archive
from ..tables.column import SHARES, ColumnStats
from .histograms import Histogram
from .holder import Field, Holder, hold, public
from .summaries import Summary


@public
class ColumnProfile(Holder[ColumnStats]):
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
    mean, std
        Of the finite values, as pandas gives them. Past ``max_cells`` distinct values, within
        1e-4 of the standard deviation. None where there are too few values.
    distinct : int
        Exact up to ``max_cells``, and within 2% beyond. Past it, a profile of format 1 has None
        for these three until it is rebuilt.
    dominant : list of (value, count)
        The values that hold far more rows than their neighbours, the commonest first.
    flags : list of str
        Some of "mostly missing", "constant", "dominant value" and "far outliers".
    """

    _make = ColumnStats
    _encode, _decode = profile_archive.column_to_bytes, profile_archive.column_from_bytes

    rows = Field[int]()
    flags = Field[list[str]]()
    distinct = Field[int | None]()

    @property
    def mean(self) -> Any:
        mean = self._record.typed_moments()[0]
        return mean and mean[1].scalar(mean[0])

    @property
    def std(self) -> Any:
        std = self._record.typed_moments()[1]
        return std and std[1].scalar(std[0])

    @property
    def histogram(self) -> Histogram:
        return hold(Histogram, self._record.histogram)

    @property
    def summary(self) -> Summary:
        return hold(Summary, self._record.summary)

    @property
    def type(self) -> str:
        return str(self._record.type)

    @property
    def n_missing(self) -> int:
        return self._record.n_missing

    @property
    def n_infinite(self) -> int:
        return self._record.n_infinite

    @property
    def min(self) -> Any:
        return self._record.type.scalar(self._record.marks[0]) if self._record.marks else None

    @property
    def max(self) -> Any:
        return self._record.type.scalar(self._record.marks[-1]) if self._record.marks else None

    @property
    def quantiles(self) -> dict[float, Any]:
        values = map(self._record.type.scalar, self._record.marks[1:-1])
        return dict(zip(SHARES[1:-1], values, strict=False))

    @property
    def dominant(self) -> list[tuple[Any, int]]:
        return [
            (self._record.type.scalar(value), count)
            for value, count in self._record.histogram.dominant
        ]

    def __repr__(self) -> str:
        return f"<ColumnProfile of {self.rows:,} {self.type} rows in {len(self.histogram)} bins>"
