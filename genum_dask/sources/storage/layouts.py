"""Folders that look like plain files but are not the table's rows, such as a stored profile."""

import itertools
import json
import posixpath
import re
from collections.abc import Sequence
from urllib.parse import unquote

from ...values.reasons import RefusedError
from .requests import request
from .store import Entry, Store

SPARK_LOG = "_spark_metadata"
_UUID = r"[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}"
_REFUSED = {
    "a Paimon table": re.compile(rf"/snapshot/snapshot-\d+$|/bucket-\d+/(data|changelog)-{_UUID}"),
    "a DuckLake table": re.compile(rf"/ducklake-{_UUID}|\.ducklake(\.files/.*)?$"),
    "a Hive ACID table": re.compile(r"/delete_delta_[^/]*/"),
}
_HIVE_WRITES = re.compile(r"(.*)/(?:base|delta_(\d+))_(\d+)(?:_\d+)?(?:_v\d+)?/")
MANIFEST = "manifest.json"
MEMBERS = "_genum_dask_members"  # Readers of lakes pass over a name that starts so.
_START = b'{"format": "genum_dask.profile"'


def refuse_unread_tables(store: Store, entries: Sequence[Entry]) -> None:
    paths = [entry.path for entry in entries]
    for kind, pattern in _REFUSED.items():
        if path := next(filter(pattern.search, paths), None):
            raise _refusal(store.url(path), kind)
    if path := _superseded_by_hive(paths):
        raise _refusal(store.url(path), "a Hive ACID table")


def committed_by_spark(store: Store, home: str) -> dict[str, list[str]]:
    """The paths that a streaming job's log lists, by their last part."""
    batches = {}
    for entry in store.children(f"{home}/{SPARK_LOG}"):
        if match := re.fullmatch(r"(\d+)(\.compact)?", posixpath.basename(entry.path)):
            batches[int(match[1]), bool(match[2])] = entry.path
    first = max((batch for batch in batches if batch[1]), default=(0, False))
    live: dict[str, bool] = {}
    for batch in sorted(batch for batch in batches if batch >= first):
        try:
            lines = store.read(batches[batch]).decode().splitlines()[1:]
            for action in map(json.loads, filter(None, lines)):
                live[unquote(action["path"])] = action.get("action", "add") == "add"
        except (ValueError, LookupError, TypeError, RecursionError) as error:
            raise RefusedError(f"Cannot read {store.url(batches[batch])}: {error}") from None
    paths: dict[str, list[str]] = {}
    for path in filter(live.__getitem__, live):
        paths.setdefault(posixpath.basename(path), []).append(path)
    return paths


def _superseded_by_hive(paths: list[str]) -> str | None:
    """A folder of writes that another covers too, as a compacted `base_N` does its deltas."""
    ranges = {
        (match[1], int(match[2] or 0), int(match[3])): match[0]
        for match in map(_HIVE_WRITES.match, paths)
        if match
    }
    for earlier, later in itertools.pairwise(sorted(ranges)):
        if earlier[0] == later[0] and later[1] <= earlier[2]:
            return ranges[later]
    return None


def _refusal(url: str, kind: str) -> RefusedError:
    return RefusedError(
        f"{url} belongs to {kind}, which is not read: its folder holds deleted or superseded rows. "
        "Read it with its own engine, and profile the result."
    )


def holds_profile(store: Store, folder: str) -> bool:
    """Either part will do, so that a damaged profile is not taken for data."""
    return store.has_folder(posixpath.join(folder, MEMBERS)) or has_manifest(store, folder)


def has_manifest(store: Store, folder: str) -> bool:
    path = posixpath.join(folder, MANIFEST)
    try:
        head = request(lambda: store.system.cat_file(path, start=0, end=len(_START)), path)
    except OSError:  # Stores refuse a missing or an empty file in many ways.
        return False
    return bool(head.startswith(_START))
