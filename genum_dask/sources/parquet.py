"""Reads Parquet files by row groups: plain ones, and those of a table with a log."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..values.columns import STREAM_ROWS, FiniteColumn, read_column
from .batch import (
    BATCH_BYTES,
    BATCH_ROWS,
    Batch,
    Unbinnable,
    constant,
    keep_rows,
    with_infinities,
)
from .fields import flatten, nested_in
from .files import Opened
from .filters import may_pass
from .parquet_bounds import group_bounds
from .parquet_deletes import dead_rows
from .parquet_schema import (
    TEXT_TYPES,
    FileSchema,
    StoredColumn,
    as_declared,
    match_columns,
    open_parquet,
    schema_of,
    unlisted_columns,
)
from .read_request import ReadRequest

_STREAM_VALUES = (
    2**21
)  # decoding a batch pushes the count tables out of the cache, so not too often
_TAIL_BYTES = 2**16  # Arrow reads so much in search of the footer
_CALENDARS_AGREE = {"date": -141_427, "timestamp": -25_567}  # in days: from 1582 and from 1900
_DAY = 86_400 * 10**6
_JULIAN_ZERO = -2_440_588 * _DAY
_UNSIGNED_EXCESS = (2**32 * _DAY + 2**64 // 1000) % 2**64


def preface(stream: Any) -> None:
    pq.read_metadata(stream)


def outline(opened: Opened) -> tuple[list[str], int, int]:
    parquet, leaves = open_parquet(opened.stream), opened.file.leaves
    names = schema_of(parquet).names if leaves is None else [leaf.name for leaf in leaves]
    return names, parquet.num_row_groups, max(parquet.metadata.serialized_size, _TAIL_BYTES)


def read(opened: Opened, read_request: ReadRequest) -> Iterator[Batch]:
    file, parquet = opened.file, open_parquet(opened.stream)
    metadata, schema = parquet.metadata, schema_of(parquet)
    names = schema.names if file.leaves is None else [leaf.name for leaf in file.leaves]
    stored = schema.columns
    if file.leaves is not None:
        stored = match_columns(file, file.leaves, schema)
        opened.ledger.unlisted |= unlisted_columns(schema, stored)
    stored = {name: column for name, column in stored.items() if read_request.needs(name)}
    sizes = np.array([metadata.row_group(i).num_rows for i in range(metadata.num_row_groups)], int)
    starts = np.cumsum(sizes) - sizes
    owners = (starts + sizes // 2) * opened.parts // max(sizes.sum(), 1)
    groups = [
        int(index)
        for index in np.flatnonzero((owners == opened.place) & (sizes > 0))
        if not read_request.filters
        or may_pass(
            read_request.filters,
            group_bounds(metadata.row_group(index), stored, file, read_request),
        )
    ]
    rows = int(sizes[groups].sum())
    unread = {
        name: column
        for name, column in stored.items()
        if column.refusal and not read_request.steers(name) and not (read_request.text and rows)
    }
    if not rows:
        columns = {name: pa.nulls(0, column.type) for name, column in stored.items()}
        yield Batch(0, columns, names)
        return
    refused = {name: _refusal(metadata, column) for name, column in unread.items()}
    stored = {name: column for name, column in stored.items() if name not in unread}
    dead = dead_rows(opened, parquet, groups, starts[groups], sizes[groups])
    has_old_calendar = _has_sparks_old_calendar(metadata)
    nested = nested_in({each.name: each.path for each in file.leaves or schema.columns.values()})
    done = 0
    for count, found in _decode(
        opened, parquet, schema, list(stored.values()), groups, rows, read_request.by is not None
    ):
        columns = {name: found[column.name] for name, column in stored.items()}
        columns |= {name: refusal or pa.nulls(count) for name, refusal in refused.items()}
        for leaf in file.leaves or ():
            if leaf.name in stored:
                columns[leaf.name] = as_declared(columns[leaf.name], leaf.type)
            elif (
                leaf.default is not None
                and leaf.name not in (*refused, *file.constants)
                and read_request.needs(leaf.name)
            ):
                columns[leaf.name] = constant(leaf.default, count)
        if has_old_calendar:
            _note_early_dates(opened, columns)
        batch = Batch(count, columns, names, nested=nested)
        if len(dead):
            alive = np.ones(count, bool)
            alive[dead[slice(*np.searchsorted(dead, [done, done + count]))] - done] = False
            batch = keep_rows(batch, alive)
        done += count
        yield batch
    if done != rows:
        raise ValueError(f"it holds {done} rows where it lists {rows}")


def _decode(
    opened: Opened,
    parquet: pq.ParquetFile,
    schema: FileSchema,
    stored: list[StoredColumn],
    groups: list[int],
    rows: int,
    grouped: bool,
) -> Iterator[tuple[int, dict[str, Any]]]:
    if not stored:
        yield from ((min(BATCH_ROWS, rows - start), {}) for start in range(0, rows, BATCH_ROWS))
        return
    metadata, first = parquet.metadata, parquet.metadata.row_group(groups[0])
    texts = [c.place for c in stored if c.logical == "STRING" and c.place is not None]
    coded = [place for place in texts if _is_coded(first.column(place))]
    if coded:
        parquet = open_parquet(opened.stream, metadata=metadata, read_dictionary=coded)
    size = _batch_rows(len(stored), len(coded) < len(texts), grouped)
    row_bytes = first.total_byte_size / first.num_rows * len(stored) / len(schema.names)
    size = max(min(size, int(BATCH_BYTES / max(row_bytes, 8 * len(stored)))), 1)
    selection = schema.selection(stored)
    duckdb = (metadata.created_by or "").startswith("DuckDB")
    for batch in parquet.iter_batches(size, groups, selection, use_threads=False):
        columns = flatten(batch.schema, batch.columns).columns
        for column in stored:
            if column.logical == "INT96":
                columns[column.name] = _signed_int96(columns[column.name])
            elif column.logical in TEXT_TYPES:
                columns[column.name] = as_declared(columns[column.name], TEXT_TYPES[column.logical])
            elif duckdb:
                columns[column.name] = with_infinities(columns[column.name])
        yield batch.num_rows, columns


def _batch_rows(columns: int, has_plain_text: bool, grouped: bool) -> int:
    if grouped:  # each group gets only a share of them
        return BATCH_ROWS
    if has_plain_text:  # a string takes the room of about four numbers
        return STREAM_ROWS // 4
    return max(STREAM_ROWS, _STREAM_VALUES // columns)


def _is_coded(chunk: pq.ColumnChunkMetaData) -> bool:
    """Whether text is stored as codes, rather than as a dictionary that the writer gave up on."""
    flat = "." not in chunk.path_in_schema  # Arrow cannot read nested dictionaries in batches
    return (
        flat and chunk.has_dictionary_page and chunk.total_uncompressed_size < 8 * chunk.num_values
    )


def _has_sparks_old_calendar(metadata: pq.FileMetaData) -> bool:
    marks = metadata.metadata or {}
    version = marks.get(b"org.apache.spark.version", b"")
    legacy = b"org.apache.spark.legacyDateTime", b"org.apache.spark.legacyINT96"
    return version.startswith((b"1.", b"2.")) or any(mark in marks for mark in legacy)


def _note_early_dates(opened: Opened, columns: dict[str, Any]) -> None:
    for name, data in columns.items():
        if isinstance(data, pa.Array) and str(data.type).startswith(tuple(_CALENDARS_AGREE)):
            least, kind, _ = read_column(pa.array([pc.min(data)]))
            if int(least[0]) * kind.tick < _CALENDARS_AGREE[kind.kind] * _DAY * 1000:
                opened.ledger.note(
                    opened.file.url,
                    f"Spark wrote it in its legacy calendar, so the early dates of {name!r} may be "
                    "days from those that Spark shows",
                )


def _refusal(metadata: pq.FileMetaData, column: StoredColumn) -> Unbinnable | None:
    """None if it has no values: writers give such a column any type. Only statistics can tell."""
    if column.place is not None:
        chunks = (
            metadata.row_group(i).column(column.place) for i in range(metadata.num_row_groups)
        )
        counts = (chunk.statistics for chunk in chunks)
        nulls = sum(c.null_count for c in counts if c is not None and c.has_null_count)
        if nulls >= metadata.num_rows:
            return None
    assert column.refusal is not None
    return Unbinnable(column.refusal)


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
