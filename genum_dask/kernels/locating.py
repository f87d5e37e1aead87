"""Finds each row's cell between given cuts, and adds the rows into a table of groups by cells."""

import numpy as np
from numpy.typing import NDArray

from .cells import FLOAT, INFINITY, MAGNITUDE, SIGN, to_key
from .instructions import AHEAD, BLOCK, prefetch
from .jit import Floats, Ints, Table, helper, kernel

# The first cells of a group hold the rows that lie in no cell. A weightless row would be binned,
# but has a sampling weight of 0, and so may lie beyond the edges.
MISSING, INFINITE, OUTSIDE, WEIGHTLESS, FIRST_CELL = range(5)
ROWS, WEIGHT, SQUARES = range(3)  # A slot of real weights has these fields.
# A guide has slots that are even near the middle cut, and widen with the distance from it. There
# are 2^10 for each doubling, so that few hold two cuts, and 16 doublings on each side.
_SLOT_SHIFT, _SLOTS_PER_SIDE = 52 - 10, 16 * 2**10


@helper
def _number(key: int, mode: int) -> float:
    """A float that never falls as the key rises."""
    if mode != FLOAT:
        return float(key)
    return np.int64(abs(key) | (key & SIGN)).view(np.float64)  # type: ignore[return-value]


@helper
def _slot(key: int, mode: int, centre: float, knee: float) -> int:
    """It is read from the leading bits of the distance from the centre."""
    offset = _number(key, mode) - centre
    distance = np.float64(abs(offset) + knee).view(np.int64) - np.float64(knee).view(np.int64)
    steps = min(int(distance) >> _SLOT_SHIFT, _SLOTS_PER_SIDE - 1)
    return _SLOTS_PER_SIDE + (steps ^ -(offset < 0))


