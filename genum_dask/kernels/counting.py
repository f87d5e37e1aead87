"""Count rows into cells without sorting them: by a dense table, or by a hash table.

Both tables outgrow the processor's nearer caches, so the kernels work out each row's slot a
little ahead and prefetch it: on a table of 6 MB that took a row from 20 ns to 5. Indices are cast
to unsigned in the hot loops, which spares numba's test for negative ones.
"""

import numpy as np

from .cells import COUNT, EXACT, HIGH, LOW, MAGNITUDE, SIGN, outline, to_key
from .jit import Floats, Ints, Table, helper, kernel, prefetch

BINADES = 4096  # a float's sign and exponent
FIRST, SIZE, START = 0, 1, 2  # the columns of `windows`
NAME, ROWS, LEAST, GREATEST = range(4)  # the columns of a hash table; an exact one has two
_AHEAD = 32
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@kernel
def keep_finite(values: Floats, out: Floats) -> tuple[int, int]:
    """Copy the finite values, with no branch to mispredict. Returns their number and the NaNs'."""
    kept = missing = 0
    for i in range(len(values)):
        value = values[i]
        out[np.uint64(kept)] = value
        kept += abs(value) < np.inf
        missing += value != value
    return kept, missing


@kernel
def count_dense(
    bits: Ints, weights: Ints, mode: int, factor: float, shift: int, windows: Table, out: Table
) -> tuple[int, Ints]:
    """Count into a table that has a slot for each cell of each window, and one spare at the end.

    `windows` has a row per binade: its first cell, its number of cells, and its start in `out`.
    Empty `weights` count each row once. Returns the number of occupied cells, moved to the top
    of `out`, and the indices of the rows in no window.
    """
    for i in range(len(out)):
        out[i, LOW], out[i, HIGH], out[i, COUNT] = MAGNITUDE, SIGN, 0
    rows, spare, weighted = len(bits), np.uint64(len(out) - 1), len(weights) > 0
    strays = np.empty(rows + 1, np.int64)  # pages that stay untouched cost nothing
    n_strays, address = 0, np.int64(out.ctypes.data)
    slots, keys = np.empty(_AHEAD, np.uint64), np.empty(_AHEAD, np.int64)
    for i in range(rows + _AHEAD):
        turn = np.uint64(i & (_AHEAD - 1))
        if i >= _AHEAD:
            slot, key = slots[turn], keys[turn]
            low, high = out[slot, LOW], out[slot, HIGH]
            out[slot, LOW], out[slot, HIGH] = min(low, key), max(high, key)
            out[slot, COUNT] += weights[np.uint64(i - _AHEAD)] if weighted else 1
        if i < rows:
            key = to_key(bits[np.uint64(i)], mode)
            place = outline(key, mode, factor)
            binade = np.uint64((place >> 52) + BINADES // 2)
            offset = np.uint64((place >> shift) - windows[binade, FIRST])
            slot = offset + np.uint64(windows[binade, START])
            if offset >= np.uint64(windows[binade, SIZE]):
                slot = spare
                strays[n_strays] = i
                n_strays += 1
            prefetch(address + np.int64(slot) * 24)
            prefetch(address + np.int64(slot) * 24 + 16)  # a slot may straddle two cache lines
            slots[turn], keys[turn] = slot, key
    cells = np.uint64(0)
    for i in range(len(out) - 1):
        low, high, count = out[i, LOW], out[i, HIGH], out[i, COUNT]
        out[cells, LOW], out[cells, HIGH], out[cells, COUNT] = low, high, count
        cells += np.uint64(count > 0)
    return int(cells), strays[:n_strays]


@helper
def _name(key: int, mode: int, factor: float, shift: int) -> int:
    return key if shift == EXACT else outline(key, mode, factor) >> shift


@helper
def _home(name: int, drop: int) -> np.uint64:
    return (np.uint64(name ^ (name >> 32)) * _GOLDEN) >> np.uint64(drop)


@kernel
def count_hashed(
    bits: Ints, weights: Ints, mode: int, factor: float, shift: int, out: Table
) -> tuple[Ints, int]:
    """Count into `out`, a zeroed hash table of 2^k rows, until the rows end or it is half full.

    Returns the cells, in no order, and the number of rows read.
    """
    mask = np.uint64(len(out) - 1)
    drop, address = 64, np.int64(out.ctypes.data)
    while 1 << (64 - drop) < len(out):
        drop -= 1
    read, weighted, large, cells = len(bits), len(weights) > 0, out.size > 2**15, 0
    for i in range(len(bits)):
        if large and i + _AHEAD < len(bits):
            name = _name(to_key(bits[np.uint64(i + _AHEAD)], mode), mode, factor, shift)
            prefetch(address + np.int64(_home(name, drop)) * out.strides[0])
        key = to_key(bits[i], mode)
        name = _name(key, mode, factor, shift)
        slot = _home(name, drop)
        while out[slot, NAME] != name and out[slot, ROWS] != 0:
            slot = (slot + np.uint64(1)) & mask
        if out[slot, ROWS] == 0:
            if 2 * cells == len(out):
                read = i
                break
            cells += 1
            out[slot, NAME] = name
            if shift != EXACT:
                out[slot, LEAST] = out[slot, GREATEST] = key
        elif shift != EXACT:
            out[slot, LEAST] = min(out[slot, LEAST], key)
            out[slot, GREATEST] = max(out[slot, GREATEST], key)
        out[slot, ROWS] += weights[i] if weighted else 1
    table = np.empty((cells + 1, 3), np.int64)
    least, greatest = (NAME, NAME) if shift == EXACT else (LEAST, GREATEST)
    cells = 0
    for i in range(len(out)):
        table[cells, LOW], table[cells, HIGH] = out[i, least], out[i, greatest]
        table[cells, COUNT] = out[i, ROWS]
        cells += out[i, ROWS] > 0
    return table[:cells], read
