"""The rows that may lie in some cells, and a fingerprint of all rows."""

import numpy as np

from .cells import outline, to_key
from .jit import Bytes, Ints, kernel
from .sketches import mix


@kernel
def fingerprint(bits: Ints, others: Ints) -> int:
    """The wrapping sum of the rows' hashes, which no order or partitioning changes.

    `others` are the bits of another column of the rows, or are empty.
    """
    total = np.uint64(0)
    for i in range(0 if len(others) else len(bits)):
        hashed = mix(np.uint64(bits[i]) + np.uint64(1))
        total += hashed ^ (hashed >> np.uint64(32))
    for i in range(len(others)):
        hashed = mix(mix(np.uint64(bits[i]) + np.uint64(1)) + np.uint64(others[i]))
        total += hashed ^ (hashed >> np.uint64(32))
    return np.int64(total)  # type: ignore[return-value]


@kernel
def marked_rows(bits: Ints, mode: int, factor: float, shift: int, marks: Bytes) -> Ints:
    """The rows whose cell has a mark. A cell's last bits are its place among 2^k marks."""
    rows = np.empty(len(bits) + 1, np.int64)  # pages that stay untouched cost nothing
    found, mask = np.uint64(0), len(marks) - 1
    for i in range(len(bits)):
        cell = outline(to_key(bits[i], mode), mode, factor) >> shift
        rows[found] = i
        found += np.uint64(marks[np.uint64(cell & mask)])
    return rows[:found]
