"""What a profile tells of one text column."""

import functools

from ..formats import profile_archive
from ..tables.text import TextStats
from .histograms import Histogram
from .holder import Field, Holder, hold, public


@public
class TextProfile(Holder[TextStats]):
    """One text or categorical column of a `Profile`: ``p.text[name]``.

    Attributes
    ----------
    rows, n_missing : int
    exact : bool
        True up to 65,536 distinct values.
    distinct : int
        Within 2% if not exact.
    top : list of (value, count)
        The commonest first. If exact, every value. Otherwise at least those of 0.1% of the rows,
        with counts that are short by at most 0.01% of the rows.
    lengths : Histogram
        Of the values' lengths in characters.
    flags : list of str
        Some of "mostly missing", "constant", "numbers as text" and "dates as text".

    Examples
    --------
    >>> import pyarrow as pa
    >>> from genum_dask import profile
    >>> shop = profile(pa.table({"shop": ["north", "south", None, "south"]})).text["shop"]
    >>> shop.top, shop.distinct, shop.n_missing
    ([('south', 2), ('north', 1)], 2, 1)
    """

    _make = TextStats
    _encode, _decode = profile_archive.text_to_bytes, profile_archive.text_from_bytes

    rows = Field[int]()
    n_missing = Field[int]()
    exact = Field[bool]()
    distinct = Field[int]()
    flags = Field[list[str]]()

    @functools.cached_property
    def top(self) -> list[tuple[str, int]]:
        return self._record.top()

    @property
    def lengths(self) -> Histogram:
        return hold(Histogram, self._record.lengths)

    def __repr__(self) -> str:
        about = "" if self.exact else "about "
        return f"<TextProfile of {self.rows:,} rows: {about}{self.distinct:,} distinct values>"
