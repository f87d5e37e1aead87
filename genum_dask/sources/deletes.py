"""The records of a table's dead rows. A task reads each file of them once, for all its files."""

import functools
import io
from typing import Any, NamedTuple

import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..kernels.jit import Ints
from ..values.reasons import RefusedError
from . import deletion_vectors as vectors
from .files import DataFile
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
    location: str  # This is the location of the data file, as the table spells it.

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
