"""Lists the files of a lake, through their log where they have one. It opens no data file."""

import contextlib
import itertools
import os
import posixpath
import warnings
from collections.abc import Sequence
from numbers import Integral
from typing import Any
from urllib.parse import unquote

from .folder_keys import keys_of, typed_keys
from .listing import Listing, no_data
from .logs import delta
from .logs.snapshots import LogTable, files_of_partition, log_stamp
from .logs.table_finder import METADATA, TableFinder
from .read_request import ReadRequest
from .readers import registry
from .storage import databricks, links
from .storage.files import DataFile
from .storage.layouts import (
    MANIFEST,
    SPARK_LOG,
    committed_by_spark,
    holds_profile,
    refuse_unread_tables,
)
from .storage.requests import log, scrub
from .storage.store import Entry, Store, has_wildcard, is_marker


def is_listable(source: Any) -> bool:
    if isinstance(source, list | tuple):
        return bool(source) and all(isinstance(item, str | os.PathLike) for item in source)
    return isinstance(source, str | os.PathLike) or delta.is_table(source) or _is_iceberg(source)


def checked_snapshot(source: Any, snapshot: Any) -> int | None:
    if snapshot is None:
        return None
    if isinstance(snapshot, bool) or not isinstance(snapshot, Integral):
        raise TypeError(f"snapshot must be a Delta version or an Iceberg id, but is {snapshot!r}.")
    if not is_listable(source):
        raise TypeError("snapshot needs a Delta or Iceberg table.")
    return int(snapshot)


def list_source(
    source: Any,
    options: dict[str, Any],
    snapshot: int | None,
    read_request: ReadRequest,
    own: Sequence[str] = (),
) -> Listing:
    """`own` are the URLs of files that the scan itself writes."""
    lister = _Lister(options, snapshot, read_request, own)
    if delta.is_table(source):
        lister.add_table(delta.from_table(source, options, snapshot, read_request))
    elif _is_iceberg(source):
        from .logs import iceberg

        lister.add_table(iceberg.from_table(source, snapshot, read_request))
    else:
        listed = isinstance(source, list | tuple)
        for path in source if listed else [source]:
            lister.add(os.fspath(path), all_keys=listed)
    return lister.finish()


def _is_iceberg(source: Any) -> bool:
    kind = type(source)
    return hasattr(kind, "snapshot_by_id") and hasattr(kind, "scan")


