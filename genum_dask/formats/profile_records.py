"""A profile as a manifest and members, whichever container holds them. See docs/formats.md."""

import contextlib
import dataclasses
import functools
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..sources.csv_options import Conventions
from ..tables.deferred import side_by_side
from ..tables.finish import timeline_of, with_origin
from ..tables.groups import Key
from ..tables.memory import Memory
from ..tables.names import cases_of
from ..tables.origin import Origin, Segment
from ..tables.scan import Scan
from ..tables.table import TableStats, deferred_table
from ..tables.traits import Trait
from ..values.group_keys import in_order
from . import earlier_profiles
from .archive import blaming
from .members import FORMAT, VERSION, Draft, Manifest, MemberError, Record
from .origins import (
    decode_origin,
    decode_scan,
    encode_accounts,
    encode_origin,
    encode_scan,
    identities,
    with_accounts,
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
    origin, segments = table.origin, table.all_segments()
    draft = Draft(encode_origin(origin) | encode_accounts(table), {})
    if origin.request.every is None:
        draft.record["table"] = _add_table(table, draft)
    else:
        draft.record["columns"] = table.names()
        segments = tuple(each.as_periods() for each in segments or [Segment({}, table.scan())])
    draft.record["from_files"] = origin.files is not None
    draft.record["segments"] = [_add_segment(segment, draft) for segment in segments]
    return draft


def decode(manifest: Manifest) -> TableStats:
    record = manifest.record
    if "terms" in record:
        raise FormatError(f"{manifest.subject} is not a {FORMAT}: it holds an unfinished scan.")
    with blaming(manifest.subject, FORMAT):
        if record["version"] < VERSION:
            with blaming(manifest.subject, FORMAT, OSError):
                return earlier_profiles.decode_profile(record, manifest.fetch)
        segments = decode_segments(manifest)
        origin = _origin(record, segments)
        if origin.request.every is None:
            table = with_origin(_read_table(manifest, record["table"]), origin)
        else:
            alike = cases_of(list(dict.fromkeys([*origin.names, *record["columns"]])), origin)
            cases = {name: alike[name] for name in record["columns"]}
            table = timeline_of([segment.scan for segment in segments], origin, cases)
        held = tuple(segment for segment in segments if segment.files)
        return dataclasses.replace(with_accounts(table, record), segments=held)


def decode_for_update(manifest: Manifest, rebuild: bool) -> Stored:
    """A rebuild reads every member, and does without those that are missing or damaged."""
    manifest.verifies |= rebuild
    try:
        table = decode(manifest)
    except MemberError:
        if not rebuild:
            raise
        with blaming(manifest.subject, FORMAT):
            segments = _sound_segments(manifest)
            memory = with_accounts(TableStats(), manifest.record).memory
            return Stored(_origin(manifest.record, segments), segments, None, memory=memory)
    is_current = manifest.record["version"] == VERSION
    return Stored(table.origin, list(table.all_segments()), table, is_current, table.memory)


def encode_checkpoint(checkpoint: Checkpoint) -> Draft:
    draft = Draft({"terms": checkpoint.terms, "conventions": checkpoint.conventions._asdict()}, {})
    draft.record["segments"] = [_add_segment(segment, draft) for segment in checkpoint.segments]
    return draft


def decode_checkpoint(manifest: Manifest) -> Checkpoint:
    """It has only the segments whose members are whole."""
    record = manifest.record
    with blaming(manifest.subject, FORMAT):
        if record["format"] == earlier_profiles.PROGRESS:
            return Checkpoint(*earlier_profiles.decode_progress(record, manifest.fetch))
        conventions = Conventions(**record["conventions"])
        return Checkpoint(record["terms"], conventions, _sound_segments(manifest))


def decode_segments(manifest: Manifest) -> list[Segment]:
    return side_by_side(functools.partial(_read_segment, manifest), manifest.record["segments"])


def _origin(record: Record, segments: Iterable[Segment]) -> Origin:
    files = {url: identity for segment in segments for url, identity in segment.files.items()}
    return decode_origin(record, files if record["from_files"] else None)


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
    record = encode_scan(scan) | add_entries(scan.columns, draft)
    record["reading"], record["files"] = segment.reading, segment.files
    record["traits"] = {name: [trait.name for trait in own] for name, own in scan.traits().items()}
    record["periods"] = [
        {"keys": in_order(keys), "files": places} for keys, places in files_by_keys.items()
    ]
    record["groups"] = [
        {"key": key, "rows": group.rows, **add_entries(group.columns, draft)}
        | ({"offsets": sorted(group.offsets.items())} if group.offsets else {})
        for key, group in scan.groups.items()
    ]
    return draft.add_json(record)


def _read_segment(manifest: Manifest, name: str) -> Segment:
    record = manifest.read_json(name)
    manifest.require([name, *members_of([record, *record["groups"]])])
    scan, files = decode_scan(record), identities(record["files"])
    scan.columns = StoredEntries(manifest, record)
    for group in record["groups"]:
        entries, offsets = StoredEntries(manifest, group), Counter(dict(group.get("offsets", ())))
        scan.groups[group["key"]] = Scan(group["rows"], entries, offsets=offsets)
    urls = list(files)
    for alike in record["periods"]:
        own_urls = [urls[place] for place in alike["files"]]
        scan.file_keys |= dict.fromkeys(own_urls, frozenset(alike["keys"]))
    scan.known_traits = {
        column: Trait(sum(Trait[trait].value for trait in own))
        for column, own in record["traits"].items()
    }
    return Segment(files, scan, record["reading"])


def _sound_segments(manifest: Manifest) -> list[Segment]:
    segments = []
    for name in manifest.record["segments"]:
        with contextlib.suppress(MemberError):
            segments.append(_read_segment(manifest, name))
    return segments
