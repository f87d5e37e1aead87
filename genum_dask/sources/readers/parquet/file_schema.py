"""A Parquet file's columns: which of a table's they are, and their bounds in each row group."""

import functools
import json
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from ....values.arrow_text import is_text, plain_text, uuid_text
from ....values.columns import UnbinnableError, read_column
from ....values.reasons import HOLDS_TEXT, Reason, holding
from ...fields import blank_columns
from ...read_request import ReadRequest
from ...storage.files import DataFile, FieldPath, Leaf

# With this buffer, pages are decoded while still in the cache, a seventh sooner.
_LOCAL_BUFFER = 2**16
TEXT_TYPES = {"ENUM": pa.string(), "JSON": pa.string(), "UUID": pa.uuid()}
_TIME_UNITS = {
    "milliseconds": pa.timestamp("ms"),
    "microseconds": pa.timestamp("us"),
    "nanoseconds": pa.timestamp("ns"),
}


class StoredColumn(NamedTuple):
    """A column as the file has it."""

    name: str
    path: FieldPath
    type: pa.DataType
    id: int | None
    refusal: Reason | None  # why it cannot be binned
    chunk_index: int | None  # its index among the file's column chunks, if it has just one
    logical: str  # Parquet's own name for its type


class FileSchema(NamedTuple):
    columns: dict[str, StoredColumn]
    names: list[str]
    repeated: bool  # whether columns share a name, and so cannot be selected by it

    def selection(self, columns: Iterable[StoredColumn]) -> list[str] | None:
        """What to ask Arrow for, to get these columns. None asks for all."""
        return None if self.repeated else [column.name for column in columns] or self.names[:1]


def open_parquet(stream: Any, **options: Any) -> pq.ParquetFile:
    local = isinstance(stream, pa.OSFile)
    return pq.ParquetFile(
        stream,
        pre_buffer=not local,  # This joins the requests for neighbouring columns.
        buffer_size=_LOCAL_BUFFER if local else 0,
        coerce_int96_timestamp_unit="us",  # Nanoseconds wrap round in the year 2262.
        page_checksum_verification=True,
        **options,
    )


def schema_of(parquet: pq.ParquetFile) -> FileSchema:
    leaves = tuple(
        (leaf.path, "INT96" if leaf.physical_type == "INT96" else leaf.logical_type.type)
        for leaf in parquet.schema
    )
    return _describe(parquet.schema_arrow.remove_metadata().serialize().to_pybytes(), leaves)


@functools.lru_cache(8)  # The files of a lake share a few schemas.
def _describe(serialized: bytes, leaves: tuple[tuple[str, str], ...]) -> FileSchema:
    def fields(parent: Any, above: FieldPath) -> Iterator[tuple[FieldPath, pa.Field]]:
        for field in parent:
            if pa.types.is_struct(field.type):
                yield from fields(field.type, (*above, field.name))
            else:
                yield (*above, field.name), field

    schema = pa.ipc.read_schema(pa.py_buffer(serialized))
    described = list(fields(schema, ()))
    ids = {path: (field.metadata or {}).get(b"PARQUET:field_id") for path, field in described}
    repeated = len({".".join(path) for path in ids}) < len(described)
    chunk_indices = (
        {} if repeated else {path: chunk_index for chunk_index, (path, _) in enumerate(leaves)}
    )
    logical = dict(leaves)
    columns = {}
    blanks, paths = blank_columns(schema)
    for name, blank in blanks.items():
        if logical.get(name) in TEXT_TYPES:
            blank = as_declared(blank, TEXT_TYPES[logical[name]])
        try:
            read_column(blank)
            refusal = None
        except UnbinnableError as error:
            refusal = holding(error.holds)
        number = ids.get(paths[name])
        columns[name] = StoredColumn(
            name,
            paths[name],
            blank.type,
            int(number) if number else None,
            refusal,
            chunk_indices.get(name),
            logical.get(name, ""),
        )
    return FileSchema(columns, list(columns), repeated)


def match_columns(
    file: DataFile, leaves: tuple[Leaf, ...], schema: FileSchema
) -> dict[str, StoredColumn]:
    """The file's columns under the names that the table has for them now."""
    by_id = {column.id: column for column in schema.columns.values() if column.id is not None}
    by_path = {column.path: column for column in reversed(schema.columns.values())}
    by_folded = {_folded(path): column for path, column in by_path.items()}
    matched = {}
    for leaf in leaves:
        if by_id and leaf.id is not None:
            found = [by_id.get(leaf.id)]
        else:
            found = [by_path.get(path) for path in leaf.stored]
            found += [by_folded.get(_folded(path)) for path in leaf.stored if leaf.any_case]
        column = next(filter(None, found), None)
        if column and leaf.name not in file.constants:
            if column.refusal and is_text(plain_text(pa.nulls(0, leaf.type)).type):
                column = column._replace(type=pa.string(), refusal=HOLDS_TEXT)
            matched[leaf.name] = column
    return matched


def _folded(path: FieldPath) -> FieldPath:
    return tuple(map(str.casefold, path))


def unlisted_columns(schema: FileSchema, matched: dict[str, StoredColumn]) -> set[str]:
    """The folded names of the columns that the table may yet come to know by their names."""
    used = {column.name for column in matched.values()}
    return {name.casefold() for name in schema.names if name not in used}


def as_declared(data: Any, kind: pa.DataType) -> Any:
    """Writers differ in a timestamp's unit and zone, in a float's width, and in marking text."""
    if not isinstance(data, pa.Array) or data.type == kind:
        return data
    if kind == pa.uuid() and data.type == pa.binary(16):
        return uuid_text(data)
    timestamps = pa.types.is_timestamp(kind) and pa.types.is_temporal(data.type)
    text = is_text(kind) and (pa.types.is_binary(data.type) or pa.types.is_large_binary(data.type))
    widened = kind == pa.float64() and data.type == pa.float32()
    return data.cast(kind, safe=False) if timestamps or text or widened else data


def group_bounds(
    group: Any, stored: dict[str, StoredColumn], file: DataFile, read_request: ReadRequest
) -> dict[str, pa.Array]:
    """In the types that the rows are given, so that both meet a filter alike."""
    declared = {
        leaf.name: leaf.type for leaf in file.leaves or () if read_request.steers(leaf.name)
    }
    bounds = {}
    for name, column in stored.items():
        if read_request.steers(name) and (ends := _statistics(group, column)) is not None:
            bounds[name] = as_declared(ends, declared.get(name, ends.type))
    return bounds


def _statistics(group: Any, column: StoredColumn) -> pa.Array | None:
    if column.chunk_index is None or column.logical == "INT96":
        return None
    chunk = group.column(column.chunk_index)
    if not chunk.is_stats_set or not (statistics := chunk.statistics).has_min_max:
        return None
    if is_text(column.type) and column.logical != "STRING":  # Its bytes are not its spelling.
        return None
    raw = pa.types.is_timestamp(column.type) and chunk.physical_type == "INT64"
    try:
        ends = [statistics.min, statistics.max]
        if raw != hasattr(ends[0], "tzinfo"):  # A period's statistics are ordinals.
            return None
        if raw:  # Python's times would lose the nanoseconds.
            unit = json.loads(statistics.logical_type.to_json())["timeUnit"]
            ticks = pa.array([statistics.min_raw, statistics.max_raw], _TIME_UNITS[unit])
            return ticks.cast(pa.timestamp(ticks.type.unit, column.type.tz))
        return pa.array(ends, column.type)
    except (pa.ArrowException, OverflowError, ValueError, KeyError):
        return None  # Bounds that Python cannot hold rule nothing out.