class _Lister:
    def __init__(
        self,
        options: dict[str, Any],
        snapshot: int | None,
        read_request: ReadRequest,
        own: Sequence[str],
    ) -> None:
        self.options, self.snapshot = options, snapshot
        self.read_request, self.own = read_request, own
        self.listing = Listing()
        self.plain: dict[str, DataFile] = {}
        self.links: dict[str, links.Targets] = {}
        self.tables = TableFinder(snapshot, read_request)
        self.passed_over: set[str] = set()
        self.uncommitted: dict[str, str] = {}  # This gives the reason for each path.
        # This gives those reasons for each folder.
        self.named_folders: dict[str, dict[str, str]] = {}
        self.found = 0

    def add(self, source: str, all_keys: bool) -> None:
        """With `all_keys`, the `key=value` folders above the source are columns too."""
        store, before = Store(source, self.options), self.found
        self.listing.sources.append(store.url(store.path))
        entry = store.entry(store.path)
        if entry is None and self._add_partition(store, store.path):
            return
        if entry is None:
            self._add_matches(store, all_keys)
        elif entry.folder:
            self._add_folder(store, entry.path, entry.path, all_keys)
        elif entry.path.endswith(METADATA):
            from .logs import iceberg

            self.add_table(
                iceberg.from_metadata(store, [entry.path], self.snapshot, self.read_request)
            )
        elif reason := registry.why_unread(entry.path):
            if not all_keys:
                raise ValueError(f"{scrub(source)} {reason}. {registry.KNOWN}")
            self.listing.ignored[store.url(entry.path)] = reason
        else:
            self._warn_if_logged(store, entry.path)
            self._warn_if_uncommitted(store, entry)
            self._add_file(store, entry, posixpath.dirname(entry.path), all_keys, named=True)
        if self.found == before and (entry is None or entry.folder):
            raise no_data(scrub(source), self.listing.ignored)

    def _add_matches(self, store: Store, all_keys: bool) -> None:
        root, entries = store.matches(store.path)
        refuse_unread_tables(store, entries)
        self.uncommitted |= databricks.uncommitted(store, databricks.with_markers(store, entries))
        for match in entries:
            if any(map(is_marker, match.path[len(root) :].split("/"))):
                continue
            if match.folder:
                self._add_folder(store, match.path, root, all_keys)
            else:
                self._warn_if_logged(store, match.path)
                self._add_file(store, match, root, all_keys)

    def add_table(self, table: LogTable, files: list[DataFile] | None = None) -> None:
        self.found += 1
        for file in table.files if files is None else files:
            if (earlier := self.listing.files.get(file.url)) and earlier.rows != file.rows:
                rows = earlier.rows + file.rows if earlier.rows and file.rows else ()
                file = file._replace(rows=rows, stamp=log_stamp(earlier.stamp, file.stamp))
            self.listing.files[file.url] = file
        if all(table.snapshot != other.snapshot for other in self.listing.tables):
            self.listing.tables.append(table)

    def finish(self) -> Listing:
        listing = self.listing
        if self.snapshot is not None and len(listing.tables) != 1:
            raise ValueError(
                f"snapshot needs one Delta or Iceberg table, not {len(listing.tables)}."
            )
        if not self.found:
            raise no_data(listing.sources[0], listing.ignored)
        for table in sorted(self.passed_over):
            warnings.warn(
                f"These files lie in the table {table}, whose log is passed over: they may hold "
                "deleted or superseded rows. Name the table's folder to read its live rows.",
                stacklevel=4,
            )
        if self.links:
            self.plain = links.without_aliases(self.plain, self.links)
            listing.former |= links.by_sole_target(self.plain, self.links)
        values = typed_keys(list(self.plain.values()))
        for url in sorted(self.plain.keys() - listing.files.keys()):
            file = self.plain[url]
            constants = {key: values[key][spelt] for key, spelt in file.keys.items()}
            listing.files[url] = file._replace(constants=constants) if constants else file
        listing.sources = listing.sources or [listing.tables[0].snapshot.table]
        return listing

    def _add_partition(self, store: Store, folder: str) -> bool:
        """Whether it is a partition of a table with a log. No such folder need be there."""
        keys = list(itertools.takewhile(lambda part: "=" in part, reversed(folder.split("/"))))
        if not keys or has_wildcard(folder):
            return False
        home = self.tables.above(store, folder.rsplit("/", len(keys))[0], child=keys[-1])
        if home is None or self.tables.kinds[home] == "Spark":
            return False
        table = self.tables.read(store, home)
        self.add_table(table, files_of_partition(table, keys[::-1]))
        return True

    def _add_folder(self, store: Store, folder: str, root: str, all_keys: bool) -> None:
        home = self.tables.above(store, folder)
        if home and self.tables.kinds[home] != "Spark":
            if home != folder and self._add_partition(store, folder):
                return
            table, within = self.tables.read(store, home), store.url(folder).rstrip("/") + "/"
            files = [file for file in table.files if home == folder or file.url.startswith(within)]
            if files or home == folder:
                self.add_table(table, files)
                return
            self.passed_over.add(store.url(home))
        entries = list(store.below(folder))
        homes = list(self.tables.below(store, folder, entries))
        streams = [at for at in {home, *homes} if at and self.tables.kinds[at] == "Spark"]
        logged = tuple(f"{at}/" for at in homes if at not in streams)
        for at in logged:
            self.add_table(self.tables.read(store, at[:-1]))
        entries = [
            entry
            for entry in entries
            if not any(map(is_marker, entry.path[len(folder) :].split("/")[:-1]))
            and not entry.path.startswith(logged)
        ]
        self.uncommitted |= databricks.uncommitted(store, entries)
        entries = [entry for entry in entries if not is_marker(posixpath.basename(entry.path))]
        refuse_unread_tables(store, entries)
        for at in streams:
            entries = self._committed(store, at, entries, whole=at.startswith(folder))
        for entry in entries:
            self._add_file(store, entry, root, all_keys)

    def _committed(self, store: Store, home: str, entries: list[Entry], whole: bool) -> list[Entry]:
        """Without the files that a streaming job wrote under `home` and never committed."""
        listed, kept = committed_by_spark(store, home), []
        absent = {path for paths in listed.values() for path in paths}
        for entry in entries:
            paths = listed.get(posixpath.basename(entry.path), [])
            found = {path for path in paths if path.endswith(unquote(entry.path[len(home) :]))}
            found |= {path for path in paths if path.endswith(entry.path[len(home) :])}
            if found or not entry.path.startswith(f"{home}/"):
                kept.append(entry)
                absent -= found
            else:
                self.listing.ignored[store.file(entry).url] = f"is not listed in {SPARK_LOG}"
        if whole and absent:
            log.warning("%s lists %s, which is gone", f"{store.url(home)}/{SPARK_LOG}", min(absent))
        return kept

    def _add_file(
        self, store: Store, entry: Entry, root: str, all_keys: bool, named: bool = False
    ) -> None:
        below = posixpath.dirname(entry.path[len(root) :])
        keys = keys_of(below, root, None if all_keys else self.read_request)
        file = store.file(entry, named=named, keys=keys)
        if not named and file.url in self.own:
            return
        if store.local and (url := links.own_path(entry)) != file.url:
            file, self.links[url] = file._replace(url=url), links.targets_of(entry)
        self.listing.stamps[file.url] = file.stamp
        folder, name = posixpath.split(entry.path)
        reason = registry.why_unread(entry.path) or self.uncommitted.get(entry.path)
        if name == MANIFEST and holds_profile(store, folder):
            reason = f"is {registry.STORED}"
        if reason:
            self.listing.ignored[file.url] = reason
            if entry.path in self.uncommitted:
                self.listing.uncommitted.add(file.url)
            return
        self.found += 1
        if not store.local and (former := store.system.unstrip_protocol(entry.path)) != file.url:
            self.listing.former[former] = file.url
        earlier = self.plain.get(file.url)
        self.plain[file.url] = file if not earlier or len(keys) >= len(earlier.keys) else earlier

    def _warn_if_logged(self, store: Store, path: str) -> None:
        if home := self.tables.above(store, posixpath.dirname(path)):
            self.passed_over.add(store.url(home))

    def _warn_if_uncommitted(self, store: Store, entry: Entry) -> None:
        """A file that is named counts. Its folder is listed once, where that is allowed."""
        folder = posixpath.dirname(entry.path)
        if not databricks.is_of_a_write(entry.path) or store.web:
            return
        if folder not in self.named_folders:
            self.named_folders[folder] = {}
            with contextlib.suppress(PermissionError):
                self.named_folders[folder] = databricks.uncommitted(store, store.children(folder))
        if reason := self.named_folders[folder].get(entry.path):
            log.warning("%s %s. It counts, as it was named.", store.url(entry.path), reason)
