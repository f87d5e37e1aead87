"""Brings a stored profile up to date, saving the progress of a long scan on the way."""

import contextlib
import os
import time
from dataclasses import replace
from typing import Any

from ..formats import profile_archive
from ..formats.atomic import Options, read_whole, remove, write_whole
from ..formats.versions import FormatError
from ..sources.files import DataFile
from ..sources.listing import Listing
from ..sources.store import log, scrub
from ..tables import earlier_readings
from ..tables import segments as segmenting
from ..tables.codes import was_recast
from ..tables.origin import Origin, Segment
from ..tables.scan import Scan
from ..tables.table import TableStats
from . import scheduler
from .lake import LakeScan

_CHECKPOINT_SECONDS = 1.0  # less work is not worth a write
_CHECKPOINT_SHARE = 0.1  # of the time, at most, goes to writing them


def progress_path(path: str) -> str:
    """Hidden, so that no listing takes it for data."""
    inner, chain, outer = path.partition("::")
    folder, name = os.path.split(inner)
    return os.path.join(folder, f".{name}.progress") + chain + outer


def update(
    lake: LakeScan, stored: TableStats | None, path: str, options: Options, rebuild: bool
) -> TableStats:
    held = list(stored.all_segments()) if stored else []
    if stored:
        lake.segments = _reusable(held, stored.origin, lake, scrub(path), rebuild)
    intact = stored is not None and len(lake.segments) == len(held) and _asks_alike(stored, lake)
    pending, checkpointed = lake.pending(), False
    if stored and intact and all(_was_passed_over(file, stored.origin) for file in pending):
        result = _refreshed(stored, lake, {file.url for file in pending})
    else:
        reused = list(lake.segments)
        checkpointed = _resume(lake, progress_path(path), options)
        checkpointed |= _scan(lake, progress_path(path), options, reused)
        if clash := earlier_readings.clash(lake.segments, lake.origin, lake.codes):
            raise _needs_rebuild(f"{scrub(path)} is from an earlier release, which {clash}")
        result = _finished(lake, stored or TableStats(), reused if intact else [])
    if not intact or not stored or _outline(stored) != _outline(result):
        write_whole(path, options, profile_archive.to_bytes(result))
    if checkpointed:
        remove(progress_path(path), options)
    lake.tell(result)
    if result.uncounted_text:
        log.warning(
            "%s has no text counts of its earlier files. It needs a rebuild for them.", scrub(path)
        )
    return result


def _needs_rebuild(reason: str) -> ValueError:
    return ValueError(
        f"{reason}. Pass rebuild=True (--rebuild) to count the files as they are now."
    )


def _reusable(
    held: list[Segment], stored: Origin, lake: LakeScan, name: str, rebuild: bool
) -> list[Segment]:
    """The stored segments that still hold. Without `rebuild`, raises where that is a surprise."""
    if stored.request.text and not lake.origin.request.text:
        held = [Segment(files, segmenting.without_text(scan)) for files, scan in held]
    segments = segmenting.carried(held, lake.origin, lake.listing)
    if not rebuild and (changes := segmenting.unexpected_changes(segments, lake.listing)):
        others = f", and {len(changes) - 1:,} more changed or vanished" if changes[1:] else ""
        raise _needs_rebuild(f"{changes[0]} since {name} counted it{others}")
    for option in ("missing", "quote"):
        if getattr(stored.csv, option) != getattr(lake.origin.csv, option):
            if not rebuild:
                raise _needs_rebuild(f"{name} was made with another {option}= (--{option})")
            return []
    if stored.dated and any(table.mapped for table in lake.listing.tables) and not rebuild:
        raise _needs_rebuild(f"{name} is from an earlier release, which passed over a name mapping")
    segments = _holding(segments, lake, complete=rebuild)
    if len(segments) < len(held):
        segments = [segment for segment in segments if not was_recast(segment.scan)]
    return segments


def _asks_alike(stored: TableStats, lake: LakeScan) -> bool:
    request = lake.origin.request
    same_request = stored.origin.request._replace(max_groups=request.max_groups) == request
    return same_request and stored.origin.fields == segmenting.fields_of(lake.listing)


def _was_passed_over(file: DataFile, origin: Origin) -> bool:
    return bool(file.stamp) and origin.passed.get(file.url) == file.identity


def _outline(table: TableStats) -> tuple[Any, ...]:
    return table.origin, table.bad_files, table.ignored, len(table.all_segments())


