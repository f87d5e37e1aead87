"""From any source to its profile: a frame, a lake, or the update of a stored profile."""

import contextlib
import functools
import os
import posixpath
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

from ..alarms import clock
from ..alarms.incidents import RunDelta
from ..alarms.verdicts import HISTORY, CheckOptions, check_keep
from ..formats.atomic import Options, Path, options_for
from ..formats.profile.containers import Container, container_at
from ..formats.profiles import Stored, decode_for_update
from ..sources.frames import open_frame
from ..sources.lister import is_listable, list_source
from ..sources.storage.layouts import MANIFEST
from ..sources.storage.store import Store
from ..tables.code_columns import code_columns, has_numbers
from ..tables.finish import profile_of
from ..tables.names import check_privacy_names, choose_columns
from ..tables.origin import Origin, Segment, continued
from ..tables.private_options import check_filters_can_be_stored
from ..tables.table_stats import TableStats
from . import retention, scheduler, table_graph
from .lake import LakeScan, scan_lake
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
    snapshot = access.snapshot
    if snapshot is not None and (isinstance(snapshot, bool) or not isinstance(snapshot, Integral)):
        raise TypeError(f"snapshot must be a Delta version or an Iceberg id, but is {snapshot!r}.")
    snapshot = None if snapshot is None else int(snapshot)
    if not is_listable(source):
        if access.update is not None:
            raise TypeError(
                "update needs files, to tell new ones from old. Add profiles with a + b."
            )
        if snapshot is not None:
            raise TypeError("snapshot needs a Delta or Iceberg table.")
        return contextlib.nullcontext(
            UpdateRun(_profile_frame(source, origin, access.progress, needs))
        )
    lake_options = access.storage_options or {}
    if access.update is None:
        listing = list_source(source, lake_options, snapshot, origin.read_request())
        lake = LakeScan(listing, origin, access.skip_bad_files, access.progress, needs, origin)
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
    listing = list_source(source, lake_options, snapshot, origin.read_request(), own)
    lake = LakeScan(listing, origin, access.skip_bad_files, access.progress, needs, asked)
    return update(lake, stored, container, access.rebuild)


def _profile_frame(
    source: Any, origin: Origin, progress: bool | None, needs: retention.RetentionNeeds
) -> TableStats:
    read_request = origin.read_request()
    frame = open_frame(source, scheduler.workers(), read_request)
    choose_columns(frame.names, origin)  # A misspelt name is refused before any row is read.
    check_privacy_names(origin, frame.names)
    scan = table_graph.scan_frame(frame, read_request, origin.request, progress)
    if (codes := code_columns([scan], origin.request)) and has_numbers(scan, codes):
        read_request = replace(read_request, codes=codes)
        frame = open_frame(source, scheduler.workers(), read_request)
        again = table_graph.scan_frame(frame, read_request, origin.request, progress)
        scan = again if again.rows == scan.rows else scan  # A stream may be read only once.
    scan = retention.trimmed([Segment({}, scan)], origin, needs)[0].scan
    kind = f"{type(source).__module__.partition('.')[0].lstrip('_')} {type(source).__name__}"
    return profile_of([scan], origin._replace(sources=(kind,)), scheduler.spread_for(scan.rows))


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
