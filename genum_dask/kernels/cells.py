"""Keys, cells, and the exact merge of two tables of cells.

A *key* is an int64 that orders like the value it stands for. A *table* has one row per occupied
cell, in order: the least key seen in the cell, the greatest, and the count. Two keys share a cell
when their `float_key` agrees after dropping `shift` bits; at `shift == EXACT` only equal keys do.
"""

import numpy as np

from .jit import Ints, Table, helper, kernel

LOW, HIGH, COUNT = 0, 1, 2
EXACT = -1
FLOAT, SIGNED, UNSIGNED, NANOSECONDS = range(4)
SIGN = -(2**63)
MAGNITUDE = 2**63 - 1
INFINITY = 0x7FF << 52  # the key of infinity, and those of NaNs lie beyond it
FLOAT_INTEGERS = 2**53  # A float64 holds every integer up to this one.


@helper
def signed_magnitude(bits: int) -> int:
    """Turn a float's bits into its key. Both zeros give 0."""
    sign = bits >> 63
    return ((bits & MAGNITUDE) ^ sign) - sign


@helper
def to_key(bits: int, mode: int) -> int:
    if mode == FLOAT:
        return signed_magnitude(bits)
    return bits ^ SIGN if mode == UNSIGNED else bits


@helper
def float_key(key: int, mode: int, factor: float) -> int:
    """The key of the nearest float, which decides the cell and nothing else.

    `factor` brings times to microseconds. So a number falls in the same cell as an integer or a
    float, and an instant in any unit: summaries of both merge exactly.
    """
    if mode == FLOAT:
        return key
    if mode == SIGNED:
        value = key * factor
    elif mode == UNSIGNED:
        value = float(np.uint64(key ^ SIGN))
    else:
        whole = key // 1000
        value = whole + (key - whole * 1000) * 0.001
    return signed_magnitude(np.float64(value).view(np.int64))  # type: ignore[arg-type]


@helper
def cell_of(key: int, mode: int, factor: float, shift: int) -> int:
    """A number that the keys of one cell share."""
    return key if shift == EXACT else float_key(key, mode, factor) >> shift


@kernel
def to_keys(bits: Ints, mode: int) -> Ints:
    keys = np.empty(len(bits), np.int64)
    for i in range(len(bits)):
        keys[i] = to_key(bits[i], mode)
    return keys


@helper
def from_key(key: int, mode: int) -> int:
    if mode == FLOAT and key < 0:
        return -key | SIGN
    return to_key(key, mode)


@kernel
def to_bits(keys: Ints, mode: int) -> Ints:
    bits = np.empty(len(keys), np.int64)
    for i in range(len(keys)):
        bits[i] = from_key(keys[i], mode)
    return bits


@kernel
def columns(table: Table, mode: int) -> Table:
    """The table transposed, with the bits of the values in place of their keys."""
    result = np.empty((3, len(table)), np.int64)
    for i in range(len(table)):
        result[LOW, i] = from_key(table[i, LOW], mode)
        result[HIGH, i] = from_key(table[i, HIGH], mode)
        result[COUNT, i] = table[i, COUNT]
    return result


@kernel
def float_keys(keys: Ints, mode: int, factor: float) -> Ints:
    result = np.empty(len(keys), np.int64)
    for i in range(len(keys)):
        result[i] = float_key(keys[i], mode, factor)
    return result


@kernel
def finer_cells(table: Table, mode: int, factor: float, shift: int) -> int:
    """How many cells the rows occupy at `shift - 1`, or at least how many distinct values at 0."""
    cells = 0
    for i in range(len(table)):
        low, high = table[i, LOW], table[i, HIGH]
        if shift > 0:
            low = float_key(low, mode, factor) >> (shift - 1)
            high = float_key(high, mode, factor) >> (shift - 1)
        cells += (table[i, COUNT] > 0) * (1 + (low != high))
    return cells