def _finished(lake: LakeScan, stored: TableStats, summed: list[Segment]) -> TableStats:
    """`summed` are the segments whose total `stored` holds."""
    scans = [segment.scan for segment in lake.segments]
    folded = {name.casefold() for name in lake.origin.names}
    kept = [id(segment) for segment in lake.segments[: len(summed)]] == list(map(id, summed))
    if summed and kept and len(folded) == len(lake.origin.names):
        scans = [*_summed(stored, scans[: len(summed)]), *scans[len(summed) :]]
    result = lake.finish(scans, stored)
    segments = segmenting.compacted(lake.segments, lake.origin.request, scheduler.spread)
    return replace(result, segments=tuple(segments))


def _summed(stored: TableStats, scans: list[Scan]) -> list[Scan]:
    """The stored total stands for the columns of its segments, which give only their groups."""
    total = replace(stored, groups={}).scan()
    return [total, *(Scan(groups=scan.groups, spelt_keys=scan.spelt_keys) for scan in scans)]


def _holding(segments: list[Segment], lake: LakeScan, complete: bool) -> list[Segment]:
    read_request, request = lake.origin.read_request(), lake.origin.request
    return [
        segment
        for segment in segments
        if segmenting.still_holds(segment, lake.listing, read_request)
        and (not complete or segmenting.is_complete(segment.scan, request))
    ]


def _refreshed(stored: TableStats, lake: LakeScan, passed: set[str]) -> TableStats:
    """The stored profile, when there is nothing to read."""
    listing = lake.listing
    ignored = listing.ignored | {url: stored.ignored[url] for url in passed}
    for segment in lake.segments:
        ignored |= segment.scan.ledger.ignored
    origin = lake.origin._replace(
        files={url: identity for files, _ in lake.segments for url, identity in files.items()},
        snapshots=tuple(table.snapshot for table in listing.tables),
    )
    segments = tuple(lake.segments) if stored.segments else ()
    return replace(stored, origin=origin, bad_files={}, ignored=ignored, segments=segments)


def _terms(origin: Origin, listing: Listing) -> str:
    """What a checkpoint must have in common with the scan that takes it up."""
    request, columns = (
        origin.request._replace(max_groups=0),
        origin.columns and sorted(origin.columns),
    )
    return repr((request, columns, origin.filters, origin.csv, segmenting.fields_of(listing)))


def _resume(lake: LakeScan, path: str, options: Options) -> bool:
    """Takes up what still holds of a checkpoint. Returns whether there is one."""
    try:
        terms, conventions, segments = profile_archive.progress_from_bytes(
            read_whole(path, options)
        )
    except (FileNotFoundError, PermissionError, FormatError) as error:  # it only saves time
        return isinstance(error, FormatError)
    if terms == _terms(lake.origin, lake.listing):
        pending = {file.url for file in lake.pending()}
        found = [s for s in _holding(segments, lake, complete=True) if s.files.keys() <= pending]
        lake.segments += found
        lake.origin = lake.origin._replace(conventions=lake.origin.conventions.over(conventions))
        log.info("resuming after %s files", f"{sum(len(files) for files, _ in found):,}")
    return True


def _scan(lake: LakeScan, path: str, options: Options, reused: list[Segment]) -> bool:
    """Returns whether it saved a checkpoint, of the segments that are not `reused`."""
    stored, saved = set(map(id, reused)), False
    unsaved, due = False, time.monotonic() + _CHECKPOINT_SECONDS

    def first_new() -> int:
        return sum(id(segment) in stored for segment in lake.segments)

    def save() -> None:
        terms, conventions = _terms(lake.origin, lake.listing), lake.origin.conventions
        new = lake.segments[first_new() :]
        write_whole(path, options, profile_archive.progress_to_bytes(terms, conventions, new))

    try:
        for _ in lake.scan(cut=True):
            unsaved, first = True, first_new()
            if len(lake.segments) - first > 2 * segmenting.MAX_SEGMENTS:
                lake.segments[first:] = segmenting.compacted(
                    lake.segments[first:], lake.origin.request, scheduler.spread
                )
            if (start := time.monotonic()) >= due:
                save()
                saved, unsaved, cost = True, False, time.monotonic() - start
                due = start + max(_CHECKPOINT_SECONDS, cost / _CHECKPOINT_SHARE)
    except BaseException:
        if unsaved:
            with contextlib.suppress(OSError):  # the first error is the one to report
                save()
        raise
    return saved
