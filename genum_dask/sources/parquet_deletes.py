"""The rows of a Parquet file that its table's log has deleted, by position or by equality."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..kernels.jit import Ints
from .batch import constant
from .deletes import comparable, equal_rows, fetch
from .deletion_vectors import blaming
from .fields import flatten
from .files import DataFile, Leaf, Opened
from .parquet_schema import as_declared, match_columns, open_parquet, schema_of

_KEY_ROWS = 2**21  # tested at a time against deleted keys, whose table Arrow builds for each test


def dead_rows(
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
            parquet = open_parquet(pa.BufferReader(content))
            if len(match_columns(file, leaves, schema_of(parquet))) < len(leaves):
                raise ValueError("it lacks a column by which it deletes")
            fetched[key] = list(_key_columns(file, parquet, leaves, None))
    return fetched[key]


def _key_columns(
    file: DataFile, parquet: pq.ParquetFile, leaves: tuple[Leaf, ...], groups: list[int] | None
) -> Iterator[list[pa.Array]]:
    """A column that the file lacks is its partition's value, its default, or null."""
    schema = schema_of(parquet)
    stored = match_columns(file, leaves, schema)
    selection = schema.selection(stored.values())
    for batch in parquet.iter_batches(_KEY_ROWS, groups, selection, use_threads=False):
        found, columns = flatten(batch.schema, batch.columns).columns, []
        for leaf in leaves:
            if leaf.name in stored:
                data = as_declared(found[stored[leaf.name].name], leaf.type)
            else:
                value = file.constants.get(leaf.name, leaf.default)
                data = constant(pa.nulls(1, leaf.type) if value is None else value, len(batch))
            columns.append(comparable(data, leaf.type))
        yield columns
