"""From scans to a profile: one name for each column, one type for the keys, and the fits."""

import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from ..count.counts import Counts
from ..count.text import NO_TEXT
from ..sources.filters import describe_filters, filter_columns
from ..values.columns import no_such_column
from .column import describe_column
from .entries import Entry, Numbers, Other, merge_entries
from .groups import Key, check_groups, key_order, one_type
from .origin import Origin
from .scan import Request, Scan
from .table import TableStats, join

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]  # as `map`

_SLICES = 64  # of the columns: few enough that a wide table's tasks cost little


def finish(scans: Sequence[Scan], origin: Origin, mapper: Mapper) -> TableStats:
    """The profile of the rows of all the scans."""
    met = [name for scan in scans for name in scan.names]
    twins = frozenset().union(*(scan.twins for scan in scans))
    origin = origin._replace(names=tuple(dict.fromkeys(met)), twins=twins)
    spellings = choose_columns(origin.names, origin)
    keys = one_type(
        {key for scan in scans for key in scan.groups}, any(s.spelt_keys for s in scans)
    )
    check_groups(len(set(keys.values())), origin.request.by, origin.request.max_groups)
    names, size = list(spellings), len(spellings) // _SLICES + 1
    jobs = []
    for start in range(0, max(len(names), 1), size):
        some = {name: spellings[name] for name in names[start : start + size]}
        spelt = [spelling for spellings in some.values() for spelling in spellings]
        jobs.append((some, [scan.select(spelt) for scan in scans]))
    table = join(mapper(functools.partial(_fit_slice, keys, origin.request), jobs))
    return with_origin(table, origin)


def with_origin(table: TableStats, origin: Origin) -> TableStats:
    inner = Origin(origin.request._replace(by=None), origin.columns, names=origin.names)
    groups = {key: replace(group, origin=inner) for key, group in table.groups.items()}
    return replace(table, groups=groups, origin=origin)


def choose_columns(names: Sequence[str], origin: Origin) -> dict[str, list[str]]:
    """The columns to report, each with its spellings. Raises if one that was named is not there."""
    alike: dict[tuple[bool, str], list[str]] = {}
    for name in names:
        twin = name.casefold() in origin.twins
        alike.setdefault((twin, name if twin else name.casefold()), []).append(name)
    spellings = {name: group for group in alike.values() for name in group}
    by = [] if origin.request.by is None else [origin.request.by]
    for name in (*by, *filter_columns(origin.filters)):
        if name not in spellings:
            raise ValueError(no_such_column(name, list(names)))
    if origin.columns is None:
        return {min(group): group for group in alike.values()}
    chosen: dict[str, str] = {}
    for wanted in origin.columns:
        found = (
            [wanted] if wanted in spellings else [n for n in names if n.startswith(f"{wanted}.")]
        )
        if not found:
            raise ValueError(no_such_column(wanted, list(names)))
        for name in found:
            chosen.setdefault(min(spellings[name]), name)
    return {name: spellings[name] for name in chosen.values()}


def add_tables(first: TableStats, second: TableStats, mapper: Mapper) -> TableStats:
    mine, theirs = first.origin, second.origin
    if mine.request.by != theirs.request.by:
        raise ValueError(
            f"One profile is grouped by {mine.request.by!r} and the other by "
            f"{theirs.request.by!r}. Make both with the same by."
        )
    same_rows = describe_filters(mine.filters) == describe_filters(theirs.filters)
    if twice := (mine.files or {}).keys() & (theirs.files or {}).keys():
        raise ValueError(f"Both profiles hold {min(twice)}, which would be counted twice.")
    request = mine.request._replace(
        max_groups=max(mine.request.max_groups, theirs.request.max_groups),
        text=mine.request.text or theirs.request.text,
    )
    scans = [
        replace(s, names=dict.fromkeys(t.names())) for t in (first, second) for s in [t.scan()]
    ]
    total = finish(scans, Origin(request._replace(by=None)), mapper)
    updatable = same_rows and mine.files is not None and theirs.files is not None
    origin = mine._replace(
        request=request,
        files=(mine.files or {}) | (theirs.files or {}) if updatable else None,
        filters=mine.filters if same_rows else (),
        sources=tuple(dict.fromkeys(mine.sources + theirs.sources)),
        snapshots=tuple(dict.fromkeys(mine.snapshots + theirs.snapshots)),
        names=tuple(dict.fromkeys(mine.names + theirs.names)),
        twins=total.origin.twins,
    )
    return replace(
        with_origin(total, origin),
        bad_files=first.bad_files | second.bad_files,
        ignored=first.ignored | second.ignored,
        notes=first.notes | second.notes,
    )


def _fit_slice(
    keys: dict[Key, Key], request: Request, job: tuple[dict[str, list[str]], list[Scan]]
) -> TableStats:
    spellings, scans = job
    members: dict[Key, list[Scan]] = {key: [] for key in sorted(set(keys.values()), key=key_order)}
    for scan in scans:
        for key, group in scan.groups.items():
            members[keys[key]].append(group)

    def merged(parts: list[Scan], name: str) -> Entry:
        found = [part.columns[n] for part in parts for n in spellings[name] if n in part.columns]
        return merge_entries(found or [Numbers(Counts(max_cells=request.max_cells))])

    whole = {name: merged(scans, name) for name in spellings}

    def fitted(parts: list[Scan]) -> TableStats:
        table = TableStats(sum(part.rows for part in parts))
        for name, kind in whole.items():
            entry = kind if parts is scans else merged(parts, name)
            if isinstance(kind, Other):
                table.others[name] = _like(kind, entry)
            else:
                assert isinstance(entry, Numbers)  # what can be binned whole can be binned in part
                table.columns[name] = describe_column(entry, name, table.rows)
        return table

    return replace(fitted(scans), groups={key: fitted(parts) for key, parts in members.items()})


def _like(whole: Other, part: Entry) -> Other:
    """A group's share of a column that cannot be binned. It tells no more than the whole does."""
    if isinstance(part, Numbers):
        part = Other("", part.counts.n + part.counts.n_infinite, NO_TEXT)
    return whole._replace(
        present=None if whole.present is None else part.present,
        text=None if whole.text is None else part.text,
    )
