"""The strongest finding of each sort in one period, and which of them are alarms or notices."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..changes.change import Change
from .calendar import LASTING, Calendar

# These are nats. The second leaves a real table with an alarm on two or three nights in a hundred.
NOTICE, ALARM = 10.0, 20.0
LEAST_ROWS = 2  # One odd row is at most a notice.
_OVER_RECENT = 4.0  # A finding must score so many times more than its sort has done lately.


class Finding(NamedTuple):
    """Sorts are scored apart, or a season in one would hide a fault in another."""

    score: float  # against NOTICE and ALARM
    own_score: float  # against the sort's recent scores
    changes: Callable[[], list[Change]]  # Only what is told is put into words.


Findings = dict[str, Finding]


class Sitting(NamedTuple):
    """How one period is judged."""

    place: int
    filled: float = 1.0  # the share of its rows that it has so far
    excuses_lasting: bool = False  # whether what the last periods have all shown is usual


class Graded(NamedTuple):
    change: Change
    is_alarm: bool


class Grader:
    """A verdict rests on two windows of history at most, so the latest needs no replay of all."""

    def __init__(self, calendar: Calendar, find: Callable[[Sitting], Findings]) -> None:
        self.calendar = calendar
        self._find = functools.lru_cache(4)(find)
        self._scores: dict[Sitting, dict[str, tuple[float, float]]] = {}

    def graded(self, place: int, filled: float = 1.0) -> list[Graded]:
        sitting = Sitting(place, filled)
        graded = []
        for sort in self._sorts(sitting):
            excused = sitting._replace(excuses_lasting=True)
            if sort in self._sorts(excused):
                finding = self._find(excused)[sort]
                is_strong = finding.score > ALARM
                graded += [Graded(c, is_strong and is_of_enough_rows(c)) for c in finding.changes()]
            elif (finding := self._find(sitting)[sort]).score > ALARM:
                since = self.calendar.keys[self._first_of_run(place, sort)]
                graded += [Graded(replace(c, since=since), False) for c in finding.changes()]
        return graded

    def _sorts(self, sitting: Sitting) -> list[str]:
        """Those that stand out from chance, and from their own recent scores."""
        return [
            sort
            for sort, (score, own_score) in self._scores_of(sitting).items()
            if score > NOTICE
            and (own_score == np.inf or own_score > self._bar(sort, sitting.place))
        ]

    def _bar(self, sort: str, place: int) -> float:
        """It goes by the third highest score of the window, so that two faults do not raise it."""
        rows, recent = self.calendar.rows, [0.0] * LASTING
        for earlier in self.calendar.past(place).window:
            scores = self._scores_of(Sitting(earlier))
            if scores.get(sort, (0.0, 0.0))[0] > NOTICE:
                scores = self._scores_of(Sitting(earlier, excuses_lasting=True))
            if scores:
                larger = max(rows[place] / rows[earlier], 1)  # A steady creep scores by the row.
                recent.append(scores.get(sort, (0.0, 0.0))[1] * larger)
        return _OVER_RECENT * sorted(recent)[-LASTING]

    def _first_of_run(self, place: int, sort: str) -> int:
        for earlier in reversed(self.calendar.past(place).window):
            if self._scores_of(Sitting(earlier)).get(sort, (0.0, 0.0))[0] <= NOTICE:
                break
            place = earlier
        return place

    def _scores_of(self, sitting: Sitting) -> dict[str, tuple[float, float]]:
        if sitting not in self._scores:
            self._scores[sitting] = {sort: found[:2] for sort, found in self._find(sitting).items()}
        return self._scores[sitting]


def certain(change: Change) -> Finding:
    """A finding that its sort's recent scores do not weaken."""
    return Finding(change.evidence, np.inf, lambda: [change])


def is_of_enough_rows(change: Change) -> bool:
    if change.kind == "rows":
        return bool(abs(change.after - change.before) >= LEAST_ROWS)
    is_gain = (
        change.kind in ("values", "missing", "infinite", "hours") and change.after > change.before
    )
    return not is_gain or (change.rows or 0) >= LEAST_ROWS
