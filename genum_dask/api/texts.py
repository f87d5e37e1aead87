"""What a profile tells of one text column."""

import functools

from ..formats import profile_archive
from ..tables.text import TextStats
from .histograms import Histogram
from .holder import Holder, hold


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
    _make = TextStats
    _encode, _decode = profile_archive.text_to_bytes, profile_archive.text_from_bytes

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
        from ..show import notebook

        return notebook.text(self._record)

    def __repr__(self) -> str:
        about = "" if self.exact else "about "
        values = f"{about}{self.distinct:,} distinct values{', private' * self.private}"
        return f"<TextProfile of {self.rows:,} rows: {values}>"
