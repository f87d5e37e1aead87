"""Brings a stored profile up to date."""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from ..alarms.incidents import RunDelta, unreported
from ..formats.profile.containers import Container
from ..formats.profile.records import encode
from ..formats.profiles import Stored
from ..sources.storage.files import DataFile
from ..sources.storage.requests import log
from ..tables import segments as segmenting
from ..tables.check_state import CheckState
from ..tables.code_columns import was_recast
from ..tables.origin import Origin, Segment
from ..tables.privacy import has_wanted_values, protected
from ..tables.private_options import check_filters_can_be_stored
from ..tables.scan import Scan
from ..tables.sums import with_withheld
from ..tables.table_stats import TableStats
from ..values.labels import counted
from . import retention, scheduler, vanished
from .checkpoints import CheckpointingReader
from .lake import LakeScan
from .run_delta import changed_periods, newest_left_out


@dataclass
class UpdateRun:
    table: TableStats
    delta: RunDelta = field(default_factory=RunDelta)
    before: TableStats | None = None  # the stored profile, as this run found it


@contextlib.contextmanager
def update(
    lake: LakeScan, stored: Stored | None, container: Container, rebuild: bool
) -> Iterator[UpdateRun]:
    """If the block ends well, one write stores the run's counts and the alarms that were reported.

    Otherwise the profile stays as it was, and a checkpoint spares the next run the reading.
    """
    earlier, intact = None, None  # `intact` is the stored profile, if all of it still holds.
    reader = CheckpointingReader(lake, container)
    if stored:
        earlier = stored.table
        lake.segments = _carried(stored, lake, container.name, rebuild)
        if not rebuild:
            lake.spared = vanished.spared(lake.segments, lake.listing)
        _let_go(lake, reader)
        held = lake.segments
        _keep_what_holds(stored, lake, rebuild)
        if not rebuild:
            _refuse_losses(held, lake, reader, container.name)
        if lake.files() == stored.origin.files and _asks_alike(stored.origin, lake):
            intact = earlier
    pending = lake.pending()
    if intact and all(_was_passed_over(file, intact.origin) for file in pending):
        result = _refreshed(intact, lake, {file.url for file in pending})
    else:
        reused = list(lake.segments)
        _read(lake, reader)
        _choose_private(lake, reader)
        result = _finished(lake, earlier, reused if intact else [])
    run = _run(lake, stored, _with_notes_on_spared(result, lake))
    lake.log_summary(result)
    if result.uncounted_text:
        log.warning(
            "%s has no text counts of its earlier files. It needs a rebuild for them.",
            container.name,
        )
    try:
        yield run
    except BaseException:
        reader.rescue()
        raise
    is_current = stored is not None and stored.is_current
    if not intact or not is_current or _signature(intact) != _signature(run.table):
        container.write(encode(run.table))
    container.tidy()


def _run(lake: LakeScan, stored: Stored | None, table: TableStats) -> UpdateRun:
    """What has changed waits for the next check. If none has ever run, only for the next period."""
    if table.origin.request.every is None:
        return UpdateRun(table)
    if stored is None or (before := stored.table) is None:
        left_out = newest_left_out(lake, table, None)
        check_state = stored.check_state if stored else CheckState()
        table = replace(table, check_state=check_state._replace(left_out=left_out))
        return UpdateRun(table, unreported(table.check_state))
    if table.origin.private.keys() - before.origin.private.keys():
        before = with_withheld(before, before.origin._replace(private=table.origin.private))
    if before.check_state.checked is None and table.groups.keys() - before.groups.keys() - {None}:
        before = replace(before, check_state=before.check_state._replace(changed=(), left_out=()))
    changed = changed_periods(before, table, stored.segments, lake.segments)
    left_out = tuple(sorted({*before.check_state.left_out, *newest_left_out(lake, table, before)}))
    check_state = before.check_state._replace(
        changed=tuple(sorted(changed.items(), key=str)), left_out=left_out
    )
    return UpdateRun(replace(table, check_state=check_state), unreported(check_state), before)


def _read(lake: LakeScan, reader: CheckpointingReader) -> None:
    """Reads what the segments lack, and drops the periods that are not kept."""
    reader.read()
    if lake.retain(retention.has_all_periods(lake.segments, lake.origin)):
        reader.read()
    lake.segments = retention.trimmed(lake.segments, lake.origin, lake.needs)


def _choose_private(lake: LakeScan, reader: CheckpointingReader) -> None:
    """Reads again the values of a column that is revealed, or only seemed private at first."""
    while True:
        origin, reader.has_seen_all = lake.with_private_columns(lake.segments), True
        check_filters_can_be_stored(origin)
        lake.origin = lake.origin._replace(private=origin.private, spellings=origin.spellings)
        if not lake.retain(functools.partial(has_wanted_values, origin)):
            return
        log.info("reading again the values that were withheld")
        _read(lake, reader)


def _let_go(lake: LakeScan, reader: CheckpointingReader) -> None:
    """The new files are read first, as their periods may push out those of a file that is gone.

    If that is not enough, the history that was spared for a check goes too.
    """
    for needs in (
        (lake.needs, lake.needs._replace(check_state=CheckState())) if lake.origin.keep else ()
    ):
        if len(lake.holding(lake.segments, complete=False)) < len(lake.segments):
            reader.read()
            segments = retention.trimmed(lake.segments, lake.origin, needs)
            lake.segments = retention.without_spent_files(segments, lake.listing)
        if vanished.vanished(lake.segments, lake.listing) <= lake.spared:
            return


