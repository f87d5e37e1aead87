"""`Profile`: the histograms of every column of a table."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from ..engines.threads import on_threads
from ..formats import profile_archive
from ..formats.atomic import Options, Path, read_whole, write_whole
from ..formats.report_json import table_json
from ..tables.drift import compare
from ..tables.scan import Key
from ..tables.table import TableStats, add_tables
from ..values.columns import no_such_column
from .columns import ColumnProfile
from .comparisons import Comparison
from .holder import Field, Holder, hold, public, record_of

if TYPE_CHECKING:
    import pandas as pd


@public
class Profile(Holder[TableStats], Mapping[str, ColumnProfile]):
    """The profile of a table: a mapping from column names to their profiles. Made by `profile`.

    ``p[name]`` has ``histogram``, ``summary``, ``type``, ``rows``, ``n_missing``, ``n_infinite``,
    ``min``, ``max``, ``quantiles``, ``dominant`` and ``flags``. ``a + b`` is the profile of the
    rows of both.

    Attributes
    ----------
    rows : int
    skipped : dict
        From the name of each column that cannot be binned to the reason.
    groups : dict
        With ``by``, from each of its values to the profile of those rows. Missing is None, and
        dates are ISO text.
    bad_files : dict
        With ``skip_bad_files``, from each file that was left out to the reason.

    Examples
    --------
    >>> import pandas as pd
    >>> from genum_dask import profile
    >>> p = profile(pd.DataFrame({"price": [3.5, None, 4.0], "shop": ["a", "b", "a"]}), by="shop")
    >>> p["price"].n_missing, p["price"].max, p.skipped
    (1, 4.0, {'shop': 'holds text'})
    >>> p.groups["a"]["price"].histogram.n
    2
    """

    _make, _encode, _decode = TableStats, profile_archive.to_bytes, profile_archive.from_bytes

    rows = Field[int]()
    skipped = Field[dict[str, str]]()
    bad_files = Field[dict[str, str]]()

    @functools.cached_property
    def groups(self) -> dict[Key, Profile]:
        return {key: hold(Profile, group) for key, group in self._record.groups.items()}

    def __getitem__(self, name: str) -> ColumnProfile:
        if name in self.skipped:
            raise KeyError(f"Column {name!r} was skipped: it {self.skipped[name]}.")
        if name not in self._record.columns:
            raise KeyError(no_such_column(str(name), self._record.names()))
        return hold(ColumnProfile, self._record.columns[name])

    def __contains__(self, name: object) -> bool:
        return name in self._record.columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._record.columns)

    def __len__(self) -> int:
        return len(self._record.columns)

    def __add__(self, other: Profile) -> Profile:
        if not isinstance(other, Profile):
            return NotImplemented
        return hold(Profile, add_tables(self._record, record_of(other), on_threads))

    def __repr__(self) -> str:
        groups = f", {len(self.groups):,} groups" if self.groups else ""
        columns = f"{len(self)} columns, {len(self.skipped)} skipped"
        return f"<Profile of {self.rows:,} rows: {columns}{groups}>"

    def __str__(self) -> str:
        from ..show.terminal import as_text, profile_tables

        return as_text(profile_tables(self._record))

    def compare(self, other: Profile) -> Comparison:
        """How `other` has drifted from this profile, column by column."""
        if not isinstance(other, Profile):
            raise TypeError(f"compare takes a Profile, but got {type(other).__name__}.")
        return hold(Comparison, compare(self._record, record_of(other), on_threads))

    def to_pandas(self) -> pd.DataFrame:
        """One row for each column that was binned."""
        import pandas as pd

        heads = ["type", "rows", "missing", "infinite", "min", "1%", "5%", "25%", "50%", "75%"]
        heads += ["95%", "99%", "max", "bins", "dominant", "flags"]
        records = [
            [
                c.type,
                c.rows,
                c.n_missing,
                c.n_infinite,
                c.min,
                *(c.quantiles.values() or [None] * 7),
                c.max,
                len(c.histogram),
                c.dominant,
                c.flags,
            ]
            for c in self.values()
        ]
        table = pd.DataFrame(records, pd.Index(list(self), name="column"), heads, dtype=object)
        return table.astype(dict.fromkeys(["rows", "missing", "infinite", "bins"], "int64"))

    def to_json(self) -> str:
        """The statistics and histograms as strict JSON. To merge or update later, use `save`."""
        return table_json(self._record)

    def to_html(self, path: Path, *, storage_options: Options = None) -> None:
        """Write the report: one file that needs no network."""
        from ..show.report import write_profile

        write_profile(self._record, path, storage_options)

    def save(self, path: Path, *, storage_options: Options = None) -> None:
        """Write the profile to a path or fsspec URL, atomically."""
        write_whole(path, storage_options, profile_archive.to_bytes(self._record))

    @staticmethod
    def load(path: Path, *, storage_options: Options = None) -> Profile:
        """Read what `save` wrote. Raises ValueError if the file is damaged or too new."""
        content = read_whole(path, storage_options)
        return hold(Profile, profile_archive.from_bytes(content, os.fspath(path)))
