"""Counts the rows of `relate`: a column's cells by classes, and every pair of some columns."""

import numpy as np

from .instructions import BLOCK, prefetch
from .jit import Bytes, Ints, Table, kernel

CODES = 33  # In pairs, a column has 32 cells and the missing rows.
_PAIR_BLOCK = 2**13  # The codes of this many rows of a hundred columns stay in the cache.


@kernel
def look_up(bits: Ints, are_floats: bool, first: int, table: Ints) -> Ints:
    """For each row, the item of `table` for its whole part, which counts from `first`.

    Values beyond the table take its nearer end. Its very last item is not such, but is for NaN.
    """
    items, last = np.empty(len(bits), np.int64), len(table) - 2
    for start in range(0, len(bits), BLOCK):  # All but the last of these loops are vectorised.
        block, found = bits[start : start + BLOCK], items[start : start + BLOCK]
        values, coming = block.view(np.float64), np.int64(block.ctypes.data) + 8 * BLOCK
        if are_floats:
            for i in range(len(block)):
                at = min(max(np.floor(values[i]) - first, 0.0), float(last))
                found[i] = np.int32(at if values[i] == values[i] else last + 1.0)
        else:
            for i in range(len(block)):
                found[i] = min(max(block[i], first), first + last) - first
        for i in range(len(block)):
            prefetch(coming + 8 * i)
            found[i] = table[np.uint64(found[i])]
    return items


@kernel
def add_classes(classes: Ints, cell_indices: Ints, out: Table) -> None:
    for i in range(len(classes)):
        out[np.uint64(cell_indices[i]), np.uint64(classes[i])] += 1


@kernel
def add_pairs(codes: Bytes, columns: int, out: Table) -> None:
    """`codes` has the columns one after another. `out` has a row for each pair (a, b) with a < b.

    The pairs are in the order of `itertools.combinations`, and a row's index is `a * CODES + b`.
    """
    rows, starts = len(codes) // columns, np.empty(_PAIR_BLOCK, np.uint16)
    for first in range(0, rows, _PAIR_BLOCK):
        size, pair = min(_PAIR_BLOCK, rows - first), 0
        for a in range(columns - 1):
            own = codes[a * rows + first :]
            for i in range(size):
                starts[i] = own[i] * CODES
            b = a + 1
            while b + 2 < columns:  # Three tables at once hide the wait for a repeated slot.
                x, y, z = (
                    codes[b * rows + first :],
                    codes[(b + 1) * rows + first :],
                    codes[(b + 2) * rows + first :],
                )
                of_x, of_y, of_z = out[pair], out[pair + 1], out[pair + 2]
                for i in range(size):
                    start = np.uint64(starts[i])
                    of_x[start + np.uint64(x[i])] += 1
                    of_y[start + np.uint64(y[i])] += 1
                    of_z[start + np.uint64(z[i])] += 1
                b, pair = b + 3, pair + 3
            while b < columns:
                x, of_x = codes[b * rows + first :], out[pair]
                for i in range(size):
                    of_x[np.uint64(starts[i]) + np.uint64(x[i])] += 1
                b, pair = b + 1, pair + 1
