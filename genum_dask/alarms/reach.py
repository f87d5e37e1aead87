"""Values far beyond a column's past, however few they are.

Each end is measured by its distance from the middle of the past's values.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..changes.common_cells import Cells
from ..kernels.dispersion import usual_value
from ..kernels.jit import Floats
from ..values.types import ColumnType
from .findings import Finding, Findings
from .number_findings import describe_keys
from .surprise import PeriodLayout, nearest_precedent

# A value that lies less than this share of the past's range beyond it is not among the odd rows.
_MARGIN = 0.25
_LEAST_SPREAD = 0.14  # With this deviation of its log, an end that never moves may go twice as far.
_FAR = 2  # An outlier lies so many usual ranges beyond both the past and the bulk.
_TAIL_INDEX = 2  # Outliers are priced by a power law with this index.
_SCALE = 4  # Values are divided by this, so that no sum or difference overflows.


class _Ends(NamedTuple):
    """Distances: a row for each period, and a column for the low end and for the high one."""

    middle: float
    distances: Floats
    width: float  # the usual range
    bulk: tuple[float, float]  # the distances that the judged period's central 80% reach


def reach_findings(periods: list[Cells], layout: PeriodLayout, column_type: ColumnType) -> Findings:
    ends = _measure_ends(periods, layout.window)
    if not ends.width > 0 or (ends.distances[-1] <= ends.distances[:-1].min(axis=0)).all():
        return {}
    logs = np.log(np.maximum(ends.distances, math.ulp(ends.width)))
    sides = [usual_value(side.copy(), _LEAST_SPREAD) for side in logs[: layout.window].T]
    usual, spread, sound = (np.array(part).T for part in zip(*sides, strict=True))
    precedent = nearest_precedent(logs, usual, np.ones(2, bool), layout)
    farthest = (ends.distances[: layout.window] * sound).max(axis=0)
    margin = _MARGIN * farthest.sum()
    cells, findings = periods[-1], {}
    for side, end in enumerate(("low", "high")):
        known = farthest[side] + margin
        if ends.distances[-1, side] <= known or logs[-1, side] < precedent[side]:
            continue
        own = cells.high / _SCALE - ends.middle if side else ends.middle - cells.low / _SCALE
        first, last = cells.keys[own > known][[0, -1]]
        deviations = float((logs[-1, side] - precedent[side]) / spread[side])
        bulk = max(ends.bulk[side], farthest[side], math.exp(precedent[side]))
        scores = {
            f"{end} end": deviations**2 / 2,
            f"{end} outliers": _outliers_cost(cells, own, bulk + _FAR * ends.width, layout.window),
        }
        for sort, score in scores.items():
            run = periods, layout, column_type, first, last, score
            findings[sort] = Finding(score, score, functools.partial(describe_keys, *run))
    return findings


def _measure_ends(periods: list[Cells], window: int) -> _Ends:
    quantiles = np.array([cells.quantiles for cells in periods], float) / _SCALE
    lows, bottoms, _, middles, _, tops, highs = quantiles.T
    middle = float(_median(middles[:window]))
    distances = np.maximum(np.column_stack([middle - lows, highs - middle]), 0)
    width = float(_median(distances[:window]).sum())
    return _Ends(middle, distances, width, (middle - bottoms[-1], tops[-1] - middle))


def _median(values: Floats) -> Floats:
    """The lower one, of each column; several times quicker than NumPy's on so few values."""
    return np.sort(values, axis=0)[(len(values) - 1) // 2]


def _outliers_cost(cells: Cells, distances: Floats, known: float, window: int) -> float:
    """In nats, under a heavy tail, in which a row passes a whole window once in a window."""
    far = distances > known
    costs = math.log(window + 1) + _TAIL_INDEX * (np.log(distances[far]) - math.log(known))
    return float(np.diff(cells.below)[far] @ costs)
