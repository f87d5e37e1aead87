"""The findings in a period's numbers or times: intervals and single values."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..changes.cells import Cells, extent, rows_below, rows_up_to
from ..changes.change import Change, Interval
from ..changes.shares import cut_ranks
from ..kernels.jit import Ints
from ..values.types import ColumnType, Plain
from .findings import Finding, Findings
from .surprise import Layout, surprises

_EVEN_CUTS = 12  # More than these, and their tails, catch no more faults.
_INNER_CUTS = (
    3  # An inner interval spans this many cuts, so that it holds a fair share of the rows.
)
_HEAVY_VALUES = 8  # So many of the period's commonest are each set against their neighbours.
_NEIGHBOURHOOD = 0.1  # Those are this share of the period's rows, on each side.


class _Runs(NamedTuple):
    """Runs of cells, as ranks: a column for each run, and a row for each period."""

    starts: Ints
    stops: Ints
    around: Ints  # the rows of which a run is a share


def number_findings(periods: list[Cells], layout: Layout, column_type: ColumnType) -> Findings:
    rows = np.array([[cells.rows] for cells in periods])
    sorts = {"value": _heavy_values(periods), "interval": _intervals(periods, layout, rows)}
    findings = {}
    for sort, runs in sorts.items():
        counts = runs.stops - runs.starts
        found = surprises(counts, runs.around, layout)
        if sort == "interval":  # of a gain and the loss that mirrors it, the smaller says more
            eligible = found.usual + counts[-1] / rows[-1] <= 1 + 1e-9
        else:
            eligible = found.gains
        scores = found.scores * eligible
        best = int(scores.argmax())
        score = float(scores[best])
        if sort == "interval":
            ranks = runs.starts[:, best], runs.stops[:, best]
            changes = functools.partial(_describe_ranks, periods, layout, column_type, ranks, score)
        else:
            key = _at_ranks(periods[-1], runs.starts[-1, best] + 1)
            changes = functools.partial(
                describe_keys, periods, layout, column_type, key, key, score
            )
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
    ranks: tuple[Ints, Ints],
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


def _ranks_around(periods: list[Cells], keys: Plain) -> tuple[Ints, Ints]:
    """Each period's rows below each key, and its rows up to each."""
    below = np.array([rows_below(cells, keys) for cells in periods])
    return below, np.array([rows_up_to(cells, keys) for cells in periods])


def _intervals(periods: list[Cells], layout: Layout, rows: Ints) -> _Runs:
    """Both tails at each cut, and short runs. The cuts follow this period and an earlier one."""
    models = periods[-1], periods[layout.window // 2]
    keys = [_at_ranks(cells, cut_ranks(cells.rows, _EVEN_CUTS)) for cells in models]
    cuts = np.unique(np.concatenate(keys))
    below, up_to = _ranks_around(periods, cuts)
    bounds = np.hstack([below, up_to])
    inner = np.minimum(np.arange(len(cuts)) + _INNER_CUTS, len(cuts) - 1)
    starts = np.hstack([np.zeros_like(bounds), bounds, below])
    stops = np.hstack([bounds, np.broadcast_to(rows, bounds.shape), up_to[:, inner]])
    return _Runs(starts, stops, rows.repeat(starts.shape[1], axis=1))


def _heavy_values(periods: list[Cells]) -> _Runs:
    """The period's commonest values, each as a share of the rows around it."""
    cells = periods[-1]
    heavy = np.argsort(-np.diff(cells.below), kind="stable")[:_HEAVY_VALUES]
    reach, size = _NEIGHBOURHOOD * cells.rows, len(heavy)
    low = _at_ranks(cells, cells.below[heavy] - reach)
    high = _at_ranks(cells, cells.below[heavy + 1] + reach)
    below, up_to = _ranks_around(periods, np.concatenate([cells.keys[heavy], low, high]))
    around = up_to[:, 2 * size :] - below[:, size : 2 * size]
    return _Runs(below[:, :size], up_to[:, :size], around)
