"""Reads Parquet files by row groups: plain ones, and those of a table with a log."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ....values.columns import FiniteColumn, read_column
from ...batch import Batch, Unbinnable, constant, keep_rows, with_infinities
from ...fields import nested_in
from ...filters import may_pass
from ...read_request import ReadRequest
from ...storage.files import Opened
from .decoding import decode
from .deleted_rows import dead_rows
from .file_schema import (
    TEXT_TYPES,
    StoredColumn,
    as_declared,
    group_bounds,
    match_columns,
    open_parquet,
    schema_of,
    unlisted_columns,
)

_TAIL_BYTES = 2**16  # Arrow reads so much in search of the footer.
# The calendars agree from 1582 for dates and from 1900 for times. These are days from 1970.
_CALENDARS_AGREE = {"date": -141_427, "timestamp": -25_567}
_DAY = 86_400 * 10**6
_JULIAN_ZERO = -2_440_588 * _DAY
_UNSIGNED_EXCESS = (2**32 * _DAY + 2**64 // 1000) % 2**64


def prefetch_head(stream: Any) -> None:
    pq.read_metadata(stream)


def read_footer(opened: Opened) -> tuple[list[str], int, int]:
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
        for index in np.flatnonzero((owners == opened.number) & (sizes > 0))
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
    wanted, grouped = list(stored.values()), read_request.by is not None
    for count, found in decode(opened.stream, parquet, schema, wanted, groups, grouped):
        columns = {
            n: _as_meant(found[column.name], column, metadata) for n, column in stored.items()
        }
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


def _as_meant(data: Any, column: StoredColumn, metadata: pq.FileMetaData) -> Any:
    """Where Arrow reads a column otherwise than its writer meant it."""
    if column.logical == "INT96":
        return _signed_int96(data)
    if column.logical in TEXT_TYPES:
        return as_declared(data, TEXT_TYPES[column.logical])
    return with_infinities(data) if (metadata.created_by or "").startswith("DuckDB") else data


def _has_sparks_old_calendar(metadata: pq.FileMetaData) -> bool:
    properties = metadata.metadata or {}
    version = properties.get(b"org.apache.spark.version", b"")
    legacy = b"org.apache.spark.legacyDateTime", b"org.apache.spark.legacyINT96"
    return version.startswith((b"1.", b"2.")) or any(key in properties for key in legacy)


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
    if column.chunk_index is not None:
        chunks = (
            metadata.row_group(i).column(column.chunk_index) for i in range(metadata.num_row_groups)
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
