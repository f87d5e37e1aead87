"""The findings in a period's numbers or times: tails and single values."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from ..changes.cells import Cells, extent, rows_below, rows_up_to
from ..changes.change import Change, Interval
from ..changes.shares import cut_ranks
from ..kernels.jit import Ints
from ..values.types import ColumnType, Plain
from .findings import Finding, Findings
from .surprise import COMMONEST, Layout, surprises

_EVEN_CUTS = 12  # More than these, and their tails, catch no more faults.


# Runs of cells start and stop at these ranks. Each run has a column, and each period a row.
Ranks = tuple[Ints, Ints]


def number_findings(periods: list[Cells], layout: Layout, column_type: ColumnType) -> Findings:
    rows = np.array([[cells.rows] for cells in periods])
    sorts = {
        "value": _ranks_around(periods, _commonest(periods[-1])),
        "interval": _tails(periods, layout, rows),
    }
    findings = {}
    for sort, (starts, stops) in sorts.items():
        counts = stops - starts
        found = surprises(counts, rows.repeat(counts.shape[1], axis=1), layout)
        if sort == "interval":  # Of a gain and the loss that mirrors it, the smaller says more.
            eligible = found.usual + counts[-1] / rows[-1] <= 1 + 1e-9
        else:
            eligible = found.gains
        scores = found.scores * eligible
        best = int(scores.argmax())
        score, ranks = float(scores[best]), (starts[:, best], stops[:, best])
        changes = functools.partial(_describe_ranks, periods, layout, column_type, ranks, score)
        findings[sort] = Finding(score, float((found.own_scores * eligible).max()), changes)
    return findings


def describe_keys(
    periods: list[Cells],
    layout: Layout,
    column_type: ColumnType,
    first: Plain,
    last: Plain,
    score: float,
) -> list[Change]:
    """The change in the cells from one key to another."""
    starts = np.array([rows_below(cells, first) for cells in periods])
    stops = np.array([rows_up_to(cells, last) for cells in periods])
    return _describe_ranks(periods, layout, column_type, (starts, stops), score)


def _describe_ranks(
    periods: list[Cells],
    layout: Layout,
    column_type: ColumnType,
    ranks: Ranks,
    score: float,
) -> list[Change]:
    starts, stops = ranks
    rows = np.array([[cells.rows] for cells in periods])
    before = float(surprises((stops - starts)[:, None], rows, layout).usual[0])
    after = float((stops[-1] - starts[-1]) / rows[-1, 0])
    sides = [len(periods) - 1] if after > before else [*range(layout.window), -1]
    keys = np.array(
        [
            _at_ranks(periods[side], np.array([starts[side] + 1, stops[side]]))
            for side in sides
            if stops[side] > starts[side]
        ]
    )
    ends = extent([periods[side] for side in sides], keys.min(), keys.max())
    interval, inside = Interval(*ends, column_type), int(stops[-1] - starts[-1])
    return [Change("values", before, after, score, interval, rows=inside)]


def _at_ranks(cells: Cells, ranks: ArrayLike) -> Plain:
    """The keys of the rows at these ranks, which count from 1."""
    return cells.keys.take(cells.below[1:].searchsorted(ranks), mode="clip")


def _ranks_around(periods: list[Cells], keys: Plain) -> Ranks:
    """Each period's rows below each key, and its rows up to each."""
    below = np.array([rows_below(cells, keys) for cells in periods])
    return below, np.array([rows_up_to(cells, keys) for cells in periods])


def _tails(periods: list[Cells], layout: Layout, rows: Ints) -> Ranks:
    """Both tails at each cut. The cuts follow this period and an earlier one."""
    models = periods[-1], periods[layout.window // 2]
    keys = [_at_ranks(cells, cut_ranks(cells.rows, _EVEN_CUTS)) for cells in models]
    bounds = np.hstack(_ranks_around(periods, np.unique(np.concatenate(keys))))
    starts = np.hstack([np.zeros_like(bounds), bounds])
    return starts, np.hstack([bounds, np.broadcast_to(rows, bounds.shape)])


def _commonest(cells: Cells) -> Plain:
    return cells.keys[np.argsort(-np.diff(cells.below), kind="stable")[:COMMONEST]]
