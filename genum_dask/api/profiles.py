"""`Profile`: the histograms of every column of a table."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..changes.drift import compare
from ..engines.stored import revealing
from ..engines.threads import on_threads
from ..formats import pickle_states
from ..formats.atomic import Options, Path
from ..formats.profiles import load_profile, save_profile
from ..formats.report_json import table_json
from ..pickling import Holder, hold, record_of
from ..show.prose.words import why_skipped
from ..tables.groups import Key
from ..tables.origin import Origin, with_privacy
from ..tables.sums import add_tables
from ..tables.table_stats import TableStats
from ..tables.text_stats import TextStats
from ..values.columns import no_such_column
from ..values.key_names import ByKey
from ..values.labels import counted
from .column_profiles import ColumnProfile, TextProfile
from .comparisons import Comparison

if TYPE_CHECKING:
    import pandas as pd

_HEADS = ["type", "rows", "missing", "infinite", "min", "1%", "5%", "25%", "50%", "75%", "95%"]
_HEADS += ["99%", "max", "bins", "dominant", "flags", "mean", "std", "distinct"]


class _Texts(dict[str, TextProfile]):
    """Says why a column is not among them."""

    def __init__(self, table: TableStats) -> None:
        super().__init__({name: hold(TextProfile, text) for name, text in table.text.items()})
        self.table = table

    def __reduce__(self) -> tuple[type, tuple[dict[str, TextProfile]]]:
        return dict, (dict(self),)

    def __missing__(self, name: str) -> TextProfile:
        table = self.table
        if (held := table.held_name(name)) in self:
            return self[held]
        if held in table.uncounted_text:
            why = "some rows were read without them. The profile needs a rebuild (rebuild=True)"
        elif held in table.columns:
            why = "it is not text"
        elif held in table.others and not table.origin.request.text:
            why = "text=False was given"
        elif held in table.others:
            why = f"it {why_skipped(table.others[held])}"
        else:
            raise KeyError(no_such_column(str(name), table.names()))
        raise KeyError(f"Column {name!r} has no text counts: {why}.")


class Profile(Holder[TableStats], Mapping[str, ColumnProfile]):
    """The profile of a table: a mapping from column names to their profiles. Made by `profile`.

    ``p[name]`` is the `ColumnProfile` of a column that can be binned, and ``p.text[name]`` the
    `TextProfile` of a text column. ``a + b`` is the profile of the rows of both, unless they hold
    the same file.

    Examples
    --------
    >>> import pandas as pd
    >>> from genum_dask import profile
    >>> p = profile(pd.DataFrame({"price": [3.5, None, 4.0], "shop": ["a", "b", "a"]}), by="shop")
    >>> p["price"].n_missing, p["price"].max, p.skipped
    (1, 4.0, {'shop': 'holds text'})
    >>> p.groups["a"]["price"].rows
    2
    """

    _made_by = "genum_dask.profile(frame)"
    _encode, _decode = pickle_states.to_bytes, pickle_states.from_bytes

    @property
    def rows(self) -> int:
        """The number of rows."""
        return self._record.rows

    @functools.cached_property
    def skipped(self) -> dict[str, str]:
        """From the name of each column that cannot be binned to the reason."""
        return {name: why_skipped(other) for name, other in self._record.others.items()}

    @property
    def bad_files(self) -> dict[str, str]:
        """With ``skip_bad_files``, from each file that was left out to the reason."""
        return self._record.bad_files

    @property
    def ignored(self) -> dict[str, str]:
        """From each file that is no part of the table to the reason."""
        return self._record.ignored

    @property
    def snapshot(self) -> int | None:
        """The Delta version or the Iceberg snapshot id that was read, or None."""
        snapshots = self._record.origin.snapshots
        return snapshots[0].id if len(snapshots) == 1 else None

    @property
    def missing(self) -> dict[str, int]:
        """The rows without a value in each column that was read, also in lists and maps."""
        counts = {name: self._record.n_missing(name) for name in self._record.names()}
        return {name: count for name, count in counts.items() if count is not None}

    @functools.cached_property
    def text(self) -> dict[str, TextProfile]:
        """From the name of each text column, which is in `skipped` too, to its profile."""
        return _Texts(self._record)

    @functools.cached_property
    def groups(self) -> dict[Key, Profile]:
        """With ``by``, from each of its values to the profile of those rows.

        The keys have one type. Missing is None, and dates are ISO text. A group is also found by
        its date or timestamp, as in `Histograms`.
        """
        return ByKey({key: hold(Profile, group) for key, group in self._record.groups.items()})

    def __getitem__(self, name: str) -> ColumnProfile:
        name = self._record.held_name(name)
        if name in self.skipped:
            message = f"Column {name!r} was skipped: it {self.skipped[name]}."
            if name in self._record.text:
                message += f" See .text[{name!r}]."
            if self._record.others[name].were_numbers:
                message += f" To bin them, pass reveal=[{name!r}] (--reveal)."
            raise KeyError(message)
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

    def _repr_html_(self) -> str:
        from ..show.pages import notebook

        return notebook.profile(self._record)

    def __repr__(self) -> str:
        left = len(self.bad_files) + len(self.ignored)
        files = f", {counted(left, 'file')} left out" if left else ""
        groups = f", {len(self.groups):,} groups" if self.groups else ""
        columns = f"{len(self)} columns, {len(self.skipped)} skipped"
        return f"<Profile of {self.rows:,} rows: {columns}{groups}{files}>"

    def __str__(self) -> str:
        from ..show.terminal import as_text, profile_tables

        return as_text(profile_tables(self._record))

    def compare(self, other: Profile, *, text: bool | None = None) -> Comparison:
        """How `other` has drifted from this profile. `text` is the default for ``drifted``."""
        if not isinstance(other, Profile):
            raise TypeError(f"compare takes a Profile, but got {type(other).__name__}.")
        return hold(Comparison, compare(self._record, record_of(other), on_threads, text))

    def to_pandas(self, *, text: bool = False) -> pd.DataFrame:
        """One row for each column that was binned, and with `text` for each text column too.

        With `text`, the rows are in the table's order, and ``top`` has the five commonest values.
        """
        import pandas as pd

        records = {name: _number_record(column) for name, column in self.items()}
        heads, types = _HEADS, dict.fromkeys(["rows", "missing", "infinite", "bins"], "int64")
        if text:
            records |= {name: _text_record(column) for name, column in self._record.text.items()}
            records = {name: records[name] for name in self._record.names() if name in records}
            heads, types = [*heads, "top"], types | {"bins": "Int64"}
        rows = [[record.get(head) for head in heads] for record in records.values()]
        table = pd.DataFrame(rows, pd.Index(list(records), name="column"), heads, dtype=object)
        return table.astype(types)

    def to_json(self) -> str:
        """The statistics and histograms as strict JSON. To merge or update later, use `save`."""
        return table_json(self._record, why_skipped)

    def to_html(self, path: Path, *, storage_options: Options = None) -> None:
        """Write the report: one file that needs no network."""
        from ..show.pages.report import write_profile

        write_profile(self._record, path, storage_options)

    def save(self, path: Path, *, storage_options: Options = None) -> None:
        """Write the profile to a path or fsspec URL, atomically.

        A path that ends in ``/``, or is a folder, gets a folder. Any other gets one file.
        """
        save_profile(self._record, path, storage_options)

    @staticmethod
    def load(
        path: Path, *, reveal: Sequence[str] | None = None, storage_options: Options = None
    ) -> Profile:
        """Read what `save` or an update wrote. Raises ValueError if it is damaged or too new.

        Of a folder, the counts of groups and periods are read when they are first used. A profile
        from before release 0.3.0 has the values of its private columns, but gives only those of
        the columns in `reveal`.
        """
        asked = with_privacy(Origin(), reveal, None)
        return hold(Profile, revealing(load_profile(path, storage_options, asked.reveal), asked))


def _number_record(column: ColumnProfile) -> dict[str, Any]:
    quantiles = {f"{share:.0%}": value for share, value in column.quantiles.items()}
    return quantiles | {
        "type": column.type,
        "rows": column.rows,
        "missing": column.n_missing,
        "infinite": column.n_infinite,
        "min": column.min,
        "max": column.max,
        "bins": len(column.histogram),
        "dominant": column.dominant,
        "flags": column.flags,
        "mean": column.mean,
        "std": column.std,
        "distinct": column.distinct,
    }


def _text_record(column: TextStats) -> dict[str, Any]:
    return {
        "type": "text",
        "rows": column.rows,
        "missing": column.n_missing,
        "infinite": 0,
        "flags": column.flags,
        "distinct": column.distinct,
        "top": column.top(5),
    }
