"""From any source to its profile: a frame, a lake, or the update of a stored profile."""

import contextlib
import functools
import os
import posixpath
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..alarms import clock
from ..alarms.incidents import RunDelta
from ..alarms.verdicts import HISTORY, CheckOptions, check_keep
from ..formats.atomic import Options, Path, options_for
from ..formats.profile.containers import Container, container_at
from ..formats.profiles import Stored, decode_for_update
from ..sources.csv_options import CsvOptions
from ..sources.frames import open_frame
from ..sources.lister import checked_snapshot, is_listable, list_source
from ..sources.storage.layouts import MANIFEST
from ..sources.storage.store import Store
from ..tables.finish import profile_of
from ..tables.names import check_privacy_names, choose_columns
from ..tables.origin import Origin, Segment, continued
from ..tables.private_options import check_filters_can_be_stored
from ..tables.scan_reduction import profiling
from ..tables.table_stats import TableStats
from . import retention, scheduler, table_graph
from .engine import Engine
from .lake import LakeScan, scan_lake
from .open_tables import OpenTable, kind_of
from .run_delta import newest_left_out
from .update import UpdateRun, update


class AccessOptions(NamedTuple):
    """The options of `profile` that a stored profile does not remember."""

    snapshot: int | None = None
    text: bool | None = None  # None lets an update keep the stored choice.
    update: Path | None = None
    rebuild: bool = False
    skip_bad_files: bool = False
    storage_options: Options = None
    progress: bool | None = None


def scan_source(source: Any, origin: Origin, access: AccessOptions) -> TableStats:
    with scanned(source, origin, access) as run:
        return run.table


def scanned(
    source: Any, origin: Origin, access: AccessOptions, check_options: CheckOptions | None = None
) -> contextlib.AbstractContextManager[UpdateRun]:
    """`check_options` are those of the verdicts for which a timeline is made."""
    history = check_options.history if check_options else 0
    needs = retention.RetentionNeeds(check_options.time if check_options else clock.now(), history)
    check_keep(origin.keep, history)
    opened = source if isinstance(source, OpenTable) else None
    if opened:
        origin, access = _with_options_of(opened, origin, access)
        source = opened.source
    snapshot = checked_snapshot(source, access.snapshot)
    if not is_listable(source):
        if access.update is not None:
            raise TypeError(
                "update needs files, to tell new ones from old. Add profiles with a + b."
            )
        frame = opened.frame_source() if opened else source
        table = _profile_frame(frame, origin, access.progress, needs)
        return contextlib.nullcontext(UpdateRun(table))

    def lake_of(origin: Origin, asked: Origin, own: Sequence[str] = ()) -> LakeScan:
        """`own` are the files that the scan itself writes."""
        if opened and opened.listing:
            listing = opened.listing.without(own)
        else:
            options = access.storage_options or {}
            listing = list_source(source, options, snapshot, origin.read_request(), own)
        engine = Engine(opened and opened.spark, access.progress)
        return LakeScan(listing, origin, access.skip_bad_files, engine, needs, asked)

    if access.update is None:
        lake = lake_of(origin, origin)
        table = scan_lake(lake)
        left_out = newest_left_out(lake, table, None) if origin.request.every else ()
        return contextlib.nullcontext(UpdateRun(table, RunDelta(left_out=left_out)))
    path, options = os.fspath(access.update), options_for(access.update, access.storage_options)
    container = container_at(path, options)
    container.claim()
    stored, asked = _stored(container, access.rebuild, origin.reveal), origin
    if stored:
        known = {*stored.origin.omit, *(stored.origin.reveal or ())} if stored.is_current else ()
        omit, reveal = (
            tuple(n for n in own or () if n not in known) for own in (origin.omit, origin.reveal)
        )
        asked = origin._replace(omit=omit, reveal=reveal)
        origin = continued(stored.origin, origin, access.text)
        check_keep(origin.keep, history)
    if stored and origin.keep:
        spared = history or min(HISTORY, origin.keep - 1)
        needs = needs._replace(history=spared, check_state=stored.check_state)
    store = Store(path, options or {})
    own = [store.url(store.path), store.url(posixpath.join(store.path, MANIFEST))]
    return update(lake_of(origin, asked, own), stored, container, access.rebuild)


def _with_options_of(
    table: OpenTable, origin: Origin, access: AccessOptions
) -> tuple[Origin, AccessOptions]:
    """A call may narrow the table's columns and rows, but cannot read it otherwise."""
    if origin.csv != CsvOptions() or access.snapshot is not None or access.skip_bad_files:
        raise TypeError(
            "A Table has its own snapshot, skip_bad_files and options for CSV. Give them to "
            "open_table."
        )
    options = access.storage_options or table.storage_options
    access = access._replace(skip_bad_files=table.skip_bad, storage_options=options)
    return table.narrowed(origin), access


def _profile_frame(
    source: Any, origin: Origin, progress: bool | None, needs: retention.RetentionNeeds
) -> TableStats:
    frame = open_frame(source, scheduler.workers(), origin.read_request())
    choose_columns(frame.names, origin)  # A misspelt name is refused before any row is read.
    check_privacy_names(origin, frame.names)
    scan = table_graph.scan_with_codes(source, frame, origin, profiling(origin.request), progress)
    scan = retention.trimmed([Segment({}, scan)], origin, needs)[0].scan
    origin = origin._replace(sources=(kind_of(source),))
    return profile_of([scan], origin, scheduler.spread_for(scan.rows))


def _stored(container: Container, rebuild: bool, reveal: Sequence[str] | None) -> Stored | None:
    try:
        stored = container.load(
            functools.partial(decode_for_update, rebuild=rebuild, reveal=reveal)
        )
    except FileNotFoundError:
        return None
    check_filters_can_be_stored(stored.origin)
    if stored.origin.files is None:
        raise ValueError(
            f"{container.name} was not made from files, so it cannot tell which are new."
        )
    return stored
