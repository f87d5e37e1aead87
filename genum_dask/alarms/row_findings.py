"""The findings in a period's rows: too many, too few or none, or at other hours of the day."""

import functools
import itertools
import math
import statistics

import numpy as np

from ..changes.change import HoursChange, Interval, RowCountChange
from ..kernels.dispersion import usual_value
from ..kernels.jit import Ints
from ..values.types import ColumnType
from ..values.zones import wall_clock
from .calendar import LASTING, Calendar
from .findings import ALARM, NOTICE, OVER_USUAL, Evaluation, Finding, Findings, certain
from .surprise import LEAST_SWING, layout_of, surprises

# A table whose rows swing by this share from day to day has holidays, however exact its week is.
_HOLIDAY_SWING = 0.08
_HOUR = 3600
# Each is a first hour and a number of hours. They go round midnight.
_RUNS = [(first, length) for length in (3, 6, 9, 12) for first in range(24)]
_MEMBERS = np.array([(np.arange(24) - first) % 24 < length for first, length in _RUNS]).T


class RowDetector:
    """Forecasts rows by the window's median and by each season's, and trusts the best."""

    def __init__(self, calendar: Calendar) -> None:
        self.calendar = calendar
        self.forecasts = functools.cache(self._forecasts)
        self._misses = functools.cache(self._misses_of)
        self._ways = functools.cache(self._ways_of)

    def usual(self, index: int) -> float:
        return self.forecasts(index)[self._ways(index)[0]] or 0.0

    def findings(self, evaluation: Evaluation) -> Findings:
        index, rows = evaluation.period, self.calendar.rows[evaluation.period]
        if not self.calendar.past(index).window:
            return {}
        usual = self.usual(index)
        if evaluation.filled < 1 and rows < usual:
            return {}
        score = min(self._score(evaluation, way) for way in self._ways(index))
        if not rows:
            score = max(score, self._silence(index) * usual)
        if not rows and score > NOTICE:
            score += ALARM  # An absence that is reported at all is an alarm.
        return {"rows": certain(RowCountChange(round(usual), rows, score, rows=rows))}

    def _silence(self, index: int) -> int:
        """The periods since the last rows, if they are far more than any gap of the window.

        In a small table, no one absent period is a surprise.
        """
        silence, window = index - self.calendar.filled[-1], self.calendar.past(index).window
        longest = max((later - earlier for earlier, later in itertools.pairwise(window)), default=1)
        return silence if silence >= LASTING * longest else 0

    def _window(self, index: int, span: int) -> range:
        """After the last rows, it ends with those, so that an absence never becomes usual."""
        stop = min(index, self.calendar.filled[-1] + 1)
        return range(max(stop - span, 0), stop)

    def _forecasts(self, index: int) -> list[float | None]:
        rows, window = self.calendar.rows, self._window(index, self.calendar.history)
        return [
            statistics.median(rows[at] for at in earlier) if earlier else None
            for earlier in (window, *self.calendar.seasons(index))
        ]

    def _errors(self, indices: range | list[int], way: int) -> list[float]:
        errors = [self._misses(at)[way] for at in indices]
        return [error for error in errors if error is not None]

    def _misses_of(self, index: int) -> list[float | None]:
        """The error of each way of forecasting this period."""
        rows = self.calendar.rows[index]
        return [None if each is None else _log_ratio(rows, each) for each in self.forecasts(index)]

    def _ways_of(self, index: int) -> list[int]:
        """The way of forecasting that has erred least, and then those too new to judge."""
        longest = max(self.calendar.lags)
        window = self._window(index, max(self.calendar.history, longest))
        possible = [way for way, rows in enumerate(self.forecasts(index)) if rows is not None]
        errors = {way: self._errors(window, way) for way in possible}
        untried = [way for way in possible[1:] if len(errors[way]) < longest]
        tried = [way for way in possible if len(errors[way]) >= LASTING]
        best = min(tried, key=lambda way: statistics.fmean(map(abs, errors[way])), default=0)
        return [best, *untried]

    def _score(self, evaluation: Evaluation, way: int) -> float:
        """In nats: the lesser by the forecast's past errors, and by the chance of a count."""
        index, calendar = evaluation.period, self.calendar
        rows, forecast = calendar.rows[index], self.forecasts(index)[way] or 0.0
        window = self._window(index, calendar.history)
        counts = np.array([calendar.rows[at] for at in window], float)
        errors, error = self._errors(window, way), _log_ratio(rows, forecast)
        swing = min(usual_value(np.log1p(counts), LEAST_SWING)[1], _HOLIDAY_SWING)
        _, deviation, _ = usual_value(np.array(errors or [0.0]), swing)
        sign = math.copysign(1, error)
        precedents = [0.0, *self._on_same_dates(index, way, sign)]
        if evaluation.is_lenient and rows:
            precedents.append(min((sign * each for each in errors[-LASTING:]), default=0.0))
        beyond = max(abs(error) - max(precedents), 0)
        # This is below 1 where counts vary less than Poisson's, as a sensor's readings do.
        dispersion = min(OVER_USUAL * counts.var() / max(counts.mean(), 1), 1) or math.ulp(1)
        return min((beyond / deviation) ** 2 / 2, _poisson_evidence(rows, forecast) / dispersion)

    def _on_same_dates(self, index: int, way: int, sign: float) -> list[float]:
        """How far the same day of earlier months, and of earlier years, has strayed this way."""
        seasons = (self._errors(season, way) for season in self.calendar.same_dates(index))
        return [statistics.median_low([sign * e for e in errors] or [0.0]) for errors in seasons]


def _log_ratio(rows: float, forecast: float) -> float:
    return math.log((rows + 1) / (forecast + 1))


def _poisson_evidence(rows: int, expected: float) -> float:
    expected = max(expected, 1.0)
    return rows * math.log(max(rows, 1) / expected) - rows + expected


class HourDetector:
    def __init__(self, calendar: Calendar) -> None:
        self.calendar = calendar
        self._hours = functools.cache(self._hours_of)

    def findings(self, evaluation: Evaluation) -> Findings:
        """A change of clocks moves all by an hour, so the likeliest of three shifts counts."""
        if evaluation.filled < 1 or self.calendar.length == "hour":
            return {}
        layout = layout_of(self.calendar, evaluation, lambda at: bool(self._hours(at).any()))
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
        change = HoursChange(*shares, score, Interval(*ends, ColumnType("time", "us")), rows=inside)
        return {"hours": Finding(score, score, lambda: [change])}

    def _hours_of(self, index: int) -> Ints:
        """The rows in each hour of the day. There are none where the column has no times."""
        table = self.calendar.tables[index]
        column = table.columns.get(self.calendar.by[0]) if table else None
        if column is None or not column.n or column.type.kind != "timestamp":
            return np.zeros(24, np.int64)
        low, _, counts = column.summary.cells()
        seconds = low // (10**9 // column.type.tick)
        if self.calendar.zone:
            seconds = wall_clock(seconds, self.calendar.zone)
        return np.bincount(seconds // _HOUR % 24, counts, 24).astype(np.int64)
