"""Profiles that are made from others: a sum of two, and one with fewer columns or values."""

from dataclasses import replace

from ..count.reduction import Mapper
from ..sources.filters import describe_filters
from .entries import Unbinned
from .finish import finish, with_origin
from .origin import Origin, Segment, lowest_versions, with_privacy
from .privacy import choose_private
from .private_options import without_private_filters
from .scan import Scan
from .segments import without_text
from .table_stats import TableStats, lazy_table
from .traits import Trait
from .withholding import withheld_entry, withheld_scan


def add_tables(first: TableStats, second: TableStats, mapper: Mapper) -> TableStats:
    mine, theirs = first.origin, second.origin
    if mine.request.by != theirs.request.by:
        raise ValueError(
            f"One profile is grouped by {mine.request.by!r} and the other by "
            f"{theirs.request.by!r}. Make both with the same by."
        )
    if mine.csv.differing_option(theirs.csv):
        theirs = theirs._replace(files=None)  # No one set of CSV options could update their sum.
    if (mine.request.every, mine.request.zone) != (theirs.request.every, theirs.request.zone):
        raise ValueError("The profiles have different periods. Give both the same every and zone.")
    same_rows = describe_filters(mine.filters) == describe_filters(theirs.filters)
    if twice := (mine.files or {}).keys() & (theirs.files or {}).keys():
        raise ValueError(f"Both profiles hold {min(twice)}, which would be counted twice.")
    request = mine.request._replace(
        max_groups=max(mine.request.max_groups, theirs.request.max_groups),
        text=mine.request.text or theirs.request.text,
    )
    scans = [_own_scan(first), _own_scan(second)]
    names = [*mine.names, *theirs.names]
    mine = mine._replace(
        request=request,
        omit=tuple(dict.fromkeys(mine.omit + theirs.omit)),
        reveal=tuple(name for name in dict.fromkeys(names) if _both_reveal(first, second, name)),
        private=mine.private | theirs.private,
    )
    mine = choose_private([Segment({}, scan) for scan in scans], mine)
    if request.every is not None:
        scans = [withheld_scan(scan, mine) for scan in scans]
    total = finish(scans, _of_all_columns(mine), mapper)
    updatable = same_rows and mine.files is not None and theirs.files is not None
    origin = mine._replace(
        files=(mine.files or {}) | (theirs.files or {}) if updatable else None,
        filters=mine.filters if same_rows else (),
        sources=tuple(dict.fromkeys(mine.sources + theirs.sources)),
        snapshots=tuple(dict.fromkeys(mine.snapshots + theirs.snapshots)),
        names=tuple(dict.fromkeys(mine.names + theirs.names)),
        twins=total.origin.twins,
        spellings=total.origin.spellings,
        nested=total.origin.nested,
        key_type=total.origin.key_type,
    )
    return _made_from([first, second], total, origin)


def narrowed(table: TableStats, asked: Origin) -> TableStats:
    """Only the columns that are asked for, and their text only if that is."""
    origin, scan = table.origin, _own_scan(table)
    origin = with_privacy(origin, origin.reveal, origin.omit + asked.omit)
    if asked.columns is not None:
        origin = origin._replace(columns=asked.columns)
    if not asked.request.text:
        origin = origin._replace(request=origin.request._replace(text=False))
        scan = without_text(scan)
    choice = _of_all_columns(origin)._replace(columns=asked.columns, lenient=asked.lenient)
    total = _made_from([table], finish([scan], choice, map, table), origin)
    return replace(total, check_state=table.check_state)


def with_withheld(table: TableStats, origin: Origin) -> TableStats:
    """Under this origin, which may withhold more columns than its own."""
    origin = without_private_filters(origin)
    if not any(map(origin.withholds, table.traits)):
        return with_origin(table, origin)
    segments = tuple(
        each._replace(scan=withheld_scan(each.scan, origin)) for each in table.segments
    )
    return replace(with_origin(_withheld_table(table, origin), origin), segments=segments)


def _withheld_table(table: TableStats, origin: Origin) -> TableStats:
    def made() -> TableStats:
        entries = {n: withheld_entry(origin, n, entry) for n, entry in table.entries().items()}
        others = {name: entry for name, entry in entries.items() if isinstance(entry, Unbinned)}
        return TableStats(0, {n: c for n, c in table.columns.items() if n not in others}, others)

    lazy = lazy_table(table.rows, made)
    groups = {key: _withheld_table(group, origin) for key, group in table.groups.items()}
    traits = table.known_traits and {
        name: own | Trait.PRIVATE if origin.withholds(name) else own
        for name, own in table.traits.items()
    }
    return replace(
        table, columns=lazy.columns, others=lazy.others, groups=groups, known_traits=traits
    )


def _both_reveal(first: TableStats, second: TableStats, name: str) -> bool:
    """One that has the column, and has not revealed it, may yet find it private."""
    return all(each.origin.reveals(name) for each in (first, second) if name in each.origin.names)


def _of_all_columns(origin: Origin) -> Origin:
    """For `finish`, on scans whose names and keys have been checked."""
    request = origin.request._replace(by=None)
    return Origin(request, omit=origin.omit, reveal=origin.reveal, private=origin.private)


def _own_scan(table: TableStats) -> Scan:
    return replace(table.scan(), names=dict.fromkeys(table.names()))


def _made_from(parts: list[TableStats], total: TableStats, origin: Origin) -> TableStats:
    """The whole is one segment, which cannot tell the files of periods that were dropped."""
    if any(part.origin.keep for part in parts):
        origin = origin._replace(files=None)
    origin = without_private_filters(origin)
    total = replace(
        with_origin(total, origin),
        bad_files={url: why for part in parts for url, why in part.bad_files.items()},
        ignored={url: why for part in parts for url, why in part.ignored.items()},
        notes={url: note for part in parts for url, note in part.notes.items()},
    )
    if not origin.files:
        return total
    versions = lowest_versions(segment for part in parts for segment in part.all_segments())
    return replace(total, segments=(Segment(origin.files, total.scan(), versions),))
