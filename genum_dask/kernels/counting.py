"""Count rows into cells without sorting them: as runs, by value, by a dense or a hash table.

The last two outgrow the processor's nearer caches, so the kernels work out each row's slot a
little ahead and prefetch it. Indices are cast to unsigned in the hot loops, which spares numba's
test for negative ones.
"""

import numpy as np

from .cells import COUNT, EXACT, FLOAT, HIGH, LOW, MAGNITUDE, SIGN, cell_of, float_key, to_key
from .instructions import AHEAD, BLOCK, prefetch, widen
from .jit import Bytes, Floats, Ints, Table, helper, kernel

FIRST, SIZE = 0, 1  # the columns of `windows`
# These are the columns of a hash table. An exact one has the first two.
NAME, ROWS, LEAST, GREATEST = range(4)
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@kernel
def keep_valid(bits: Ints, valid: Bytes) -> Ints:
    """`bits[valid]`, with no branch to mispredict."""
    kept, size = np.empty(len(bits), np.int64), np.uint64(0)
    for i in range(len(bits)):
        kept[size] = bits[i]
        size += np.uint64(valid[i] != 0)
    return kept[:size]


@kernel
def is_rising(bits: Ints, mode: int) -> bool:
    for i in range(1, len(bits)):  # noqa: SIM110 - numba has no generator expressions
        if to_key(bits[i], mode) < to_key(bits[i - 1], mode):
            return False
    return True


@kernel
def count_runs(bits: Ints, weights: Ints, mode: int, factor: float, shift: int) -> Ints:
    """The cells of rows that are in order. Empty `weights` count each row once."""
    table = np.empty((len(bits), 3), np.int64)
    size = before = low = count = 0
    for i in range(len(bits)):
        key = to_key(bits[i], mode)
        name = cell_of(key, mode, factor, shift)
        new = (i == 0) | (name != before)
        size, before = size + new, name
        low = key if new else low
        count = (0 if new else count) + (weights[i] if len(weights) else 1)
        last = np.uint64(size - 1)
        table[last, LOW], table[last, HIGH], table[last, COUNT] = low, key, count
    return table if size == len(table) else table[:size].copy()


@kernel
def count_by_value(bits: Ints, weights: Ints, least: int, out: Ints) -> Ints:
    """Count whole numbers at `out[value - least]`. Returns the rows that lie outside."""
    strays, n_strays = np.empty(len(bits), np.int64), 0
    for i in range(len(bits)):
        slot = np.uint64(bits[i] - least)
        if slot < np.uint64(len(out)):
            out[slot] += weights[i] if len(weights) else 1
        else:
            strays[n_strays] = i
            n_strays += 1
    return strays[:n_strays]


@kernel
def count_whole_floats(values: Floats, weights: Ints, least: int, out: Ints) -> Ints:
    """As `count_by_value`. A value with a fraction lies outside too."""
    strays, n_strays = np.empty(len(values), np.int64), 0
    for i in range(len(values)):
        inside = (values[i] >= least) & (values[i] < least + len(out))
        whole = np.int64(values[i] if inside else least)
        if inside & (whole == values[i]):
            out[np.uint64(whole - least)] += weights[i] if len(weights) else 1
        else:
            strays[n_strays] = i
            n_strays += 1
    return strays[:n_strays]


@kernel
def occupied_cells(slots: Table, low: int, high: int, count: int, out: Table) -> int:
    """Copy the slots that have rows to the top of `out`, which needs one spare row.

    The other arguments name the columns of `slots`. Returns the number of cells.
    """
    size = 0
    for i in range(len(slots)):
        least, greatest, rows = slots[i, low], slots[i, high], slots[i, count]
        at = np.uint64(size)
        out[at, LOW], out[at, HIGH], out[at, COUNT] = least, greatest, rows
        size += rows > 0
    return size


@kernel
def clear_dense(out: Table) -> None:
    for i in range(len(out)):
        out[i, LOW], out[i, HIGH], out[i, COUNT] = MAGNITUDE, SIGN, 0


