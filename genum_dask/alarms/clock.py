"""Which periods are due and whole: by the time that is given, or by how late rows usually come."""

import bisect
import datetime
import math
import time
from typing import Any

import numpy as np
import pandas as pd

from ..tables.check_state import CheckState, Lags
from ..values.zones import wall_clock
from .calendar import Calendar
from .findings import MOSTLY, NOTICE
from .order import SHORTEST, long_while

_EARLY = 0.02  # A period's last row must come this share of it sooner than usual, to end early.
_JITTER = 1 / 8  # A job may start this share of a period sooner than usual.


def now() -> datetime.datetime:
    """In this machine's zone, which serves for times that have none."""
    return datetime.datetime.fromtimestamp(time.time()).astimezone()


def parse_as_of(as_of: Any) -> datetime.datetime | None:
    if as_of is None:
        return None
    if isinstance(as_of, str) and as_of.lower() == "now":
        return now()
    advice = f"as_of must be 'now' or a time such as '2025-01-21 03:00', but is {as_of!r}."
    if not isinstance(as_of, str | datetime.date | np.datetime64):
        raise TypeError(advice)
    if isinstance(as_of, np.datetime64):
        as_of = pd.Timestamp(as_of)
    try:
        return datetime.datetime.fromisoformat(
            as_of if isinstance(as_of, str) else as_of.isoformat()
        )
    except ValueError:
        raise ValueError(advice) from None


def due_by_memory(
    calendar: Calendar, check_state: CheckState, at: datetime.datetime
) -> datetime.datetime | None:
    """The time by which periods have ended that earlier runs would have found whole.

    While an alarm stands, the period that was due when it was raised stays due.
    """
    times = []
    if lags := settled_lags(calendar, check_state, at):
        lag = datetime.timedelta(seconds=_usual(lags)) - _JITTER * SHORTEST[calendar.length]
        times.append(calendar.local(at - max(lag, datetime.timedelta())))
    if check_state.nights and (night := check_state.nights[-1]).alarms and night.due:
        times.append(
            min(calendar.local(datetime.datetime.fromisoformat(night.due)), calendar.local(at))
        )
    return max(times, default=None)


def settled_lags(calendar: Calendar, check_state: CheckState, at: datetime.datetime) -> Lags:
    """Those of earlier nights. What a run learns does not change the verdict of its retry."""
    last_night = at.timestamp() - (1 - _JITTER) * SHORTEST[calendar.length].total_seconds()
    return tuple((then, lag) for then, lag in check_state.lags if then <= last_night)


def last_due(calendar: Calendar, due: datetime.datetime | None) -> int:
    """The index of the last period that had ended by then, or -1."""
    if due is None or not calendar.has_clock:
        return -1
    return bisect.bisect(range(len(calendar.keys)), calendar.local(due), key=calendar.end) - 1


def with_lag(
    check_state: CheckState, calendar: Calendar, whole: int, at: datetime.datetime
) -> CheckState:
    """Notes how long the last `whole` period has been over, at most twice in a period.

    A feed that stays dead teaches nothing after its first night.
    """
    length = SHORTEST[calendar.length].total_seconds()
    lag = (calendar.local(at) - calendar.end(whole)).total_seconds()
    if not 0 <= lag <= long_while(calendar.length).total_seconds():  # It may be an archive.
        return check_state
    if check_state.lags:
        then, last_lag = check_state.lags[-1]
        elapsed = at.timestamp() - then
        has_advanced = lag < last_lag + elapsed - length / 2
        if elapsed < length / 2 or (
            not has_advanced and lag > _usual(check_state.lags) + 1.5 * length
        ):
            return check_state
    lags = (*check_state.lags, (at.timestamp(), lag))
    return check_state._replace(lags=lags[-calendar.history :])


def _usual(lags: Lags) -> float:
    return float(np.quantile([lag for _, lag in lags], MOSTLY, method="lower"))


def is_running(calendar: Calendar, index: int, at: datetime.datetime) -> bool:
    assert calendar.starts is not None
    return calendar.starts[index] <= calendar.local(at) < calendar.end(index)


def is_stale(calendar: Calendar, at: datetime.datetime) -> bool:
    """Whether a whole period has passed since the latest one ended."""
    return calendar.local(at) - calendar.end(len(calendar.keys) - 1) > SHORTEST[calendar.length]


def ends_early(calendar: Calendar, index: int) -> bool:
    reached = _last_row(calendar, index)
    earlier = [_last_row(calendar, at) for at in calendar.past(index).window]
    if not earlier or np.isnan([reached, *earlier]).any():
        return False
    usual = float(np.median(earlier))
    if reached >= usual - _EARLY:
        return False
    return reached < _EARLY or calendar.rows[index] * math.log(usual / reached) > NOTICE


def _last_row(calendar: Calendar, index: int) -> float:
    """How far into its period the last row lies, from 0 to 1. NaN if that is not known."""
    assert calendar.starts is not None
    start, table = calendar.starts[index], calendar.tables[index]
    column = table.columns.get(calendar.by[0]) if table else None
    if column is None or not column.n or not column.type.unit:
        return np.nan
    seconds = np.array([int(column.order_statistics[-1]) * column.type.tick // 10**9])
    if calendar.zone and column.type.kind == "timestamp":
        seconds = wall_clock(seconds, calendar.zone)
    wall = seconds.view("M8[s]").item() - start.replace(tzinfo=None)
    return max(float(wall / (calendar.end(index) - start)), 0.0)
