"""From scans to a profile: one name for each column, one type for the keys, and the fits."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..count.reduction import Mapper
from ..count.summary import SummaryRecord
from ..count.text_counts import NO_TEXT
from ..values.codes import merge_spellings
from ..values.group_keys import in_order, shortest, united_type
from .column_stats import describe_column
from .entries import Entry, Numbers, Unbinned, merge_many
from .groups import Key, one_type
from .lazy import make_all
from .names import Cases, choose_columns
from .origin import Origin, Segment
from .privacy import choose_private
from .private_options import without_private_filters
from .scan import Scan, ScanRequest
from .table_stats import TableStats, join, lazy_table
from .traits import NO_TRAIT, united
from .withholding import merged_entry, withheld_scan

# The columns are cut into so many slices, few enough that a wide table's tasks cost little.
_SLICES = 64
_Merge = Callable[[str, Sequence[Entry]], Entry]


class _Slice(NamedTuple):
    """The work on some of the columns."""

    cases: Cases
    scans: list[Scan]
    earlier: TableStats


def profile_of(scans: Sequence[Scan], origin: Origin, mapper: Mapper) -> TableStats:
    """Of rows that are in no stored profile."""
    origin = choose_private([Segment({}, scan) for scan in scans], origin)
    if origin.request.every is not None:
        scans = [withheld_scan(scan, origin) for scan in scans]
    return finish(scans, origin, mapper)


def finish(
    scans: Sequence[Scan], origin: Origin, mapper: Mapper, earlier: TableStats | None = None
) -> TableStats:
    """The profile of the rows of all the scans. The fits of an `earlier` one stay if they hold.

    The origin's private columns must have been chosen. A timeline's periods are left unread, so
    their values must have been withheld too.
    """
    met = [name for scan in scans for name in scan.names]
    twins = frozenset().union(*(scan.twins for scan in scans))
    origin = without_private_filters(origin)._replace(
        names=tuple(dict.fromkeys(met)),
        twins=twins,
        nested={name: path for scan in scans for name, path in scan.nested.items()},
        spellings=merge_spellings(scan.spellings for scan in scans),
        key_type=united_type(scan.key_type for scan in scans),
    )
    cases, keys = choose_columns(origin.names, origin), final_keys(scans)
    origin.request.grouping.check(len({keys[key] for scan in scans for key in scan.groups}))
    if origin.request.every is not None:
        return timeline_of(scans, origin, cases)
    earlier = earlier or TableStats()
    make_all(group.columns for scan in scans for group in scan.groups.values())
    make_all(group.columns for group in earlier.groups.values())
    names, size = list(cases), len(cases) // _SLICES + 1
    jobs = []
    for start in range(0, max(len(names), 1), size):
        some = {name: cases[name] for name in names[start : start + size]}
        spelt = [name for alike in some.values() for name in alike]
        jobs.append(_Slice(some, [scan.select(spelt) for scan in scans], earlier.part(list(some))))
    table = join(
        mapper(functools.partial(_fit_slice, keys, origin._replace(files=None, passed={})), jobs)
    )
    return with_origin(table, origin)


def timeline_of(scans: Sequence[Scan], origin: Origin, cases: Cases) -> TableStats:
    """Its periods, its totals and their fits are each made when they are first used."""
    periods = {}
    for key, parts in _by_key(scans, final_keys(scans)).items():
        rows = sum(part.rows for part in parts)
        periods[key] = lazy_table(rows, functools.partial(_period, parts, cases))
        for part in parts:
            periods[key].offsets.update(part.offsets)
    parts = [group for scan in scans for group in scan.groups.values()]
    rows = sum(part.rows for part in parts)
    table = lazy_table(rows, functools.partial(_totals, parts, cases, origin.request))
    met = united(scan.traits() for scan in scans)
    traits = united({name: met.get(spelt, NO_TRAIT)} for name in cases for spelt in cases[name])
    return with_origin(replace(table, groups=periods, known_traits=traits), origin)


def final_keys(scans: Sequence[Scan]) -> dict[Key, Key]:
    """From each key as it was read to its final form, in the order of the groups.

    It has the periods too that were dropped, and whose files are still there.
    """
    keys = {key for scan in scans for key in scan.groups}
    keys.update(*(own for scan in scans for own in scan.file_keys.values()))
    key_type = united_type(scan.key_type for scan in scans)
    typed = one_type(keys, any(scan.spelt_keys for scan in scans))
    # A stored segment may have widened the narrow floats of its keys.
    final = {key: shortest(own, key_type.floats) for key, own in typed.items()}
    order = in_order(set(final.values()), key_type.mapped(lambda key: final.get(key, key)))
    ranks = {key: rank for rank, key in enumerate(order)}
    return dict(sorted(final.items(), key=lambda pair: ranks[pair[1]]))


def with_origin(table: TableStats, origin: Origin) -> TableStats:
    inner = _of_a_group(origin)
    groups = {key: replace(group, origin=inner) for key, group in table.groups.items()}
    return replace(table, groups=groups, origin=origin)


def _of_a_group(origin: Origin) -> Origin:
    """What a group has of it."""
    return Origin(
        origin.request._replace(by=None, every=None),
        origin.columns,
        names=origin.names,
        reveal=origin.reveal,
        private=origin.private,
    )


def _by_key(scans: Sequence[Scan], keys: dict[Key, Key]) -> dict[Key, list[Scan]]:
    """The parts of each group, in the order of the groups' final keys."""
    parts: dict[Key, list[Scan]] = {}
    for scan in scans:
        for key, group in scan.groups.items():
            parts.setdefault(keys[key], []).append(group)
    return {key: parts[key] for key in keys.values() if key in parts}


