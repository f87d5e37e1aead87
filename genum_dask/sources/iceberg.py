"""The live files of an Iceberg table, from its metadata. This module imports pyiceberg."""

import functools
import gzip
import io
import posixpath
import re
import struct
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyiceberg.catalog.noop import NoopCatalog
from pyiceberg.conversions import from_bytes
from pyiceberg.io import FileIO, InputFile
from pyiceberg.io.pyarrow import schema_to_pyarrow
from pyiceberg.serializers import FromByteStream
from pyiceberg.table import StaticTable
from pyiceberg.table.deletion_vector import deletion_vectors_from_puffin_file
from pyiceberg.table.puffin import PuffinFile
from pyiceberg.transforms import IdentityTransform
from pyiceberg.types import StructType

from ..kernels.jit import Ints
from .batch import unique_names
from .files import DataFile, Leaf, RefusedError
from .logs import LogTable, Snapshot, log_stamp
from .places import Entry, Store
from .store import request, scrub
from .want import Want

Locate = Callable[[str], tuple[Any, str, str]]  # a file's store, path and URL, from its location


def from_metadata(store: Store, paths: list[str], snapshot: int | None, want: Want) -> LogTable:
    """Of several candidates, the metadata file that was written last."""
    versions = {path: _parse(store, path) for path in paths}
    path = max(versions, key=lambda path: (versions[path].last_updated_ms, path))
    metadata, root = versions[path], posixpath.dirname(posixpath.dirname(path))
    home = _bare(metadata.location).rstrip("/") + "/"

    def locate(location: str) -> tuple[Any, str, str]:
        """A table that was copied or moved still names its files by its first home."""
        bare = _bare(location)
        found = f"{root}/{bare[len(home) :]}" if bare.startswith(home) else bare
        return store.system, found, store.url(found)

    table = StaticTable(("table",), metadata, path, _StoreIO(locate), NoopCatalog("none"))
    return _read(table, store.url(root), locate, snapshot, want)


def from_table(table: Any, snapshot: int | None, want: Want) -> LogTable:
    """Remote files are read with the table's own client, as its catalog may lend credentials."""
    disk, client = Store("/", {}), _IoStore(table.io)

    def locate(location: str) -> tuple[Any, str, str]:
        if re.match(r"(?!file:)\w+://", location):
            return client, location, scrub(re.sub(r"^s3[an]:", "s3:", location))
        return disk.system, _bare(location), disk.url(_bare(location))

    return _read(table, locate(table.location())[2].rstrip("/"), locate, snapshot, want)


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
        spellings = (
            hint,
            f"v{hint}.metadata.json",
            f"v{hint}.gz.metadata.json",
            f"{hint}.metadata.json",
        )
        hinted = [path for path in labels if posixpath.basename(path) in spellings]
        # A writer that dies between its commit and the hint leaves the hint behind.
        if hinted and not (hint.isdigit() and f"v{int(hint) + 1}" in labels.values()):
            return hinted[:1]
    candidates = {path for path in labels if numbers.get(path, last) == last}
    if all(re.fullmatch(r"[\d.]+", entry.stamp) for entry in files):  # dropped and made again?
        candidates.add(max(files, key=lambda entry: float(entry.stamp)).path)
    return sorted(candidates)


def _parse(store: Store, path: str) -> Any:
    content = store.read(path)
    try:
        content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
        return FromByteStream.table_metadata(io.BytesIO(content))
    except Exception as error:  # pyiceberg's ValidationError derives from nothing closer
        cause = " ".join(str(error).split())[:500]
        raise RefusedError(f"Cannot read the Iceberg metadata {store.url(path)}: {cause}") from None


def _bare(location: str) -> str:
    bare = re.sub(r"^(file:(//)?|hdfs://[^/]*|\w+://)", "", location)
    return bare.removeprefix("./")


