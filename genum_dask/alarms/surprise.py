"""How surprising the share of a set of rows is, given how that share has moved in the past."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..changes.shares import evidence_of
from ..kernels.dispersion import usual_shares
from ..kernels.jit import Floats, Ints, Mask
from .calendar import LASTING, Calendar
from .findings import ALARM, Evaluation

# A set that has been empty has shown no swing of its own, so it is given this share of the upper
# quartile of its signal's variances. Otherwise each new season's temperatures would alarm.
_BORROWED = 0.6
COMMONEST = 12  # So many of a period's commonest values are each followed. More catch no more.
STEADY = 0.005  # A value with a smaller share may go, as products and codes do all the time.
_ABSENT = 9.0  # Nats for an alarm. A steady 2% of 1,000 rows has more, and sound nights less.
_FORGIVEN = 2  # A value is steady although so many earlier periods lacked it.
LEAST_SWING = 0.015  # On many rows, a share or a count may move by a few percent of itself.


class PeriodLayout(NamedTuple):
    """Which rows of a table of counts are which periods. The one to judge comes last."""

    periods: list[int]  # their indices in the calendar
    window: int  # So many come first.
    seasons: list[list[int]]
    evaluation: Evaluation


class Surprises(NamedTuple):
    scores: Floats  # nats, less what the usual swings explain
    own_scores: Floats  # These allow only for each set's own swings.
    usual: Floats
    gains: Mask


def layout_of(
    calendar: Calendar, evaluation: Evaluation, usable: Callable[[int], bool]
) -> PeriodLayout | None:
    """None with too few usable periods. The first get one, as their scores tell what is usual."""
    past = calendar.past(evaluation.period)
    window = list(filter(usable, past.window))
    is_young = len(past.window) < calendar.least_history
    if len(window) < (2 if is_young else calendar.least_history) or not usable(evaluation.period):
        return None
    same_dates = calendar.same_dates(evaluation.period) if evaluation.is_lenient else []
    seasons = [list(filter(usable, season)) for season in past.seasons + same_dates]
    periods = list(dict.fromkeys([*window, *(at for s in seasons for at in s), evaluation.period]))
    seasons = [[periods.index(at) for at in season] for season in seasons]
    return PeriodLayout(periods, len(window), seasons, evaluation)


def surprises(counts: Ints, rows: Ints, layout: PeriodLayout, burst: float = 1.0) -> Surprises:
    """`counts` of `rows` are in each set: a column for each set, and a row for each period.

    A period that is still filling is judged on what more rows cannot undo. The variance between
    periods counts `burst` times.
    """
    past_counts = np.ascontiguousarray(counts[: layout.window])
    past_rows = np.ascontiguousarray(rows[: layout.window])
    usual, pooled, variances = usual_shares(past_counts, past_rows)
    shares = np.where(rows > 0, counts / np.maximum(rows, 1), usual)
    filled = layout.evaluation.filled
    found, size = counts[-1], np.maximum(rows[-1], 1) / filled
    gains = found > usual * size
    expected = nearest_precedent(shares, usual, gains, layout)
    scores = np.maximum(evidence_of(expected * pooled, found, pooled, size), 0)
    scores *= np.where(gains, found > expected * size, (found < expected * size) & (filled == 1))
    variances *= burst
    floor = LEAST_SWING**2 * usual * (1 - usual)
    borrowed = _BORROWED * np.sort(variances)[3 * (len(variances) - 1) // 4]
    own_scores = scores / (1 + 4 * size * (variances + floor))
    scores /= 1 + 4 * size * (np.maximum(variances, borrowed) + floor)
    return Surprises(scores, own_scores, usual, gains)


def absences(counts: Ints, rows: Ints, layout: PeriodLayout, among: int) -> Surprises:
    """Of values that the judged period lacks, chosen `among` so many.

    The score is the chance of no row, under a negative binomial with the value's own swings.
    """
    past_counts, past_rows = (np.ascontiguousarray(own[: layout.window]) for own in (counts, rows))
    usual, _, variances = usual_shares(past_counts, past_rows * (past_counts > 0))
    gains = np.zeros(len(usual), bool)
    least = nearest_precedent(counts / np.maximum(rows, 1), usual, gains, layout)
    expected = rows[-1] * np.where(2 * least < usual, least, usual)  # Small counts are noisy.
    swing = 4 * variances / np.maximum(usual, 1e-12) + LEAST_SWING**2  # relative, and squared
    scores = np.log1p(expected * swing) / swing - math.log(among)
    since_last = (past_counts[::-1] > 0).argmax(axis=0)
    is_steady = ((past_counts == 0).sum(axis=0) - since_last <= _FORGIVEN) & (usual >= STEADY)
    scores = np.where(is_steady & (scores > _ABSENT), scores + ALARM - _ABSENT, 0.0)
    return Surprises(scores, scores, usual, gains)


def nearest_precedent(
    measures: Floats, usual: Floats, upwards: Mask, layout: PeriodLayout
) -> Floats:
    """The usual measure, or how far beyond it most of a season's periods went, or a whole run.

    The oldest run of the window is the state to which a lasting change may return.
    """
    sign = np.where(upwards, 1.0, -1.0)
    turned, nearest = measures * sign, usual * sign
    if layout.window >= LASTING:
        nearest = np.maximum(nearest, turned[:LASTING].min(axis=0))
    if layout.window >= LASTING and layout.evaluation.is_lenient:
        nearest = np.maximum(nearest, turned[layout.window - LASTING : layout.window].min(axis=0))
    for season in filter(None, layout.seasons):
        nearest = np.maximum(nearest, np.sort(turned[season], axis=0)[(len(season) - 1) // 2])
    return nearest * sign