def _period(parts: list[Scan], cases: Cases) -> TableStats:
    """A period keeps its own columns and types, to show a change."""
    return _described(_merged(parts, cases), parts, TableStats(), fits=False)


def _totals(parts: list[Scan], cases: Cases, request: ScanRequest) -> TableStats:
    make_all(part.columns for part in parts)
    entries = dict.fromkeys(cases, _absent(request))
    for name, alike in cases.items():  # Each is packed before the next is merged.
        entries |= Scan(columns=_merged(parts, {name: alike})).packed().columns
    return _described(entries, parts, TableStats(), fits=False)


def _fit_slice(keys: dict[Key, Key], origin: Origin, job: _Slice) -> TableStats:
    absent, merge = _absent(origin.request), functools.partial(merged_entry, origin)
    whole = dict.fromkeys(job.cases, absent) | _merged(job.scans, job.cases, merge)
    groups = {}
    for key, parts in _by_key(job.scans, keys).items():
        entries = _merged(parts, job.cases, merge)
        entries = {name: _like(kind, entries.get(name, absent)) for name, kind in whole.items()}
        earlier = job.earlier.groups.get(key) or TableStats()
        groups[key] = _described(entries, parts, earlier, fits=True)
    return replace(_described(whole, job.scans, job.earlier, fits=True), groups=groups)


def _absent(request: ScanRequest) -> Entry:
    return Numbers(SummaryRecord(max_cells=request.max_cells))


def _merged(
    scans: list[Scan], cases: Cases, merge: _Merge = lambda _, parts: merge_many(parts)
) -> dict[str, Entry]:
    """The entry of each column that any of the scans has."""
    entries = {}
    for name, alike in cases.items():
        found = [scan.columns[spelt] for scan in scans for spelt in alike if spelt in scan.columns]
        if found:
            entries[name] = merge(name, found)
    return entries


def _described(
    entries: dict[str, Entry], scans: list[Scan], earlier: TableStats, fits: bool
) -> TableStats:
    rows, columns, others = sum(scan.rows for scan in scans), {}, {}
    for name, entry in entries.items():
        if isinstance(entry, Unbinned):
            others[name] = entry
        else:
            columns[name] = describe_column(entry, name, rows, earlier.columns.get(name), fits)
    return TableStats(rows, columns, others)


def _like(whole: Entry, part: Entry) -> Entry:
    """A group's share of a column. Where the whole cannot be binned, it tells no more than that."""
    if isinstance(whole, Numbers):
        return part
    if isinstance(part, Numbers):
        part = Unbinned(whole.reason, part.present, NO_TEXT)
    return whole._replace(
        present=None if whole.present is None else part.present,
        text=None if whole.text is None else part.text,
    )