def _needs_rebuild(reason: str) -> ValueError:
    return ValueError(
        f"{reason}. Pass rebuild=True (--rebuild) to count the files as they are now."
    )


def _carried(stored: Stored, lake: LakeScan, name: str, rebuild: bool) -> list[Segment]:
    """The stored segments under the options and names of this scan, unless those forbid it."""
    held = stored.segments
    if stored.origin.request.text and not lake.origin.request.text:
        held = [
            each._replace(scan=segmenting.without_text(each.scan), censuses=None) for each in held
        ]
    if lake.origin.omit != stored.origin.omit:
        held = [segmenting.without_columns(each, lake.origin.omit) for each in held]
    if option := stored.origin.csv.differing_option(lake.origin.csv):
        if not rebuild:
            raise _needs_rebuild(f"{name} was made with another {option}= (--{option})")
        return []
    return lake.as_held(segmenting.carried(held, lake.origin, lake.listing))


def _keep_what_holds(stored: Stored, lake: LakeScan, rebuild: bool) -> None:
    """Once rows are taken out, those that were text only because of others may be numbers again."""
    outdated = [each for each in lake.segments if each.is_outdated and not lake.spares(each)]
    if files := sum(len(segment.files) for segment in outdated):
        log.warning("reading again %s that an earlier reader counted", counted(files, "file"))
    lake.segments = lake.holding(lake.segments, complete=rebuild)
    if len(lake.segments) < len(stored.segments) or stored.table is None:
        lake.retain(lambda segment: not was_recast(segment.scan))


def _with_notes_on_spared(table: TableStats, lake: LakeScan) -> TableStats:
    notes = {}
    for segment in filter(lake.spares, lake.segments):
        url, rows = min(lake.spared & segment.files.keys()), counted(segment.scan.rows, "row")
        notes[url] = f"it is gone, so {rows} keep the counts that an earlier reader made"
        log.info("%s: %s", url, notes[url])
    return replace(table, notes=table.notes | notes)


def _refuse_losses(
    held: list[Segment], lake: LakeScan, reader: CheckpointingReader, name: str
) -> None:
    """Only the files that a timeline has now can tell whether a period was written anew."""
    if (
        lake.origin.request.every is not None
        and vanished.vanished(held, lake.listing) - lake.spared
    ):
        reader.read()
    if lost := vanished.lost(held, lake):
        url, more = min(lost), len(lost) - 1
        if reason := lake.listing.ignored.get(url):
            raise _needs_rebuild(f"{name} counted {url}, which {reason}")
        others = f", and so have {more:,} more" if more else ""
        raise _needs_rebuild(f"{url} has vanished since {name} counted it{others}")


def _asks_alike(stored: Origin, lake: LakeScan) -> bool:
    request = lake.origin.request
    return (
        stored.request._replace(max_groups=request.max_groups) == request
        and (stored.keep, stored.omit) == (lake.origin.keep, lake.origin.omit)
        and set(stored.reveal or ()) == set(lake.origin.reveal or ())
        and stored.fields == segmenting.fields_of(lake.listing)
    )


def _was_passed_over(file: DataFile, origin: Origin) -> bool:
    return bool(file.stamp) and origin.passed.get(file.url) == file.identity


def _signature(table: TableStats) -> tuple[Any, ...]:
    return table.origin, table.bad_files, table.ignored, table.notes, table.check_state


def _finished(lake: LakeScan, earlier: TableStats | None, summed: list[Segment]) -> TableStats:
    """`summed` are the segments whose total `earlier` holds."""
    origin = lake.origin
    segments = [protected(segment, origin) for segment in lake.segments]
    segments = segmenting.compacted(segments, origin.request, scheduler.spread)
    if origin.request.every is not None:
        lake.segments = segments
        summed = []
    scans = [segment.scan for segment in lake.segments]
    folded = {name.casefold() for name in origin.names}
    kept = [id(segment) for segment in lake.segments[: len(summed)]] == list(map(id, summed))
    if earlier and summed and kept and len(folded) == len(origin.names):
        scans = [*_summed(earlier, scans[: len(summed)]), *scans[len(summed) :]]
    return replace(lake.finish(scans, earlier), segments=tuple(segments))


def _summed(stored: TableStats, scans: list[Scan]) -> list[Scan]:
    """The stored total stands for the columns of its segments, which give only their groups."""
    total = replace(stored, groups={}).scan()
    groups = (Scan(groups=s.groups, spelt_keys=s.spelt_keys, key_type=s.key_type) for s in scans)
    return [total, *groups]


def _refreshed(stored: TableStats, lake: LakeScan, passed: set[str]) -> TableStats:
    """The stored profile, when there is nothing to read."""
    listing = lake.listing
    ignored = listing.ignored | {url: stored.ignored[url] for url in passed}
    for segment in lake.segments:
        ignored |= segment.scan.ledger.ignored
    origin = lake.origin._replace(
        files=lake.files(), snapshots=tuple(table.snapshot for table in listing.tables)
    )
    segments = tuple(lake.segments)
    return replace(stored, origin=origin, bad_files={}, ignored=ignored, segments=segments)
