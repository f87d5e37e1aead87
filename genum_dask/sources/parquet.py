"""Reads Parquet files by row groups: plain ones, and those of a table with a log."""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..values.columns import FiniteColumn, UnbinnableError, read_column
from ..values.text import is_text
from .batch import (
    BATCH_BYTES,
    BATCH_ROWS,
    Batch,
    Unbinnable,
    constant,
    flatten,
    keep_rows,
    with_infinities,
)
from .files import DataFile, Leaf, Opened
from .filters import may_pass
from .want import Want

_TAIL_BYTES = 2**16  # Arrow reads so much in search of the footer
_LOCAL_BUFFER = 2**16  # pages are then decoded while still in the cache, a seventh sooner
_DAY = 86_400 * 10**6
_JULIAN_ZERO = -2_440_588 * _DAY
_UNSIGNED_EXCESS = (2**32 * _DAY + 2**64 // 1000) % 2**64


class _Stored(NamedTuple):
    """A column as the file has it."""

    name: str
    type: pa.DataType
    id: int | None
    refusal: str | None  # why it cannot be binned
    place: int | None  # among the file's column chunks, if it has just one
    int96: bool


class _Schema(NamedTuple):
    columns: dict[str, _Stored]
    names: list[str]
    repeated: bool  # whether columns share a name, and so cannot be selected by it


def preface(stream: Any) -> None:
    pq.read_metadata(stream)


def outline(opened: Opened) -> tuple[list[str], int, int]:
    parquet, leaves = _open(opened.stream), opened.file.leaves
    names = _schema_of(parquet).names if leaves is None else [leaf.name for leaf in leaves]
    return names, parquet.num_row_groups, max(parquet.metadata.serialized_size, _TAIL_BYTES)


def read(opened: Opened, want: Want) -> Iterator[Batch]:
    file, parquet = opened.file, _open(opened.stream)
    metadata, schema = parquet.metadata, _schema_of(parquet)
    names = schema.names if file.leaves is None else [leaf.name for leaf in file.leaves]
    stored = schema.columns if file.leaves is None else _match(file, file.leaves, schema)
    stored = {name: column for name, column in stored.items() if want.needs(name)}
    sizes = np.array([metadata.row_group(i).num_rows for i in range(metadata.num_row_groups)], int)
    starts = np.cumsum(sizes) - sizes
    owners = (starts + sizes // 2) * opened.parts // max(sizes.sum(), 1)
    groups = [
        int(index)
        for index in np.flatnonzero((owners == opened.place) & (sizes > 0))
        if not want.filters
        or may_pass(want.filters, _bounds(metadata.row_group(index), stored, want))
    ]
    rows = int(sizes[groups].sum())
    unread = {
        name: column
        for name, column in stored.items()
        if column.refusal and not want.steers(name) and not (want.text and rows)
    }
    if not rows:
        columns = {name: pa.nulls(0, column.type) for name, column in stored.items()}
        yield Batch(0, columns, names)
        return
    refused = {name: _refusal(metadata, column) for name, column in unread.items()}
    stored = {name: column for name, column in stored.items() if name not in unread}
    dead = _dead_rows(file, starts[groups], sizes[groups])
    done = 0
    for count, found in _decode(opened, parquet, schema, list(stored.values()), groups, rows):
        columns = {name: found[column.name] for name, column in stored.items()}
        columns |= {name: refusal or pa.nulls(count) for name, refusal in refused.items()}
        for leaf in file.leaves or ():
            if leaf.name in stored:
                columns[leaf.name] = _as_declared(columns[leaf.name], leaf.type)
            elif (
                leaf.default is not None
                and leaf.name not in (*refused, *file.constants)
                and want.needs(leaf.name)
            ):
                columns[leaf.name] = constant(leaf.default, count)
        batch = Batch(count, columns, names)
        if len(dead):
            alive = np.ones(count, bool)
            alive[dead[slice(*np.searchsorted(dead, [done, done + count]))] - done] = False
            batch = keep_rows(batch, alive)
        done += count
        yield batch
    if done != rows:
        raise ValueError(f"it holds {done} rows where it lists {rows}")


def _open(stream: Any, **options: Any) -> pq.ParquetFile:
    local = isinstance(stream, pa.OSFile)
    return pq.ParquetFile(
        stream,
        pre_buffer=not local,  # joins the requests for neighbouring columns
        buffer_size=_LOCAL_BUFFER if local else 0,
        coerce_int96_timestamp_unit="us",  # nanoseconds wrap round in the year 2262
        page_checksum_verification=True,
        **options,
    )


def _decode(
    opened: Opened,
    parquet: pq.ParquetFile,
    schema: _Schema,
    stored: list[_Stored],
    groups: list[int],
    rows: int,
) -> Iterator[tuple[int, dict[str, Any]]]:
    if not stored:
        yield from ((min(BATCH_ROWS, rows - start), {}) for start in range(0, rows, BATCH_ROWS))
        return
    metadata, first = parquet.metadata, parquet.metadata.row_group(groups[0])
    texts = [c.place for c in stored if c.refusal and is_text(c.type) and c.place is not None]
    coded = [place for place in texts if _is_coded(first.column(place))]
    if coded:
        parquet = _open(opened.stream, metadata=metadata, read_dictionary=coded)
    row_bytes = first.total_byte_size / first.num_rows * len(stored) / len(schema.names)
    size = max(min(BATCH_ROWS, int(BATCH_BYTES / max(row_bytes, 8 * len(stored)))), 1)
    selection = None if schema.repeated else [column.name for column in stored]
    duckdb = (metadata.created_by or "").startswith("DuckDB")
    for batch in parquet.iter_batches(size, groups, selection, use_threads=False):
        columns = flatten(batch.schema, batch.columns)
        for column in stored:
            if column.int96:
                columns[column.name] = _signed_int96(columns[column.name])
            elif duckdb:
                columns[column.name] = with_infinities(columns[column.name])
        yield batch.num_rows, columns


def _is_coded(chunk: pq.ColumnChunkMetaData) -> bool:
    """Whether text is stored as codes, rather than as a dictionary that the writer gave up on."""
    flat = "." not in chunk.path_in_schema  # Arrow cannot read nested dictionaries in batches
    return (
        flat and chunk.has_dictionary_page and chunk.total_uncompressed_size < 8 * chunk.num_values
    )


def _schema_of(parquet: pq.ParquetFile) -> _Schema:
    leaves = tuple((leaf.path, leaf.physical_type == "INT96") for leaf in parquet.schema)
    return _describe(parquet.schema_arrow.remove_metadata().serialize().to_pybytes(), leaves)


@functools.lru_cache(8)  # the files of a lake share a few schemas
def _describe(serialized: bytes, leaves: tuple[tuple[str, bool], ...]) -> _Schema:
    def fields(parent: Any, above: str) -> Iterator[tuple[str, pa.Field]]:
        for field in parent:
            if pa.types.is_struct(field.type):
                yield from fields(field.type, f"{above}{field.name}.")
            else:
                yield above + field.name, field

    schema = pa.ipc.read_schema(pa.py_buffer(serialized))
    described = list(fields(schema, ""))
    ids = {name: (field.metadata or {}).get(b"PARQUET:field_id") for name, field in described}
    repeated = len(ids) < len(described)
    places = {} if repeated else {path: place for place, (path, _) in enumerate(leaves)}
    int96 = {path for path, is_int96 in leaves if is_int96}
    columns = {}
    for name, blank in flatten(schema, (pa.nulls(0, field.type) for field in schema)).items():
        try:
            read_column(blank)
            refusal = None
        except UnbinnableError as error:
            refusal = f"holds {error.holds}"
        number = ids.get(name)
        columns[name] = _Stored(
            name,
            blank.type,
            int(number) if number else None,
            refusal,
            places.get(name),
            name in int96,
        )
    return _Schema(columns, list(columns), repeated)


def _match(file: DataFile, leaves: tuple[Leaf, ...], schema: _Schema) -> dict[str, _Stored]:
    """The file's columns under the names that the table has for them now."""
    by_id = {column.id: column for column in schema.columns.values() if column.id is not None}
    by_name = {name.casefold(): column for name, column in schema.columns.items()} | schema.columns
    matched = {}
    for leaf in leaves:
        if by_id and leaf.id is not None:
            column = by_id.get(leaf.id)
        else:
            spellings = (*leaf.stored, *map(str.casefold, leaf.stored))
            column = next((by_name[name] for name in spellings if name in by_name), None)
        if column and leaf.name not in file.constants:
            matched[leaf.name] = column
    return matched


def _as_declared(data: Any, kind: pa.DataType) -> Any:
    """Writers differ in the unit and the zone of a timestamp, and in marking text as text."""
    if not isinstance(data, pa.Array) or data.type == kind:
        return data
    timestamps = pa.types.is_timestamp(kind) and pa.types.is_temporal(data.type)
    text = is_text(kind) and pa.types.is_binary(data.type)
    return data.cast(kind, safe=False) if timestamps or text else data


def _bounds(group: Any, stored: dict[str, _Stored], want: Want) -> dict[str, pa.Array]:
    bounds = {}
    for name, column in stored.items():
        if want.steers(name) and column.place is not None and not column.int96:
            chunk = group.column(column.place)
            if chunk.is_stats_set and (statistics := chunk.statistics).has_min_max:
                raw = pa.types.is_timestamp(column.type) and chunk.physical_type == "INT64"
                try:
                    ends = [statistics.min, statistics.max]
                    if raw == hasattr(ends[0], "tzinfo"):  # a period's statistics are ordinals
                        bounds[name] = pa.array(ends, column.type)
                except (pa.ArrowException, OverflowError, ValueError):
                    continue  # bounds that Python cannot hold rule nothing out
    return bounds


def _refusal(metadata: pq.FileMetaData, column: _Stored) -> Unbinnable | None:
    """None if it has no values: writers give such a column any type. Only statistics can tell."""
    if column.place is not None:
        chunks = (
            metadata.row_group(i).column(column.place) for i in range(metadata.num_row_groups)
        )
        counts = (chunk.statistics for chunk in chunks)
        nulls = sum(c.null_count for c in counts if c is not None and c.has_null_count)
        if nulls >= metadata.num_rows:
            return None
    return Unbinnable(str(column.refusal))


def _dead_rows(file: DataFile, starts: Any, sizes: Any) -> Any:
    """The places of the deleted rows among the rows of these row groups."""
    if file.deleted is None:
        return np.empty(0, np.int64)
    dead = file.deleted()
    group = np.searchsorted(starts, dead, "right") - 1
    offset = dead - starts[group]
    inside = (group >= 0) & (offset < sizes[group])
    return ((np.cumsum(sizes) - sizes)[group] + offset)[inside]


def _signed_int96(instants: pa.Array) -> Any:
    """Spark writes its farthest timestamps with a negative day and time of day.

    Arrow reads both as unsigned, and the result wraps round to before the first Julian day.
    """
    ticks = instants.cast(pa.int64())
    wrapped = pc.less(ticks, _JULIAN_ZERO)
    if not pc.any(wrapped).as_py():
        return instants
    signed = pc.if_else(wrapped, pc.subtract(ticks, _UNSIGNED_EXCESS), ticks).cast(instants.type)
    return FiniteColumn(*read_column(signed))
