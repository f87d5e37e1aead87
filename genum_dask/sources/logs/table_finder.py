"""Finds the tables with a log that lie above a folder or below it."""

import posixpath
import re
from collections.abc import Iterator

from ...values.reasons import RefusedError
from ..read_request import ReadRequest
from ..storage.layouts import SPARK_LOG
from ..storage.store import Entry, Store, is_marker
from . import delta
from .snapshots import LogTable

METADATA = (".metadata.json", ".metadata.json.gz")
_VERSIONED = re.compile(r"(v\d+|\d{5,}-[\da-f-]{36})\.")
_MARKERS = {"/_delta_log/": "Delta", "/.hoodie/": "Hudi", f"/{SPARK_LOG}/": "Spark"}


class TableFinder:
    """Tests each folder once, and reads each log once."""

    def __init__(self, snapshot: int | None, read_request: ReadRequest) -> None:
        self.snapshot, self.read_request = snapshot, read_request
        self.kinds: dict[str, str | None] = {}  # Each folder that was tested has its kind of table.
        self.tables: dict[str, LogTable] = {}

    def above(self, store: Store, folder: str, child: str | None = None) -> str | None:
        """The folder of the table that this folder is, or lies in."""
        while folder.strip("/") and child != "" and not store.web and not store.chained:
            if folder not in self.kinds and (
                child is None or "=" not in posixpath.basename(folder)
            ):
                self.kinds[folder] = _kind(store, folder)
            kind = self.kinds.get(folder)
            if kind and (kind != "Iceberg" or child in (None, "data", "metadata") or "=" in child):
                return folder
            folder, child = posixpath.split(folder)
        return None

    def below(self, store: Store, folder: str, entries: list[Entry]) -> Iterator[str]:
        homes: dict[str, str] = {}
        for entry in entries:
            path = entry.path[len(folder) :] + "/"
            markers = {marker: kind for marker, kind in _MARKERS.items() if marker in path}
            if _is_metadata(entry.path):
                markers["/".join(["", *path.split("/")[-3:]]) if path.count("/") > 2 else path] = (
                    "Iceberg"
                )
            for marker, kind in markers.items():
                above = path[: path.index(marker)]
                if (
                    not any(map(is_marker, above.split("/")))
                    and homes.get(folder + above) != "Delta"
                ):
                    homes[folder + above] = kind
        self.kinds |= homes
        return iter(sorted(homes))

    def read(self, store: Store, home: str) -> LogTable:
        url, kind = store.url(home), self.kinds[home]
        if kind == "Hudi":
            raise RefusedError(
                f"{url} is a Hudi table, which is not read: its folder holds superseded rows. "
                "Read it with Spark, and use genum_dask.spark.profile."
            )
        if url not in self.tables and kind == "Delta":
            self.tables[url] = delta.from_folder(store, home, self.snapshot, self.read_request)
        elif url not in self.tables:
            from . import iceberg

            folders = _metadata_folders(store, home)
            paths = [path for found in folders for path in iceberg.newest_metadata(store, found)]
            self.tables[url] = iceberg.from_metadata(store, paths, self.snapshot, self.read_request)
        return self.tables[url]


def _kind(store: Store, folder: str) -> str | None:
    if store.has_folder(f"{folder}/_delta_log"):
        return "Delta"
    if store.has_folder(f"{folder}/.hoodie"):
        return "Hudi"
    if store.has_folder(f"{folder}/metadata") and any(
        entry.path.endswith(METADATA) for entry in store.children(f"{folder}/metadata")
    ):
        return "Iceberg"
    return "Spark" if store.has_folder(f"{folder}/{SPARK_LOG}") else None


def _is_metadata(path: str) -> bool:
    """Whether it is Iceberg's: by its folder, or by its name wherever the table keeps it."""
    folder, name = path.split("/")[-2:] if "/" in path else ("", path)
    return name.endswith(METADATA) and (folder == "metadata" or bool(_VERSIONED.match(name)))


def _metadata_folders(store: Store, home: str) -> list[list[Entry]]:
    """The files of each folder of metadata: `write.metadata.path` can name any."""
    inside = store.children(home)
    folders = [
        store.children(entry.path)
        for entry in inside
        if entry.folder and not re.search(r"/data$|=[^/]*$", entry.path)
    ]
    return [found for found in (inside, *folders) if any(_is_metadata(e.path) for e in found)]
