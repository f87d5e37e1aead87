"""Reads profiles of versions 1 to 4, and brings them under today's rules. See docs/formats.md."""

import ast
import dataclasses
import functools
import re
from collections.abc import Iterable, Sequence
from typing import Any

import msgspec

from ...count.packing import Packed
from ...sources.csv_options import Conventions
from ...sources.logs.snapshots import Snapshot
from ...sources.readers.registry import LOG, READER_VERSIONS, by_name
from ...sources.storage.files import Identity
from ...sources.storage.requests import scrub
from ...tables.check_state import CheckState
from ...tables.entries import Entry, Numbers, Unbinned
from ...tables.finish import with_origin
from ...tables.origin import Origin, Segment
from ...tables.periods import LENGTHS, NO_ZONE
from ...tables.privacy import choose_private
from ...tables.private_options import has_private_keys
from ...tables.scan import Scan, ScanRequest, twins_of
from ...tables.sums import with_withheld
from ...tables.table_stats import TableStats
from ...values.codes import Spelling
from ...values.group_keys import KeyType
from ...values.reasons import Cause, Reason, holding
from ...values.types import decode_type
from ..archive import Member, as_format_error
from ..profile import records
from ..profile.counts import decode_column, decode_numbers, decode_other, encode_reason
from ..profile.manifest import FIRST_WITH_MEMBERS, FORMAT, Manifest, Record
from ..profile.schema import ProfileRecord, SegmentRecord

_QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
# The reason why a file was left out quoted the row that was at fault.
_QUOTED_ROW = re.compile(
    rf"(?<=the row ){_QUOTED}|^{_QUOTED}(?= is not JSON)|(?<=\d, ){_QUOTED}|(?<=, got \d:).*"
)


class Version4(Manifest):
    """A manifest of version 4, which gives its records as the current version has them."""

    def __init__(self, stored: Manifest) -> None:
        with as_format_error(stored.subject, FORMAT):
            record = msgspec.to_builtins(_profile_record(stored.record))
        super().__init__(record, stored.subject, stored.fetch, stored.has, stored.verifies)
        self.named = stored.named  # Its folder asks which members are in use.

    def read_json(self, name: str) -> Record:
        record = super().read_json(name)
        if name not in self.record["segments"]:
            return record
        return dict(msgspec.to_builtins(_segment_record(record, record["reading"])))


def decode(manifest: Manifest) -> TableStats:
    """With all the values that it holds. `made_private` takes out the private ones."""
    if manifest.record["version"] >= FIRST_WITH_MEMBERS:
        return records.decode(Version4(manifest))
    with as_format_error(manifest.subject, FORMAT, OSError):
        return _decode_archive(manifest.record, manifest.fetch)


def _decode_archive(record: Record, read: Member) -> TableStats:
    """Of versions 1 to 3, whose manifest has all the records."""
    read = functools.cache(read)
    table = _decode_table(record, read)
    segments = tuple(_decode_segment(segment, read) for segment in record.get("segments", ()))
    by = record["request"]["by"]
    names = list(dict.fromkeys(table.names() if by is None else [*table.names(), by]))
    own = {"segments": [], "columns": [], "from_files": True}
    stored = _profile_record({"names": names, "twins": twins_of(table.names())} | record | own)
    origin = stored.origin_with(segments)
    if not origin.files:
        origin = origin._replace(files=record["files"] and identities(record["files"]))
    for segment in segments if origin.request.every in LENGTHS else ():
        _note_zone(segment.scan, by)
    table = stored.with_accounts(with_origin(table, origin))
    return dataclasses.replace(table, segments=segments or whole_segment(table, _reader(record)))


def _profile_record(record: Record) -> ProfileRecord:
    """These versions have the origin's fields beside the others, and name every field."""
    origin = record | {
        "request": _listed(ScanRequest, record["request"]),
        "columns": record["selection"],
        "files": {} if record["from_files"] else None,
        "conventions": _listed(Conventions, record["conventions"]),
        "snapshots": [_listed(Snapshot, snapshot) for snapshot in record.get("snapshots", ())],
        "passed": identities(record.get("passed", {})),
        **_spellings_and_key_type(record),
    }
    bad_files = {
        scrub(url): _QUOTED_ROW.sub("(a row)", scrub(why))
        for url, why in record["bad_files"].items()
    }
    state = record.get("memory", {})
    changed = {
        "origin": _listed(Origin, origin),
        "memory": _listed(CheckState, state | {"reported": state.get("told", ())}),
        "bad_files": bad_files,
    }
    return msgspec.convert(record | changed, ProfileRecord)


def _segment_record(record: Record, reader_version: int) -> SegmentRecord:
    changed = {
        "files": identities(record["files"]),
        "reader_versions": _reader_versions(record["files"], reader_version),
        "headings": [(heading, url) for *heading, url in record.get("headings", ())],
        **_spellings_and_key_type(record),
    }
    return msgspec.convert(record | changed, SegmentRecord)


def made_private(table: TableStats, reveal: Sequence[str] | None) -> TableStats:
    """These versions kept every value. Their groups must open, so those keep their keys."""
    origin = table.origin._replace(reveal=None if reveal is None else tuple(reveal))
    segments = (
        table.segments if origin.request.every and table.segments else [Segment({}, table.scan())]
    )
    if has_private_keys([segment.scan for segment in segments], origin):
        origin = origin._replace(reveal=(*(reveal or ()), str(origin.request.by)))
    return with_withheld(table, origin._replace(private=choose_private(segments, origin).private))


def whole_segment(table: TableStats, reader_version: int) -> tuple[Segment, ...]:
    return tuple(
        segment._replace(reader_versions=_reader_versions(segment.files, reader_version))
        for segment in table.all_segments()
    )


def _reader_versions(urls: Iterable[str], version: int) -> dict[str, int]:
    """These versions had one number for all the readers. It holds for those that the files need."""
    formats = [by_name(url) for url in urls]
    names = {format.name for format in formats if format} | {LOG}
    return {name: version for name in READER_VERSIONS if name in names or not all(formats)}


def identities(files: dict[str, Any]) -> dict[str, Identity]:
    """Version 1 stored no context, and the secrets in a URL."""
    return {
        scrub(url): (size, stamp, *(rest or [None])) for url, (size, stamp, *rest) in files.items()
    }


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


def _reader(record: Record) -> int:
    """Versions 1 and 2 had the first reader, and version 3 the second unless it is `dated`."""
    return 1 if record.get("dated", True) else 2


def _listed(named_tuple: Any, record: Record) -> list[Any]:
    """Its fields in their order, as version 5 has them."""
    return list(
        named_tuple(**{name: record[name] for name in named_tuple._fields if name in record})
    )


def _spellings_and_key_type(record: Record) -> Record:
    spellings = {name: _listed(Spelling, own) for name, own in record.get("spellings", {}).items()}
    return {"spellings": spellings, "key_type": _listed(KeyType, record.get("key_type", {}))}


def _decode_others(record: Record, read: Member) -> dict[str, Unbinned]:
    if "skipped" in record:  # Only version 1 has this key.
        return {name: Unbinned(reason_of(sentence)) for name, sentence in record["skipped"].items()}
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
    stored = _segment_record(record | {"groups": []}, _reader(record))
    scan = stored.scan()
    scan.columns = _decode_entries(record, read)
    for group in record["groups"]:
        scan.groups[group["key"]] = Scan(group["rows"], _decode_entries(group, read))
    return Segment(stored.files, scan, stored.reader_versions)
