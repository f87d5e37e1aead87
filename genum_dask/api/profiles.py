"""`Profile`: the histograms of every column of a table."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from ..changes.drift import compare
from ..engines.threads import on_threads
from ..formats import profile_archive
from ..formats.atomic import Options, Path, load, write_whole
from ..formats.report_json import table_json
from ..tables.finish import add_tables
from ..tables.groups import Key
from ..tables.table import TableStats
from ..values.columns import no_such_column
from ..values.labels import counted
from .columns import ColumnProfile
from .comparisons import Comparison
from .holder import Field, Holder, hold, public, record_of
from .texts import TextProfile

if TYPE_CHECKING:
    import pandas as pd


class _Texts(dict[str, TextProfile]):
    """Says why a column is not among them."""

    def __init__(self, table: TableStats) -> None:
        super().__init__({name: hold(TextProfile, text) for name, text in table.text.items()})
        self.table = table

    def __reduce__(self) -> tuple[type, tuple[dict[str, TextProfile]]]:
        return dict, (dict(self),)

    def __missing__(self, name: str) -> TextProfile:
        table = self.table
        if (held := table.spelling(name)) in self:
            return self[held]
        if held in table.uncounted_text:
            why = "some rows were read without them. The profile needs a rebuild (rebuild=True)"
        elif held in table.columns:
            why = "it is not text"
        elif held in table.others:
            why = (
                f"it {table.skipped[held]}" if table.origin.request.text else "text=False was given"
            )
        else:
            raise KeyError(no_such_column(str(name), table.names()))
        raise KeyError(f"Column {name!r} has no text counts: {why}.")


@public
class Profile(Holder[TableStats], Mapping[str, ColumnProfile]):
    """The profile of a table: a mapping from column names to their profiles. Made by `profile`.

    ``p[name]`` has ``histogram``, ``summary``, ``type``, ``rows``, ``n_missing``, ``n_infinite``,
    ``min``, ``max``, ``quantiles``, ``mean``, ``std``, ``distinct``, ``dominant`` and ``flags``.
    ``a + b`` is the profile of the rows of both.

    Attributes
    ----------
    rows : int
    skipped : dict
        From the name of each column that cannot be binned to the reason.
    groups : dict
        With ``by``, from each of its values to the profile of those rows. Missing is None, and
        dates are ISO text.
    text : dict
        From the name of each text column, which is in ``skipped`` too, to its `TextProfile`.
    missing : dict
        The rows without a value, in each column that was read: also in lists, maps and binary ones.
    bad_files : dict
        With ``skip_bad_files``, from each file that was left out to the reason.
    ignored : dict
        From each file that is no part of the table to the reason.
    snapshot : int or None
        The Delta version or the Iceberg snapshot id that was read.

    Examples
    --------
    >>> import pandas as pd
    >>> from genum_dask import profile
    >>> p = profile(pd.DataFrame({"price": [3.5, None, 4.0], "shop": ["a", "b", "a"]}), by="shop")
    >>> p["price"].n_missing, p["price"].max, p.skipped
    (1, 4.0, {'shop': 'holds text'})
    >>> p.groups["a"]["price"].n
    2
    """

    _make, _encode, _decode = TableStats, profile_archive.to_bytes, profile_archive.from_bytes

    rows = Field[int]()
    skipped = Field[dict[str, str]]()
    bad_files = Field[dict[str, str]]()
    ignored = Field[dict[str, str]]()

    @property
    def snapshot(self) -> int | None:
        snapshots = self._record.origin.snapshots
        return snapshots[0].id if len(snapshots) == 1 else None

    @property
    def missing(self) -> dict[str, int]:
        counts = {name: self._record.n_missing(name) for name in self._record.names()}
        return {name: count for name, count in counts.items() if count is not None}

    @functools.cached_property
    def text(self) -> dict[str, TextProfile]:
        return _Texts(self._record)

    @functools.cached_property
    def groups(self) -> dict[Key, Profile]:
        return {key: hold(Profile, group) for key, group in self._record.groups.items()}

    def __getitem__(self, name: str) -> ColumnProfile:
        name = self._record.spelling(name)
        if name in self.skipped:
            advice = f" See .text[{name!r}]." * (name in self._record.text)
            raise KeyError(f"Column {name!r} was skipped: it {self.skipped[name]}.{advice}")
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
        left = len(self.bad_files) + len(self.ignored)
        files = f", {counted(left, 'file')} left out" if left else ""
        groups = f", {len(self.groups):,} groups" if self.groups else ""
        columns = f"{len(self)} columns, {len(self.skipped)} skipped"
        return f"<Profile of {self.rows:,} rows: {columns}{groups}{files}>"

    def __str__(self) -> str:
        from ..show.terminal import as_text, profile_tables

        return as_text(profile_tables(self._record))

    def compare(self, other: Profile, *, text: bool = False) -> Comparison:
        """How `other` has drifted from this profile. With `text`, text counts in ``drifted``."""
        if not isinstance(other, Profile):
            raise TypeError(f"compare takes a Profile, but got {type(other).__name__}.")
        return hold(Comparison, compare(self._record, record_of(other), on_threads, text))

    def to_pandas(self) -> pd.DataFrame:
        """One row for each column that was binned."""
        import pandas as pd

        heads = ["type", "rows", "missing", "infinite", "min", "1%", "5%", "25%", "50%", "75%"]
        heads += ["95%", "99%", "max", "bins", "dominant", "flags", "mean", "std", "distinct"]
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
                c.mean,
                c.std,
                c.distinct,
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
        return hold(Profile, load(path, storage_options, profile_archive.from_bytes))
