"""A sample of a partition's rows, and how many of its values are rare.

NumPy would let go of the GIL at each of twenty small steps, and wait to get it back.
"""

import numpy as np

from .jit import Ints, kernel
from .sketches import mix


@kernel
def spread_indices(rows: int, most: int) -> Ints:
    """One index in each of `most` even runs of the rows, so that none comes twice."""
    indices = np.empty(min(rows, most), np.int64)
    for run in range(len(indices)):
        first, stop = run * rows // len(indices), (run + 1) * rows // len(indices)
        # A fixed index in each run would meet the same value of a column that repeats itself.
        indices[run] = first + np.int64(mix(np.uint64(run)) >> np.uint64(1)) % (stop - first)
    return indices


@kernel
def rare_values(sample: Ints) -> tuple[int, int]:
    """The numbers of values that occur once, and twice."""
    size = 4
    while size < 4 * len(sample):
        size *= 2
    values, repeats = np.empty(size, np.int64), np.empty(size, np.int64)
    for slot in range(size):
        repeats[slot] = 0
    for value in sample:
        slot = int(np.int64(mix(np.uint64(value)) >> np.uint64(32))) & (size - 1)
        while repeats[slot] and values[slot] != value:
            slot = (slot + 1) & (size - 1)
        values[slot] = value
        repeats[slot] += 1
    once = twice = 0
    for slot in range(size):
        once += repeats[slot] == 1
        twice += repeats[slot] == 2
    return once, twice
