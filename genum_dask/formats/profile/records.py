"""A profile as a manifest and members, whichever container holds them. See docs/formats.md."""

import contextlib
import dataclasses
import functools
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from ...sources.csv_options import Conventions
from ...tables.check_state import CheckState
from ...tables.finish import timeline_of, with_origin
from ...tables.groups import Key
from ...tables.lazy import thread_map
from ...tables.names import cases_of
from ...tables.origin import Origin, Segment
from ...tables.scan import Scan
from ...tables.table_stats import TableStats, lazy_table
from ...values.group_keys import in_order
from ..archive import FormatError, as_format_error
from .counts import StoredEntries, add_columns, add_entries, members_of, read_columns
from .manifest import FORMAT, VERSION, Manifest, MemberError, PendingWrite
from .schema import (
    CheckpointRecord,
    GroupRecord,
    PeriodsRecord,
    ProfileRecord,
    SegmentRecord,
    storable,
)


class Checkpoint(NamedTuple):
    """The segments that an unfinished scan has read."""

    terms: str  # what a scan must have in common with it to take it up
    conventions: Conventions
    segments: Sequence[Segment]


def encode(table: TableStats) -> PendingWrite:
    """A timeline is stored as its segments alone, from which its periods and totals follow."""
    origin, segments, pending = table.origin, table.all_segments(), PendingWrite({}, {})
    is_timeline = origin.request.every is not None
    if is_timeline:
        segments = tuple(each.as_periods() for each in segments or [Segment({}, table.scan())])
    record = ProfileRecord(
        origin=storable(origin),
        table=None if is_timeline else _add_table(table, pending),
        columns=table.names() if is_timeline else [],
        segments=[_add_segment(segment, pending) for segment in segments],
        bad_files=table.bad_files,
        ignored=table.ignored,
        notes=table.notes,
        check_state=table.check_state,
        withheld=_withheld(origin),
    )
    return pending._replace(record=msgspec.to_builtins(record))


def decode(manifest: Manifest) -> TableStats:
    with as_format_error(manifest.subject, FORMAT):
        record, segments = (
            msgspec.convert(manifest.record, ProfileRecord),
            decode_segments(manifest),
        )
        origin = record.origin_with(segments)
        if record.table is not None:
            table = with_origin(_read_table(manifest, record.table), origin)
        else:
            alike = cases_of(list(dict.fromkeys([*origin.names, *record.columns])), origin)
            cases = {name: alike[name] for name in record.columns}
            table = timeline_of([segment.scan for segment in segments], origin, cases)
        held = tuple(segment for segment in segments if segment.files)
        return dataclasses.replace(record.with_accounts(table), segments=held)


def decode_remains(manifest: Manifest) -> tuple[Origin, list[Segment], CheckState]:
    """What is left of a profile that has lost members."""
    with as_format_error(manifest.subject, FORMAT):
        record = msgspec.convert(manifest.record, ProfileRecord)
        segments = _sound_segments(manifest)
        return record.origin_with(segments), segments, record.check_state


def encode_checkpoint(checkpoint: Checkpoint) -> PendingWrite:
    pending = PendingWrite({}, {})
    segments = [_add_segment(segment, pending) for segment in checkpoint.segments]
    record = CheckpointRecord(checkpoint.terms, checkpoint.conventions, segments)
    return pending._replace(record=msgspec.to_builtins(record))


def decode_checkpoint(manifest: Manifest) -> Checkpoint:
    """It has only the segments whose members are whole."""
    if manifest.record["version"] != VERSION:
        raise FormatError(f"{manifest.subject} holds the checkpoint of another release.")
    with as_format_error(manifest.subject, FORMAT):
        record = msgspec.convert(manifest.record, CheckpointRecord)
        return Checkpoint(record.terms, record.conventions, _sound_segments(manifest))


def decode_segments(manifest: Manifest) -> list[Segment]:
    return thread_map(functools.partial(_read_segment, manifest), manifest.record["segments"])


def _withheld(origin: Origin) -> list[str]:
    private = [f"values of {name}" for name in origin.private if origin.withholds(name)]
    omitted = [f"all of {name}" for name in origin.omit]
    return sorted(private + omitted + ([] if origin.request.text else ["text"]))


def _add_table(table: TableStats, pending: PendingWrite) -> str:
    groups = [
        {"key": key, "rows": group.rows, **add_columns(group, pending)}
        for key, group in table.groups.items()
    ]
    return pending.add_json({"rows": table.rows, **add_columns(table, pending), "groups": groups})


def _read_table(manifest: Manifest, name: str) -> TableStats:
    record = manifest.read_json(name)
    manifest.require([name, *members_of([record, *record["groups"]])])
    groups = {
        group["key"]: lazy_table(group["rows"], functools.partial(read_columns, manifest, group))
        for group in record["groups"]
    }
    return dataclasses.replace(read_columns(manifest, record), groups=groups)


def _add_segment(segment: Segment, pending: PendingWrite) -> str:
    scan = segment.scan
    files_by_keys: dict[frozenset[Key], list[int]] = {}
    for index, url in enumerate(segment.files):
        if url in scan.file_keys:
            files_by_keys.setdefault(scan.file_keys[url], []).append(index)
    record = SegmentRecord.of(
        segment,
        members=add_entries(scan.columns, pending),
        periods=[PeriodsRecord(in_order(keys), indices) for keys, indices in files_by_keys.items()],
        groups=[
            GroupRecord(
                key, own.rows, sorted(own.offsets.items()), **add_entries(own.columns, pending)
            )
            for key, own in scan.groups.items()
        ],
    )
    return pending.add_json(msgspec.to_builtins(record))


def _read_segment(manifest: Manifest, name: str) -> Segment:
    plain = manifest.read_json(name)
    manifest.require([name, *members_of([plain, *plain["groups"]])])
    record = msgspec.convert(plain, SegmentRecord)
    scan = record.scan()
    scan.columns = StoredEntries(manifest, plain)
    for group, members in zip(record.groups, plain["groups"], strict=True):
        entries = StoredEntries(manifest, members)
        scan.groups[group.key] = Scan(group.rows, entries, offsets=Counter(dict(group.offsets)))
    return Segment(record.files, scan, record.reader_versions, record.censuses)


def _sound_segments(manifest: Manifest) -> list[Segment]:
    segments = []
    for name in manifest.record["segments"]:
        with contextlib.suppress(MemberError):
            segments.append(_read_segment(manifest, name))
    return segments
