"""What a rounded summary cannot tell: the exact moments, and the number of distinct values."""

import functools
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..kernels.cells import FLOAT, UNSIGNED
from ..kernels.jit import Bytes
from ..kernels.sketches import RANK_BITS, REGISTERS, sketch_numbers
from ..values.types import ColumnType
from .summary import SummaryRecord
from .tally import Rows

_SAFE_SQUARES = 1e-200, 1e200  # Beyond these a sum may have lost terms, so the values are scaled.
_ERROR = 1.04 / math.sqrt(REGISTERS)  # the standard error of a count, as a share of it
# Parts that share no value hardly ever seem to share so many deviations, plus so many values.
_SURE, _FEW_COLLISIONS = 5, 2


class Sketch(NamedTuple):
    """Times are in nanoseconds. Fractions neither overflow nor depend on the order of merging."""

    total: Fraction
    squares: Fraction
    registers: Bytes


class Sketcher:
    """Builds the sketch of finite values of one type, batch by batch."""

    def __init__(self, column_type: ColumnType) -> None:
        self.type = column_type
        self.sketch: Sketch | None = None

    def add(self, rows: Rows, centre: int | None = None) -> None:
        """The sums are of distances from the row at `centre`, so that little cancels.

        The heaviest row will do: it lies within as many deviations of the mean as the root of the
        number of rows.
        """
        bits, weights = rows
        total, squares, registers = self.sketch or _empty_sketch()
        if len(bits):
            if centre is None:
                centre = int(weights.argmax()) if len(weights) else 0
            sums = self._sums(rows, centre, registers)
            total, squares = total + sums[0], squares + sums[1]
        self.sketch = Sketch(total, squares, registers)

    def _sums(self, rows: Rows, centre: int, registers: Bytes) -> tuple[Fraction, Fraction]:
        tick, mode = self.type.tick, self.type.mode
        values = rows.bits.view({FLOAT: np.float64, UNSIGNED: np.uint64}.get(mode, np.int64))
        time_tick, start = tick if self.type.unit else 0, int(rows.bits[centre])
        power = 0
        first, second = sketch_numbers(*rows, mode, time_tick, start, 1.0, registers)
        if mode == FLOAT and not _SAFE_SQUARES[0] < second < _SAFE_SQUARES[1]:
            power = min(max(math.frexp(np.abs(values).max())[1], -1000), 1000)
            first, second = sketch_numbers(*rows, mode, time_tick, start, 2.0**-power, registers)
        origin, unit = Fraction(values[centre].item()) * tick, Fraction(2) ** power * tick
        offsets, squares = Fraction(first) * unit, Fraction(second) * unit**2
        count = int(rows.weights.sum()) if len(rows.weights) else len(values)
        total = count * origin + offsets
        return total, squares + origin * (offsets + total)


def sketch_cells(summary: SummaryRecord) -> Sketch:
    """Right for an exact summary. Of a rounded one, it takes each cell's rows at its middle."""
    low, high, counts = summary.cells()
    middles = low + ((high - low) / 2 if low.dtype.kind == "f" else (high - low) // 2)
    median = int(np.searchsorted(np.cumsum(counts), summary.n // 2))
    sketcher = Sketcher(summary.type)
    sketcher.add(Rows(middles.view(np.int64), counts), median)
    return sketcher.sketch or _empty_sketch()


def _empty_sketch() -> Sketch:
    return Sketch(Fraction(), Fraction(), np.zeros(REGISTERS, np.uint8))


def merge_sketches(parts: Sequence[Sketch]) -> Sketch:
    totals, squares, registers = zip(*parts, strict=True)
    return Sketch(sum(totals, Fraction()), sum(squares, Fraction()), np.maximum.reduce(registers))


def pack_registers(registers: Bytes) -> bytes:
    return bytes(pa.compress(registers, "zstd", asbytes=True))


def unpack_registers(packed: bytes) -> Bytes:
    return np.frombuffer(pa.decompress(packed, REGISTERS, "zstd"), np.uint8)


def merge_registers(parts: Iterable[bytes]) -> bytes:
    """Of packed ones."""
    return pack_registers(functools.reduce(np.maximum, map(unpack_registers, parts)))


def count_shared(parts: Sequence[bytes]) -> int:
    """How many more distinct values the packed parts have apart than together, or 0 if unsure.

    The errors of the estimates cancel, but where values of two parts share a register.
    """
    sizes = [count_distinct(unpack_registers(part)) for part in parts]
    shared = sum(sizes) - count_distinct(unpack_registers(merge_registers(parts)))
    deviation = _ERROR * math.sqrt(sum(sizes) ** 2 - sum(size**2 for size in sizes))
    return shared if shared > _SURE * deviation + _FEW_COLLISIONS else 0


def count_distinct(registers: Bytes) -> int:
    """Ertl's estimator (2017), which needs no table of biases. No column fills the top rank."""
    ranks = np.bincount(registers, minlength=RANK_BITS + 2)
    empty = float(ranks[0]) / REGISTERS
    if empty == 1:
        return 0
    sigma = empty + sum(empty ** (2**k) * 2 ** (k - 1) for k in range(1, 40))
    harmonic = REGISTERS * sigma + float(ranks[1:] @ 0.5 ** np.arange(1, len(ranks)))
    return round(REGISTERS**2 / (2 * math.log(2) * harmonic))
