"""From any source to its profile: a frame, a lake, or the update of a stored profile."""

import os
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

from ..formats import profile_archive
from ..formats.atomic import Options, Path, load, options_for
from ..sources.frames import open_frame
from ..sources.listing import is_listable, list_source
from ..sources.locations import Store
from ..sources.store import scrub
from ..tables.codes import code_columns, has_numbers
from ..tables.finish import choose_columns, finish
from ..tables.origin import Origin, continued
from ..tables.table import TableStats
from . import scheduler, table_graph
from . import update as updating
from .lake import LakeScan, scan_lake


class Access(NamedTuple):
    """The options of `profile` that a stored profile does not remember."""

    snapshot: int | None = None
    text: bool | None = None  # as given: None lets an update keep the stored choice
    update: Path | None = None
    rebuild: bool = False
    skip_bad_files: bool = False
    storage_options: Options = None
    progress: bool | None = None


def scan_source(source: Any, origin: Origin, access: Access) -> TableStats:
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
        return _profile_frame(source, origin, access.progress)
    lake_options = access.storage_options or {}
    if access.update is None:
        listing = list_source(source, lake_options, snapshot, origin.read_request())
        return scan_lake(listing, origin, access.skip_bad_files, access.progress)
    path, options = os.fspath(access.update), options_for(access.update, access.storage_options)
    stored = _stored(path, options)
    if stored:
        origin = continued(stored.origin, origin, access.text)
    store = Store(path, options or {})
    listing = list_source(
        source, lake_options, snapshot, origin.read_request(), [store.url(store.path)]
    )
    lake = LakeScan(listing, origin, access.skip_bad_files, access.progress)
    return updating.update(lake, stored, path, options, access.rebuild)


def _profile_frame(source: Any, origin: Origin, progress: bool | None) -> TableStats:
    read_request = origin.read_request()
    frame = open_frame(source, scheduler.workers(), read_request)
    choose_columns(frame.names, origin)  # a misspelt name is refused before any row is read
    scan = table_graph.scan_frame(frame, read_request, origin.request, progress)
    if (codes := code_columns([scan], origin.request)) and has_numbers(scan, codes):
        read_request = replace(read_request, codes=codes)
        frame = open_frame(source, scheduler.workers(), read_request)
        again = table_graph.scan_frame(frame, read_request, origin.request, progress)
        scan = again if again.rows == scan.rows else scan  # a stream may be read only once
    kind = f"{type(source).__module__.partition('.')[0].lstrip('_')} {type(source).__name__}"
    return finish([scan], origin._replace(sources=(kind,)), scheduler.spread_for(scan.rows))


def _stored(path: str, options: Options) -> TableStats | None:
    try:
        stored = load(path, options, profile_archive.from_bytes)
    except FileNotFoundError:
        return None
    if stored.origin.files is None:
        raise ValueError(f"{scrub(path)} was not made from files, so it cannot tell which are new.")
    return stored
