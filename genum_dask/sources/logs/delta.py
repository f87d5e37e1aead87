"""The live files of a Delta Lake table, from its log."""

import os
import posixpath
import re
import uuid
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
from fsspec.implementations.arrow import ArrowFSWrapper
from fsspec.implementations.local import make_path_posix

from ...values.reasons import RefusedError
from ..fields import unique_names
from ..read_request import ReadRequest
from ..storage.files import Deletes, FieldPath, Leaf
from ..storage.requests import scrub
from ..storage.store import Entry, Store
from .deletes import InlineVector, StoredVector, as_format_error, from_z85
from .snapshots import LogTable, Snapshot, log_stamp

# Those that leave a file's rows as they are, and those that are applied here.
_FEATURES = {"columnMapping", "deletionVectors", "timestampNtz", "v2Checkpoint"}
_FEATURES |= {"vacuumProtocolCheck", "typeWidening", "typeWidening-preview"}
_FEATURES |= {"variantType", "variantType-preview"}
_OPTIONS = {  # fsspec's names for the options of S3, and those of deltalake
    "key": "AWS_ACCESS_KEY_ID",
    "username": "AWS_ACCESS_KEY_ID",
    "secret": "AWS_SECRET_ACCESS_KEY",
    "password": "AWS_SECRET_ACCESS_KEY",
    "token": "AWS_SESSION_TOKEN",
    "endpoint_url": "AWS_ENDPOINT_URL",
    "region_name": "AWS_REGION",
    "anon": "AWS_SKIP_SIGNATURE",
    "requester_pays": "AWS_REQUEST_PAYER",
}

# These are the words of deltalake 1.7, and of 1.8.
_UNKNOWN_TYPE = re.compile(r"(?:table type: '|DataType )(\w+)(?:'| is not supported)")


def is_table(source: Any) -> bool:
    return any(
        cls.__name__ == "DeltaTable" and cls.__module__.startswith("deltalake")
        for cls in type(source).__mro__
    )


def from_folder(
    store: Store, root: str, snapshot: int | None, read_request: ReadRequest
) -> LogTable:
    from deltalake import DeltaTable

    url, options = store.url(root), _options(store)
    table = _from_log(lambda: DeltaTable(url, storage_options=options), url)
    if snapshot is not None and snapshot != table.version():
        if not 0 <= snapshot < table.version():
            raise ValueError(f"{url} has no version {snapshot}. Its last is {table.version()}.")
        _from_log(lambda: table.load_as_version(snapshot), f"version {snapshot} of {url}")
    return _from_log(lambda: _read(table, store, root, read_request), url)


def from_table(
    table: Any, options: dict[str, Any], snapshot: int | None, read_request: ReadRequest
) -> LogTable:
    uri = table.table_uri
    store = Store(unquote(uri), {} if uri.startswith("file:") else options)
    if snapshot not in (None, table.version()) and (store.local or options):
        return from_folder(store, store.path, snapshot, read_request)
    now = table.version()
    try:
        if snapshot not in (None, now):  # Only the object itself has the credentials.
            _from_log(lambda: table.load_as_version(snapshot), f"version {snapshot} of {uri}")
        logged = _from_log(lambda: _read(table, store, store.path, read_request), uri)
        return logged if store.local or options else _with_own_store(logged, table, store.path)
    finally:
        if table.version() != now:
            table.load_as_version(now)


def _with_own_store(logged: LogTable, table: Any, root: str) -> LogTable:
    """Reads through the table's own client, which deltalake gives out only for plain tables."""
    from deltalake.exceptions import DeltaError

    try:
        system = ArrowFSWrapper(table.to_pyarrow_dataset().filesystem, skip_instance_cache=True)
    except DeltaError:
        return logged
    files = [f._replace(store=system, path=f.path.removeprefix(f"{root}/")) for f in logged.files]
    return logged._replace(files=files)


def _options(store: Store) -> dict[str, str]:
    given = store.options | store.options.get("client_kwargs", {})
    if "s3" not in store.protocols:
        return {key: value for key, value in given.items() if isinstance(value, str)}
    options = {
        _OPTIONS.get(key, key.upper()): str(value).lower() if value is True else value
        for key, value in given.items()
        if value and (key in _OPTIONS or key.startswith("aws_"))
    }
    endpoint = options.get("AWS_ENDPOINT_URL") or os.environ.get("AWS_ENDPOINT_URL", "")
    return options | ({"AWS_ALLOW_HTTP": "true"} if endpoint.startswith("http:") else {})


def _from_log(call: Any, subject: str) -> Any:
    """deltalake retries its own requests, and tells a store's error only by its words."""
    from deltalake.exceptions import DeltaError

    try:
        return call()
    except (DeltaError, OSError) as error:
        message = re.split(r"\n\s*0: ", str(error))[0]  # This drops Rust's backtrace.
        cause = scrub(" ".join(re.sub(r"\x1b\[\d+m|↳", "", message).split()))
        if unknown := _UNKNOWN_TYPE.search(cause):
            name = "a user-defined type (UDT)" if unknown[1] == "udt" else f"type {unknown[1]}"
            raise RefusedError(
                f"The Delta table {scrub(subject)} has a column of {name}, which is not supported. "
                "Read it with Spark, and use genum_dask.spark.profile."
            ) from None
        denied = re.search(r"\b40[13]\b.(Forbidden|Unauthorized)|ExpiredToken|ermission", cause)
        stored = isinstance(error, OSError) or re.search("(?i)object ?store|request", cause)
        kind: type[Exception] = RefusedError
        if denied:
            kind = PermissionError
        elif stored:
            kind = OSError
        raise kind(f"Cannot read the Delta log of {scrub(subject)}: {cause}") from None


