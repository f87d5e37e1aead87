"""Count strings exactly in a hash table, and sift out those too rare to be worth a place in it."""

from typing import NamedTuple

import numpy as np

from .instructions import AHEAD, prefetch
from .jit import Bytes, Ints, helper, kernel

_STRINGS_AHEAD = 12  # About this many strings are counted while memory answers a prefetch.


class Strings(NamedTuple):
    """The buffers of an Arrow array, and the hash and the weight of each string."""

    offsets: Ints
    data: Bytes
    hashes: Ints
    weights: Ints  # It is empty if each string counts once.


class TextTable(NamedTuple):
    """Distinct strings in the order of their coming. `slots` is twice as long as `counts`."""

    offsets: Ints
    data: Bytes
    hashes: Ints
    counts: Ints
    slots: Ints  # a string's index, plus one


@helper
def _is_same(strings: Strings, row: int, out: TextTable, index: int) -> bool:
    ours, theirs = strings.offsets[row], out.offsets[index]
    size = strings.offsets[row + 1] - ours
    if size != out.offsets[index + 1] - theirs:
        return False
    for at in range(size):
        if strings.data[np.uint64(ours + at)] != out.data[np.uint64(theirs + at)]:
            return False
    return True


@kernel
def count_strings(strings: Strings, rows: Ints, size: int, out: TextTable) -> int:
    """Count these rows into a table of `size` strings, with room for all. Returns its new size."""
    mask, address = len(out.slots) - 1, np.int64(out.slots.ctypes.data)
    for i in range(len(rows)):
        coming = rows[min(i + _STRINGS_AHEAD, len(rows) - 1)]
        prefetch(address + 8 * ((strings.hashes[coming] >> 20) & mask))
        row = rows[i]
        hashed = strings.hashes[row]
        slot = (hashed >> 20) & mask
        index = out.slots[slot] - 1
        while index >= 0 and not (
            out.hashes[index] == hashed and _is_same(strings, row, out, index)
        ):
            slot = (slot + 1) & mask
            index = out.slots[slot] - 1
        if index < 0:
            index, size = size, size + 1
            start, end = strings.offsets[row], out.offsets[index]
            for at in range(strings.offsets[row + 1] - start):
                out.data[np.uint64(end + at)] = strings.data[np.uint64(start + at)]
            out.offsets[size] = end + strings.offsets[row + 1] - start
            out.hashes[index], out.counts[index], out.slots[slot] = hashed, 0, size
        out.counts[index] += strings.weights[row] if len(strings.weights) else 1
    return size


@kernel
def sift(hashes: Ints, weights: Ints, limit: int, out: Ints) -> tuple[Ints, int]:
    """Add each row to its counter, of 2^k. Returns the rows whose counter then exceeds `limit`.

    Also returns the highest counter of the other rows: no string has more rows left out.
    """
    passed, size, highest = np.empty(len(hashes) + 1, np.int64), 0, 0
    mask, address = len(out) - 1, np.int64(out.ctypes.data)
    for row in range(len(hashes)):
        prefetch(address + 8 * ((hashes[min(row + AHEAD, len(hashes) - 1)] >> 24) & mask))
        slot = np.uint64((hashes[row] >> 24) & mask)
        count = out[slot] + (weights[row] if len(weights) else 1)
        out[slot] = count
        passed[size] = row
        size += count > limit
        highest = max(highest, count * (count <= limit))
    return passed[:size], highest
