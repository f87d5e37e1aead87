"""The live files of an Iceberg table, from its metadata. This module imports pyiceberg."""

import functools
import gzip
import io
import posixpath
import re
import struct
from collections.abc import Callable, Iterator
from typing import Any

import pyarrow as pa
from pyiceberg.catalog.noop import NoopCatalog
from pyiceberg.conversions import from_bytes
from pyiceberg.io import FileIO, InputFile
from pyiceberg.io.pyarrow import schema_to_pyarrow
from pyiceberg.manifest import DataFileContent
from pyiceberg.serializers import FromByteStream
from pyiceberg.table import StaticTable
from pyiceberg.table.delete_file_index import DeleteFileIndex
from pyiceberg.transforms import IdentityTransform, VoidTransform
from pyiceberg.types import StructType

from .deletes import PositionDeletes
from .fields import unique_names
from .files import DataFile, FieldPath, Leaf, RefusedError
from .locations import Entry, Store
from .logs import LogTable, Snapshot, log_stamp
from .read_request import ReadRequest
from .store import request, scrub

Locate = Callable[[str], tuple[Any, str, str]]  # a file's store, path and URL, from its location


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
        return store.system, found, store.url(found)

    table = StaticTable(("table",), metadata, path, _StoreIO(locate), NoopCatalog("none"))
    return _read(table, store.url(root), locate, snapshot, read_request)


def _root(folder: str, home: str, metadata_path: str | None) -> str:
    """Where the table lies now, given the folder of its metadata and where it says that it lies."""
    inside = _bare(metadata_path or f"{home}metadata").rstrip("/")
    if not inside.startswith(home):
        return home.rstrip("/")
    return folder.rsplit("/", inside[len(home) :].count("/") + 1)[0]


def from_table(table: Any, snapshot: int | None, read_request: ReadRequest) -> LogTable:
    """Remote files are read with the table's own client, as its catalog may lend credentials."""
    disk, client = Store("/", {}), _IoStore(table.io)

    def locate(location: str) -> tuple[Any, str, str]:
        if re.match(r"(?!file:)\w+://", location):
            return client, location, scrub(re.sub(r"^s3[an]:", "s3:", location))
        return disk.system, _bare(location), disk.url(_bare(location))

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
        known = ", ".join(str(found.snapshot_id) for found in table.snapshots()[-5:]) or "none"
        raise ValueError(f"{url} has no snapshot {snapshot}. Its latest are: {known}.")
    scan = table.scan(snapshot_id=snapshot)
    current, mapping = scan.snapshot(), table.name_mapping()
    found = list(_leaves(scan.projection().fields, mapping, (), [()]))
    names = unique_names([leaf.name for leaf, _ in found])
    leaves = tuple(leaf._replace(name=name) for (leaf, _), name in zip(found, names, strict=True))
    kinds = {leaf.id: kind for leaf, kind in found}
    steering = {leaf.id: kinds[leaf.id] for leaf in leaves if read_request.steers(leaf.name)}
    files = _Files(table, url, locate, leaves)
    try:
        manifests = current.manifests(table.io) if current else []
        entries = [entry for found in manifests for entry in found.fetch_manifest_entry(table.io)]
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


