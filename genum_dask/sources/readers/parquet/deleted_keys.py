"""The keys that equality deletes name, which a row is tested against in constant time."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ....kernels.jit import Ints, Mask
from ....kernels.sketches import hash_text
from ....values.arrow_text import decoded, is_text, plain_text, text_buffers
from ....values.columns import missing, read_column

# This is 2^64 over the golden ratio, as in Fibonacci hashing.
_SPREAD = np.uint64(0x9E3779B97F4A7C15)
_SPARE_BITS = 5  # The filter has 32 flags or more for each key, so few other rows pass it.


class DeletedKeys:
    """Hashes narrow the rows and the keys down to a few, which are then compared exactly."""

    def __init__(self, columns: list[pa.ChunkedArray], sequences: Ints) -> None:
        """`sequences` has the commit that deleted each key."""
        names = [str(index) for index in range(len(columns))]
        table = pa.table([*columns, sequences], [*names, "sequence"])
        table = table.group_by(names, use_threads=False).aggregate([("sequence", "max")])
        self.columns = [table[name].combine_chunks() for name in names]
        self.sequences = table["sequence_max"].to_numpy()
        hashes = _hashes(self.columns)
        self.order = np.argsort(hashes)
        self.hashes = hashes[self.order]
        bits = len(hashes).bit_length() + _SPARE_BITS
        self.shift, self.flags = np.uint64(64 - bits), np.zeros(2**bits, bool)
        self.flags[(hashes >> self.shift).view(np.int64)] = True

    def dead(self, columns: list[pa.Array], sequence: int) -> Mask:
        """Which of these rows, all of one commit, a later commit has deleted."""
        hashes = _hashes(columns)
        rows = np.flatnonzero(self.flags.take((hashes >> self.shift).view(np.int64)))
        keys = self._with_hashes(np.unique(hashes[rows]))
        keys = keys[self.sequences[keys] > sequence]
        dead = np.zeros(len(hashes), bool)
        if len(keys):
            dead[rows] = _equal_rows(
                [column.take(rows) for column in columns], [key.take(keys) for key in self.columns]
            )
        return dead

    def _with_hashes(self, hashes: NDArray[np.uint64]) -> Ints:
        """The indices of all the keys that have one of these."""
        starts = self.hashes.searchsorted(hashes)
        sizes = self.hashes.searchsorted(hashes, "right") - starts
        within = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        return self.order[np.repeat(starts, sizes) + within]


def _hashes(columns: list[pa.Array]) -> NDArray[np.uint64]:
    hashes = _bits(columns[0]) * _SPREAD
    for column in columns[1:]:
        hashes = (hashes ^ _bits(column)) * _SPREAD
    return hashes


def _bits(array: pa.Array) -> NDArray[np.uint64]:
    """Equal values have equal bits, and so have all that are missing."""
    if is_text(array.type) or "binary" in str(array.type):
        values = array.cast(pa.large_binary()).fill_null(b"")
        return hash_text(*text_buffers(values)).view(np.uint64)
    column = read_column(array)
    if column.valid is None and column.values.dtype.kind != "f":
        return column.values.view(np.uint64)
    return np.where(missing(column), 0, column.values).view(np.uint64)


def _equal_rows(columns: list[pa.Array], keys: list[pa.Array]) -> Mask:
    """Which rows equal some row of the keys in all their columns. Null equals null."""
    rows = np.arange(len(columns[0]))
    row_codes, key_codes = np.zeros(len(rows), np.int64), np.zeros(len(keys[0]), np.int64)
    for index, (column, key) in enumerate(zip(columns, keys, strict=True)):
        if index:
            column = column.take(rows)
        values = key if len(keys) == 1 else key.unique()
        found = pc.index_in(column, values)
        held = np.flatnonzero(found.is_valid().to_numpy(zero_copy_only=False))
        rows, row_codes = rows[held], row_codes[held]
        if len(keys) > 1:  # The columns so far are numbered by the combinations that the keys hold.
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
