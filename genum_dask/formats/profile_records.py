"""A profile as a manifest and members, whichever container holds them. See docs/formats.md."""

import contextlib
import dataclasses
import functools
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from ..sources.csv_options import Conventions
from ..tables.check_state import Memory
from ..tables.finish import timeline_of, with_origin
from ..tables.groups import Key
from ..tables.lazy import side_by_side
from ..tables.names import cases_of
from ..tables.origin import Origin, Segment
from ..tables.scan import Scan
from ..tables.table_stats import TableStats, deferred_table
from ..values.group_keys import in_order
from . import earlier_profiles
from .archive import blaming
from .members import FIRST_WITH_MEMBERS, FORMAT, VERSION, Draft, Manifest, MemberError
from .schema import (
    CheckpointRecord,
    GroupRecord,
    PeriodsRecord,
    ProfileRecord,
    SegmentRecord,
    storable,
)
from .stored_counts import StoredEntries, add_columns, add_entries, members_of, read_columns
from .versions import FormatError


class Stored(NamedTuple):
    """What an update starts from."""

    origin: Origin
    segments: list[Segment]
    table: TableStats | None  # None if some of it is lost, and the segments are those that are not
    is_current: bool = True  # whether it has the current format
    memory: Memory = Memory()  # It outlasts the loss of members.


class Checkpoint(NamedTuple):
    """The segments that an unfinished scan has read."""

    terms: str  # what a scan must have in common with it to take it up
    conventions: Conventions
    segments: Sequence[Segment]


def encode(table: TableStats) -> Draft:
    """A timeline is stored as its segments alone, from which its periods and totals follow."""
    origin, segments, draft = table.origin, table.all_segments(), Draft({}, {})
    is_timeline = origin.request.every is not None
    if is_timeline:
        segments = tuple(each.as_periods() for each in segments or [Segment({}, table.scan())])
    record = ProfileRecord(
        origin=storable(origin),
        table=None if is_timeline else _add_table(table, draft),
        columns=table.names() if is_timeline else [],
        segments=[_add_segment(segment, draft) for segment in segments],
        bad_files=table.bad_files,
        ignored=table.ignored,
        notes=table.notes,
        memory=table.memory,
        withheld=_withheld(origin),
    )
    return draft._replace(record=msgspec.to_builtins(record))


def decode(manifest: Manifest, reveal: Sequence[str] | None = None) -> TableStats:
    """The private columns of an earlier version are chosen now, but for those to `reveal`."""
    table = decode_as_stored(manifest)
    is_earlier = manifest.record["version"] < VERSION
    return earlier_profiles.with_privacy(table, reveal) if is_earlier else table


def decode_as_stored(manifest: Manifest) -> TableStats:
    if "terms" in manifest.record:
        raise FormatError(f"{manifest.subject} is not a {FORMAT}: it holds an unfinished scan.")
    with blaming(manifest.subject, FORMAT):
        if manifest.record["version"] < FIRST_WITH_MEMBERS:
            with blaming(manifest.subject, FORMAT, OSError):
                return earlier_profiles.decode_profile(manifest.record, manifest.fetch)
        record, segments = _profile_record(manifest), decode_segments(manifest)
        origin = record.origin_with(segments)
        if record.table is not None:
            table = with_origin(_read_table(manifest, record.table), origin)
        else:
            alike = cases_of(list(dict.fromkeys([*origin.names, *record.columns])), origin)
            cases = {name: alike[name] for name in record.columns}
            table = timeline_of([segment.scan for segment in segments], origin, cases)
        held = tuple(segment for segment in segments if segment.files)
        return dataclasses.replace(record.with_accounts(table), segments=held)


def decode_for_update(
    manifest: Manifest, rebuild: bool, reveal: Sequence[str] | None = None
) -> Stored:
    """A rebuild reads every member, and does without those that are missing or damaged."""
    manifest.verifies |= rebuild
    try:
        table = decode(manifest, reveal)
    except MemberError:
        if not rebuild:
            raise
        with blaming(manifest.subject, FORMAT):
            record, segments = _profile_record(manifest), _sound_segments(manifest)
            return Stored(record.origin_with(segments), segments, None, memory=record.memory)
    is_current = manifest.record["version"] == VERSION
    return Stored(table.origin, list(table.all_segments()), table, is_current, table.memory)


def encode_checkpoint(checkpoint: Checkpoint) -> Draft:
    draft = Draft({}, {})
    segments = [_add_segment(segment, draft) for segment in checkpoint.segments]
    record = CheckpointRecord(checkpoint.terms, checkpoint.conventions, segments)
    return draft._replace(record=msgspec.to_builtins(record))


def decode_checkpoint(manifest: Manifest) -> Checkpoint:
    """It has only the segments whose members are whole."""
    if manifest.record["version"] != VERSION:
        raise FormatError(f"{manifest.subject} holds the checkpoint of another release.")
    with blaming(manifest.subject, FORMAT):
        record = msgspec.convert(manifest.record, CheckpointRecord)
        return Checkpoint(record.terms, record.conventions, _sound_segments(manifest))


def decode_segments(manifest: Manifest) -> list[Segment]:
    return side_by_side(functools.partial(_read_segment, manifest), manifest.record["segments"])


def _withheld(origin: Origin) -> list[str]:
    private = [f"values of {name}" for name in origin.private if origin.withholds(name)]
    omitted = [f"all of {name}" for name in origin.omit]
    return sorted(private + omitted + ([] if origin.request.text else ["text"]))


def _profile_record(manifest: Manifest) -> ProfileRecord:
    if manifest.record["version"] < VERSION:
        return earlier_profiles.profile_record(manifest.record)
    return msgspec.convert(manifest.record, ProfileRecord)


def _add_table(table: TableStats, draft: Draft) -> str:
    groups = [
        {"key": key, "rows": group.rows, **add_columns(group, draft)}
        for key, group in table.groups.items()
    ]
    return draft.add_json({"rows": table.rows, **add_columns(table, draft), "groups": groups})


def _read_table(manifest: Manifest, name: str) -> TableStats:
    record = manifest.read_json(name)
    manifest.require([name, *members_of([record, *record["groups"]])])
    groups = {
        group["key"]: deferred_table(
            group["rows"], functools.partial(read_columns, manifest, group)
        )
        for group in record["groups"]
    }
    return dataclasses.replace(read_columns(manifest, record), groups=groups)


def _add_segment(segment: Segment, draft: Draft) -> str:
    scan = segment.scan
    files_by_keys: dict[frozenset[Key], list[int]] = {}
    for place, url in enumerate(segment.files):
        if url in scan.file_keys:
            files_by_keys.setdefault(scan.file_keys[url], []).append(place)
    record = SegmentRecord.of(
        segment,
        members=add_entries(scan.columns, draft),
        periods=[PeriodsRecord(in_order(keys), places) for keys, places in files_by_keys.items()],
        groups=[
            GroupRecord(
                key, own.rows, sorted(own.offsets.items()), **add_entries(own.columns, draft)
            )
            for key, own in scan.groups.items()
        ],
    )
    return draft.add_json(msgspec.to_builtins(record))


def _read_segment(manifest: Manifest, name: str) -> Segment:
    plain = manifest.read_json(name)
    manifest.require([name, *members_of([plain, *plain["groups"]])])
    if manifest.record["version"] < VERSION:
        record = earlier_profiles.segment_record(plain, plain["reading"])
    else:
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
