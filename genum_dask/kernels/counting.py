"""Count rows into cells without sorting them: by a dense table, or by a hash table.

Both tables outgrow the processor's nearer caches, so the kernels work out each row's slot a
little ahead and prefetch it. Indices are cast to unsigned in the hot loops, which spares numba's
test for negative ones.
"""

import numpy as np

from .cells import COUNT, EXACT, FLOAT, HIGH, LOW, MAGNITUDE, SIGN, outline, to_key
from .jit import Floats, Ints, Table, helper, kernel, prefetch

FIRST, SIZE = 0, 1  # the columns of `windows`
NAME, ROWS, LEAST, GREATEST = range(4)  # the columns of a hash table; an exact one has two
_AHEAD = 24  # rows: about as many as pass while memory answers
_BLOCK = 512  # rows whose keys and slots stay in the nearest cache
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@kernel
def keep_finite(values: Floats, out: Floats) -> int:
    """Copy the finite values, with no branch to mispredict. Returns their number."""
    kept = 0
    for i in range(len(values)):
        value = values[i]
        out[np.uint64(kept)] = value
        kept += abs(value) < np.inf
    return kept


@kernel
def count_dense(
    bits: Ints, weights: Ints, mode: int, factor: float, shift: int, windows: Table, out: Table
) -> tuple[int, Ints]:
    """Count into a table that has a spare slot, and then one for each cell of each window.

    `windows` has a row for each run of cells: its first cell, and its number of cells.
    Empty `weights` count each row once. Returns the number of occupied cells, moved to the top
    of `out`, and the indices of the rows in no window.
    """
    for i in range(len(out)):
        out[i, LOW], out[i, HIGH], out[i, COUNT] = MAGNITUDE, SIGN, 0
    strays = np.empty(len(bits), np.int64)  # pages that stay untouched cost nothing
    n_strays, flat, address = np.uint64(0), out.reshape(-1), np.int64(out.ctypes.data) + 8
    keys = np.empty(_BLOCK, np.int64)
    places = keys if mode == FLOAT else np.empty(_BLOCK, np.int64)
    slots = np.empty(_BLOCK + _AHEAD, np.uint64)  # any address is safe to prefetch
    for first in range(0, len(bits), _BLOCK):  # in separate loops, all but the last are vectorised
        block = bits[first : first + _BLOCK]
        for i in range(len(block)):
            keys[i], slots[i] = to_key(block[i], mode), 0
        for i in range(0 if mode == FLOAT else len(block)):
            places[i] = outline(keys[i], mode, factor)
        start = np.uint64(1)
        for window in range(len(windows)):
            origin, size = windows[window, FIRST] << shift, np.uint64(windows[window, SIZE])
            for i in range(len(block)):
                # An assignment under a condition would be a masked store, which is slow on AMD.
                offset = np.uint64(places[i] - origin) >> np.uint64(shift)
                slots[i] += (start + offset) * np.uint64(3) * np.uint64(offset < size)
            start += size
        coming = np.int64(block.ctypes.data) + 8 * _BLOCK
        for i in range(len(block)):
            prefetch(address + np.int64(slots[i + _AHEAD]) * 8)
            prefetch(coming + 8 * i)  # the next rows arrive while this loop waits on the table
            at, key = slots[i], keys[i]
            high_at, count_at = at + np.uint64(HIGH), at + np.uint64(COUNT)
            low, high = flat[at], flat[high_at]
            flat[at], flat[high_at] = min(low, key), max(high, key)
            flat[count_at] += np.int64(1)
            strays[n_strays] = first + i
            n_strays += np.uint64(at == 0)
        for i, weight in enumerate(weights[first : first + _BLOCK]):
            flat[slots[i] + np.uint64(COUNT)] += weight - 1
    cells = np.uint64(0)
    for i in range(1, len(out)):
        low, high, count = out[i, LOW], out[i, HIGH], out[i, COUNT]
        out[cells, LOW], out[cells, HIGH], out[cells, COUNT] = low, high, count
        cells += np.uint64(count > 0)
    return np.int64(cells), strays[:n_strays]  # type: ignore[return-value]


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
