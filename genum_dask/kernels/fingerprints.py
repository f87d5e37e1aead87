"""A fingerprint of all rows, by which a later pass knows that it has read the same."""

import numpy as np

from .cells import FLOAT_INTEGERS, INFINITY, MAGNITUDE
from .jit import Ints, helper, kernel
from .sketches import mix

NO_VALUE = 0x7FF8 << 48  # the bits of a NaN
_ODD = np.uint64(0x9E3779B97F4A7C15)  # Half of `mix` is enough where the whole follows.


@helper
def _canonical(bits: int, is_float: bool) -> np.uint64:
    """An integer hashes as its float, because Dask may join and cast it in one pass only."""
    if is_float:
        return np.uint64(NO_VALUE if bits & MAGNITUDE > INFINITY else bits)
    as_float = np.float64(bits).view(np.int64)
    return np.uint64(as_float if -FLOAT_INTEGERS < bits < FLOAT_INTEGERS else bits)


@kernel
def fingerprint(bits: Ints, are_floats: bool, others: Ints, others_are_floats: bool) -> int:
    """The wrapping sum of the rows' hashes, which no order or partitioning changes.

    `others` are the bits of another column of the rows, or are empty.
    """
    total = np.uint64(0)
    for i in range(0 if len(others) else len(bits)):
        hashed = mix(_canonical(bits[i], are_floats) + np.uint64(1))
        total += hashed ^ (hashed >> np.uint64(32))
    for i in range(len(others)):
        own = _canonical(bits[i], are_floats) + np.uint64(1)
        hashed = (own ^ (own >> np.uint64(32))) * _ODD
        hashed = mix(hashed + _canonical(others[i], others_are_floats))
        total += hashed ^ (hashed >> np.uint64(32))
    return np.int64(total)  # type: ignore[return-value]
