"""From scans to a profile: one name for each column, one type for the keys, and the fits."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..count.counts import Counts
from ..count.reduction import Mapper
from ..count.text import NO_TEXT
from ..sources.filters import describe_filters, filter_columns
from ..values.codes import merge_spellings
from ..values.columns import no_such_column
from .column import describe_column
from .entries import Entry, Numbers, Other, merge_entries
from .groups import Key, check_groups, key_order, one_type
from .origin import Origin
from .scan import Scan, ScanRequest
from .table import TableStats, join

_SLICES = 64  # of the columns: few enough that a wide table's tasks cost little


class _Slice(NamedTuple):
    """The work on some of the columns."""

    spellings: dict[str, list[str]]
    scans: list[Scan]
    earlier: TableStats
    fits_groups: bool


def finish(
    scans: Sequence[Scan], origin: Origin, mapper: Mapper, earlier: TableStats | None = None
) -> TableStats:
    """The profile of the rows of all the scans.

    An update gives the `earlier` profile, perhaps an empty one, whose fits are kept where they
    hold. A timeline needs no fit of its periods, so unless it is stored they wait until used.
    """
    fits_groups = origin.request.every is None or earlier is not None
    met = [name for scan in scans for name in scan.names]
    twins = frozenset().union(*(scan.twins for scan in scans))
    origin = origin._replace(
        names=tuple(dict.fromkeys(met)),
        twins=twins,
        spellings=merge_spellings(scan.spellings for scan in scans),
        dated=any(scan.dated for scan in scans),
    )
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
        fits = earlier.part(list(some)) if earlier else TableStats()
        jobs.append(_Slice(some, [scan.select(spelt) for scan in scans], fits, fits_groups))
    table = join(mapper(functools.partial(_fit_slice, keys, origin.request), jobs))
    return with_origin(table, origin)


def with_origin(table: TableStats, origin: Origin) -> TableStats:
    inner = Origin(origin.request._replace(by=None, every=None), origin.columns, names=origin.names)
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
        found = names_under(wanted, names)
        if not found and origin.lenient:
            found = [name for name in names if names_under(wanted.casefold(), [name.casefold()])]
        elif not found:
            raise ValueError(no_such_column(wanted, list(names)))
        for name in found:
            chosen.setdefault(min(spellings[name]), name)
    return {name: spellings[name] for name in chosen.values()}


def names_under(wanted: str, names: Sequence[str]) -> list[str]:
    """The column of this name or, if there is none, the fields of such a struct."""
    if wanted in names:
        return [wanted]
    return [name for name in names if name.startswith(f"{wanted}.")]


def add_tables(first: TableStats, second: TableStats, mapper: Mapper) -> TableStats:
    mine, theirs = first.origin, second.origin
    if mine.request.by != theirs.request.by:
        raise ValueError(
            f"One profile is grouped by {mine.request.by!r} and the other by "
            f"{theirs.request.by!r}. Make both with the same by."
        )
    if (mine.csv.missing, mine.csv.quote) != (theirs.csv.missing, theirs.csv.quote):
        theirs = theirs._replace(files=None)  # no one reading could update their sum
    if mine.request.every != theirs.request.every:
        raise ValueError("The profiles have different periods. Make both with the same every.")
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
        spellings=total.origin.spellings,
        dated=total.origin.dated,
    )
    return replace(
        with_origin(total, origin),
        bad_files=first.bad_files | second.bad_files,
        ignored=first.ignored | second.ignored,
        notes=first.notes | second.notes,
    )


def _fit_slice(keys: dict[Key, Key], request: ScanRequest, job: _Slice) -> TableStats:
    members: dict[Key, list[Scan]] = {key: [] for key in sorted(set(keys.values()), key=key_order)}
    for scan in job.scans:
        for key, group in scan.groups.items():
            members[keys[key]].append(group)
    absent = Numbers(Counts(max_cells=request.max_cells))
    whole = dict.fromkeys(job.spellings, absent) | _merged(job.scans, job.spellings)
    groups = {}
    for key, parts in members.items():
        entries = _merged(parts, job.spellings)
        if request.every is None:  # a period keeps its own columns and types, to show a change
            entries = {name: _like(kind, entries.get(name, absent)) for name, kind in whole.items()}
        earlier = job.earlier.groups.get(key) or TableStats()
        groups[key] = _described(entries, parts, earlier, job.fits_groups)
    return replace(_described(whole, job.scans, job.earlier, True), groups=groups)


def _merged(scans: list[Scan], spellings: dict[str, list[str]]) -> dict[str, Entry]:
    """The entry of each column that any of the scans has."""
    entries = {}
    for name, alike in spellings.items():
        found = [scan.columns[spelt] for scan in scans for spelt in alike if spelt in scan.columns]
        if found:
            entries[name] = merge_entries(found)
    return entries


def _described(
    entries: dict[str, Entry], scans: list[Scan], earlier: TableStats, fits: bool
) -> TableStats:
    table = TableStats(sum(scan.rows for scan in scans))
    for name, entry in entries.items():
        if isinstance(entry, Other):
            table.others[name] = entry
        else:
            known = earlier.columns.get(name)
            table.columns[name] = describe_column(entry, name, table.rows, known, fits)
    return table


def _like(whole: Entry, part: Entry) -> Entry:
    """A group's share of a column. Where the whole cannot be binned, it tells no more than that."""
    if isinstance(whole, Numbers):
        return part
    if isinstance(part, Numbers):
        part = Other("", part.present, NO_TEXT)
    return whole._replace(
        present=None if whole.present is None else part.present,
        text=None if whole.text is None else part.text,
    )
