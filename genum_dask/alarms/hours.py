"""The time of day of a period's rows, which a shifted zone moves."""

import functools

import numpy as np

from ..changes.change import Change, Interval
from ..kernels.jit import Ints
from ..values.types import ColumnType
from ..values.zones import wall_clock
from .calendar import Calendar
from .findings import Finding, Findings, Sitting
from .surprise import layout_of, surprises

_HOUR = 3600
# Each is a first hour and a number of hours. They go round midnight.
_RUNS = [(first, length) for length in (3, 6, 9, 12) for first in range(24)]
_MEMBERS = np.array([(np.arange(24) - first) % 24 < length for first, length in _RUNS]).T


class HourWatch:
    def __init__(self, calendar: Calendar) -> None:
        self.calendar = calendar
        self._hours = functools.cache(self._hours_of)

    def findings(self, sitting: Sitting) -> Findings:
        """A change of clocks moves all by an hour, so the likeliest of three shifts counts."""
        if sitting.filled < 1 or self.calendar.length == "hour":
            return {}
        layout = layout_of(self.calendar, sitting, lambda at: bool(self._hours(at).any()))
        if layout is None:
            return {}
        hours = np.array([self._hours(at) for at in layout.periods])
        rows = hours.sum(axis=1, keepdims=True).repeat(len(_RUNS), axis=1)
        shifted = [np.vstack([hours[:-1], np.roll(hours[-1], shift)]) for shift in (0, 1, -1)]
        found = [surprises(each @ _MEMBERS, rows, layout) for each in shifted]
        score = min(float(each.own_scores.max()) for each in found)
        best = int((found[0].own_scores * found[0].gains).argmax())
        (first, length), inside = _RUNS[best], int(hours[-1] @ _MEMBERS[:, best])
        ends = (first * _HOUR * 10**6, ((first + length) % 24 * _HOUR - 1) % (24 * _HOUR) * 10**6)
        shares = float(found[0].usual[best]), inside / int(rows[-1, 0])
        change = Change(
            "hours", *shares, score, Interval(*ends, ColumnType("time", "us")), rows=inside
        )
        return {"hours": Finding(score, score, lambda: [change])}

    def _hours_of(self, place: int) -> Ints:
        """The rows in each hour of the day. There are none where the column has no times."""
        table = self.calendar.tables[place]
        column = table.columns.get(self.calendar.by[0]) if table else None
        if column is None or not column.n or column.type.kind != "timestamp":
            return np.zeros(24, np.int64)
        low, _, counts = column.summary.cells()
        seconds = low // (10**9 // column.type.tick)
        if self.calendar.zone:
            seconds = wall_clock(seconds, self.calendar.zone)
        return np.bincount(seconds // _HOUR % 24, counts, 24).astype(np.int64)
