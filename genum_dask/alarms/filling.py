"""Whether the latest period is still filling, by the clock or by its own times."""

import datetime

import numpy as np

from ..tables.periods import EACH_VALUE
from .calendar import Calendar

_EARLY = 0.02  # of a period: its last row must come this much sooner than usual
_BY_CHANCE = 1e-3  # that so few rows, spread over a whole period, would all come so soon


def is_filling(calendar: Calendar, by: str) -> bool:
    if calendar.starts is None or calendar.length == EACH_VALUE:
        return False
    latest = len(calendar.keys) - 1
    running = calendar.starts[latest] <= _now(calendar, by) < calendar.end(latest)
    return running or _ends_early(calendar, latest, by)


def is_stale(calendar: Calendar, by: str) -> bool:
    """Whether, by the clock, a whole period has passed since the latest one ended."""
    if calendar.starts is None or calendar.length == EACH_VALUE:
        return False
    start, end = calendar.starts[-1], calendar.end(len(calendar.keys) - 1)
    return _now(calendar, by) - end > end - start


def _now(calendar: Calendar, by: str) -> datetime.datetime:
    """In the column's zone or, if it has none, in this machine's."""
    assert calendar.starts is not None
    start, table = calendar.starts[-1], calendar.tables[-1]
    column = table.columns.get(by) if table else None
    if start.tzinfo or column is None or column.type.zone is None:
        return datetime.datetime.now(start.tzinfo)
    return datetime.datetime.now(column.type.scalar(0).tzinfo).replace(tzinfo=None)


def _ends_early(calendar: Calendar, place: int, by: str) -> bool:
    reached = _last_row(calendar, place, by)
    past = calendar.past(place)
    earlier = [_last_row(calendar, at, by) for at in past.window]
    if not earlier or np.isnan([reached, *earlier]).any():
        return False
    usual = float(np.median(earlier))
    if reached >= usual - _EARLY:
        return False
    return (reached / usual) ** calendar.rows[place] < _BY_CHANCE or reached < _EARLY


def _last_row(calendar: Calendar, place: int, by: str) -> float:
    """How far into its period the last row lies, from 0 to 1. NaN if that is not known."""
    assert calendar.starts is not None
    start, table = calendar.starts[place], calendar.tables[place]
    column = table.columns.get(by) if table else None
    if column is None or not column.marks or not column.type.unit:
        return np.nan
    last = column.type.scalar(column.marks[-1])
    if isinstance(last, np.datetime64):
        last = last.astype("M8[us]").item()
    wall = last.replace(tzinfo=None) - start.replace(tzinfo=None)
    return max(float(wall / (calendar.end(place) - start)), 0.0)