@kernel
def unite(
    first: Table, second: Table, mode: int, factor: float, shift: int, in_runs: bool, out: Table
) -> int:
    """Merge two tables into the top of `out`, joining rows at `shift`. Returns their number.

    It joins as it goes, so it touches only the memory that the result needs. `in_runs` copies the
    rows of `first` that lie between those of `second` as they are, so they must be at `shift`.
    """
    i = j = cells = 0
    low = high = count = before = 0
    while i < len(first) or j < len(second):
        if i < len(first) and j < len(second):
            take = first[i, LOW] <= second[j, LOW]
            ours = first[i, LOW], first[i, HIGH], first[i, COUNT]
            theirs = second[j, LOW], second[j, HIGH], second[j, COUNT]
            next_low, next_high, next_count = ours if take else theirs
        elif i < len(first):
            take = True
            next_low, next_high, next_count = first[i, LOW], first[i, HIGH], first[i, COUNT]
        else:
            take = False
            next_low, next_high, next_count = second[j, LOW], second[j, HIGH], second[j, COUNT]
        i, j = i + take, j + 1 - take
        here = cell_of(next_low, mode, factor, shift)
        new = (cells == 0) | ((next_low > high) & (here != before))
        cells, before = cells + new, here
        low, high = next_low if new else low, next_high if new else max(high, next_high)
        count = next_count + (0 if new else count)
        last = np.uint64(cells - 1)
        out[last, LOW], out[last, HIGH], out[last, COUNT] = low, high, count
        if in_runs and take and high == next_high:
            # The last row of the run is left to the loop, as a row of `second` may join it.
            end = second[j, LOW] if j < len(second) else MAGNITUDE
            while i + 1 < len(first) and first[np.uint64(i + 1), LOW] <= end:
                source, target = np.uint64(i), np.uint64(cells)
                for field in (LOW, HIGH, COUNT):
                    out[target, field] = first[source, field]
                i, cells = i + 1, cells + 1
        # Two summaries of many rows mostly have the same cells, which are joined two at a step.
        while i < len(first) and j < len(second):
            at, other = np.uint64(i), np.uint64(j)
            here = cell_of(first[at, LOW], mode, factor, shift)
            next_low = min(first[at, LOW], second[other, LOW])
            is_pair = here == cell_of(second[other, LOW], mode, factor, shift)
            if not is_pair or here == before or next_low <= high:
                break
            low, high, before = next_low, max(first[at, HIGH], second[other, HIGH]), here
            count, last = first[at, COUNT] + second[other, COUNT], np.uint64(cells)
            out[last, LOW], out[last, HIGH], out[last, COUNT] = low, high, count
            i, j, cells = i + 1, j + 1, cells + 1
    return cells


@kernel
def coalesce(out: Table, mode: int, factor: float, shift: int, max_cells: int) -> tuple[int, int]:
    """Join ordered rows in place, at the least shift from `shift` on that leaves `max_cells`.

    Returns the number of cells, which are the first rows of `out`, and the shift.
    """
    rows = len(out)
    if rows == 0:
        return 0, shift
    # These are the bits in which a row differs from the one before.
    change = np.empty(rows, np.int64)
    before = float_key(out[0, LOW], mode, factor)
    change[0] = 0
    distinct = 1
    for i in range(1, rows):
        here = float_key(out[i, LOW], mode, factor)
        change[i] = here ^ before
        before = here
        distinct += out[i, LOW] != out[i - 1, LOW]

    if shift != EXACT or distinct > max_cells:
        shift, coarsest = max(shift, 0), 63
        probe = shift  # A merge mostly keeps its shift, so try that before bisecting.
        while shift < coarsest:
            cells = 1
            for i in range(rows):
                cells += (change[i] >> probe) != 0
            if cells <= max_cells:
                coarsest = probe
            else:
                shift = probe + 1
            probe = (shift + coarsest) // 2

    last = 0
    low, high, count = out[0, LOW], out[0, HIGH], out[0, COUNT]
    drop = max(shift, 0)
    for i in range(1, rows):
        next_low, next_high, next_count = out[i, LOW], out[i, HIGH], out[i, COUNT]
        new = (next_low > high) & ((shift == EXACT) | ((change[i] >> drop) != 0))
        last += new
        low = next_low if new else low
        high = max(high, next_high)
        count = next_count + (0 if new else count)
        out[last, LOW], out[last, HIGH], out[last, COUNT] = low, high, count
    return last + 1, shift
