"""`ColumnProfile` and `TextProfile`: one column of a profile."""

import functools
from typing import Any

from ..formats import pickle_states
from ..pickling import Holder, hold
from ..tables.column_stats import SHARES, ColumnStats
from ..tables.text_stats import TextStats
from ..values.types import ColumnType, Number
from .histograms import Histogram
from .summaries import Summary


class ColumnProfile(Holder[ColumnStats]):
    """One column of a `Profile` that can be binned: ``p[name]``."""

    _made_by = "genum_dask.profile(frame)[name]"
    _encode, _decode = pickle_states.column_to_bytes, pickle_states.column_from_bytes

    @property
    def rows(self) -> int:
        """All the rows, with the missing and the infinite ones."""
        return self._record.rows

    @property
    def flags(self) -> list[str]:
        """What deserves a look.

        These are "mostly missing", "constant", "far outliers", "may have lost digits" (floats too
        large to tell whole numbers apart) and "dominant value" (one has 99% of the rows, or 20%
        among over 50 values).
        """
        return self._record.flags

    @property
    def distinct(self) -> int | None:
        """The number of distinct finite values: exact up to ``max_cells``, and within 2% beyond.

        Beyond it, a profile of format 1 has None until it is rebuilt.
        """
        return self._record.distinct

    @property
    def mean(self) -> Any:
        """The mean of the finite values, as pandas gives it, or None if there are none.

        Past ``max_cells`` distinct values, it is within 1e-4 of the standard deviation.
        """
        return _scalar(self._record.typed_moments()[0])

    @property
    def std(self) -> Any:
        """The standard deviation, as exact as `mean`. None with fewer than two values."""
        return _scalar(self._record.typed_moments()[1])

    @property
    def histogram(self) -> Histogram:
        """The same as `genum_dask.histogram` gives for the column."""
        return hold(Histogram, self._record.histogram)

    @property
    def summary(self) -> Summary:
        """The same as `genum_dask.summarize` gives for the column."""
        return hold(Summary, self._record.summary)

    @property
    def type(self) -> str:
        """The type in which the values were counted, such as "int" or "float"."""
        return str(self._record.type)

    @property
    def n_missing(self) -> int:
        """The rows that are null, NaN or NaT."""
        return self._record.n_missing

    @property
    def n_infinite(self) -> int:
        """The rows that are infinite."""
        return self._record.n_infinite

    @property
    def min(self) -> Any:
        """The exact least finite value, or None if there is none."""
        return (
            self._record.type.scalar(self._record.order_statistics[0])
            if self._record.order_statistics
            else None
        )

    @property
    def max(self) -> Any:
        """The exact greatest finite value, or None if there is none."""
        return (
            self._record.type.scalar(self._record.order_statistics[-1])
            if self._record.order_statistics
            else None
        )

    @property
    def quantiles(self) -> dict[float, Any]:
        """The quantiles at 1, 5, 25, 50, 75, 95 and 99%, as `genum_dask.quantile` and pandas give.

        They are exact up to ``max_cells`` distinct values, and within one cell beyond. For other
        shares and methods, use ``summary.quantile``.
        """
        column_type, values, _ = self._record.quantiles
        return dict(zip(SHARES[1:-1], map(column_type.scalar, values), strict=False))

    @property
    def dominant(self) -> list[tuple[Any, int]]:
        """The values that hold far more rows than their neighbours, with their counts.

        Such a value has a quarter of the rows, or 1% of them and five times as many as is usual
        among its neighbours, or 1% of them far from all the rest. The commonest comes first.
        """
        return [
            (self._record.type.scalar(value), count)
            for value, count in self._record.histogram.dominant
        ]

    def __repr__(self) -> str:
        return f"<ColumnProfile of {self.rows:,} {self.type} rows in {len(self.histogram)} bins>"

    def _repr_html_(self) -> str:
        from ..show.pages import notebook

        return notebook.column(self._record)


def _scalar(moment: tuple[Number, ColumnType] | None) -> Any:
    if moment is None:
        return None
    value, column_type = moment
    return column_type.scalar(value)


class TextProfile(Holder[TextStats]):
    """One text or categorical column of a `Profile`: ``p.text[name]``.

    Examples
    --------
    >>> import pyarrow as pa
    >>> from genum_dask import profile
    >>> shop = profile(pa.table({"shop": ["north", "south", None, "south"]})).text["shop"]
    >>> shop.top, shop.distinct, shop.n_missing
    ([('south', 2), ('north', 1)], 2, 1)
    """

    _made_by = "genum_dask.profile(frame).text[name]"
    _encode, _decode = pickle_states.text_to_bytes, pickle_states.text_from_bytes

    @property
    def rows(self) -> int:
        """All the rows, with the missing ones."""
        return self._record.rows

    @property
    def n_missing(self) -> int:
        """The rows without a value."""
        return self._record.n_missing

    @property
    def private(self) -> bool:
        """Whether its values are withheld, as they may be personal data or secrets."""
        return bool(self._record.private)

    @property
    def exact(self) -> bool:
        """Whether every value was counted, as it is up to 65,536 distinct ones, or 8 MiB.

        A private column is no longer exact once an update or a sum has added rows to it.
        """
        return self._record.exact

    @property
    def distinct(self) -> int:
        """The number of distinct values; within 2% if not `exact`."""
        return self._record.distinct

    @property
    def flags(self) -> list[str]:
        """Of "private", "mostly missing", "constant", "numbers as text" and "dates as text"."""
        return self._record.flags

    @functools.cached_property
    def top(self) -> list[tuple[str, int]]:
        """Pairs of a value and its count, the commonest first.

        If `exact`, it has every value. Otherwise it has at least those of 0.1% of the rows, with
        counts that are short by at most 0.01% of the rows. Both shares grow with the length of the
        values, from 256 bytes on. A `private` column has only its placeholders, such as "unknown".
        """
        return self._record.top()

    @functools.cached_property
    def shapes(self) -> list[tuple[str, int]]:
        """Pairs of a shape, such as ``aaaa.aaaa@aaaa.aaa``, and its count, the commonest first."""
        return self._record.shapes.top()

    @property
    def lengths(self) -> Histogram:
        """The exact histogram of the values' lengths in characters."""
        return hold(Histogram, self._record.lengths)

    def _repr_html_(self) -> str:
        from ..show.pages import notebook

        return notebook.text(self._record)

    def __repr__(self) -> str:
        about = "" if self.exact else "about "
        values = f"{about}{self.distinct:,} distinct values{', private' * self.private}"
        return f"<TextProfile of {self.rows:,} rows: {values}>"
