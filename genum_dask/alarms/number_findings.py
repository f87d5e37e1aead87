"""The findings in a period's numbers or times: tails, single values, and the period's own range."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from ..changes.change import Change, Interval, ValueShift
from ..changes.common_cells import Cells, extent, rows_below, rows_up_to
from ..changes.shares import cut_ranks
from ..kernels.jit import Ints
from ..values.types import ColumnType, Plain
from .findings import LEAST_ROWS, NOTICE, OVER_USUAL, Finding, Findings
from .surprise import COMMONEST, STEADY, PeriodLayout, absences, surprises

_EVEN_CUTS = 12  # More than these, and their tails, catch no more faults.
_TRIMS = np.array([0, 0.01, 0.1, 0.25])  # A period's range is tried less so much of each tail.
# The past must have this share of its rows on each side. Otherwise a restless column would alarm.
_EACH_SIDE = 0.1


# Runs of cells start and stop at these ranks. Each run has a column, and each period a row.
Ranks = tuple[Ints, Ints]


def number_findings(
    periods: list[Cells], layout: PeriodLayout, column_type: ColumnType
) -> Findings:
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
    findings["range"] = moved = _own_range(periods, layout, column_type, rows)
    if moved.score > findings["value"].score:  # That value is common as all the rows have moved.
        findings["value"] = findings["value"]._replace(changes=moved.changes)
    return findings | _absent_value(periods, layout, column_type, rows)


def _own_range(
    periods: list[Cells], layout: PeriodLayout, column_type: ColumnType, rows: Ints
) -> Finding:
    """Rows between two usual levels, such as a weekday's and a weekend's, fill no unusual tail."""
    cells = periods[-1]
    trimmed = np.floor(_TRIMS * cells.rows)
    lows, highs = _at_ranks(cells, trimmed + 1), _at_ranks(cells, cells.rows - trimmed)
    starts = np.array([rows_below(each, lows) for each in periods])
    stops = np.array([rows_up_to(each, highs) for each in periods])
    counts = stops - starts
    shares = counts / rows
    if (shares[-1] < OVER_USUAL * shares[: layout.window].min(axis=0)).all():
        return Finding(0.0, 0.0, list)  # Nearly every period ends here, which saves its time.
    found = surprises(counts, rows.repeat(len(_TRIMS), axis=1), layout)
    sides = [side[: layout.window].sum(axis=0) for side in (starts, rows - stops)]
    is_between = (np.minimum(*sides) >= _EACH_SIDE * rows[: layout.window].sum())[-1]
    scores = found.own_scores * (counts[-1] >= OVER_USUAL * found.usual * cells.rows)
    own_score = float(scores.max())
    score, widest = own_score * bool(is_between), int((scores >= min(own_score, NOTICE)).argmax())
    ranks = starts[:, widest], stops[:, widest]
    changes = functools.partial(_describe_ranks, periods, layout, column_type, ranks, score)
    return Finding(score, own_score, changes)


def _absent_value(
    periods: list[Cells], layout: PeriodLayout, column_type: ColumnType, rows: Ints
) -> Findings:
    """A code goes alone. Where a measure has drifted, the values beside one have thinned too."""
    period, model = periods[-1], periods[layout.window // 2]
    counts = np.diff(model.below)
    is_common = counts >= max(STEADY / 2 * model.rows, LEAST_ROWS)
    common, usual = model.keys[is_common], counts[is_common] * (period.rows / model.rows)
    own = rows_up_to(period, common) - rows_below(period, common)
    stays = np.concatenate([[False], 2 * own >= usual, [False]])
    keys = common[(own == 0) & (stays[:-2] | stays[2:])]
    if not len(keys) or layout.evaluation.filled < 1:
        return {}
    starts, stops = _ranks_around(periods, keys)
    scores = absences(stops - starts, rows.repeat(len(keys), axis=1), layout, len(common)).scores
    best, score = int(scores.argmax()), float(scores.max())
    ranks = starts[:, best], stops[:, best]
    changes = functools.partial(_describe_ranks, periods, layout, column_type, ranks, score)
    return {"absent": Finding(score, score, changes)}


def describe_keys(
    periods: list[Cells],
    layout: PeriodLayout,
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
    layout: PeriodLayout,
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
    return [ValueShift(before, after, score, interval, rows=inside)]


def _at_ranks(cells: Cells, ranks: ArrayLike) -> Plain:
    """The keys of the rows at these ranks, which count from 1."""
    return cells.keys.take(cells.below[1:].searchsorted(ranks), mode="clip")


def _ranks_around(periods: list[Cells], keys: Plain) -> Ranks:
    """Each period's rows below each key, and its rows up to each."""
    below = np.array([rows_below(cells, keys) for cells in periods])
    return below, np.array([rows_up_to(cells, keys) for cells in periods])


def _tails(periods: list[Cells], layout: PeriodLayout, rows: Ints) -> Ranks:
    """Both tails at each cut. The cuts follow this period and an earlier one."""
    models = periods[-1], periods[layout.window // 2]
    keys = [_at_ranks(cells, cut_ranks(cells.rows, _EVEN_CUTS)) for cells in models]
    bounds = np.hstack(_ranks_around(periods, np.unique(np.concatenate(keys))))
    starts = np.hstack([np.zeros_like(bounds), bounds])
    return starts, np.hstack([bounds, np.broadcast_to(rows, bounds.shape)])


def _commonest(cells: Cells) -> Plain:
    return cells.keys[np.argsort(-np.diff(cells.below), kind="stable")[:COMMONEST]]
