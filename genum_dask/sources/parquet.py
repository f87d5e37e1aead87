"""Reads Parquet files by row groups: plain ones, and those of a table with a log."""

import functools
import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..kernels.jit import Ints
from ..values.columns import STREAM_ROWS, FiniteColumn, UnbinnableError, read_column
from ..values.text import is_text, plain_text, uuid_text
from .batch import (
    BATCH_BYTES,
    BATCH_ROWS,
    HOLDS_TEXT,
    Batch,
    Unbinnable,
    constant,
    flatten,
    keep_rows,
    with_infinities,
)
from .deletes import comparable, equal_rows, fetch
from .deletion_vectors import blaming
from .files import DataFile, Leaf, Opened
from .filters import may_pass
from .want import Want

_TAIL_BYTES = 2**16  # Arrow reads so much in search of the footer
_LOCAL_BUFFER = 2**16  # pages are then decoded while still in the cache, a seventh sooner
_TEXT_TYPES = {"ENUM": pa.string(), "JSON": pa.string(), "UUID": pa.uuid()}
_TIME_UNITS = {
    "milliseconds": pa.timestamp("ms"),
    "microseconds": pa.timestamp("us"),
    "nanoseconds": pa.timestamp("ns"),
}
_KEY_ROWS = 2**21  # tested at a time against deleted keys, whose table Arrow builds for each test
_CALENDARS_AGREE = {"date": -141_427, "timestamp": -25_567}  # in days: from 1582 and from 1900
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
    logical: str  # Parquet's own name for its type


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
    stored = schema.columns
    if file.leaves is not None:
        stored = _match(file, file.leaves, schema)
        opened.ledger.unlisted |= _unlisted(schema, stored)
    stored = {name: column for name, column in stored.items() if want.needs(name)}
    sizes = np.array([metadata.row_group(i).num_rows for i in range(metadata.num_row_groups)], int)
    starts = np.cumsum(sizes) - sizes
    owners = (starts + sizes // 2) * opened.parts // max(sizes.sum(), 1)
    groups = [
        int(index)
        for index in np.flatnonzero((owners == opened.place) & (sizes > 0))
        if not want.filters
        or may_pass(want.filters, _bounds(metadata.row_group(index), stored, file, want))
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
    dead = _dead_rows(opened, parquet, groups, starts[groups], sizes[groups])
    has_old_calendar = _has_sparks_old_calendar(metadata)
    most = STREAM_ROWS if want.by is None else BATCH_ROWS  # each group gets few rows of a batch
    done = 0
    for count, found in _decode(opened, parquet, schema, list(stored.values()), groups, rows, most):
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
        if has_old_calendar:
            _note_early_dates(opened, columns)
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
    most: int,
) -> Iterator[tuple[int, dict[str, Any]]]:
    if not stored:
        yield from ((min(BATCH_ROWS, rows - start), {}) for start in range(0, rows, BATCH_ROWS))
        return
    metadata, first = parquet.metadata, parquet.metadata.row_group(groups[0])
    texts = [c.place for c in stored if c.logical == "STRING" and c.place is not None]
    coded = [place for place in texts if _is_coded(first.column(place))]
    if coded:
        parquet = _open(opened.stream, metadata=metadata, read_dictionary=coded)
    row_bytes = first.total_byte_size / first.num_rows * len(stored) / len(schema.names)
    size = max(min(most, int(BATCH_BYTES / max(row_bytes, 8 * len(stored)))), 1)
    selection = None if schema.repeated else [column.name for column in stored]
    duckdb = (metadata.created_by or "").startswith("DuckDB")
    for batch in parquet.iter_batches(size, groups, selection, use_threads=False):
        columns = flatten(batch.schema, batch.columns)
        for column in stored:
            if column.logical == "INT96":
                columns[column.name] = _signed_int96(columns[column.name])
            elif column.logical in _TEXT_TYPES:
                columns[column.name] = _as_declared(
                    columns[column.name], _TEXT_TYPES[column.logical]
                )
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
    leaves = tuple(
        (leaf.path, "INT96" if leaf.physical_type == "INT96" else leaf.logical_type.type)
        for leaf in parquet.schema
    )
    return _describe(parquet.schema_arrow.remove_metadata().serialize().to_pybytes(), leaves)


@functools.lru_cache(8)  # the files of a lake share a few schemas
def _describe(serialized: bytes, leaves: tuple[tuple[str, str], ...]) -> _Schema:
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
    logical = dict(leaves)
    columns = {}
    for name, blank in flatten(schema, (pa.nulls(0, field.type) for field in schema)).items():
        if logical.get(name) in _TEXT_TYPES:
            blank = _as_declared(blank, _TEXT_TYPES[logical[name]])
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
            logical.get(name, ""),
        )
    return _Schema(columns, list(columns), repeated)


def _match(file: DataFile, leaves: tuple[Leaf, ...], schema: _Schema) -> dict[str, _Stored]:
    """The file's columns under the names that the table has for them now."""
    by_id = {column.id: column for column in schema.columns.values() if column.id is not None}
    by_folded = {name.casefold(): column for name, column in schema.columns.items()}
    matched = {}
    for leaf in leaves:
        if by_id and leaf.id is not None:
            found = [by_id.get(leaf.id)]
        else:
            found = [schema.columns.get(name) for name in leaf.stored]
            found += [by_folded.get(name.casefold()) for name in leaf.stored if leaf.any_case]
        column = next(filter(None, found), None)
        if column and leaf.name not in file.constants:
            if column.refusal and is_text(plain_text(pa.nulls(0, leaf.type)).type):
                column = column._replace(type=pa.string(), refusal=HOLDS_TEXT)
            matched[leaf.name] = column
    return matched


