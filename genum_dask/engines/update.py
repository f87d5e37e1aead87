"""Brings a stored profile up to date."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from ..alarms.news import News, unreported
from ..formats.containers import Container
from ..formats.profile_records import Stored, encode
from ..sources.files import DataFile
from ..sources.store import log
from ..tables import first_reading, second_reading
from ..tables import segments as segmenting
from ..tables.codes import was_recast
from ..tables.memory import Memory
from ..tables.origin import Origin, Segment
from ..tables.scan import Scan
from ..tables.table import TableStats
from . import retention, scheduler, vanished
from .checkpoints import Reader
from .lake import LakeScan
from .news import changed_periods, newest_left_out


@dataclass
class Run:
    table: TableStats
    news: News = field(default_factory=News)
    before: TableStats | None = None  # the stored profile, as this run found it


@contextlib.contextmanager
def update(
    lake: LakeScan, stored: Stored | None, container: Container, rebuild: bool
) -> Iterator[Run]:
    """If the block ends well, one write stores the run's counts and the alarms that were reported.

    Otherwise the profile stays as it was, and a checkpoint spares the next run the reading.
    """
    earlier, intact = None, None  # `intact` is the stored profile, if all of it still holds.
    reader = Reader(lake, container)
    if stored:
        earlier = stored.table
        lake.segments = _carried(stored, lake, container.name, rebuild)
        _let_go(lake, reader)
        held, lake.segments = lake.segments, _holding(stored, lake, rebuild)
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
        if clash := first_reading.clash(lake.segments, lake.origin, lake.codes):
            raise _needs_rebuild(f"{container.name} is from an earlier release, which {clash}")
        result = _finished(lake, earlier, reused if intact else [])
    run = _run(lake, stored, result)
    lake.tell(result)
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


def _run(lake: LakeScan, stored: Stored | None, table: TableStats) -> Run:
    """What has changed waits for the next check. If none has ever run, only for the next period."""
    if table.origin.request.every is None:
        return Run(table)
    if stored is None or (before := stored.table) is None:
        left_out = newest_left_out(lake, table, None)
        memory = stored.memory if stored else Memory()
        table = replace(table, memory=memory._replace(left_out=left_out))
        return Run(table, unreported(table.memory))
    if before.memory.checked is None and table.groups.keys() - before.groups.keys() - {None}:
        before = replace(before, memory=before.memory._replace(changed=(), left_out=()))
    changed = changed_periods(before, table, stored.segments, lake.segments)
    left_out = tuple(sorted({*before.memory.left_out, *newest_left_out(lake, table, before)}))
    memory = before.memory._replace(
        changed=tuple(sorted(changed.items(), key=str)), left_out=left_out
    )
    return Run(replace(table, memory=memory), unreported(memory), before)


def _read(lake: LakeScan, reader: Reader) -> None:
    """Reads what the segments lack, and drops the periods that are not kept."""
    reader.read()
    whole = retention.without_lacking(lake.segments, lake.origin)
    if len(whole) < len(lake.segments):
        lake.segments = whole
        reader.read()
    lake.segments = retention.trimmed(lake.segments, lake.origin, lake.needs)


def _let_go(lake: LakeScan, reader: Reader) -> None:
    """The new files are read first, as their periods may push out those of a file that is gone.

    If that is not enough, the history that was spared for a check goes too.
    """
    for needs in (lake.needs, lake.needs._replace(memory=Memory())) if lake.origin.keep else ():
        if len(lake.holding(lake.segments, complete=False)) < len(lake.segments):
            reader.read()
            segments = retention.trimmed(lake.segments, lake.origin, needs)
            lake.segments = retention.without_spent_files(segments, lake.listing, lake.origin)
        if not vanished.vanished(lake.segments, lake.listing):
            return


def _needs_rebuild(reason: str) -> ValueError:
    return ValueError(
        f"{reason}. Pass rebuild=True (--rebuild) to count the files as they are now."
    )


def _carried(stored: Stored, lake: LakeScan, name: str, rebuild: bool) -> list[Segment]:
    """The stored segments under the options and names of this scan, unless those forbid it."""
    held = stored.segments
    if stored.origin.request.text and not lake.origin.request.text:
        held = [each._replace(scan=segmenting.without_text(each.scan)) for each in held]
    if option := stored.origin.csv.other_reading(lake.origin.csv):
        if not rebuild:
            raise _needs_rebuild(f"{name} was made with another {option}= (--{option})")
        return []
    is_mapped = any(table.mapped for table in lake.listing.tables)
    if is_mapped and any(map(first_reading.is_first_reading, held)) and not rebuild:
        raise _needs_rebuild(f"{name} is from an earlier release, which passed over a name mapping")
    sound, carried = [], segmenting.carried(held, lake.origin, lake.listing)
    for segment in carried:
        flaw = second_reading.misreading(segment, carried, lake.origin, lake.listing)
        if flaw is None:
            sound.append(second_reading.as_current(segment, lake.listing))
        elif not rebuild:
            raise _needs_rebuild(f"{name} is from an earlier release, which {flaw}")
    return lake.as_held(sound)


def _holding(stored: Stored, lake: LakeScan, rebuild: bool) -> list[Segment]:
    """Once rows are taken out, those that were text only because of others may be numbers again."""
    segments = lake.holding(lake.segments, complete=rebuild)
    if len(segments) < len(stored.segments) or stored.table is None:
        return [segment for segment in segments if not was_recast(segment.scan)]
    return segments


def _refuse_losses(held: list[Segment], lake: LakeScan, reader: Reader, name: str) -> None:
    """Only the files that a timeline has now can tell whether a period was written anew."""
    if lake.origin.request.every is not None and vanished.vanished(held, lake.listing):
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
        and stored.keep == lake.origin.keep
        and stored.fields == segmenting.fields_of(lake.listing)
    )


def _was_passed_over(file: DataFile, origin: Origin) -> bool:
    return bool(file.stamp) and origin.passed.get(file.url) == file.identity


def _signature(table: TableStats) -> tuple[Any, ...]:
    readings = [segment.reading for segment in table.all_segments()]
    return table.origin, table.bad_files, table.ignored, table.memory, readings


def _finished(lake: LakeScan, earlier: TableStats | None, summed: list[Segment]) -> TableStats:
    """`summed` are the segments whose total `earlier` holds."""
    origin = lake.origin
    segments = segmenting.compacted(lake.segments, origin.request, scheduler.spread)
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
