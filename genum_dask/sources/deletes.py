"""The records of a table's dead rows. A task reads each file of them once, for all its files."""

import functools
import io
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..kernels.jit import Ints, Mask
from ..values.text import decoded, is_text, plain_text
from . import deletion_vectors as vectors
from .files import DataFile, RefusedError
from .store import request


class InlineVector(NamedTuple):
    """Delta's, in the log itself."""

    text: str
    size: int
    owner: str  # the URL of its data file

    def positions(self, rows: int, fetched: dict[Any, Any]) -> Ints:
        with vectors.blaming(f"the deletion vector that the log holds for {self.owner}"):
            return vectors.positions(vectors.from_z85(self.text)[: self.size], rows)


class StoredVector(NamedTuple):
    """Delta's, at an offset in a file of its own."""

    file: DataFile
    offset: int

    def positions(self, rows: int, fetched: dict[Any, Any]) -> Ints:
        content = fetch(self.file, fetched)
        with vectors.blaming(f"the deletion vector {self.file.url}"):
            return vectors.framed_positions(content, self.offset, rows)


class PositionDeletes(NamedTuple):
    """Iceberg's: a Puffin file of vectors, or a Parquet file of paths and positions."""

    file: DataFile
    location: str  # of the data file, as the table spells it

    def positions(self, rows: int, fetched: dict[Any, Any]) -> Ints:
        content = fetch(self.file, fetched)
        if content.startswith(vectors.PUFFIN) or self.file.path.endswith(".puffin"):
            with vectors.blaming(f"the deletion vector {self.file.url}"):
                return vectors.puffin_positions(content, self.location, rows)
        with vectors.blaming(f"the delete file {self.file.url}"):
            if (key := (self.file.url, "positions")) not in fetched:
                wanted = ["file_path", "pos"]
                parquet = pq.ParquetFile(io.BytesIO(content), read_dictionary=wanted[:1])
                fetched[key] = parquet.read(wanted, use_threads=False)
            table = fetched[key]
            return table["pos"].filter(pc.equal(table["file_path"], self.location)).to_numpy()


def fetch(file: DataFile, fetched: dict[Any, Any]) -> bytes:
    if file.url not in fetched:
        try:
            fetched[file.url] = request(functools.partial(file.store.cat_file, file.path), file.url)
        except FileNotFoundError:
            raise RefusedError(f"{file.url}, which lists deleted rows, is missing.") from None
    return fetched[file.url]


def equal_rows(columns: list[pa.Array], keys: list[pa.ChunkedArray]) -> Mask:
    """Which rows equal some row of the keys in all their columns. Null equals null."""
    rows = np.arange(len(columns[0]))
    row_codes, key_codes = np.zeros(len(rows), np.int64), np.zeros(len(keys[0]), np.int64)
    for place, (column, key) in enumerate(zip(columns, keys, strict=True)):
        if place:
            column = column.take(rows)
        values = key.combine_chunks() if len(keys) == 1 else key.unique()
        found = pc.index_in(column, values)
        held = np.flatnonzero(found.is_valid().to_numpy(zero_copy_only=False))
        rows, row_codes = rows[held], row_codes[held]
        if len(keys) > 1:  # the columns so far, numbered by the combinations that the keys hold
            combined = key_codes * len(values) + pc.index_in(key, values).to_numpy()
            known, key_codes = np.unique(combined, return_inverse=True)
            wanted = row_codes * len(values) + found.drop_null().to_numpy()
            held = np.flatnonzero(np.isin(wanted, known))
            rows, row_codes = rows[held], known.searchsorted(wanted[held])
    equal = np.zeros(len(columns[0]), bool)
    equal[rows] = True
    return equal


def comparable(data: Any, kind: pa.DataType) -> pa.Array:
    """In the table's type, whatever narrower one a file has."""
    data = decoded(plain_text(data)).combine_chunks()
    if kind == pa.uuid() or pa.types.is_decimal(kind) or is_text(kind):
        return data.cast(pa.large_string())
    return data.cast(kind, safe=False)
