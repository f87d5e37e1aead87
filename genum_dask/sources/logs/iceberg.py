"""The live files of an Iceberg table, from its metadata. This module imports pyiceberg."""

import gzip
import io
import posixpath
import re
import struct
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
from fsspec.implementations.local import make_path_posix
from pyiceberg.catalog.noop import NoopCatalog
from pyiceberg.conversions import from_bytes
from pyiceberg.serializers import FromByteStream
from pyiceberg.table import StaticTable

from ...values.reasons import RefusedError
from ..fields import unique_names
from ..read_request import ReadRequest
from ..storage.files import Leaf
from ..storage.requests import scrub
from ..storage.store import Entry, Store
from .iceberg_clients import ClientStore, Locate, StoreClient
from .iceberg_files import TableFiles, leaves_of
from .snapshots import LogTable, Snapshot


def from_metadata(
    store: Store, paths: list[str], snapshot: int | None, read_request: ReadRequest
) -> LogTable:
    """Of several candidates, the metadata file that was written last."""
    versions = {path: _parse(store, path) for path in paths}
    path = max(versions, key=lambda path: (versions[path].last_updated_ms, path))
    metadata = versions[path]
    home = _bare(metadata.location).rstrip("/") + "/"
    root = _root(posixpath.dirname(path), home, metadata.properties.get("write.metadata.path"))

    def locate(location: str) -> tuple[Any, str, str]:
        """A table that was copied or moved still names its files by its first home."""
        bare = _bare(location)
        found = f"{root}/{bare[len(home) :]}" if bare.startswith(home) else bare
        return store.system, make_path_posix(found) if store.local else found, store.url(found)

    table = StaticTable(("table",), metadata, path, StoreClient(locate), NoopCatalog("none"))
    return _read(table, store.url(root), locate, snapshot, read_request)


def _root(folder: str, home: str, metadata_path: str | None) -> str:
    """Where the table lies now, given the folder of its metadata and where it says that it lies."""
    inside = _bare(metadata_path or f"{home}metadata").rstrip("/")
    if not inside.startswith(home):
        return home.rstrip("/")
    return folder.rsplit("/", inside[len(home) :].count("/") + 1)[0]


def from_table(table: Any, snapshot: int | None, read_request: ReadRequest) -> LogTable:
    """Remote files are read with the table's own client, as its catalog may lend credentials."""
    disk, client = Store("/", {}), ClientStore(table.io)

    def locate(location: str) -> tuple[Any, str, str]:
        if re.match(r"(?!file:)\w+://", location):
            return client, location, scrub(re.sub(r"^s3[an]:", "s3:", location))
        return disk.system, make_path_posix(_bare(location)), disk.url(_bare(location))

    return _read(table, locate(table.location())[2].rstrip("/"), locate, snapshot, read_request)


def newest_metadata(store: Store, entries: list[Entry]) -> list[str]:
    """The files of a `metadata` folder that may be the current one."""
    files = [
        entry for entry in entries if entry.path.endswith((".metadata.json", ".metadata.json.gz"))
    ]
    labels = {entry.path: re.split(r"[-.]", posixpath.basename(entry.path))[0] for entry in files}
    numbers = {
        p: int(label.lstrip("v")) for p, label in labels.items() if re.fullmatch(r"v?\d+", label)
    }
    last = max(numbers.values(), default=0)
    if hints := [entry.path for entry in entries if entry.path.endswith("/version-hint.text")]:
        hint = store.read(hints[0]).decode(errors="replace").strip()
        hinted_names = (
            hint,
            f"v{hint}.metadata.json",
            f"v{hint}.gz.metadata.json",
            f"{hint}.metadata.json",
        )
        hinted = [path for path in labels if posixpath.basename(path) in hinted_names]
        # A writer that dies between its commit and the hint leaves the hint behind.
        if hinted and not (hint.isdigit() and f"v{int(hint) + 1}" in labels.values()):
            return hinted[:1]
    candidates = {path for path in labels if numbers.get(path, last) == last}
    # The table may have been dropped and made again.
    if all(re.fullmatch(r"[\d.]+", entry.stamp) for entry in files):
        candidates.add(max(files, key=lambda entry: float(entry.stamp)).path)
    return sorted(candidates)


def _parse(store: Store, path: str) -> Any:
    content = store.read(path)
    try:
        content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
        return FromByteStream.table_metadata(io.BytesIO(content))
    except Exception as error:  # pyiceberg's ValidationError derives from nothing closer.
        cause = _unread_feature(content) or " ".join(str(error).split())[:500]
        raise RefusedError(f"Cannot read the Iceberg metadata {store.url(path)}: {cause}") from None


def _unread_feature(metadata: bytes) -> str | None:
    advice = "which is not supported. Read it with Spark, and use genum_dask.spark.profile."
    if kind := re.search(
        rb'"(?:type|element|value)"\s*:\s*"(variant|geometry|geography)', metadata
    ):
        return f"it has a column of type {kind[1].decode()}, {advice}"
    if re.search(rb'"manifests"\s*:\s*\[', metadata):
        return f"a snapshot lists its manifests itself, with no manifest list, {advice}"
    return None


def _bare(location: str) -> str:
    bare = re.sub(r"^(file:(//)?|hdfs://[^/]*|\w+://)", "", location)
    return bare.removeprefix("./")


def _read(
    table: Any, url: str, locate: Locate, snapshot: int | None, read_request: ReadRequest
) -> LogTable:
    if snapshot is not None and table.snapshot_by_id(snapshot) is None:
        known = ", ".join(str(each.snapshot_id) for each in table.snapshots()[-5:]) or "none"
        raise ValueError(f"{url} has no snapshot {snapshot}. Its latest are: {known}.")
    scan = table.scan(snapshot_id=snapshot)
    current, mapping = scan.snapshot(), table.name_mapping()
    typed = list(leaves_of(scan.projection().fields, mapping))
    names = unique_names([leaf.name for leaf, _ in typed])
    leaves = tuple(leaf._replace(name=name) for (leaf, _), name in zip(typed, names, strict=True))
    kinds = {leaf.id: kind for leaf, kind in typed}
    steering = {leaf.id: kinds[leaf.id] for leaf in leaves if read_request.steers(leaf.name)}
    files = TableFiles(table, url, locate, leaves)
    try:
        manifests = current.manifests(table.io) if current else []
        entries = [entry for each in manifests for entry in each.fetch_manifest_entry(table.io)]
    except (ValueError, NotImplementedError, EOFError) as error:
        raise RefusedError(
            f"Cannot read the manifests of the Iceberg table {url}: {error}"
        ) from None
    listed = files.live(entries[::-1])
    bounds = {file.url: dict(_bounds(data, steering, files.by_id)) for file, data in listed}
    metadata = posixpath.basename(table.metadata_location)
    return LogTable(
        Snapshot(url, "Iceberg", current and current.snapshot_id, metadata),
        leaves,
        [file for file, _ in listed],
        bounds if steering else {},
        files.partitioning(),
        {file.url: keys for file, data in listed if (keys := files.transformed(data))},
        mapping is not None,
    )


def _bounds(
    data: Any, kinds: dict[Any, Any], leaves: dict[Any, Leaf]
) -> Iterator[tuple[str, pa.Array]]:
    for number, kind in kinds.items():
        ends = [(side or {}).get(number, b"") for side in (data.lower_bounds, data.upper_bounds)]
        if all(ends):
            try:
                values = pa.array([from_bytes(kind, end) for end in ends], leaves[number].type)
            except (struct.error, ValueError, TypeError):
                # The bound was written before the type was widened.
                continue
            yield leaves[number].name, values
