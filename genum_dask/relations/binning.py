"""From a column's table of cells by classes to its bins and its score."""

import math

import numpy as np

from ..count.exact_sums import mean_and_error
from ..fit.dominant import shortest_decimal
from ..kernels.cells import FLOAT_INTEGERS
from ..kernels.jit import Ints
from ..values.arrow_text import to_escaped
from ..values.types import Number
from .cells import NumberCells, Values
from .grouping import group_values
from .plans import Plan, Target
from .records import ColumnRecord, NumberBins, TextBins, TypeRecord
from .search import START, Binning, Classes, cut_cells, entropy
from .second_pass import CellTable

DEPTH = 8  # The second pass counts 2^8 cells of about even rows, and more in the tails.


def relate_column(target: Target, job: tuple[Plan, CellTable]) -> ColumnRecord:
    plan, (counts, sums) = job
    classes = Classes(counts.sum(axis=0).astype(float), counts[-1].astype(float))
    bins: NumberBins | TextBins
    if plan.numbers:
        found = cut_cells(counts[:-1].astype(float), plan.numbers.depths, classes)
        score, indices = _scored(found, classes)
        bins = _number_bins(plan.numbers, indices, bool(plan.numbers.rows.sum() < plan.present))
    else:
        rows = counts[:-2].sum(axis=1)
        rows[rows < plan.least_rows] = 0
        score, indices = _scored(group_values(counts[:-1].astype(float), rows, classes), classes)
        indices = _by_level(indices, counts[:-1])
        bins = _text_bins(plan, indices, rows * (score > 0))
    indices = np.append(indices, len(bins))
    table = _totals(indices, counts)
    record = ColumnRecord(plan.name, score, bins, tuple(map(tuple, table.tolist())))
    if target.layout is None or sums is None:
        return record
    figures = [
        mean_and_error(target.layout, own, rows) if rows else (None, None)
        for own, rows in zip(_totals(indices, sums), table.sum(axis=1).tolist(), strict=True)
    ]
    return ColumnRecord(plan.name, score, bins, record.counts, *zip(*figures, strict=True))


def overall_mean(target: Target, table: CellTable) -> float | None:
    if target.layout is None or table.sums is None:
        return None
    return mean_and_error(target.layout, table.sums.sum(axis=0), int(table.counts.sum()))[0]


def _scored(found: Binning, classes: Classes) -> tuple[float, Ints]:
    """The share that the bins save. If there is none, all the cells are one bin."""
    score = max(1 - (found.cost + START) / entropy(classes.total), 0.0)
    return float(score), found.bins * (score > 0)


def _totals(indices: Ints, table: Ints) -> Ints:
    totals = np.zeros((indices.max() + 1, table.shape[1]), np.int64)
    np.add.at(totals, indices, table)
    return totals


def _by_level(indices: Ints, counts: Ints) -> Ints:
    """The groups in the order of their mean class, so that their codes have one too."""
    totals = _totals(indices, counts)
    rows = totals.sum(axis=1)
    levels = np.where(rows, totals @ np.arange(counts.shape[1]) / np.maximum(rows, 1), np.inf)
    return levels.argsort(kind="stable").argsort()[indices]


def _number_bins(cells: NumberCells, indices: Ints, has_infinite: bool) -> NumberBins:
    starts = np.flatnonzero(np.diff(indices, prepend=-1))
    lows, highs = cells.lows[starts].tolist(), cells.highs[np.append(starts[1:], 0) - 1].tolist()
    cuts = tuple(map(_cut_between, highs[:-1], lows[1:]))
    if cells.type.unit:  # The middle between two times would seldom be a round one.
        cuts = tuple(lows[1:])
    return NumberBins(TypeRecord(*cells.type), cuts, tuple(lows), tuple(highs), has_infinite)


def _cut_between(before: Number, after: Number) -> Number:
    """A short number in the middle half of the gap, so that a float32 falls on the same side.

    Between whole numbers, it is whole.
    """
    are_whole = all(end % 1 == 0 and abs(end) < FLOAT_INTEGERS for end in (before, after))
    if are_whole or isinstance(before, int):
        steps = (int(after) - int(before)) // 4
        return type(after)(shortest_decimal(int(before) + steps + 1, int(after) - steps))
    quarter = after / 4 - before / 4
    low = max(before + quarter, math.nextafter(before, math.inf))
    return shortest_decimal(low, max(after - quarter, low))


def _text_bins(plan: Plan, indices: Ints, rows: Ints) -> TextBins:
    """A value is listed only if it has `rows`."""
    assert isinstance(plan.cells, Values)
    groups: list[list[str]] = [[] for _ in range(indices.max() + 1)]
    order = np.argsort(-rows, kind="stable")[: np.count_nonzero(rows)]
    for index, value in zip(indices[order], to_escaped(plan.cells.values.take(order)), strict=True):
        groups[index].append(value)
    return TextBins(tuple(map(tuple, groups)), int(indices[-1]))