@helper
def _guide(starts: Ints, mode: int) -> tuple[NDArray[np.int32], float, float]:
    """The number of cuts before each slot, and the centre and the knee of the slots.

    A slot that holds several cuts has the complement of that number, which is negative.
    """
    size, centre, knee = len(starts), 0.0, 0.0
    if size:
        centre = _number(starts[size // 2], mode)
        knee = _number(starts[size * 5 // 8], mode) / 4 - _number(starts[size * 3 // 8], mode) / 4
    guide, slot = np.empty(2 * _SLOTS_PER_SIDE + 1, np.int32), 0
    for cut in range(size + 1):
        last = _slot(starts[cut], mode, centre, knee) if cut < size else len(guide) - 1
        guide[slot : last + 1] = cut
        if last < slot and guide[last] >= 0:
            guide[last] = ~guide[last]
        slot = last + 1
    return guide, centre, knee


@helper
def _bisect(starts: Ints, low: int, high: int, key: int) -> int:
    """The last cut from `low` on and before `high` that is not above the key, or else `low`."""
    span = high - low
    while span > 1:  # There is no branch to mispredict.
        half = span >> 1
        low += half * (starts[np.uint64(low + half)] <= key)
        span -= half
    return low


@helper
def _index(cell: int, key: int, mode: int, least: int, greatest: int) -> int:
    cell_index = cell if (least <= key) & (key <= greatest) else OUTSIDE
    cell_index = INFINITE if (mode == FLOAT) & (abs(key) == INFINITY) else cell_index
    return MISSING if (mode == FLOAT) & (abs(key) > INFINITY) else cell_index


@kernel
def locate(bits: Ints, mode: int, starts: Ints, least: int, greatest: int) -> Ints:
    """Each row's cell. `starts` are the keys at which the cells after the first begin.

    A guide leads from a row's slot to the cells that can hold it, which are mostly one or two.
    """
    cuts = len(starts)
    guide, centre, knee = _guide(starts, mode)
    padded = np.empty(cuts + 1, np.int64)
    for cut in range(cuts):
        padded[cut] = starts[cut]
    padded[cuts] = MAGNITUDE  # A key that equals this is put back in the last cell below.
    cell_indices, keys = np.empty(len(bits), np.int64), np.empty(BLOCK, np.int64)
    for first in range(0, len(bits), BLOCK):  # In separate loops, all but one are vectorised.
        block, found = bits[first : first + BLOCK], cell_indices[first : first + BLOCK]
        beyond = 0
        for i in range(len(block)):
            key = to_key(block[i], mode)
            keys[i], found[i] = key, _slot(key, mode, centre, knee)
            beyond += (key < least) | (key >= greatest)
        coming = np.int64(block.ctypes.data) + 8 * BLOCK
        for i in range(len(block)):
            prefetch(coming + 8 * i)
            slot = np.uint64(found[i])
            low = int(guide[slot])
            if low < 0:
                following = guide[slot + np.uint64(1)]
                low = _bisect(padded, ~low, max(following, ~following), keys[i])
            found[i] = FIRST_CELL + low + (padded[np.uint64(low)] <= keys[i])
        for i in range(len(block) if beyond else 0):
            found[i] = _index(min(found[i], FIRST_CELL + cuts), keys[i], mode, least, greatest)
    return cell_indices


@kernel
def rows_within(
    bits: Ints, mode: int, groups: Ints, offsets: Ints, width: int, low: Ints, high: Ints
) -> tuple[Ints, Ints]:
    """The rows that lie in one of their group's intervals of keys, and the index of that.

    A group has `width` intervals, in order, from its offset on. Without `groups`, there is one.
    """
    # Pages that stay untouched cost nothing.
    rows, intervals = np.empty(len(bits) + 1, np.int64), np.empty(len(bits) + 1, np.int64)
    found = np.uint64(0)
    for i in range(len(bits)):
        key, first = to_key(bits[i], mode), offsets[np.uint64(groups[i] if len(groups) else 0)]
        at = _bisect(low, first, first + width, key)
        rows[found], intervals[found] = i, at
        found += np.uint64((low[np.uint64(at)] <= key) & (key <= high[np.uint64(at)]))
    return rows[:found], intervals[:found]


@kernel
def add_rows(groups: Ints, offsets: Ints, cell_indices: Ints, weights: Ints, out: Ints) -> None:
    """`offsets` are where each group starts in `out`. Without `groups`, all are the first."""
    slots, address = np.empty(BLOCK + AHEAD, np.int64), np.int64(out.ctypes.data)
    for first in range(0, len(cell_indices), BLOCK):
        own, codes = cell_indices[first : first + BLOCK], groups[first : first + BLOCK]
        repeats = weights[first : first + BLOCK]
        for i in range(len(own)):
            slots[i] = offsets[np.uint64(codes[i] if len(codes) else 0)] + own[i]
        for i in range(len(own)):
            prefetch(address + 8 * slots[i + AHEAD])
            out[np.uint64(slots[i])] += repeats[i] if len(repeats) else 1


@kernel
def add_weights(
    groups: Ints, offsets: Ints, cell_indices: Ints, weights: Floats, out: Floats
) -> None:
    """As `add_rows`, for slots of three fields."""
    for i in range(len(cell_indices)):
        group = groups[i] if len(groups) else 0
        at = np.uint64(3 * (offsets[np.uint64(group)] + cell_indices[i]))
        out[at + np.uint64(ROWS)] += 1
        out[at + np.uint64(WEIGHT)] += weights[i]
        out[at + np.uint64(SQUARES)] += weights[i] * weights[i]


@kernel
def widen_ranges(
    groups: Ints, order: Ints, cell_indices: Ints, bits: Ints, mode: int, weights: Ints, out: Table
) -> None:
    """Keeps the least and the greatest key of each group's binned rows, in its row of `out`.

    `weights` are the bits of integers or floats, or are empty. A row of weight 0 is passed over.
    """
    low, high = SIGN, MAGNITUDE  # Most rows lie between these, and so within every group's range.
    for group in order:
        low, high = max(low, out[group, 0]), min(high, out[group, 1])
    for i in range(len(cell_indices)):
        key = to_key(bits[i], mode)
        if low <= key <= high:
            continue
        if cell_indices[i] >= FIRST_CELL and (not len(weights) or weights[i] & MAGNITUDE):
            at = np.uint64(order[np.uint64(groups[i])])
            if key < out[at, 0]:
                out[at, 0] = key
            if key > out[at, 1]:
                out[at, 1] = key
