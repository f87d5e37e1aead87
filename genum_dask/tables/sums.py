"""Profiles that are made from others: a sum of two, and some columns of one."""

from dataclasses import replace

from ..count.reduction import Mapper
from ..sources.filters import describe_filters
from .finish import finish, with_origin
from .origin import Origin, Segment
from .scan import Scan
from .segments import without_text
from .table import TableStats


def add_tables(first: TableStats, second: TableStats, mapper: Mapper) -> TableStats:
    mine, theirs = first.origin, second.origin
    if mine.request.by != theirs.request.by:
        raise ValueError(
            f"One profile is grouped by {mine.request.by!r} and the other by "
            f"{theirs.request.by!r}. Make both with the same by."
        )
    if mine.csv.other_reading(theirs.csv):
        theirs = theirs._replace(files=None)  # No one reading could update their sum.
    if (mine.request.every, mine.request.zone) != (theirs.request.every, theirs.request.zone):
        raise ValueError("The profiles have different periods. Give both the same every and zone.")
    same_rows = describe_filters(mine.filters) == describe_filters(theirs.filters)
    if twice := (mine.files or {}).keys() & (theirs.files or {}).keys():
        raise ValueError(f"Both profiles hold {min(twice)}, which would be counted twice.")
    request = mine.request._replace(
        max_groups=max(mine.request.max_groups, theirs.request.max_groups),
        text=mine.request.text or theirs.request.text,
    )
    total = finish([_own_scan(first), _own_scan(second)], Origin(request._replace(by=None)), mapper)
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
        nested=total.origin.nested,
        key_type=total.origin.key_type,
    )
    return _made_from([first, second], total, origin)


def narrowed(table: TableStats, asked: Origin) -> TableStats:
    """Only the columns that are asked for, and their text only if that is."""
    origin, scan = table.origin, _own_scan(table)
    if asked.columns is not None:
        origin = origin._replace(columns=asked.columns)
    if not asked.request.text:
        origin = origin._replace(request=origin.request._replace(text=False))
        scan = without_text(scan)
    choice = Origin(origin.request._replace(by=None), asked.columns, lenient=asked.lenient)
    total = _made_from([table], finish([scan], choice, map, table), origin)
    return replace(total, memory=table.memory)


def _own_scan(table: TableStats) -> Scan:
    return replace(table.scan(), names=dict.fromkeys(table.names()))


def _made_from(parts: list[TableStats], total: TableStats, origin: Origin) -> TableStats:
    """The whole is one segment, which cannot tell the files of periods that were dropped."""
    if any(part.origin.keep for part in parts):
        origin = origin._replace(files=None)
    total = replace(
        with_origin(total, origin),
        bad_files={url: why for part in parts for url, why in part.bad_files.items()},
        ignored={url: why for part in parts for url, why in part.ignored.items()},
        notes={url: note for part in parts for url, note in part.notes.items()},
    )
    if not origin.files:
        return total
    reading = min(segment.reading for part in parts for segment in part.all_segments())
    return replace(total, segments=(Segment(origin.files, total.scan(), reading),))
