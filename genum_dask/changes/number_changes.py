"""The intervals of a column of numbers or times whose share of the rows has moved."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..count.summary import SummaryRecord
from ..kernels.evidence import best_cuts
from ..kernels.jit import Floats, Ints
from ..values.types import ColumnType, Plain
from .change import Change, Interval, ValueShift, strongest_first
from .common_cells import Cells, cells_at, common_precision, extent, rows_up_to
from .shares import LEAST_EVIDENCE, cut_ranks, lopsidedness

# So many candidate cuts lie at even ranks. A finer cut adds nothing to a sentence.
_EVEN_CUTS = 64
# So many lopsided cells get a candidate on both sides, so that one value can stand alone.
_LOPSIDED_CELLS = 12
_END_PRICE = math.log(8)  # A side's ends are at most four of the cuts, and get half of the prior.
# Beside the strongest change, another must also pay for its cuts, which the first has not done.
_FURTHER_EVIDENCE = 2 * LEAST_EVIDENCE
_SPIKE_SHARE = 0.75  # A change is about one value if that holds this share of its interval's rows.
_STARK = 5  # An interval whose share changed by this ratio is not joined with a milder neighbour.


class CommonCells(NamedTuple):
    """The cells that either side occupies, with each side's rows below each and then in all."""

    keys: Plain
    before: Floats
    after: Floats
    sides: tuple[Cells, Cells]
    type: ColumnType

    def rows(self, start: int, stop: int) -> tuple[float, float]:
        return self.before[stop] - self.before[start], self.after[stop] - self.after[start]

    def shares(self, start: int, stop: int) -> tuple[float, float]:
        before, after = self.rows(start, stop)
        return float(before / self.before[-1]), float(after / self.after[-1])

    def strength(self, start: int, stop: int) -> float:
        before, after = np.array(self.rows(start, stop))[:, None]
        return float(lopsidedness(before, after, self.before[-1], self.after[-1])[0])


def common_cells(first: SummaryRecord, second: SummaryRecord) -> CommonCells:
    precision = common_precision([first, second])
    sides = cells_at(first, precision), cells_at(second, precision)
    keys = np.union1d(sides[0].keys, sides[1].keys)
    before, after = (np.append(0.0, rows_up_to(side, keys)) for side in sides)
    return CommonCells(keys, before, after, sides, precision.type)


def number_changes(cells: CommonCells) -> list[Change]:
    candidates, prices = _candidates(cells)
    chosen, evidence = best_cuts(cells.before[candidates], cells.after[candidates], prices)
    if evidence < LEAST_EVIDENCE:
        return []
    cuts = _with_spikes(cells, _with_ends(cells, candidates[chosen].tolist()))
    intervals = _joined(cells, _moved(cells, list(itertools.pairwise(cuts))))
    return strongest_first([_describe(cells, *interval) for interval in intervals])


def _ends(cells: CommonCells) -> list[int]:
    """The cuts just outside each side's least and greatest value."""
    ends = []
    for below in (cells.before, cells.after):
        ends.append(int(below.searchsorted(0, "right")) - 1)
        ends.append(int(below.searchsorted(below[-1])))
    return ends


def _candidates(cells: CommonCells) -> tuple[Ints, Floats]:
    """The indices where the axis may be cut, and the price of each cut."""
    both = cells.before + cells.after
    ranks = cut_ranks(both[-1], _EVEN_CUTS)
    strengths = lopsidedness(
        np.diff(cells.before), np.diff(cells.after), cells.before[-1], cells.after[-1]
    )
    lopsided = np.argsort(-strengths, kind="stable")[:_LOPSIDED_CELLS]
    ends = _ends(cells)
    indices = np.unique(np.concatenate([both.searchsorted(ranks), lopsided, lopsided + 1, ends]))
    prices = np.where(np.isin(indices, ends), _END_PRICE, math.log(2 * len(indices)))
    return indices, np.minimum(prices, math.log(2 * len(indices)))


def _with_ends(cells: CommonCells, cuts: list[int]) -> list[int]:
    """Also cuts where one side ends, if the other's rows beyond are a change on their own."""
    first, last = cuts[0], cuts[-1]
    ends = _ends(cells)
    for end in ends[::2]:
        if first < end < cuts[1] and cells.strength(first, end) >= LEAST_EVIDENCE:
            cuts = sorted([*cuts, end])
    for end in ends[1::2]:
        if cuts[-2] < end < last and cells.strength(end, last) >= LEAST_EVIDENCE:
            cuts = sorted([*cuts, end])
    return cuts


def _with_spikes(cells: CommonCells, cuts: list[int]) -> list[int]:
    """Also cuts around a value that has most of an interval's rows, so that it is named."""
    around = []
    for start, stop in itertools.pairwise(cuts):
        rows = np.diff(cells.before[start : stop + 1] + cells.after[start : stop + 1])
        heaviest = start + int(rows.argmax())
        if rows.max() > _SPIKE_SHARE * rows.sum() and _is_stark(cells, (heaviest, heaviest + 1)):
            around += [heaviest, heaviest + 1]
    return sorted({*cuts, *around})


def _moved(cells: CommonCells, intervals: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Leaves out the intervals that chance explains, and those that only make room for others."""
    strongest = max(intervals, key=lambda interval: cells.strength(*interval))
    room = _room(cells, intervals)
    moved = []
    for interval in intervals:
        before, after = cells.shares(*interval)
        makes_room = math.isclose(after, before * room, rel_tol=0.5 * abs(1 - room))
        if interval == strongest or (
            cells.strength(*interval) >= _FURTHER_EVIDENCE and not makes_room
        ):
            moved.append(interval)
    return moved


def _room(cells: CommonCells, intervals: list[tuple[int, int]]) -> float:
    """The factor on all other shares that follows from the stark changes alone."""
    stark = [cells.shares(*interval) for interval in intervals if _is_stark(cells, interval)]
    rest_before = 1 - sum(before for before, _ in stark)
    rest_after = 1 - sum(after for _, after in stark)
    if min(rest_before, rest_after) < 0.5:
        return 1.0
    return rest_after / rest_before


def _is_stark(cells: CommonCells, interval: tuple[int, int]) -> bool:
    """Inside the range, it must stand out among all cells: some are lopsided by chance."""
    shares = cells.shares(*interval)
    at_an_end = interval[0] == 0 or interval[1] == len(cells.keys)
    clear = cells.strength(*interval) >= LEAST_EVIDENCE + math.log(len(cells.keys))
    return max(shares) > _STARK * min(shares) and (at_an_end or clear)


def _joined(cells: CommonCells, intervals: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Joins neighbours that moved alike: a shift of many rows is two changes, not fifty."""

    def manner(interval: tuple[int, int]) -> tuple[bool, bool, bool]:
        before, after = cells.shares(*interval)
        stark = _is_stark(cells, interval)
        return after > before, stark, stark and min(before, after) == 0

    def is_spike(interval: tuple[int, int]) -> bool:
        return interval[1] - interval[0] == 1 and _is_stark(cells, interval)

    joined = intervals[:1]
    for interval in intervals[1:]:
        last = joined[-1]
        touches = last[1] == interval[0] and not is_spike(last) and not is_spike(interval)
        if touches and manner(last) == manner(interval):
            joined[-1] = last[0], interval[1]
        else:
            joined.append(interval)
    return joined


def _describe(cells: CommonCells, start: int, stop: int) -> Change:
    low, high = extent(cells.sides, cells.keys[start], cells.keys[stop - 1])
    before, after = cells.shares(start, stop)
    interval = Interval(low, high, cells.type)
    return ValueShift(before, after, cells.strength(start, stop), interval)