def _read(table: Any, store: Store, root: str, read_request: ReadRequest) -> LogTable:
    url, protocol = store.url(root), table.protocol()
    unknown = set(protocol.reader_features or ()) - _FEATURES
    if unknown or protocol.min_reader_version > 3:
        feature = ", ".join(sorted(unknown)) or f"reader version {protocol.min_reader_version}"
        raise RefusedError(f"The Delta table {url} uses {feature}, which is not supported.")
    mode = table.metadata().configuration.get("delta.columnMapping.mode", "none")
    found = list(_leaves(pa.schema(table.schema().to_arrow()), mode, (), ()))
    names = unique_names([leaf.name for leaf in found])
    leaves = tuple(leaf._replace(name=name) for leaf, name in zip(found, names, strict=True))
    snapshot = Snapshot(url, "Delta", table.version())
    if not table.file_uris():
        return LogTable(snapshot, leaves, [], {})
    adds = pa.table(table.get_add_actions(flatten=False)).sort_by("modification_time")
    flat = adds.flatten()
    paths = [_locate(store, root, unquote(path)) for path in adds["path"].to_pylist()]
    vectors = [None] * len(paths)
    if "deletion_vector" in adds.column_names:
        vectors = adds["deletion_vector"].to_pylist()
    keys = {
        name: flat[f"partition.{name}"].combine_chunks()
        for name in table.metadata().partition_columns
    }
    # Timestamps, text and decimals are cut short in the statistics.
    tops = {leaf.stored_names[0]: leaf for leaf in leaves if len(leaf.path) == 1}
    ends = {
        leaf.name: [flat[f"{end}.{stored}"].combine_chunks() for end in ("min", "max")]
        for stored, leaf in tops.items()
        if read_request.steers(leaf.name)
        and (pa.types.is_integer(leaf.type) or pa.types.is_date(leaf.type))
        and {f"min.{stored}", f"max.{stored}"} <= set(flat.column_names)
    }
    sizes, times = adds["size_bytes"].to_pylist(), adds["modification_time"].to_pylist()
    files, bounds, shared = [], {}, dict[Any, pa.Array]()
    for row, path in enumerate(paths):
        constants = {
            name: shared.setdefault((name, values[row]), values.take([row]))
            for name, values in keys.items()
        }
        vector = vectors[row] if vectors[row] and vectors[row]["storageType"] else None
        entry = Entry(path, sizes[row], log_stamp(times[row], vector))
        deletes = (_deletes(store, root, vector, path),) if vector else ()
        files.append(store.file(entry, constants=constants, leaves=leaves, deletes=deletes))
        if ends:
            bounds[files[-1].url] = {
                name: pa.concat_arrays([low[row : row + 1], high[row : row + 1]])
                for name, (low, high) in ends.items()
            }
    partitioning = {stored: (leaf.name, "identity") for stored, leaf in tops.items()}
    return LogTable(snapshot, leaves, files, bounds, partitioning)


def _leaves(fields: Any, mode: str, above: FieldPath, stored_above: FieldPath) -> Iterator[Leaf]:
    for field in fields:
        metadata = (field.metadata or {}) if mode != "none" else {}
        physical = metadata.get(b"delta.columnMapping.physicalName", field.name.encode())
        path, stored = (*above, field.name), (*stored_above, physical.decode())
        if pa.types.is_struct(field.type):
            yield from _leaves(field.type, mode, path, stored)
        else:
            number = int(metadata[b"delta.columnMapping.id"]) if mode == "id" else None
            yield Leaf(".".join(path), path, field.type, number, (stored,), any_case=True)


def _locate(store: Store, root: str, path: str) -> str:
    """A shallow clone lists the files of another table by their URLs."""
    if match := re.match(r"file:/+|[a-z][a-z\d]+://", path):
        bare = path[match.end() :]
        return str(make_path_posix(f"/{bare}")) if store.local else bare
    return path if path.startswith("/") else f"{root}/{path}"


def _deletes(store: Store, root: str, vector: dict[str, Any], owner: str) -> Deletes:
    """A vector lies in the log, at a path, or in a file that is named by a prefix and a UUID."""
    text = vector["pathOrInlineDv"]
    if vector["storageType"] == "i":
        return InlineVector(text, vector["sizeInBytes"], store.url(owner))
    if vector["storageType"] == "u":
        with as_format_error(f"the name of the deletion vector of {store.url(owner)}"):
            name = f"deletion_vector_{uuid.UUID(bytes=from_z85(text[-20:]))}.bin"
        text = posixpath.join(text[:-20], name)
    entry = Entry(_locate(store, root, unquote(text)))
    return StoredVector(store.file(entry), vector["offset"] or 1)