def _read(table: Any, url: str, locate: Locate, snapshot: int | None, want: Want) -> LogTable:
    if snapshot is not None and table.snapshot_by_id(snapshot) is None:
        known = ", ".join(str(found.snapshot_id) for found in table.snapshots()[-5:]) or "none"
        raise ValueError(f"{url} has no snapshot {snapshot}. Its latest are: {known}.")
    scan = table.scan(snapshot_id=snapshot)
    try:
        tasks = list(scan.plan_files())[::-1]
    except (ValueError, NotImplementedError) as error:
        feature = "equality deletes" if "equality" in str(error).lower() else f"a feature ({error})"
        raise RefusedError(
            f"The Iceberg table {url} uses {feature}, which cannot be read. Compact it first, or "
            "profile it through Spark."
        ) from None
    found = list(_leaves(scan.projection().fields, table.name_mapping(), "", [""]))
    names = unique_names([leaf.name for leaf, _ in found])
    leaves = tuple(leaf._replace(name=name) for (leaf, _), name in zip(found, names, strict=True))
    by_id = {leaf.id: leaf for leaf in leaves}
    steering = {leaf.id: kind for leaf, kind in found if want.steers(leaf.name)}
    files, bounds, specs = [], {}, table.specs()
    value_of = functools.cache(lambda number, value: pa.array([value], by_id[number].type))
    for task in tasks:
        data, deletes = task.file, sorted(task.delete_files, key=lambda file: file.file_path)
        if other := {file.file_format.value for file in (data, *deletes)} - {"PARQUET", "PUFFIN"}:
            raise RefusedError(
                f"The Iceberg table {url} has {min(other)} files. Only Parquet is read."
            )
        constants = {
            by_id[field.source_id].name: value_of(field.source_id, data.partition[place])
            for place, field in enumerate(specs[data.spec_id].fields)
            if isinstance(field.transform, IdentityTransform) and field.source_id in by_id
        }
        places = [locate(file.file_path) for file in deletes]
        file = DataFile(
            *locate(data.file_path),
            size=data.file_size_in_bytes,
            stamp=log_stamp([posixpath.basename(path) for _, path, _ in places]),
            constants=constants,
            leaves=leaves,
            deleted=functools.partial(_deleted, data.file_path, places) if places else None,
        )
        files.append(file)
        if steering:
            bounds[file.url] = dict(_bounds(data, steering, by_id))
    current = scan.snapshot()
    metadata = posixpath.basename(table.metadata_location)
    return LogTable(
        Snapshot(url, "Iceberg", current and current.snapshot_id, metadata), leaves, files, bounds
    )


def _leaves(fields: Any, mapping: Any, above: str, stored: list[str]) -> Iterator[tuple[Leaf, Any]]:
    mapped = {field.field_id: field for field in mapping or ()}
    for field in fields:
        entry = mapped.get(field.field_id)
        names = [
            parent + name for parent in stored for name in (entry.names if entry else [field.name])
        ]
        if isinstance(field.field_type, StructType):
            below = [f"{name}." for name in names]
            yield from _leaves(
                field.field_type.fields, entry and entry.fields, f"{above}{field.name}.", below
            )
            continue
        kind, default = schema_to_pyarrow(field.field_type), field.initial_default
        if default is not None and above:
            raise RefusedError(
                f"{above}{field.name} has a nested default value, which is not supported."
            )
        if default is not None:
            default = pa.array([getattr(default, "bytes", default)], kind)
        yield (
            Leaf(above + field.name, kind, field.field_id, tuple(names), default),
            field.field_type,
        )


def _bounds(
    data: Any, kinds: dict[Any, Any], leaves: dict[Any, Leaf]
) -> Iterator[tuple[str, pa.Array]]:
    for number, kind in kinds.items():
        ends = [(side or {}).get(number, b"") for side in (data.lower_bounds, data.upper_bounds)]
        if all(ends):
            try:
                values = pa.array([from_bytes(kind, end) for end in ends], leaves[number].type)
            except (struct.error, ValueError, TypeError):  # written before the type was widened
                continue
            yield leaves[number].name, values


def _deleted(location: str, places: list[tuple[Any, str, str]]) -> Ints:
    parts = [np.empty(0, np.int64)]
    for store, path, url in places:
        content = request(functools.partial(store.cat_file, path), url)
        if content.startswith(b"PFA1"):
            vectors = deletion_vectors_from_puffin_file(PuffinFile(content))
            parts += [
                v.to_vector().to_numpy() for v in vectors if v.referenced_data_file == location
            ]
        else:
            mine = [("file_path", "==", location)]
            parts.append(
                pq.read_table(pa.BufferReader(content), columns=["pos"], filters=mine)[
                    "pos"
                ].to_numpy()
            )
    return np.unique(np.concatenate(parts))


class _IoStore:
    """pyiceberg's client, with the one method of fsspec's that readers use."""

    def __init__(self, client: FileIO) -> None:
        self.client = client

    def cat_file(self, path: str, start: int | None = None, end: int | None = None) -> bytes:
        with self.client.new_input(path).open() as stream:
            stream.seek(start or 0)
            return stream.read() if end is None else stream.read(end - (start or 0))


class _StoreIO(FileIO):
    """The reverse: an fsspec store, as pyiceberg's client for the manifests."""

    def __init__(self, locate: Locate) -> None:
        super().__init__()
        self.locate = locate

    def new_input(self, location: str) -> InputFile:
        store, path, url = self.locate(location)
        return _Fetched(location, request(lambda: store.cat_file(path), url))

    def new_output(self, location: Any) -> Any:
        raise PermissionError("A profile never changes a table.")

    delete = new_output


class _Fetched(InputFile):
    def __init__(self, location: str, content: bytes) -> None:
        super().__init__(location)
        self.content = content

    def __len__(self) -> int:
        return len(self.content)

    def exists(self) -> bool:
        return True

    def open(self, seekable: bool = True) -> Any:
        return io.BytesIO(self.content)
