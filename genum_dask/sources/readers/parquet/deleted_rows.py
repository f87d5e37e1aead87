"""The rows of a Parquet file that its table's log has deleted, by position or by equality."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ....kernels.jit import Ints
from ...batch import constant
from ...fields import flatten
from ...logs.deletes import as_format_error, fetch
from ...storage.files import DataFile, EqualityDeletes, Leaf, Opened
from .deleted_keys import DeletedKeys, comparable
from .file_schema import as_declared, match_columns, open_parquet, schema_of

_KEY_ROWS = 2**16  # So many rows are tested at a time, as their hashes then stay in the cache.


def dead_rows(
    opened: Opened, parquet: pq.ParquetFile, groups: list[int], starts: Ints, sizes: Ints
) -> Ints:
    """The indices of the deleted rows among the rows of these row groups, in order."""
    file, fetched = opened.file, {} if opened.fetched is None else opened.fetched
    found = [np.empty(0, np.int64)]
    for deletes in file.deletes:
        dead = deletes.positions(parquet.metadata.num_rows, fetched)
        group = np.searchsorted(starts, dead, "right") - 1
        offset = dead - starts[group]
        inside = (group >= 0) & (offset < sizes[group])
        found.append(((np.cumsum(sizes) - sizes)[group] + offset)[inside])
    for keys in file.equality_deletes:
        batches = _key_columns(file, parquet, keys.files[0].leaves or (), groups)
        if index := _index(keys, file.sequence, fetched):
            equal = [index.dead(columns, file.sequence) for columns in batches]
            found.append(np.flatnonzero(np.concatenate(equal)))
    return np.unique(np.concatenate(found))


def _index(deletes: EqualityDeletes, sequence: int, fetched: dict[Any, Any]) -> DeletedKeys | None:
    """At least the keys of the commits after this one. None if their files are empty.

    A task keeps it. Where it must reach further back, it doubles, so it is seldom made again.
    """
    name = deletes.files[0].url, "index"
    held, index = fetched.get(name, (0, None))
    if held < (needed := deletes.count_after(sequence)):
        files = deletes.files[: max(needed, 2 * held)]
        parts = [(file.sequence, keys) for file in files for keys in _deleted_keys(file, fetched)]
        if parts:
            sequences, batches = zip(*parts, strict=True)
            columns = [pa.chunked_array(chunks) for chunks in zip(*batches, strict=True)]
            index = DeletedKeys(columns, np.repeat(sequences, [len(keys[0]) for keys in batches]))
        fetched[name] = len(files), index
    return index  # type: ignore[no-any-return]


def _deleted_keys(file: DataFile, fetched: dict[Any, Any]) -> list[list[pa.Array]]:
    if (key := (file.url, "keys")) not in fetched:
        content, leaves = fetch(file, fetched), file.leaves or ()
        with as_format_error(f"the delete file {file.url}"):
            parquet = open_parquet(pa.BufferReader(content))
            stored = match_columns(file, leaves, schema_of(parquet))
            if any(leaf.name not in stored and leaf.id not in file.partition for leaf in leaves):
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
                value = file.partition.get(leaf.id, leaf.default)
                data = constant(pa.nulls(1, leaf.type) if value is None else value, len(batch))
            columns.append(comparable(data, leaf.type))
        yield columns
