"""The files that Databricks wrote into a plain folder and never committed, or has removed since.

A write N leaves `_started_N` in each folder, and then `_committed_N`, which lists the files that it
added and removed. The names of its files hold `-tid-N-`. Old markers are cleaned away, so a file
whose write has none counts.
"""

import contextlib
import json
import posixpath
import re
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor

from ...values.reasons import RefusedError
from .requests import client_lock
from .store import COMMIT_MARKER, Entry, Store

_WRITE = re.compile(r"-tid-(-?\d+)-")
_THREADS = 16  # A lake has a small marker for each write in each partition, and each is a request.


def uncommitted(store: Store, entries: Iterable[Entry]) -> dict[str, str]:
    """Why each such file is no data, by its path. The markers must be among the entries."""
    paths = [entry.path for entry in entries]
    markers = {p: m for p in paths if (m := COMMIT_MARKER.fullmatch(posixpath.basename(p)))}
    if not markers:
        return {}
    commits = [path for path, marker in markers.items() if marker["state"] == "committed"]
    with ThreadPoolExecutor(_THREADS) as pool:
        read = dict(zip(commits, pool.map(lambda p: _lists(store, p), commits), strict=True))
    lists = {marker: own for marker, own in read.items() if own is not None}
    added = {path for own, _ in lists.values() for path in own}
    removed = {path: marker for marker, (_, own) in lists.items() for path in own}
    writes = {path: (posixpath.dirname(path), marker["write"]) for path, marker in markers.items()}
    cleaned = {writes[marker] for marker in read.keys() - lists.keys()}
    marked = set(writes.values()) - cleaned
    reasons = _vacuumed(store, paths, {folder for folder, _ in cleaned})
    for path in paths:
        folder, name = posixpath.split(path)
        write = _WRITE.search(name)
        if path in removed:
            reasons[path] = f"is listed as removed in {posixpath.basename(removed[path])}"
        elif write and (folder, write[1]) in marked and path not in added:
            reasons[path] = f"is not listed in _committed_{write[1]}, so it was never committed"
    return reasons


def with_markers(store: Store, entries: list[Entry]) -> list[Entry]:
    """For files that were found without a listing of their folders."""
    folders = {posixpath.dirname(e.path) for e in entries if is_of_a_write(e.path)}
    return entries + [entry for folder in sorted(folders) for entry in store.children(folder)]


def is_of_a_write(path: str) -> bool:
    return bool(_WRITE.search(posixpath.basename(path)))


def _vacuumed(store: Store, paths: list[str], folders: set[str]) -> dict[str, str]:
    """A vacuum has taken markers from these folders since the listing, and so their old files."""
    left = set()
    for folder in folders:
        store.system.invalidate_cache()
        with contextlib.suppress(FileNotFoundError):
            left |= {entry.path for entry in store.children(folder)}
    gone = (path for path in paths if posixpath.dirname(path) in folders and path not in left)
    return dict.fromkeys(gone, "was removed by a vacuum after the listing")


def _lists(store: Store, marker: str) -> tuple[list[str], list[str]] | None:
    """The paths that a commit added, and those that it removed. An empty one is not finished.

    None if the marker is gone.
    """
    try:
        with client_lock(store.system):
            content = store.read(marker)
    except FileNotFoundError:
        return None
    folder = posixpath.dirname(marker)
    try:
        record = json.loads(content) if content else {"added": [], "removed": []}
        added, removed = (
            [posixpath.join(folder, name) for name in record[key]] for key in ("added", "removed")
        )
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise RefusedError(
            f"Cannot read {store.url(marker)}, which tells which files of its folder count: "
            f"{error!r}. Mend or remove it."
        ) from None
    return added, removed
