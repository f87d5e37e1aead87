"""A profile as bytes, and the checkpoint of an unfinished scan. See docs/formats.md."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

from ..alarms.verdicts import Verdicts, judge
from ..changes.drift import Drift, compare
from ..count.packing import Packed
from ..sources.csv_options import Conventions, CsvOptions
from ..sources.files import Identity, Ledger
from ..sources.filters import check_filters
from ..sources.logs import Snapshot
from ..sources.store import scrub
from ..tables.column import ColumnStats
from ..tables.entries import Numbers, Other
from ..tables.finish import with_origin
from ..tables.origin import Origin, Segment
from ..tables.scan import Scan, ScanRequest, twins_of
from ..tables.table import TableStats
from ..tables.text import TextStats
from ..values.codes import Spelling
from .archive import Member, build_archive, open_archive
from .entries import Members, decode_numbers, decode_other, encode_numbers, encode_other
from .histogram_json import decode_histogram, encode_histogram

_FORMAT, _VERSION = "genum_dask.profile", 3
_PROGRESS, _PROGRESS_VERSION = "genum_dask.progress", 1
Record = dict[str, Any]


def to_bytes(profile: TableStats) -> bytes:
    members, origin = Members(), profile.origin
    record = _encode_table(profile, members) | {
        "bad_files": profile.bad_files,
        "ignored": profile.ignored,
        "notes": profile.notes,
        "request": origin.request._asdict(),
        "selection": origin.columns,
        "filters": origin.filters,
        "files": None if profile.segments else origin.files,
        "passed": origin.passed,
        "csv": dataclasses.asdict(origin.csv),
        "conventions": origin.conventions._asdict(),
        "sources": origin.sources,
        "snapshots": [snapshot._asdict() for snapshot in origin.snapshots],
        "names": origin.names,
        "twins": sorted(origin.twins),
        "fields": origin.fields,
        "spellings": _encode_spellings(origin.spellings),
        "dated": origin.dated,
        "segments": [_encode_segment(segment, members) for segment in profile.segments],
    }
    return build_archive(_FORMAT, _VERSION, record, members)


def from_bytes(content: bytes, subject: str = "This profile") -> TableStats:
    return open_archive(content, subject, _FORMAT, _VERSION, _decode_whole)


def progress_to_bytes(terms: str, conventions: Conventions, segments: Sequence[Segment]) -> bytes:
    members = Members()
    record: Record = {"terms": terms, "conventions": conventions._asdict()}
    record["segments"] = [_encode_segment(segment, members) for segment in segments]
    return build_archive(_PROGRESS, _PROGRESS_VERSION, record, members)


def progress_from_bytes(content: bytes) -> tuple[str, Conventions, list[Segment]]:
    def decode(record: Record, read: Member) -> tuple[str, Conventions, list[Segment]]:
        segments = [_decode_segment(segment, read) for segment in record["segments"]]
        return record["terms"], Conventions(**record["conventions"]), segments

    return open_archive(content, "The checkpoint", _PROGRESS, _PROGRESS_VERSION, decode)


def column_to_bytes(column: ColumnStats) -> bytes:
    return to_bytes(TableStats(column.rows, {"": column}))


def column_from_bytes(content: bytes) -> ColumnStats:
    return from_bytes(content).columns[""]


def text_to_bytes(text: TextStats) -> bytes:
    return to_bytes(TableStats(text.rows, {}, {"": Other("", text.present, text.counts)}))


def text_from_bytes(content: bytes) -> TextStats:
    return from_bytes(content).text[""]


def drift_to_state(drift: Drift) -> tuple[bytes, bytes, bool]:
    return to_bytes(drift.before), to_bytes(drift.after), drift.with_text


def drift_from_state(state: tuple[Any, ...]) -> Drift:
    return compare(from_bytes(state[0]), from_bytes(state[1]), map, *state[2:])


def verdicts_to_state(verdicts: Verdicts) -> tuple[bytes, int, tuple[str, ...]]:
    return to_bytes(verdicts.table), verdicts.calendar.history, verdicts.exclude


def verdicts_from_state(state: tuple[Any, ...]) -> Verdicts:
    return judge(from_bytes(state[0]), *state[1:])


def identities(files: dict[str, Any] | None) -> dict[str, Identity] | None:
    """Version 1 stored no context, and the secrets in a URL."""
    if files is None:
        return None
    return {
        scrub(url): (size, stamp, *(rest or [None])) for url, (size, stamp, *rest) in files.items()
    }


def _encode_table(table: TableStats, members: Members) -> Record:
    return {
        "rows": table.rows,
        "columns": {
            name: encode_numbers(Numbers(column.packed, column.sketch), members)
            | {"quantiles": column.marks, "histogram": encode_histogram(column.histogram)}
            for name, column in table.columns.items()
        },
        "others": {name: encode_other(other, members) for name, other in table.others.items()},
        "groups": [{"key": key} | _encode_table(g, members) for key, g in table.groups.items()],
    }


def _decode_table(record: Record, read: Member) -> TableStats:
    columns = {}
    for name, column in record["columns"].items():
        cells, sketch = decode_numbers(column, read)
        assert isinstance(cells, Packed)
        fit = decode_histogram(column["histogram"])
        columns[name] = ColumnStats(cells, tuple(column["quantiles"]), sketch, fit)
    if "skipped" in record:  # version 1
        others = {name: Other(reason) for name, reason in record["skipped"].items()}
    else:
        others = {name: decode_other(other, read) for name, other in record["others"].items()}
    groups = {group["key"]: _decode_table(group, read) for group in record["groups"]}
    return TableStats(record["rows"], columns, others, groups)


def _decode_whole(record: Record, read: Member) -> TableStats:
    read = functools.cache(read)
    table = _decode_table(record, read)
    segments = tuple(_decode_segment(segment, read) for segment in record.get("segments", ()))
    counted = {url: identity for segment in segments for url, identity in segment.files.items()}
    request = ScanRequest(**record["request"])
    steering = [] if request.by is None else [request.by]
    origin = Origin(
        request,
        record["selection"],
        counted or identities(record["files"]),
        CsvOptions(**record["csv"]),
        Conventions(**record["conventions"]),
        check_filters(record.get("filters")),
        tuple(record.get("sources", ())),
        tuple(Snapshot(**snapshot) for snapshot in record.get("snapshots", ())),
        tuple(record.get("names", dict.fromkeys([*table.names(), *steering]))),
        frozenset(record.get("twins", twins_of(table.names()))),
        {name: (identity, kind) for name, (identity, kind) in record.get("fields", {}).items()},
        identities(record.get("passed")) or {},
        spellings=_decode_spellings(record),
        dated=record.get("dated", True),
    )
    return dataclasses.replace(
        with_origin(table, origin),
        bad_files={scrub(url): scrub(why) for url, why in record["bad_files"].items()},
        ignored=record.get("ignored", {}),
        notes=record.get("notes", {}),
        segments=segments,
    )


def _encode_scan(scan: Scan, members: Members) -> Record:
    entries = scan.columns.items()
    return {
        "rows": scan.rows,
        "columns": {n: encode_numbers(e, members) for n, e in entries if isinstance(e, Numbers)},
        "others": {n: encode_other(e, members) for n, e in entries if isinstance(e, Other)},
        "groups": [{"key": key} | _encode_scan(g, members) for key, g in scan.groups.items()],
    }


def _decode_scan(record: Record, read: Member) -> Scan:
    scan = Scan(record["rows"])
    scan.columns |= {name: decode_numbers(e, read) for name, e in record["columns"].items()}
    scan.columns |= {name: decode_other(e, read) for name, e in record["others"].items()}
    scan.groups = {group["key"]: _decode_scan(group, read) for group in record["groups"]}
    return scan


def _encode_segment(segment: Segment, members: Members) -> Record:
    files, scan = segment
    return _encode_scan(scan, members) | {
        "files": files,
        "names": list(scan.names),
        "twins": sorted(scan.twins),
        "spelt_keys": scan.spelt_keys,
        "ignored": scan.ledger.ignored,
        "notes": scan.ledger.notes,
        "own_keys": sorted(scan.ledger.own_keys),
        "unlisted": sorted(scan.ledger.unlisted),
        "spellings": _encode_spellings(scan.spellings),
        "dated": scan.dated,
    }


def _decode_segment(record: Record, read: Member) -> Segment:
    scan = dataclasses.replace(
        _decode_scan(record, read),
        names=dict.fromkeys(record["names"]),
        twins=set(record["twins"]),
        spelt_keys=record["spelt_keys"],
        ledger=Ledger(
            ignored=record["ignored"],
            notes=record["notes"],
            own_keys=set(record.get("own_keys", ())),
            unlisted=set(record.get("unlisted", ())),
        ),
        spellings=_decode_spellings(record),
        dated=record.get("dated", True),
    )
    return Segment(identities(record["files"]) or {}, scan)


def _encode_spellings(spellings: dict[str, Spelling]) -> Record:
    return {name: spelling._asdict() for name, spelling in spellings.items()}


def _decode_spellings(record: Record) -> dict[str, Spelling]:
    return {name: Spelling(**fields) for name, fields in record.get("spellings", {}).items()}