@kernel
def count_dense(
    bits: Ints, weights: Ints, mode: int, factor: float, shift: int, windows: Table, out: Table
) -> Ints:
    """Count into a table that has a spare slot, and then one for each cell of each window.

    `windows` has a row for each run of cells: its first cell, and its number of cells.
    Returns the rows that lie in no window.
    """
    strays = np.empty(len(bits), np.int64)  # Pages that stay untouched cost nothing.
    n_strays, flat, address = np.uint64(0), out.reshape(-1), np.int64(out.ctypes.data)
    keys = np.empty(BLOCK, np.int64)
    as_floats = keys if mode == FLOAT else np.empty(BLOCK, np.int64)
    slots = np.empty(BLOCK + AHEAD, np.uint64)  # Any address is safe to prefetch.
    for first in range(0, len(bits), BLOCK):  # In separate loops, all but the last are vectorised.
        block = bits[first : first + BLOCK]
        for i in range(len(block)):
            keys[i], slots[i] = to_key(block[i], mode), 0
        for i in range(0 if mode == FLOAT else len(block)):
            as_floats[i] = float_key(keys[i], mode, factor)
        start = np.uint64(1)
        for window in range(len(windows)):
            origin, size = windows[window, FIRST] << shift, np.uint64(windows[window, SIZE])
            for i in range(len(block)):
                # An assignment under a condition would be a masked store, which is slow on AMD.
                offset = np.uint64(as_floats[i] - origin) >> np.uint64(shift)
                slots[i] += (start + offset) * np.uint64(3) * np.uint64(offset < size)
            start += size
        coming = np.int64(block.ctypes.data) + 8 * BLOCK
        for i in range(AHEAD):
            prefetch(address + (np.int64(slots[i]) + HIGH) * 8)
        for i in range(len(block)):
            prefetch(address + (np.int64(slots[i + AHEAD]) + HIGH) * 8)
            prefetch(coming + 8 * i)  # The next rows arrive while this loop waits on the table.
            at = slots[i]
            widen(address + np.int64(at) * 8, keys[i])
            flat[at + np.uint64(COUNT)] += np.int64(1)
            if at == 0:
                strays[n_strays] = first + i
                n_strays += np.uint64(1)
        for i, weight in enumerate(weights[first : first + BLOCK]):
            flat[slots[i] + np.uint64(COUNT)] += weight - 1
    return strays[:n_strays]


@helper
def _home(name: int, drop: int) -> np.uint64:
    return (np.uint64(name ^ (name >> 32)) * _GOLDEN) >> np.uint64(drop)


@kernel
def count_hashed(
    bits: Ints, weights: Ints, mode: int, factor: float, shift: int, cells: int, out: Table
) -> tuple[int, Ints]:
    """Count into a hash table of 2^k rows that holds `cells` cells, and may get half full.

    Returns how many it holds now, and the rows for which it had no room.
    """
    mask = np.uint64(len(out) - 1)
    drop, address = 64, np.int64(out.ctypes.data)
    while 1 << (64 - drop) < len(out):
        drop -= 1
    strays, n_strays = np.empty(len(bits), np.int64), 0
    weighted, large = len(weights) > 0, out.size > 2**15
    for i in range(len(bits)):
        if large and i + AHEAD < len(bits):
            name = cell_of(to_key(bits[np.uint64(i + AHEAD)], mode), mode, factor, shift)
            prefetch(address + np.int64(_home(name, drop)) * out.strides[0])
        key = to_key(bits[i], mode)
        name = cell_of(key, mode, factor, shift)
        slot = _home(name, drop)
        while out[slot, NAME] != name and out[slot, ROWS] != 0:
            slot = (slot + np.uint64(1)) & mask
        if out[slot, ROWS] == 0:
            if 2 * cells == len(out):
                strays[n_strays] = i
                n_strays += 1
                continue
            cells += 1
            out[slot, NAME] = name
            if shift != EXACT:
                out[slot, LEAST] = out[slot, GREATEST] = key
        elif shift != EXACT:
            out[slot, LEAST] = min(out[slot, LEAST], key)
            out[slot, GREATEST] = max(out[slot, GREATEST], key)
        out[slot, ROWS] += weights[i] if weighted else 1
    return cells, strays[:n_strays]
