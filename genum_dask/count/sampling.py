"""Guesses from a sample of the rows: the precision to count at, and the shape of a dense table.

A guess steers the work and never the result. `CellCounter` checks it against the rows.
"""

from collections.abc import Sequence

import numpy as np

from ..kernels import cells, counting
from ..kernels.jit import Floats, Ints
from ..kernels.sorting import sort_order

SAMPLE = 2**13
_FRACTIONS = np.sort(np.random.default_rng(0).random(SAMPLE))
_WINDOWS = 12  # A table has at most this many windows, as each costs a pass over the rows.
# A window must hold this share of the rows, which would cost as much without a slot.
_WINDOW_SHARE = 0.01
_RUN = 8  # The density is taken as flat over this many neighbours in the sample.


def draw(batches: Sequence[Ints], mode: int) -> Ints:
    """The sorted keys of rows drawn with replacement from batches of bits."""
    starts = np.cumsum([0, *map(len, batches)])
    indices = (_FRACTIONS * starts[-1]).astype(np.int64)
    cuts = indices.searchsorted(starts)
    drawn = [bits[indices[cuts[i] : cuts[i + 1]] - starts[i]] for i, bits in enumerate(batches)]
    keys = cells.to_keys(np.concatenate(drawn), mode)
    return keys[sort_order(keys)]


def unseen_values(once: int, twice: int) -> float:
    """Chao1, from the values that a sample has once and twice. It runs low on skewed data."""
    return once * (once - 1) / (2 * (twice + 1))


def distinct_values(sample: Ints, rows: int) -> float:
    """The lesser of two estimates: from the sample's repeats, and from its smallest gap."""
    starts = np.flatnonzero(np.concatenate([[True], sample[1:] != sample[:-1]]))
    repeats = np.diff(starts, append=len(sample))
    once, twice = np.count_nonzero(repeats == 1), np.count_nonzero(repeats == 2)
    unseen = unseen_values(int(once), int(twice))
    if once < _RUN:
        return len(starts)
    values = np.sign(sample) * np.abs(sample).view(np.float64)
    with np.errstate(over="ignore"):
        step = np.diff(values[starts]).min()
        slots = np.diff(values[::_RUN]) / step
    return min(len(starts) + 5 * unseen, _occupied(slots, rows), rows)


def guess_shift(sample: Ints, rows: int, max_cells: int) -> int:
    """The least shift that seems to leave `max_cells` cells, erring on the fine side."""
    spans = np.diff(sample[::_RUN].astype(np.float64))
    fine, coarse = 0, 63
    while fine < coarse:
        middle = (fine + coarse) // 2
        if _occupied(spans / 2.0**middle, rows) > 1.06 * max_cells:
            fine = middle + 1
        else:
            coarse = middle
    return fine


def windows(sample: Ints, rows: int, shift: int, max_cells: int) -> Ints | None:
    """The runs of cells worth a dense table, judged by binade. None if they miss too many rows."""
    if not 0 <= shift <= 52:
        return None
    starts = np.flatnonzero(np.diff(sample >> 52, prepend=2**12))
    seen = np.diff(starts, append=len(sample))
    binades = sample[starts] >> 52
    first, last = sample[starts] >> shift, sample[starts + seen - 1] >> shift
    margin = 4 * (last - first) // seen + 1
    first = np.maximum(first - margin, binades << (52 - shift))
    sizes = np.minimum(last + margin + 1, (binades + 1) << (52 - shift)) - first
    kept = sizes < 8 * rows * seen / len(sample)  # A stray row costs about eight slots.
    if not kept.any():
        return None
    first, stop, seen = first[kept], (first + sizes)[kept], seen[kept]
    opens = np.flatnonzero(np.append(True, first[1:] - stop[:-1] > max_cells // 32))
    first, stop = first[opens], np.maximum.reduceat(stop, opens)
    seen = np.add.reduceat(seen, opens)
    full = seen > _WINDOW_SHARE * len(sample)
    table = np.column_stack([first, stop - first])[full]
    if (
        len(table) > _WINDOWS
        or seen[full].sum() < 0.8 * len(sample)
        or table[:, counting.SIZE].sum() > 8 * max_cells
    ):
        return None
    return table


def _occupied(slots: Floats, rows: int) -> float:
    """The slots that rows thrown at random fill, given the slots in each run of the sample."""
    slots = np.clip(slots, 1e-9, 1e18)
    return float(-(slots * np.expm1(-rows * _RUN / SAMPLE / slots)).sum())
