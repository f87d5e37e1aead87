"""Counts the rows of `relate`: a column's cells by classes, and every pair of some columns."""

import numpy as np

from .jit import Bytes, Ints, Table, kernel

CODES = 33  # In pairs, a column has 32 cells and the missing rows.
_BLOCK = 2**13  # The codes of this many rows of a hundred columns stay in the cache.


@kernel
def look_up(bits: Ints, are_floats: bool, first: int, table: Ints) -> Ints:
    """For each row, the item of `table` for its whole part, which counts from `first`.

    Values beyond the table take its nearer end. Its very last item is not such, but is for NaN.
    """
    found, last = np.empty(len(bits), np.int64), len(table) - 2
    if are_floats:
        values = bits.view(np.float64)
        for i in range(len(bits)):
            at = min(max(np.floor(values[i]) - first, 0.0), float(last))
            found[i] = np.int32(at if values[i] == values[i] else last + 1.0)
    else:
        for i in range(len(bits)):
            found[i] = min(max(bits[i], first), first + last) - first
    for i in range(len(bits)):
        found[i] = table[np.uint64(found[i])]
    return found


@kernel
def add_classes(cell_indices: Ints, classes: Ints, out: Table) -> None:
    for i in range(len(classes)):
        out[np.uint64(cell_indices[i]), np.uint64(classes[i])] += 1


@kernel
def add_pairs(codes: Bytes, columns: int, out: Table) -> None:
    """`codes` has the columns one after another. `out` has a row for each pair (a, b) with a < b.

    The pairs are in the order of `itertools.combinations`, and a row's index is `a * CODES + b`.
    """
    rows, starts = len(codes) // columns, np.empty(_BLOCK, np.uint16)
    for first in range(0, rows, _BLOCK):
        size, pair = min(_BLOCK, rows - first), 0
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
