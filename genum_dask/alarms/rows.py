"""Periods with too many rows, too few, or none."""

import math
import statistics

import numpy as np

from ..changes.change import Change
from .calendar import LASTING, Calendar

_LEAST_FACTOR = 1.35  # holidays move a steady table's rows by less; a double load by more
_DEVIATIONS = 5.0  # of the log of the count, about its forecast
_LEAST_EVIDENCE = 10.0  # nats against a Poisson count, so that small counts may swing
_CAUTION = 3  # times the variance that a few periods show, which may be low by chance
_RARELY = 0.1  # of the periods, that a regular source may have missed
_LEAST_ERRORS = 3  # past forecasts, from which a way of forecasting can be judged
_MAD_TO_DEVIATION = 1.4826


class RowWatch:
    """Forecasts rows by the window's median and by each season's, and trusts the best."""

    def __init__(self, calendar: Calendar) -> None:
        self.calendar = calendar
        self._forecasts: dict[int, list[float | None]] = {}

    def usual(self, place: int) -> float:
        return self.forecasts(place)[self._ways(place)[0]] or 0.0

    def change(self, place: int, filling: bool) -> Change | None:
        rows, forecasts = self.calendar.rows[place], self.forecasts(place)
        if not any(_is_far(rows, forecast) for forecast in forecasts if forecast is not None):
            return None
        ways = self._ways(place)
        usual = forecasts[ways[0]] or 0.0
        if filling and rows < usual:
            return None
        if not all(self._is_surprising(place, way) for way in ways):
            return None
        return Change("rows", round(usual), rows, _poisson_evidence(rows, usual))

    def forecasts(self, place: int) -> list[float | None]:
        if place not in self._forecasts:
            rows = self.calendar.rows
            window = range(max(place - self.calendar.history, 0), place)
            self._forecasts[place] = [
                statistics.median(rows[at] for at in earlier) if earlier else None
                for earlier in (window, *self.calendar.seasons(place))
            ]
        return self._forecasts[place]

    def _errors(self, place: int, way: int, span: int) -> list[float]:
        errors = []
        for at in range(max(place - span, 0), place):
            if (forecast := self.forecasts(at)[way]) is not None:
                errors.append(_log_ratio(self.calendar.rows[at], forecast))
        return errors

    def _ways(self, place: int) -> list[int]:
        """The way of forecasting that has erred least, and then those too new to judge."""
        span = max(self.calendar.history, self.calendar.longest_season)
        possible = [way for way, rows in enumerate(self.forecasts(place)) if rows is not None]
        errors = {way: self._errors(place, way, span) for way in possible}
        untried = [way for way in possible[1:] if len(errors[way]) < self.calendar.longest_season]
        tried = [way for way in possible if len(errors[way]) >= _LEAST_ERRORS]
        best = min(tried, key=lambda way: statistics.fmean(map(abs, errors[way])), default=0)
        return [best, *untried]

    def _is_surprising(self, place: int, way: int) -> bool:
        rows, forecast = self.calendar.rows[place], self.forecasts(place)[way] or 0.0
        if not _is_far(rows, forecast):
            return False
        if _poisson_evidence(rows, forecast) <= _LEAST_EVIDENCE * self._dispersion(place):
            return False
        if not rows:  # an absence never becomes normal by lasting a few periods
            return True
        error, errors = _log_ratio(rows, forecast), self._errors(place, way, self.calendar.history)
        spread = _MAD_TO_DEVIATION * statistics.median(map(abs, errors or [0.0]))
        limit = max(_DEVIATIONS * spread, math.log(_LEAST_FACTOR))
        latest = [math.copysign(1, error) * earlier for earlier in errors[-LASTING:]]
        return abs(error) - max(min(latest, default=0), 0) > limit

    def _dispersion(self, place: int) -> float:
        """Below 1 where counts vary far less than Poisson's, as a sensor's readings do."""
        counts = np.array([self.calendar.rows[at] for at in self.calendar.past(place).window])
        absent = place - self.calendar.past(place).window[0] - len(counts)
        if absent > _RARELY * len(counts):
            return 1.0
        return min(_CAUTION * float(counts.var() / counts.mean()), 1.0)


def _is_far(rows: int, forecast: float) -> bool:
    return abs(_log_ratio(rows, forecast)) > math.log(_LEAST_FACTOR)


def _log_ratio(rows: float, forecast: float) -> float:
    return math.log((rows + 1) / (forecast + 1))


def _poisson_evidence(rows: int, expected: float) -> float:
    expected = max(expected, 1.0)
    return rows * math.log(max(rows, 1) / expected) - rows + expected
