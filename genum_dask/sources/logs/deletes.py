"""A table's deleted rows, and the Roaring bitmaps in which Delta and Iceberg both store them.

A task reads each file of deletes once, for all its data files.
"""

import base64
import contextlib
import functools
import io
import json
import struct
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ...kernels.jit import Ints
from ...values.reasons import RefusedError
from ..storage.files import DataFile
from ..storage.requests import request

PUFFIN = b"PFA1"
_PORTABLE = 1681511377  # the magic number of the one layout that writers use
_Z85 = b"0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#"
_B85 = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~"
_FLAWS = ValueError, struct.error, LookupError, TypeError, OverflowError, RecursionError, OSError


class InlineVector(NamedTuple):
    """Delta's, in the log itself."""

    text: str
    size: int
    owner: str  # the URL of its data file

    def positions(self, rows: int, fetched: dict[Any, Any]) -> Ints:
        with as_format_error(f"the deletion vector that the log holds for {self.owner}"):
            return positions(from_z85(self.text)[: self.size], rows)


class StoredVector(NamedTuple):
    """Delta's, at an offset in a file of its own."""

    file: DataFile
    offset: int

    def positions(self, rows: int, fetched: dict[Any, Any]) -> Ints:
        content = fetch(self.file, fetched)
        with as_format_error(f"the deletion vector {self.file.url}"):
            return framed_positions(content, self.offset, rows)


class PositionDeletes(NamedTuple):
    """Iceberg's: a Puffin file of vectors, or a Parquet file of paths and positions."""

    file: DataFile
    location: str  # the location of the data file, as the table spells it

    def positions(self, rows: int, fetched: dict[Any, Any]) -> Ints:
        content = fetch(self.file, fetched)
        if content.startswith(PUFFIN) or self.file.path.endswith(".puffin"):
            with as_format_error(f"the deletion vector {self.file.url}"):
                return puffin_positions(content, self.location, rows)
        with as_format_error(f"the delete file {self.file.url}"):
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


@contextlib.contextmanager
def as_format_error(deletes: str) -> Iterator[None]:
    """A flaw in a record of deletes is no fault of the data file, which may not be skipped."""
    try:
        yield
    except RefusedError:
        raise
    except _FLAWS as error:
        raise RefusedError(
            f"Cannot decode {deletes}: {' '.join(str(error).split()).rstrip('.')}. Without it, "
            "deleted rows would be counted. Restore it, or profile an earlier snapshot."
        ) from None


def from_z85(text: str) -> bytes:
    return base64.b85decode(text.encode().translate(bytes.maketrans(_Z85, _B85)))


def framed_positions(content: bytes, offset: int, rows: int) -> Ints:
    """Of a vector that lies between its length and its checksum."""
    (size,) = struct.unpack_from(">I", content, offset)
    (checksum,) = struct.unpack_from(">I", content, offset + 4 + size)
    bitmap = content[offset + 4 : offset + 4 + size]
    if zlib.crc32(bitmap) != checksum:
        raise ValueError("its checksum is wrong")
    return positions(bitmap, rows)


def positions(bitmap: bytes, rows: int) -> Ints:
    """The dead rows of a data file of so many rows, in order."""
    from pyroaring import BitMap

    magic, parts = struct.unpack_from("<IQ", bitmap)
    if magic != _PORTABLE:
        raise ValueError(f"its magic number is {magic}, not {_PORTABLE}")
    found, offset = [np.empty(0, np.int64)], 12
    for _ in range(parts):
        (upper,) = struct.unpack_from("<I", bitmap, offset)
        part = BitMap.deserialize(bitmap[offset + 4 :])
        offset += 4 + len(part.serialize())
        # This is checked before a run of billions is spelt out.
        if part and (upper << 32) + part.max() >= rows:
            raise ValueError(f"it deletes row {(upper << 32) + part.max():,} of {rows:,}")
        if part:
            found.append(np.array(part.to_array(), np.int64) + (upper << 32))
    return np.concatenate(found)


def puffin_positions(content: bytes, location: str, rows: int) -> Ints:
    """Of the vectors in a Puffin file that belong to the data file at this location."""
    size, flags, magic = struct.unpack("<II4s", content[-12:])
    if magic != PUFFIN or flags:
        raise ValueError("its footer is cut off, or compressed")
    found = [np.empty(0, np.int64)]
    for blob in json.loads(content[-12 - size : -12])["blobs"]:
        is_vector = blob["type"] == "deletion-vector-v1"
        if is_vector and blob["properties"]["referenced-data-file"] == location:
            found.append(framed_positions(content, blob["offset"], rows))
    return np.concatenate(found)