class _Files:
    """Gives each data file its partition's values, and the delete files that apply to it."""

    def __init__(self, table: Any, url: str, locate: Locate, leaves: tuple[Leaf, ...]) -> None:
        self.table, self.url, self.locate, self.leaves = table, url, locate, leaves
        self.specs, self.by_id = table.specs(), {leaf.id: leaf for leaf in leaves}
        self.value = functools.cache(self._value)

    def live(self, entries: list[Any]) -> list[tuple[DataFile, Any]]:
        by_position, by_equality = DeleteFileIndex(), dict[Any, list[tuple[int, DataFile]]]()
        for entry in entries:
            file = entry.data_file
            if file.file_format.value not in ("PARQUET", "PUFFIN"):
                raise RefusedError(
                    f"The Iceberg table {self.url} has {file.file_format.value} files. Only "
                    "Parquet is read."
                )
            if file.content == DataFileContent.POSITION_DELETES:
                by_position.add_delete_file(entry, file.partition)
            elif file.content == DataFileContent.EQUALITY_DELETES:
                keys = self._located(file, leaves=tuple(map(self._key_leaf, file.equality_ids)))
                by_equality.setdefault(self._scope(file), []).append(
                    (entry.sequence_number or 0, keys)
                )
        return [
            (self._data_file(entry, by_position, by_equality), entry.data_file)
            for entry in entries
            if entry.data_file.content == DataFileContent.DATA
        ]

    def partitioning(self) -> dict[str, tuple[str, str]]:
        return {
            field.name: (self.by_id[field.source_id].name, str(field.transform))
            for spec in self.specs.values()
            for field in spec.fields
            if field.source_id in self.by_id and not isinstance(field.transform, VoidTransform)
        }

    def transformed(self, data: Any) -> dict[str, str]:
        """As the file's folders would spell them."""
        return {
            field.name: field.transform.to_human_string(
                self.table.schema().find_type(field.source_id), data.partition[place]
            )
            for place, field in enumerate(self.specs[data.spec_id].fields)
            if not isinstance(field.transform, IdentityTransform | VoidTransform)
            and field.source_id in self._current_ids
        }

    def _data_file(
        self, entry: Any, by_position: Any, by_equality: dict[Any, list[tuple[int, DataFile]]]
    ) -> DataFile:
        """Position deletes apply to files of their own commit too, and equality deletes do not."""
        data, sequence = entry.data_file, entry.sequence_number or 0
        positions = by_position.for_data_file(sequence, data, data.partition)
        positions = [self._located(file) for file in sorted(positions, key=lambda f: f.file_path)]
        scopes = dict.fromkeys([None, self._scope(data)])
        equalities = [keys for s in scopes for at, keys in by_equality.get(s, ()) if at > sequence]
        equalities.sort(key=lambda keys: keys.path)
        constants = {}
        for place, field in enumerate(self.specs[data.spec_id].fields):
            if isinstance(field.transform, IdentityTransform) and field.source_id in self.by_id:
                name = self.by_id[field.source_id].name
                constants[name] = self.value(field.source_id, data.partition[place])
        return self._located(
            data,
            stamp=log_stamp([posixpath.basename(file.path) for file in (*positions, *equalities)]),
            constants=constants,
            leaves=self.leaves,
            deletes=tuple(PositionDeletes(file, data.file_path) for file in positions),
            equality_deletes=tuple(equalities),
        )

    def _located(self, file: Any, stamp: str = "", **more: Any) -> DataFile:
        return DataFile(*self.locate(file.file_path), file.file_size_in_bytes, stamp, **more)

    def _scope(self, file: Any) -> Any:
        """A file's partition. None if its spec has none: such deletes apply to all partitions."""
        fields = self.specs[file.spec_id].fields
        if all(isinstance(field.transform, VoidTransform) for field in fields):
            return None
        return file.spec_id, *(file.partition[place] for place in range(len(fields)))

    def _key_leaf(self, number: int) -> Leaf:
        """A column that has been dropped still deletes rows."""
        if number in self.by_id:
            return self.by_id[number]
        for _, schema in sorted(self.table.schemas().items(), reverse=True):
            for leaf, _ in _leaves(schema.fields, self.table.name_mapping(), (), [()]):
                if leaf.id == number:
                    return leaf._replace(name=f"dropped column {number}")
        raise RefusedError(f"{self.url} deletes rows by field {number}, which no schema has.")

    def _value(self, number: int, value: Any) -> pa.Array:
        return _one_value(value, self.by_id[number].type)

    @functools.cached_property
    def _current_ids(self) -> set[int]:
        return set(self.table.schema().field_ids)


def _one_value(value: Any, kind: pa.DataType) -> pa.Array:
    return pa.array([getattr(value, "bytes", value)], kind)


def _leaves(
    fields: Any, mapping: Any, above: FieldPath, stored: list[FieldPath]
) -> Iterator[tuple[Leaf, Any]]:
    """With a name mapping, a file without ids has only the columns that the mapping names."""
    mapped = {field.field_id: field for field in mapping or ()}
    for field in fields:
        own, inner = [field.name], None
        if mapping is not None:
            entry = mapped.get(field.field_id)
            own, inner = ([], []) if entry is None else (entry.names, entry.fields)
        path, paths = (*above, field.name), [(*parent, name) for parent in stored for name in own]
        if isinstance(field.field_type, StructType):
            yield from _leaves(field.field_type.fields, inner, path, paths)
            continue
        kind, default = schema_to_pyarrow(field.field_type), field.initial_default
        if default is not None and above:
            raise RefusedError(
                f"{'.'.join(path)} has a nested default value, which is not supported."
            )
        if default is not None:
            default = _one_value(default, kind)
        yield (
            Leaf(".".join(path), path, kind, field.field_id, tuple(paths), default),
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
