"""Counts the rows of every pair of some columns of small codes."""

import numpy as np

from .jit import Bytes, Table, kernel

CODES = 33  # 32 cells, and the missing rows
_BLOCK = 2**13  # The codes of this many rows of a hundred columns stay in the cache.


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
            for b in range(a + 1, columns):
                other, table = codes[b * rows + first :], out[pair]
                for i in range(size):
                    table[np.uint64(starts[i]) + np.uint64(other[i])] += 1
                pair += 1
