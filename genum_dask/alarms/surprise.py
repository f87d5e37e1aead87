"""How surprising the share of a set of rows is, given how that share has moved in the past."""

from typing import NamedTuple

import numpy as np

from ..kernels.dispersion import usual_shares
from ..kernels.jit import Floats, Ints, Mask
from .calendar import LASTING

# Robust deviations, beyond which a past period is taken as broken in a set. Real swings have heavy
# tails: at 4, storms were forgotten, and the flights' false alarms rose by half.
_OUTLIER = 10.0
# A set that has been empty has shown no swing of its own, so it is given this share of the upper
# quartile of its sort's variances. Otherwise each new season's temperatures would alarm.
_BORROWED = 0.6
_LEAST_SWING = 0.015  # so that on many rows a share may move by a few percent of itself


class Layout(NamedTuple):
    """Which rows of a table of counts are which periods. The one to judge comes last."""

    periods: list[int]  # their places in the calendar
    window: int  # so many come first
    seasons: list[list[int]]


class Surprises(NamedTuple):
    scores: Floats  # in nats, less what the usual swings explain
    own_scores: Floats  # the same, by each set's own swings alone
    usual: Floats
    gains: Mask


def surprises(counts: Ints, rows: Ints, layout: Layout, filled: float) -> Surprises:
    """`counts` of `rows` are in each set: a column for each set, and a row for each period.

    A period that has only the share `filled` of its rows is judged on what more rows cannot undo.
    """
    past_counts = np.ascontiguousarray(counts[: layout.window])
    past_rows = np.ascontiguousarray(rows[: layout.window])
    usual, pooled, variances = usual_shares(past_counts, past_rows, _OUTLIER)
    shares = np.where(rows > 0, counts / np.maximum(rows, 1), usual)
    found, size = counts[-1], np.maximum(rows[-1], 1) / filled
    gains = found > usual * size
    expected = nearest_precedent(shares, usual, gains, layout)
    scores = _likelihood_ratio(found, size, expected * pooled, np.maximum(pooled, 1))
    beyond = np.where(gains, found > expected * size, (found < expected * size) & (filled == 1))
    scores *= beyond & (pooled > 0)
    floor = _LEAST_SWING**2 * usual * (1 - usual)
    borrowed = _BORROWED * np.sort(variances)[3 * (len(variances) - 1) // 4]
    own_scores = scores / (1 + 4 * size * (variances + floor))
    scores /= 1 + 4 * size * (np.maximum(variances, borrowed) + floor)
    return Surprises(scores, own_scores, usual, gains)


def nearest_precedent(
    measures: Floats,
    usual: Floats,
    upwards: Mask,
    layout: Layout,
) -> Floats:
    """The usual measure, or how far beyond it all the latest periods or most of a season's went."""
    sign = np.where(upwards, 1.0, -1.0)
    turned, nearest = measures * sign, usual * sign
    if layout.window >= LASTING:
        nearest = np.maximum(nearest, turned[layout.window - LASTING : layout.window].min(axis=0))
    for season in filter(None, layout.seasons):
        nearest = np.maximum(nearest, np.sort(turned[season], axis=0)[(len(season) - 1) // 2])
    return nearest * sign


def _likelihood_ratio(a: Floats | Ints, a_rows: Floats, b: Floats, b_rows: Floats) -> Floats:
    """Of a two-by-two table, in nats."""
    return _fit(a, a_rows) + _fit(b, b_rows) - _fit(a + b, a_rows + b_rows)


def _fit(inside: Floats | Ints, rows: Floats) -> Floats:
    share = np.minimum(np.maximum(inside / rows, 1e-300), 1 - 1e-16)
    return inside * np.log(share) + (rows - inside) * np.log1p(-share)
