"""Lists the files of a lake, through their log where they have one. It opens no data file."""

import contextlib
import functools
import itertools
import os
import posixpath
import re
import warnings
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote

import pyarrow as pa

from ..values.reasons import Reason
from . import databricks, delta, registry
from .csv import spellings
from .csv_options import AmbiguousError, Conventions
from .files import DataFile, RefusedError
from .filters import may_pass
from .layouts import SPARK_LOG, committed_by_spark, refuse_unread_tables
from .locations import Entry, Store, has_wildcard, is_marker
from .logs import LogTable, log_stamp
from .partitions import NO_KEY, files_of_partition
from .read_request import ReadRequest
from .store import log, scrub
from .stored_profiles import MANIFEST, holds_profile

_METADATA = (".metadata.json", ".metadata.json.gz")
_VERSIONED = re.compile(r"(v\d+|\d{5,}-[\da-f-]{36})\.")
_MARKS = {"/_delta_log/": "Delta", "/.hoodie/": "Hudi", f"/{SPARK_LOG}/": "Spark"}


@dataclass
class Listing:
    sources: list[str] = field(default_factory=list)
    # The files are by URL, in the order to read them.
    files: dict[str, DataFile] = field(default_factory=dict)
    ignored: dict[str, str] = field(default_factory=dict)
    tables: list[LogTable] = field(default_factory=list)
    # These are the stamps of the plain files, ignored or not.
    stamps: dict[str, str] = field(default_factory=dict)
    uncommitted: set[str] = field(default_factory=set)  # the ignored files that a writer disowns
    # This maps what format 1 called a file to its URL.
    former: dict[str, str] = field(default_factory=dict)

    def matching(
        self, read_request: ReadRequest, own_keys: Set[str] = frozenset()
    ) -> list[DataFile]:
        """The files that the filters do not rule out. Else one, for the names of its columns.

        A folder rules nothing out by one of `own_keys`, which the files hold themselves.
        """
        files = list(self.files.values())
        if not read_request.filters:
            return files
        bounds = {url: ends for table in self.tables for url, ends in table.bounds.items()}
        verdicts: dict[Any, bool] = {}

        def may_match(file: DataFile) -> bool:
            partition = tuple((name, id(value)) for name, value in file.constants.items())
            if partition not in verdicts:
                verdicts[partition] = _partition_may_pass(file, read_request, own_keys)
            ends = bounds.get(file.url)
            return verdicts[partition] and (
                not ends or may_pass(read_request.filters, {**ends, **file.constants})
            )

        return list(filter(may_match, files)) or ([] if self.tables else files[:1])


def _partition_may_pass(file: DataFile, read_request: ReadRequest, own_keys: Set[str]) -> bool:
    if file.leaves is not None:
        return may_pass(read_request.filters, file.constants)
    keys = {key: value for key, value in file.constants.items() if key.casefold() not in own_keys}
    try:
        return may_pass(read_request.filters, keys)
    except RefusedError:  # The file may hold the key in a type that suits the filter.
        return True


def is_listable(source: Any) -> bool:
    if isinstance(source, list | tuple):
        return bool(source) and all(isinstance(item, str | os.PathLike) for item in source)
    return isinstance(source, str | os.PathLike) or delta.is_table(source) or _is_iceberg(source)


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
        from . import iceberg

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
        self.options, self.snapshot, self.read_request, self.own = (
            options,
            snapshot,
            read_request,
            own,
        )
        self.listing = Listing()
        self.plain: dict[str, DataFile] = {}
        # This gives the kind of table, if any, of each folder that was tested.
        self.kinds: dict[str, str | None] = {}
        self.tables: dict[str, LogTable] = {}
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
        elif entry.path.endswith(_METADATA):
            from . import iceberg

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
        values = _typed_keys(list(self.plain.values()))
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
        home = self._table_above(store, folder.rsplit("/", len(keys))[0], child=keys[-1])
        if home is None or self.kinds[home] == "Spark":
            return False
        table = self._table(store, home)
        self.add_table(table, files_of_partition(table, keys[::-1]))
        return True

    def _add_folder(self, store: Store, folder: str, root: str, all_keys: bool) -> None:
        home = self._table_above(store, folder)
        if home and self.kinds[home] != "Spark":
            if home != folder and self._add_partition(store, folder):
                return
            table, within = self._table(store, home), store.url(folder).rstrip("/") + "/"
            files = [file for file in table.files if home == folder or file.url.startswith(within)]
            if files or home == folder:
                self.add_table(table, files)
                return
            self.passed_over.add(store.url(home))
        entries = list(store.below(folder))
        homes = list(self._tables_below(store, folder, entries))
        streams = [at for at in {home, *homes} if at and self.kinds[at] == "Spark"]
        logged = tuple(f"{at}/" for at in homes if at not in streams)
        for at in logged:
            self.add_table(self._table(store, at[:-1]))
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
        keys = _keys(below, root, None if all_keys else self.read_request)
        file = store.file(entry, named=named, keys=keys)
        if not named and file.url in self.own:
            return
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
        if home := self._table_above(store, posixpath.dirname(path)):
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

    def _table_above(self, store: Store, folder: str, child: str | None = None) -> str | None:
        """The folder of the table that this folder is, or lies in."""
        while folder.strip("/") and not store.web and not store.chained:
            if folder not in self.kinds and (
                child is None or "=" not in posixpath.basename(folder)
            ):
                self.kinds[folder] = _kind(store, folder)
            kind = self.kinds.get(folder)
            if kind and (kind != "Iceberg" or child in (None, "data", "metadata") or "=" in child):
                return folder
            folder, child = posixpath.split(folder)
        return None

    def _tables_below(self, store: Store, folder: str, entries: list[Entry]) -> Iterator[str]:
        homes: dict[str, str] = {}
        for entry in entries:
            path = entry.path[len(folder) :] + "/"
            marks = {mark: kind for mark, kind in _MARKS.items() if mark in path}
            if _is_metadata(entry.path):
                marks["/".join(["", *path.split("/")[-3:]]) if path.count("/") > 2 else path] = (
                    "Iceberg"
                )
            for mark, kind in marks.items():
                above = path[: path.index(mark)]
                if (
                    not any(map(is_marker, above.split("/")))
                    and homes.get(folder + above) != "Delta"
                ):
                    homes[folder + above] = kind
        self.kinds |= homes
        return iter(sorted(homes))

    def _table(self, store: Store, home: str) -> LogTable:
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


