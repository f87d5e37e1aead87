"""Counts a stream of strings: all of them while they are few, and then only the frequent ones.

Beyond the exact limit, each row's hash goes to the registers and to one of a row of counters. A
row is counted only if its counter is high, so a column of unique strings needs no table at all.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..kernels.counting import count_by_value
from ..kernels.jit import Ints
from ..kernels.shapes import shape_keys
from ..kernels.sketches import REGISTERS, enter_hashes, hash_text
from ..kernels.text_tables import Strings, TextTable, count_strings, sift
from ..values.arrow_text import spelt_kinds, text_buffers
from ..values.columns import read_column
from ..values.types import ColumnType
from .column_counter import ColumnCounter
from .sketch import pack_registers
from .summary import MAX_CELLS
from .tally import UNWEIGHTED
from .text_counts import Rest, TextCounts, bounded, frequent, is_within_limits

# The sieve leaves out at most 1 row in so many of a string. With the 1 in 16,385 that `frequent`
# may take off, a count is short by less than 0.01% of the rows.
_ROWS_PER_MISS = 2**15
_BATCH = 2**16  # The bytes and hashes of so many rows stay in the cache.
_LEAST_RUN = 2**12  # So many rows hide the cost of a call.
# With so many counters, rare strings fill each to a quarter of the limit.
_SIEVE = 4 * _ROWS_PER_MISS


class TextCounter:
    def __init__(self) -> None:
        self.distinct = _Distinct()
        self.sieve: _Sieve | None = None
        self.taken_off = 0  # So much was taken off every count, to keep the table small.

    @property
    def nbytes(self) -> int:
        return self.distinct.nbytes + (self.sieve.counters.nbytes if self.sieve else 0)

    def add(self, text: pa.ChunkedArray) -> None:
        for chunk in text.chunks:
            values, weights = _present(chunk)
            for start in range(0, len(values), _BATCH):
                self._add_batch(values.slice(start, _BATCH), weights[start : start + _BATCH])

    def result(self) -> TextCounts:
        values, counts = self.distinct.contents()
        if self.sieve is None:
            return TextCounts(values, counts)
        rest = self.sieve.rest()
        return bounded(values, counts, [rest._replace(error=rest.error + self.taken_off)])

    def _add_batch(self, values: pa.Array, weights: Ints) -> None:
        strings = _hashed(values, weights)
        if self.sieve:
            self.distinct.add(strings, self.sieve.add(values, strings))
        else:
            self.distinct.add(strings, np.arange(len(values)))
        if not is_within_limits(self.distinct.size, self.distinct.used_bytes):
            self._keep_frequent()

    def _keep_frequent(self) -> None:
        values, counts = self.distinct.contents()
        if self.sieve is None:
            self.sieve = _Sieve()
            self.sieve.add(values, _hashed(values, counts))
            self.sieve.missed = 0  # The table had all these rows.
        values, counts, taken_off = frequent(values, counts)
        self.taken_off += taken_off
        self.distinct = _Distinct()
        self.distinct.add(_hashed(values, counts), np.arange(len(values)))


class _Distinct:
    """A table of strings and their counts, which grows as needed."""

    def __init__(self) -> None:
        self.size = 0
        self.table = _empty_table(0, 0)

    @property
    def nbytes(self) -> int:
        """With the two copies of the strings that summing them up takes."""
        return sum(array.nbytes for array in self.table) + 2 * self.used_bytes

    @property
    def used_bytes(self) -> int:
        return int(self.table.offsets[self.size])

    def add(self, strings: Strings, rows: Ints) -> None:
        """In runs, as each needs room for all its rows, and most rows repeat a string."""
        start = 0
        while start < len(rows):
            run = rows[start : start + max(2 * self.size, _LEAST_RUN)]
            most_bytes = int(strings.offsets[run[-1] + 1] - strings.offsets[run[0]])
            self._make_room(len(run), most_bytes)
            self.size = count_strings(strings, run, self.size, self.table)
            start += len(run)

    def contents(self) -> tuple[pa.Array, Ints]:
        offsets = self.table.offsets[: self.size + 1].copy()
        data = self.table.data[: offsets[-1]].copy()
        values = pa.LargeStringArray.from_buffers(self.size, *map(pa.py_buffer, (offsets, data)))
        return values, self.table.counts[: self.size].copy()

    def _make_room(self, strings: int, size: int) -> None:
        old, used = self.table, self.used_bytes
        if used + size > len(old.data):
            data = np.empty(2 * used + size, np.uint8)
            data[:used] = old.data[:used]
            self.table = old._replace(data=data)
        if self.size + strings > len(old.counts):
            self.table = _empty_table(self.size + strings, len(self.table.data))
            known = Strings(old.offsets, old.data, old.hashes, old.counts)
            count_strings(known, np.arange(self.size), 0, self.table)


class _Sieve:
    """What is known of all the rows, and the counters that tell which may be frequent."""

    def __init__(self) -> None:
        self.counters = np.zeros(_SIEVE, np.int64)
        self.registers = np.zeros(REGISTERS, np.uint8)
        self.lengths = ColumnCounter(ColumnType("int"), MAX_CELLS)
        self.shapes = ColumnCounter(ColumnType("int"), MAX_CELLS)
        self.kinds = spelt_kinds(pa.array([], pa.large_string()))
        self.missed = 0  # No string has more rows that were left out.

    def add(self, values: pa.Array, strings: Strings) -> Ints:
        """Returns the rows to count."""
        enter_hashes(strings.hashes, self.registers)
        weights = strings.weights if len(strings.weights) else None
        self.lengths.add(read_column(_lengths(values, strings)), weights)
        self.shapes.add(read_column(shape_keys(strings.offsets, strings.data)), weights)
        if self.kinds:
            self.kinds &= spelt_kinds(values)
        limit = self.lengths.rows // _ROWS_PER_MISS
        passed, missed = sift(strings.hashes, strings.weights, limit, self.counters)
        self.missed = max(self.missed, missed)
        return passed

    def rest(self) -> Rest:
        lengths, shapes = self.lengths.result(None), self.shapes.result(None)
        return Rest(self.missed, pack_registers(self.registers), lengths, self.kinds, shapes)


def _lengths(values: pa.Array, strings: Strings) -> Ints | pa.Array:
    """In characters. Those of ASCII are its bytes, which need no decoding."""
    is_ascii = strings.data[strings.offsets[0] : strings.offsets[-1]].max(initial=0) < 128
    return np.diff(strings.offsets) if is_ascii else pc.utf8_length(values)


def _empty_table(strings: int, size: int) -> TextTable:
    room = 1 << strings.bit_length()
    return TextTable(
        offsets=np.zeros(room + 1, np.int64),
        data=np.empty(size, np.uint8),
        hashes=np.empty(room, np.int64),
        counts=np.empty(room, np.int64),
        slots=np.zeros(2 * room, np.int64),
    )


def _hashed(values: pa.Array, weights: Ints) -> Strings:
    offsets, data = text_buffers(values)
    return Strings(offsets, data, hash_text(offsets, data), weights)


def _present(chunk: pa.Array) -> tuple[pa.Array, Ints]:
    """The strings that are not null. Those of a dictionary come once, with their weights."""
    if not pa.types.is_dictionary(chunk.type):
        return chunk.drop_null().cast(pa.large_string()), UNWEIGHTED
    codes = chunk.indices.drop_null().to_numpy().astype(np.int64)
    counts = np.zeros(len(chunk.dictionary), np.int64)
    count_by_value(codes, UNWEIGHTED, 0, counts)
    values = chunk.dictionary.cast(pa.large_string())
    if not values.null_count and counts.all():
        return values, counts
    used = (counts > 0) & values.is_valid().to_numpy(zero_copy_only=False)
    return values.filter(used), counts[used]