def _unlisted(schema: _Schema, matched: dict[str, _Stored]) -> set[str]:
    """The folded names of the columns that the table may yet come to know by their names."""
    used = {column.name for column in matched.values()}
    return {name.casefold() for name in schema.names if name not in used}


def _as_declared(data: Any, kind: pa.DataType) -> Any:
    """Writers differ in a timestamp's unit and zone, in a float's width, and in marking text."""
    if not isinstance(data, pa.Array) or data.type == kind:
        return data
    if kind == pa.uuid() and data.type == pa.binary(16):
        return uuid_text(data)
    timestamps = pa.types.is_timestamp(kind) and pa.types.is_temporal(data.type)
    text = is_text(kind) and (pa.types.is_binary(data.type) or pa.types.is_large_binary(data.type))
    widened = kind == pa.float64() and data.type == pa.float32()
    return data.cast(kind, safe=False) if timestamps or text or widened else data


def _bounds(
    group: Any, stored: dict[str, _Stored], file: DataFile, want: Want
) -> dict[str, pa.Array]:
    """In the types that the rows are given, so that both meet a filter alike."""
    declared = {leaf.name: leaf.type for leaf in file.leaves or () if want.steers(leaf.name)}
    bounds = {}
    for name, column in stored.items():
        if want.steers(name) and (ends := _statistics(group, column)) is not None:
            bounds[name] = _as_declared(ends, declared.get(name, ends.type))
    return bounds


def _statistics(group: Any, column: _Stored) -> pa.Array | None:
    if column.place is None or column.logical == "INT96":
        return None
    chunk = group.column(column.place)
    if not chunk.is_stats_set or not (statistics := chunk.statistics).has_min_max:
        return None
    if is_text(column.type) and column.logical != "STRING":  # its bytes are not its spelling
        return None
    raw = pa.types.is_timestamp(column.type) and chunk.physical_type == "INT64"
    try:
        ends = [statistics.min, statistics.max]
        if raw != hasattr(ends[0], "tzinfo"):  # a period's statistics are ordinals
            return None
        if raw:  # Python's times would lose the nanoseconds
            unit = json.loads(statistics.logical_type.to_json())["timeUnit"]
            ticks = pa.array([statistics.min_raw, statistics.max_raw], _TIME_UNITS[unit])
            return ticks.cast(pa.timestamp(ticks.type.unit, column.type.tz))
        return pa.array(ends, column.type)
    except (pa.ArrowException, OverflowError, ValueError, KeyError):
        return None  # bounds that Python cannot hold rule nothing out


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


def _dead_rows(
    opened: Opened, parquet: pq.ParquetFile, groups: list[int], starts: Ints, sizes: Ints
) -> Ints:
    """The places of the deleted rows among the rows of these row groups, in order."""
    file, fetched = opened.file, {} if opened.fetched is None else opened.fetched
    found = [np.empty(0, np.int64)]
    for deletes in file.deletes:
        dead = deletes.positions(parquet.metadata.num_rows, fetched)
        group = np.searchsorted(starts, dead, "right") - 1
        offset = dead - starts[group]
        inside = (group >= 0) & (offset < sizes[group])
        found.append(((np.cumsum(sizes) - sizes)[group] + offset)[inside])
    alike: dict[tuple[int | None, ...], list[DataFile]] = {}
    for keys in file.equality_deletes:
        alike.setdefault(tuple(leaf.id for leaf in keys.leaves or ()), []).append(keys)
    for files in alike.values():
        found.append(_equal_rows(file, parquet, groups, files, fetched))
    return np.unique(np.concatenate(found))


def _equal_rows(
    file: DataFile,
    parquet: pq.ParquetFile,
    groups: list[int],
    deletes: list[DataFile],
    fetched: dict[Any, Any],
) -> Ints:
    """The rows that equal a row of these delete files, which all have the same leaves."""
    parts = [part for keys in deletes for part in _deleted_keys(keys, fetched)]
    if not parts:
        return np.empty(0, np.int64)
    keys = [pa.chunked_array(chunks) for chunks in zip(*parts, strict=True)]
    batches = _key_columns(file, parquet, deletes[0].leaves or (), groups)
    return np.flatnonzero(np.concatenate([equal_rows(columns, keys) for columns in batches]))


def _deleted_keys(file: DataFile, fetched: dict[Any, Any]) -> list[list[pa.Array]]:
    if (key := (file.url, "keys")) not in fetched:
        content, leaves = fetch(file, fetched), file.leaves or ()
        with blaming(f"the delete file {file.url}"):
            parquet = _open(pa.BufferReader(content))
            if len(_match(file, leaves, _schema_of(parquet))) < len(leaves):
                raise ValueError("it lacks a column by which it deletes")
            fetched[key] = list(_key_columns(file, parquet, leaves, None))
    return fetched[key]


def _key_columns(
    file: DataFile, parquet: pq.ParquetFile, leaves: tuple[Leaf, ...], groups: list[int] | None
) -> Iterator[list[pa.Array]]:
    """A column that the file lacks is its partition's value, its default, or null."""
    schema = _schema_of(parquet)
    stored = _match(file, leaves, schema)
    selection = [column.name for column in stored.values()] or schema.names[:1]
    for batch in parquet.iter_batches(_KEY_ROWS, groups, selection, use_threads=False):
        found, columns = flatten(batch.schema, batch.columns), []
        for leaf in leaves:
            if leaf.name in stored:
                data = _as_declared(found[stored[leaf.name].name], leaf.type)
            else:
                value = file.constants.get(leaf.name, leaf.default)
                data = constant(pa.nulls(1, leaf.type) if value is None else value, len(batch))
            columns.append(comparable(data, leaf.type))
        yield columns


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
