"""A radix sort of keys.

NumPy's sort takes 50 to 90 ns a row on AMD processors with AVX-512; this one takes about 15.
"""

import numpy as np

from .cells import SIGN
from .jit import Ints, kernel


@kernel
def sort_order(keys: Ints) -> Ints:
    """The stable order of the keys, as `np.argsort` gives it."""
    rows = len(keys)
    width = 11 if rows > 2048 else 6
    mask = (1 << width) - 1
    order, spare = np.empty(rows, np.int64), np.empty(rows, np.int64)
    moved, spare_keys = np.empty(rows, np.int64), np.empty(rows, np.int64)
    varying = 0
    for i in range(rows):
        order[i] = i
        moved[i] = keys[i] ^ SIGN
        varying |= keys[i] ^ keys[0]
    starts = np.empty(mask + 1, np.int64)
    for shift in range(0, 64, width):
        digits = mask if shift + width <= 64 else (1 << (64 - shift)) - 1
        if (varying >> shift) & digits == 0:
            continue
        for digit in range(mask + 1):
            starts[digit] = 0
        for i in range(rows):
            starts[np.uint64((moved[i] >> shift) & digits)] += 1
        total = 0
        for digit in range(mask + 1):
            total, starts[digit] = total + starts[digit], total
        for i in range(rows):
            bucket = np.uint64((moved[i] >> shift) & digits)
            index = np.uint64(starts[bucket])
            starts[bucket] += 1
            spare[index], spare_keys[index] = order[i], moved[i]
        order, spare, moved, spare_keys = spare, order, spare_keys, moved
    return order
