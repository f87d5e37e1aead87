"""What a profile knows of a table."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ..count.counts import MAX_CELLS, Counts, with_rows
from ..sources.csv.dialect import CsvOptions
from ..sources.csv.spellings import Conventions
from .column import ColumnStats, describe_column
from .scan import MAX_GROUPS, Key, Request, Scan, merge_scans

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]  # as `map`


class Origin(NamedTuple):
    """How a profile was made, which an update must repeat."""

    request: Request = Request(None, MAX_CELLS, MAX_GROUPS)
    columns: list[str] | None = None
    files: dict[str, tuple[int, str]] | None = None  # size and stamp; None if not made from files
    csv: CsvOptions = CsvOptions()
    conventions: Conventions = Conventions()


@dataclass(frozen=True, eq=False, repr=False)
class TableStats:
    rows: int = 0
    columns: dict[str, ColumnStats] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    groups: dict[Key, TableStats] = field(default_factory=dict)
    bad_files: dict[str, str] = field(default_factory=dict)
    origin: Origin = field(default_factory=Origin)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, TableStats):
            return NotImplemented
        outlines = [(p.rows, p.skipped.keys(), p.groups, p.columns) for p in (self, other)]
        return outlines[0] == outlines[1]

    def names(self) -> list[str]:
        return [*self.columns, *self.skipped]

    def part(self, name: str | None) -> TableStats:
        """This profile with at most one column."""
        return TableStats(
            self.rows,
            {name: self.columns[name]} if name in self.columns else {},
            {name: self.skipped[name]} if name in self.skipped else {},
            {key: group.part(name) for key, group in self.groups.items()},
        )

    def scan(self) -> Scan:
        summaries = {name: column.summary for name, column in self.columns.items()}
        groups = {key: group.scan() for key, group in self.groups.items()}
        return Scan(self.rows, {**summaries, **self.skipped}, groups)


def add_tables(first: TableStats, second: TableStats, mapper: Mapper) -> TableStats:
    mine, theirs = first.origin, second.origin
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
    names = list(dict.fromkeys(first.names() + second.names()))
    parts = mapper(
        lambda name: finish_column(name, second.part(name).scan(), first.part(name), request),
        names or [None],
    )
    files = None if mine.files is None or theirs.files is None else mine.files | theirs.files
    origin = mine._replace(request=request, files=files)
    return replace(join(parts), bad_files=first.bad_files | second.bad_files, origin=origin)


def finish_column(
    name: str | None, scan: Scan, earlier: TableStats, request: Request
) -> TableStats:
    """Fit one column, and its groups, on the rows of a scan and of an earlier profile."""
    total = merge_scans([earlier.scan(), scan], request)
    found = total.columns.get(name) if name is not None else None

    def fitted(part: Scan) -> TableStats:
        groups = {key: fitted(part.groups[key]) for key in sorted(part.groups, key=_key_order)}
        if name is None or isinstance(found, str):
            return TableStats(part.rows, {}, {} if name is None else {name: str(found)}, groups)
        summary = part.columns.get(name, Counts(max_cells=request.max_cells, name=name))
        assert isinstance(summary, Counts)  # what can be binned whole can be binned in part
        return TableStats(
            part.rows, {name: describe_column(with_rows(summary, part.rows))}, {}, groups
        )

    return fitted(total)


def join(parts: Iterable[TableStats]) -> TableStats:
    """One profile of the same rows, from profiles of different columns."""
    parts = list(parts)
    return TableStats(
        parts[0].rows,
        {name: column for part in parts for name, column in part.columns.items()},
        {name: reason for part in parts for name, reason in part.skipped.items()},
        {key: join(part.groups[key] for part in parts) for key in parts[0].groups},
    )


def _key_order(key: Key) -> tuple[bool, bool, Any]:
    return key is None, isinstance(key, str), key
