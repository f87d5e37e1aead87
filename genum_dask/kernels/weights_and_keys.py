"""One look at a column that lies beside the data: the flaws of weights, and the codes of keys."""

import numpy as np
from numpy.typing import NDArray

from .cells import INFINITY, MAGNITUDE
from .jit import Ints, kernel


@kernel
def zeros_and_gaps(bits: Ints) -> tuple[bool, bool]:
    """Whether any of these floats is zero, and whether any is not finite."""
    zeros = gaps = 0
    for i in range(len(bits)):
        size = bits[i] & MAGNITUDE
        zeros += size == 0
        gaps += size >= INFINITY
    return zeros > 0, gaps > 0


@kernel
def dense_codes(values: Ints, low: int, span: int) -> tuple[Ints, NDArray[np.int32]]:
    """The distinct values as they come, and each row's index among them.

    All values lie less than `span` above `low`.
    """
    indices, distinct = np.empty(span, np.int32), np.empty(span, np.int64)
    for slot in range(span):
        indices[slot] = -1
    codes, found = np.empty(len(values), np.int32), 0
    for i in range(len(values)):
        at = np.uint64(values[i] - low)
        if indices[at] < 0:
            indices[at], distinct[found] = found, values[i]
            found += 1
        codes[i] = indices[at]
    return distinct[:found], codes
