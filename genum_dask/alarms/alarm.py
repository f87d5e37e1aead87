"""What is reported of one column of one period, and which of those make one event."""

import hashlib
import itertools
import json
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..changes.change import Change, RowCountChange, Shift
from ..values.labels import printable
from .calendar import Calendar
from .sql import any_of

_SAME_ROWS = 0.05  # Findings whose rows differ in number by a smaller share are one event.


class Alarm(NamedTuple):
    """What is unusual in one column of one period. A notice has the same form.

    Attributes
    ----------
    period
        As in ``Timeline.periods``.
    column : str or None
        None for the rows as a whole.
    changes : list of Change
        The strongest first.
    """

    period: Any
    column: str | None
    changes: list[Change]

    @property
    def id(self) -> str:
        """The same in every run, for this period and column."""
        return hashlib.sha256(json.dumps([str(self.period), self.column]).encode()).hexdigest()[:16]

    @property
    def where(self) -> str | None:
        """An SQL condition for DuckDB that selects the rows that its sentences count.

        None where SQL cannot name them, as in a column whose name differs from another's by case.
        """
        return _any_of([change.where for change in self.changes])

    @property
    def spark_where(self) -> str | None:
        """The same for Spark SQL, which quotes names and casts text times in its own way."""
        return _any_of([change.spark_where for change in self.changes])

    def __str__(self) -> str:
        subject = "" if self.column is None else f"{printable(self.column)}: "
        return f"{printable(str(self.period))}: {subject}{'; '.join(map(str, self.changes))}"


def _any_of(conditions: list[str | None]) -> str | None:
    return any_of(list(filter(None, conditions))) if all(conditions) else None


def mirrors(change: Change, others: Sequence[Change]) -> bool:
    return isinstance(change, Shift) and change.mirrors(others, _SAME_ROWS)


def events(alarms: Sequence[Alarm]) -> list[list[Alarm]]:
    """Those of one period that concern the same rows, as far as their counts can tell."""
    found: list[list[Alarm]] = []
    start = 0  # The events of the current period start here.
    for alarm in alarms:
        if found and found[-1][0].period != alarm.period:
            start = len(found)
        event = next((each for each in found[start:] if _are_one(each[0], alarm)), None)
        if event is None:
            found.append([alarm])
        else:
            event.append(alarm)
    return found


def stretches(findings: Sequence[Alarm], calendar: Calendar) -> list[list[Alarm]]:
    """The findings of absent periods, in runs that no period with rows interrupts."""
    absences = [
        each
        for each in findings
        if [(type(c), c.after) for c in each.changes] == [(RowCountChange, 0)]
    ]
    absences.sort(key=lambda each: calendar.index_of[each.period])

    def filled_before(finding: Alarm) -> int:
        return calendar.filled_before[calendar.index_of[finding.period]]

    return [list(run) for _, run in itertools.groupby(absences, filled_before)]


def _are_one(first: Alarm, second: Alarm) -> bool:
    """What befalls a period's rows as a whole explains its columns."""
    one, other = first.changes[0], second.changes[0]
    if one.explains_columns:
        return True
    alike = [(a, b) for a in first.changes for b in second.changes if type(a) is type(b)]
    return any(
        a.rows and b.rows and math.isclose(a.rows, b.rows, rel_tol=_SAME_ROWS)
        for a, b in [(one, other), *alike]
    )
