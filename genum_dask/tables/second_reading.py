"""Where the readings up to the second counted rows wrongly.

No data file is opened. The signs are in the listing of the lake and in the stored counts.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from ..sources import registry
from ..sources.csv_options import Heading
from ..sources.files import DataFile
from ..sources.listing import Listing
from ..sources.logs import LOGGED, LogTable
from .deferred import make_all
from .entries import Numbers, Other
from .origin import READING, SECOND_READING, Origin, Segment
from .periods import LENGTHS
from .scan import Scan
from .traits import Trait

_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_UNNAMED = re.compile(r"column_\d+")
_ENDS_IN_ESCAPE = r"""(?s)^([^\\]|\\[\\"'|,;\t0])*\\$"""


def misreading(
    segment: Segment, stored: Sequence[Segment], origin: Origin, listing: Listing
) -> str | None:
    """What the release that counted this stored segment did wrong in it, if anything."""
    if segment.reading == READING:
        return None
    if origin.csv.header in (None, "first") and _lacks_header(segment, stored, listing):
        return "counted the files with no header under other names than those with one"
    return next(_flaws(segment, origin, listing), None)


def as_current(segment: Segment, listing: Listing) -> Segment:
    """A segment with no misreading is what today's rules give, and need not be examined again."""
    if segment.reading != SECOND_READING:
        return segment
    scan, headings = segment.scan, {}
    if urls := _text_files(segment):
        named, unnamed = _names(segment, listing)
        names = tuple(named + unnamed)
        headings[Heading(names, len(names), is_sure=bool(named))] = urls[0]
    scan = replace(scan, ledger=replace(scan.ledger, headings=headings))
    return segment._replace(scan=scan, reading=READING)


def _flaws(segment: Segment, origin: Origin, listing: Listing) -> Iterator[str]:
    for table in listing.tables:
        if files := [file for file in table.files if file.url in segment.files]:
            yield from _log_flaws(table, files)
    descriptions = list(filter(registry.may_describe_export, _plain_files(segment)))
    if descriptions and not all(map(registry.may_describe_export, listing.files)):
        yield f"took {descriptions[0]} for data"
    if origin.request.by and origin.request.every not in LENGTHS:
        yield from _key_flaws(segment.scan, origin.request.by)
    if not _text_files(segment):
        return
    for name, values in _text_values(segment.scan):
        if origin.csv.missing is None and pc.any(pc.equal(values, "\\\\N")).as_py():
            yield f"took \\\\N in {name!r} for text"
        if (
            origin.csv.escape != ""
            and pc.any(pc.match_substring_regex(values, _ENDS_IN_ESCAPE)).as_py()
        ):
            yield f"may have split rows at an escaped line end in {name!r}"


def _lacks_header(segment: Segment, stored: Sequence[Segment], listing: Listing) -> bool:
    """Whether it has as many unnamed columns as another file's header names."""
    unnamed = _names(segment, listing)[1] if _text_files(segment) else []
    return bool(unnamed) and any(
        len(_names(other, listing)[0]) == len(unnamed)
        for other in stored
        if len(_text_files(other)) > (other is segment)
    )


def _key_flaws(scan: Scan, by: str) -> Iterator[str]:
    midnights = [group for key, group in scan.groups.items() if _DATE.fullmatch(str(key))]
    for group in midnights:
        entry = group.columns.get(by)
        if isinstance(entry, Numbers) and entry.counts.type.unit == "ns" and entry.counts.n:
            least, greatest = entry.counts.extremes()
            if least % 1000 or greatest % 1000:
                yield f"put times of {by!r} that differ by nanoseconds in one group"


def _log_flaws(table: LogTable, files: list[DataFile]) -> Iterator[str]:
    url = table.snapshot.table
    paths = {path for leaf in table.leaves for path in leaf.stored}
    has_dots = any("." in name for path in paths for name in path)
    if (has_dots and table.mapped) or len({".".join(path) for path in paths}) < len(paths):
        yield f"took a dot in a name of {url} for the field of a struct"
    has_deletes = any(file.deletes or file.equality_deletes for file in table.files)
    current = {leaf.id for leaf in table.leaves}
    for file in files if has_deletes else ():
        values = [value[0].as_py() for value in file.partition.values()]
        if any(isinstance(value, float) and (math.isnan(value) or not value) for value in values):
            yield f"did not match the deletes of {url} to partitions of NaN, 0.0 and -0.0"
        keys = {leaf.id for each in file.equality_deletes for leaf in each.files[0].leaves or ()}
        if keys & (file.partition.keys() - current):
            yield f"passed over the deletes by a partition column that {url} has dropped"


def _plain_files(segment: Segment) -> list[str]:
    return sorted(
        url for url, (_, stamp, _) in segment.files.items() if not stamp.startswith(LOGGED)
    )


def _text_files(segment: Segment) -> list[str]:
    return list(filter(registry.may_be_csv, _plain_files(segment)))


def _names(segment: Segment, listing: Listing) -> tuple[list[str], list[str]]:
    """The names that headers gave, and those that stand in for none."""
    files = [listing.files[url] for url in segment.files if url in listing.files]
    keys = {key for file in files for key in file.keys}
    names = [name for name in segment.scan.names if name not in keys]
    return [n for n in names if not _UNNAMED.fullmatch(n)], list(filter(_UNNAMED.fullmatch, names))


def _text_values(scan: Scan) -> Iterator[tuple[str, pa.Array]]:
    """Those that are stored, of each column. A timeline has them by period."""
    if not any(Trait.TEXT in traits for traits in scan.traits().values()):
        return
    parts = [scan] if scan.columns else list(scan.groups.values())
    make_all(part.columns for part in parts)
    for part in parts:
        for name, entry in part.columns.items():
            if isinstance(entry, Other) and entry.reason.is_text:
                yield name, pa.array(entry.reason.details, pa.string())
                if entry.text is not None:
                    yield name, entry.text.values
