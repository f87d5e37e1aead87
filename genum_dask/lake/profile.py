"""`Profile`: the histograms of every column of a table."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from .. import local
from ..columns import no_such_column
from ..storage import Options, Path
from ..summary import MAX_CELLS, Summary, with_rows
from .column import ColumnProfile
from .dialect import CsvOptions
from .scan import MAX_GROUPS, Key, Request, Scan, merge_scans
from .spellings import Conventions

if TYPE_CHECKING:
    import pandas as pd

    from .compare import Comparison


class Origin(NamedTuple):
    """How a profile was made, which an update must repeat."""

    request: Request = Request(None, MAX_CELLS, MAX_GROUPS)
    columns: list[str] | None = None
    files: dict[str, tuple[int, str]] | None = None  # size and stamp; None if not made from files
    csv: CsvOptions = CsvOptions()
    conventions: Conventions = Conventions()


@dataclass(frozen=True, eq=False, repr=False)
class Profile(Mapping[str, ColumnProfile]):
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

    rows: int = 0
    _columns: dict[str, ColumnProfile] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    groups: dict[Key, Profile] = field(default_factory=dict)
    bad_files: dict[str, str] = field(default_factory=dict)
    _origin: Origin = field(default_factory=Origin)

    def __getitem__(self, name: str) -> ColumnProfile:
        if name in self.skipped:
            raise KeyError(f"Column {name!r} was skipped: it {self.skipped[name]}.")
        if name not in self._columns:
            raise KeyError(no_such_column(str(name), self._names()))
        return self._columns[name]

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Profile):
            return NotImplemented
        outlines = [(p.rows, p.skipped.keys(), p.groups, p._columns) for p in (self, other)]
        return outlines[0] == outlines[1]

    def __add__(self, other: Profile) -> Profile:
        if not isinstance(other, Profile):
            return NotImplemented
        mine, theirs = self._origin, other._origin
        if mine.request.by != theirs.request.by:
            raise ValueError(
                f"One profile is grouped by {mine.request.by!r} and the other by "
                f"{theirs.request.by!r}. Make both with the same by."
            )
        if twice := (mine.files or {}).keys() & (theirs.files or {}).keys():
            raise ValueError(f"Both profiles hold {min(twice)}, which would be counted twice.")
        request = mine.request._replace(
            max_groups=max(mine.request.max_groups, theirs.request.max_groups)
        )
        names = list(dict.fromkeys(self._names() + other._names()))
        parts = local.on_threads(
            lambda name: finish_column(name, other._part(name)._scan(), self._part(name), request),
            names or [None],
        )
        files = None if mine.files is None or theirs.files is None else mine.files | theirs.files
        origin = mine._replace(request=request, files=files)
        return replace(join(parts), bad_files=self.bad_files | other.bad_files, _origin=origin)

    def __repr__(self) -> str:
        groups = f", {len(self.groups):,} groups" if self.groups else ""
        columns = f"{len(self)} columns, {len(self.skipped)} skipped"
        return f"<Profile of {self.rows:,} rows: {columns}{groups}>"

    def __str__(self) -> str:
        from .terminal import as_text, profile_tables

        return as_text(profile_tables(self))

    def compare(self, other: Profile) -> Comparison:
        """How `other` has drifted from this profile, column by column."""
        from .compare import compare

        return compare(self, other)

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
        header = {"format": "genum_dask.report", "version": 1, "by": self._origin.request.by}
        return json.dumps(header | self._record() | {"bad_files": self.bad_files}, allow_nan=False)

    def to_html(self, path: Path, *, storage_options: Options = None) -> None:
        """Write the report: one file that needs no network."""
        from .report import write_profile

        write_profile(self, path, storage_options)

    def save(self, path: Path, *, storage_options: Options = None) -> None:
        """Write the profile to a path or fsspec URL, atomically."""
        from .store import save_profile

        save_profile(self, path, storage_options)

    @staticmethod
    def load(path: Path, *, storage_options: Options = None) -> Profile:
        """Read what `save` wrote. Raises ValueError if the file is damaged or too new."""
        from .store import load_profile

        return load_profile(path, storage_options)

    def _names(self) -> list[str]:
        return [*self._columns, *self.skipped]

    def _part(self, name: str | None) -> Profile:
        """This profile with at most one column."""
        return Profile(
            self.rows,
            {name: self._columns[name]} if name in self._columns else {},
            {name: self.skipped[name]} if name in self.skipped else {},
            {key: group._part(name) for key, group in self.groups.items()},
        )

    def _scan(self) -> Scan:
        summaries = {name: column.summary for name, column in self.items()}
        groups = {key: group._scan() for key, group in self.groups.items()}
        return Scan(self.rows, {**summaries, **self.skipped}, groups)

    def _record(self) -> dict[str, Any]:
        return {
            "rows": self.rows,
            "columns": {name: column._record() for name, column in self.items()},
            "skipped": self.skipped,
            "groups": [{"key": key} | group._record() for key, group in self.groups.items()],
        }


def finish_column(name: str | None, scan: Scan, earlier: Profile, request: Request) -> Profile:
    """Fit one column, and its groups, on the rows of a scan and of an earlier profile."""
    total = merge_scans([earlier._scan(), scan], request)
    found = total.columns.get(name) if name is not None else None

    def fitted(part: Scan) -> Profile:
        groups = {key: fitted(part.groups[key]) for key in sorted(part.groups, key=_key_order)}
        if name is None or isinstance(found, str):
            return Profile(part.rows, {}, {} if name is None else {name: str(found)}, groups)
        summary = part.columns.get(name, Summary(max_cells=request.max_cells, name=name))
        assert isinstance(summary, Summary)  # what can be binned whole can be binned in part
        return Profile(
            part.rows, {name: ColumnProfile._of(with_rows(summary, part.rows))}, {}, groups
        )

    return fitted(total)


def join(parts: Iterable[Profile]) -> Profile:
    """One profile of the same rows, from profiles of different columns."""
    parts = list(parts)
    return Profile(
        parts[0].rows,
        {name: column for part in parts for name, column in part.items()},
        {name: reason for part in parts for name, reason in part.skipped.items()},
        {key: join(part.groups[key] for part in parts) for key in parts[0].groups},
    )


def _key_order(key: Key) -> tuple[bool, bool, Any]:
    return key is None, isinstance(key, str), key
