"""The strongest finding of each signal, such as gaps or tails, in a period, and its grade."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..changes.change import Change
from .calendar import LASTING, Calendar

# These are nats. The second leaves a real table with an alarm on two or three nights in a hundred.
NOTICE, ALARM = 8.0, 22.0
OVER_USUAL = 4.0  # Where no swing is known, a measure must be so many times what is usual.
MOSTLY = 0.75  # What holds of this share of the periods or columns is no accident of a few.
LEAST_ROWS = 2  # One odd row is at most a notice.


class Finding(NamedTuple):
    """Signals are scored apart, or a season in one would hide a fault in another."""

    score: float  # This is compared with NOTICE and ALARM.
    own_score: float  # This is compared with the signal's recent scores.
    changes: Callable[[], list[Change]]  # Only what is reported is put into words.


Findings = dict[str, Finding]


class Evaluation(NamedTuple):
    """How one period is judged."""

    period: int  # its index in the calendar
    filled: float = 1.0  # the share of its rows that it has so far
    # A second, lenient look also takes as usual what the last periods have all shown, and what the
    # same dates have. Those lie months back, so they are read only where the first look finds much.
    is_lenient: bool = False


class Graded(NamedTuple):
    change: Change
    is_alarm: bool


class Grader:
    """A verdict rests on the scores of its window alone, so the latest needs no replay of all."""

    def __init__(self, calendar: Calendar, find: Callable[[Evaluation], Findings]) -> None:
        self.calendar = calendar
        self._find = functools.lru_cache(4)(find)
        self._scores: dict[Evaluation, dict[str, tuple[float, float]]] = {}

    def graded(self, index: int, filled: float = 1.0) -> list[Graded]:
        evaluation = Evaluation(index, filled)
        lenient = evaluation._replace(is_lenient=True)
        graded = []
        for signal, (score, _) in self._scores_of(evaluation).items():
            if score <= NOTICE:
                continue
            is_alarm = self._grade(lenient, signal)
            if is_alarm is not None:
                changes = self._find(lenient)[signal].changes()
                graded += [Graded(c, is_alarm and c.rests_on(LEAST_ROWS)) for c in changes]
            elif score > ALARM:
                graded += self._lasting(evaluation, signal)
        return graded

    def _grade(self, evaluation: Evaluation, signal: str) -> bool | None:
        """True for an alarm, False for a notice, and None for neither.

        A strong finding in a column that has lately had others like it is a notice. Gross
        ones were faults, and do not count as such.
        """
        score, own_score = self._scores_of(evaluation).get(signal, (0.0, 0.0))
        if score <= NOTICE:
            return None
        recent = [] if own_score == np.inf else self._recent(signal, evaluation.period)
        if own_score <= OVER_USUAL * np.quantile(recent or [0.0], MOSTLY, method="higher"):
            return None
        mild = sorted([0.0] * LASTING + [each for each in recent if each < OVER_USUAL * ALARM])
        if own_score > OVER_USUAL * mild[-LASTING]:
            return score > ALARM
        return False if score > ALARM else None

    def _recent(self, signal: str, index: int) -> list[float]:
        rows, recent = self.calendar.rows, []
        for earlier in self.calendar.past(index).window:
            scores = self._scores_of(Evaluation(earlier))
            if scores.get(signal, (0.0, 0.0))[0] > NOTICE:
                scores = self._scores_of(Evaluation(earlier, is_lenient=True))
            if scores:
                larger = max(rows[index] / rows[earlier], 1)  # A steady creep scores by the row.
                recent.append(scores.get(signal, (0.0, 0.0))[1] * larger)
        return recent

    def _lasting(self, evaluation: Evaluation, signal: str) -> list[Graded]:
        """Notices, if the periods up to this one have all shown it since one that alarmed."""
        first = evaluation.period
        for earlier in reversed(self.calendar.past(first).window):
            if self._scores_of(Evaluation(earlier)).get(signal, (0.0, 0.0))[0] <= NOTICE:
                break
            first = earlier
        if first == evaluation.period or not self._grade(
            Evaluation(first, is_lenient=True), signal
        ):
            return []
        changes, since = self._find(evaluation)[signal].changes(), self.calendar.keys[first]
        return [Graded(replace(change, since=since), False) for change in changes]

    def _scores_of(self, evaluation: Evaluation) -> dict[str, tuple[float, float]]:
        if evaluation not in self._scores:
            self._scores[evaluation] = {
                signal: found[:2] for signal, found in self._find(evaluation).items()
            }
        return self._scores[evaluation]


def certain(change: Change) -> Finding:
    """A finding that its signal's recent scores do not weaken."""
    return Finding(change.evidence, np.inf, lambda: [change])
