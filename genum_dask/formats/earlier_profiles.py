"""Reads profiles of versions 1 to 3, and their checkpoints. See docs/formats.md."""

import ast
import dataclasses
import functools
import re

from ..count.packing import Packed
from ..sources.csv_options import Conventions
from ..tables.entries import Entry, Numbers, Other
from ..tables.finish import with_origin
from ..tables.origin import FIRST_READING, SECOND_READING, Segment
from ..tables.periods import LENGTHS, NO_ZONE
from ..tables.scan import Scan, twins_of
from ..tables.table import TableStats
from ..values.reasons import Cause, Reason, holding
from ..values.types import decode_type
from .archive import Member
from .entries import decode_column, decode_numbers, decode_other, encode_reason
from .members import Record
from .origins import decode_origin, decode_scan, identities, with_accounts

PROGRESS, PROGRESS_VERSION = "genum_dask.progress", 1


def decode_profile(record: Record, read: Member) -> TableStats:
    read = functools.cache(read)
    table = _decode_table(record, read)
    segments = tuple(_decode_segment(segment, read) for segment in record.get("segments", ()))
    files = {url: identity for segment in segments for url, identity in segment.files.items()}
    by = record["request"]["by"]
    names = dict.fromkeys(table.names() if by is None else [*table.names(), by])
    origin = decode_origin(
        {"names": names, "twins": twins_of(table.names())} | record,
        files or (record["files"] and identities(record["files"])),
    )
    for segment in segments if origin.request.every in LENGTHS else ():
        _note_zone(segment.scan, by)
    table = with_accounts(with_origin(table, origin), record)
    return dataclasses.replace(table, segments=segments or whole_segment(table, _reading(record)))


def decode_progress(record: Record, read: Member) -> tuple[str, Conventions, list[Segment]]:
    segments = [_decode_segment(segment, read) for segment in record["segments"]]
    terms = re.sub(r"(every=(None|'\w+'))\)", r"\1, zone=None)", record["terms"])
    terms = re.sub(r"""(quote=(None|'"?'))\)""", r"\1, escape=None)", terms)
    return terms, Conventions(**record["conventions"]), segments


def whole_segment(table: TableStats, reading: int) -> tuple[Segment, ...]:
    return tuple(segment._replace(reading=reading) for segment in table.all_segments())


def reason_of(sentence: str) -> Reason:
    """These versions stored why a column was not binned in words."""
    if found := re.fullmatch(r"holds values like (.*) in more than one spelling", sentence):
        return Reason(Cause.SPELLINGS, (ast.literal_eval(found[1]),))
    if found := re.fullmatch(r"mixes text, such as (.*), with numbers or dates", sentence):
        return Reason(Cause.STRAY_TEXT, (ast.literal_eval(found[1]),))
    if sentence == "mixes values of several JSON types":
        return Reason(Cause.JSON_TYPES)
    if found := re.fullmatch(r"mixes (.*) values", sentence):
        return Reason(Cause.FAMILIES, tuple(found[1].replace("numeric", "float").split(" and ")))
    return holding(sentence.removeprefix("holds "))


def _note_zone(scan: Scan, by: str) -> None:
    """Its periods were cut in the zone of their times."""
    times = scan.columns.get(by)
    if isinstance(times, Numbers) and isinstance(times.cells, Packed):
        column_type = decode_type(times.cells.record["type"])
        if column_type.kind == "timestamp" and times.present:
            scan.zones[column_type.zone or NO_ZONE] = times.present


def _reading(record: Record) -> int:
    """Versions 1 and 2 have the first, and version 3 has the second unless it is `dated`."""
    return FIRST_READING if record.get("dated", True) else SECOND_READING


def _decode_others(record: Record, read: Member) -> dict[str, Other]:
    if "skipped" in record:  # Only version 1 has this key.
        return {name: Other(reason_of(sentence)) for name, sentence in record["skipped"].items()}
    return {
        name: decode_other(other | {"reason": encode_reason(reason_of(other["reason"]))}, read)
        for name, other in record["others"].items()
    }


def _decode_table(record: Record, read: Member) -> TableStats:
    columns = {name: decode_column(column, read) for name, column in record["columns"].items()}
    groups = {group["key"]: _decode_table(group, read) for group in record["groups"]}
    return TableStats(record["rows"], columns, _decode_others(record, read), groups)


def _decode_entries(record: Record, read: Member) -> dict[str, Entry]:
    numbers = {name: decode_numbers(column, read) for name, column in record["columns"].items()}
    return {**numbers, **_decode_others(record, read)}


def _decode_segment(record: Record, read: Member) -> Segment:
    scan = decode_scan(record)
    scan.columns = _decode_entries(record, read)
    for group in record["groups"]:
        scan.groups[group["key"]] = Scan(group["rows"], _decode_entries(group, read))
    return Segment(identities(record["files"]), scan, _reading(record))