def no_data(source: str, ignored: dict[str, str]) -> FileNotFoundError:
    advice = (
        f"{min(ignored)} {ignored[min(ignored)]}. {registry.KNOWN}"
        if ignored
        else "Check the path."
    )
    return FileNotFoundError(f"Found no Parquet or CSV file at {source}, nor other data. {advice}")


def _kind(store: Store, folder: str) -> str | None:
    if store.has_folder(f"{folder}/_delta_log"):
        return "Delta"
    if store.has_folder(f"{folder}/.hoodie"):
        return "Hudi"
    if store.has_folder(f"{folder}/metadata") and any(
        entry.path.endswith(_METADATA) for entry in store.children(f"{folder}/metadata")
    ):
        return "Iceberg"
    return "Spark" if store.has_folder(f"{folder}/{SPARK_LOG}") else None


def _is_metadata(path: str) -> bool:
    """Whether it is Iceberg's: by its folder, or by its name wherever the table keeps it."""
    folder, name = path.split("/")[-2:] if "/" in path else ("", path)
    return name.endswith(_METADATA) and (folder == "metadata" or bool(_VERSIONED.match(name)))


def _metadata_folders(store: Store, home: str) -> list[list[Entry]]:
    """The files of each folder of metadata: `write.metadata.path` can name any."""
    inside = store.children(home)
    folders = [
        store.children(entry.path)
        for entry in inside
        if entry.folder and not re.search(r"/data$|=[^/]*$", entry.path)
    ]
    return [found for found in (inside, *folders) if any(_is_metadata(e.path) for e in found)]


@functools.lru_cache(64)
def _keys(below: str, root: str, read_request: ReadRequest | None) -> dict[str, str | None]:
    """Of the keys above the root, a single path gives only those that `read_request` names.

    Two days' folders, when compared, would otherwise always differ in `day`.
    """
    above: list[str] = []
    for folder in reversed(root.split("/")):
        if "=" not in folder:
            break
        key = unquote(folder.partition("=")[0])
        if read_request is None or read_request.steers(key) or key in (read_request.columns or ()):
            above.insert(0, folder)
    pairs = [
        map(unquote, folder.split("=", 1))
        for folder in (*above, *below.split("/"))
        if "=" in folder
    ]
    return {key: None if value in NO_KEY else value for key, value in pairs}


def _typed_keys(files: list[DataFile]) -> dict[str, dict[str | None, pa.Array]]:
    """Each key's values, in one type for the whole lake."""
    spellings_of: dict[str, dict[str | None, None]] = {}
    for file in files:
        for key, spelt in file.keys.items():
            spellings_of.setdefault(key, {})[spelt] = None
    typed = {}
    for key, spelt_values in spellings_of.items():
        text = pa.array(list(spelt_values), pa.string())
        try:
            values = spellings.parse(text, Conventions("."))
        except AmbiguousError:
            values = text
        if isinstance(values, Reason) or not _tells_apart(values, text):
            values = text
        typed[key] = {spelt: values.take([place]) for place, spelt in enumerate(spelt_values)}
    return typed


def _tells_apart(values: pa.Array, text: pa.Array) -> bool:
    """Whether the type is surely the keys' own: `NO` is a country, and 1.10 is not 1.1."""
    if pa.types.is_boolean(values.type):
        return {word.lower() for word in text.drop_null().to_pylist()} <= {"true", "false"}
    if pa.types.is_floating(values.type):
        plain = {word.removesuffix(".0") for word in text.drop_null().to_pylist()}
        return len(values.drop_null().unique()) == len(plain)
    return True
