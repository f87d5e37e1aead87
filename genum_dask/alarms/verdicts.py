"""The alarms and notices of a grouped profile."""

import datetime
import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..changes.change import Change, LostRows, StaleFeed, strongest_first
from ..count.scan_options import check_count
from ..tables.check_state import Night
from ..tables.groups import Key
from ..tables.lazy import make_all
from ..tables.names import names_under
from ..tables.table_stats import TableStats
from ..values.columns import no_such_column
from . import clock
from .alarm import Alarm
from .calendar import LASTING, Calendar, calendar_of, up_to, without_early_rows
from .column_detector import ColumnDetector
from .conditions import with_conditions
from .findings import Graded, Grader
from .incidents import RunDelta, incident_findings, incidents_of
from .order import before_thin_end
from .repeat_findings import copy_findings
from .row_findings import HourDetector, RowDetector

HISTORY = 28  # These periods hold four of each weekday.


class CheckOptions(NamedTuple):
    """How a table is judged."""

    now: datetime.datetime
    history: int = HISTORY
    exclude: tuple[str, ...] = ()
    as_of: datetime.datetime | None = None
    strict: bool = False  # whether a notice fails a check too

    @property
    def time(self) -> datetime.datetime:
        return self.as_of or self.now


@dataclass(frozen=True, repr=False)
class Verdicts:
    table: TableStats
    options: CheckOptions
    delta: RunDelta
    calendar: Calendar
    columns: list[str]  # These columns are watched.
    judged: list[int]  # indices in the calendar
    unjudged: list[int]  # These periods have too little history.
    filling: bool  # whether the latest period is still filling
    # The values of these columns have too little history in the latest period.
    new_columns: list[str]
    alarms: list[Alarm]
    notices: list[Alarm]
    # These are the ids of the notices that a check of an earlier night alarmed on.
    repeated: frozenset[str] = frozenset()


def check_history(history: int) -> None:
    check_count("history", history, LASTING, f"such as {HISTORY}")


def check_keep(keep: int | None, history: int) -> None:
    if keep is not None and keep <= history:
        raise ValueError(
            f"keep={keep} leaves too little history: a period is judged by the {history} before "
            f"it. Give a keep (--keep) of {history + 1} or more, or a shorter history (--history)."
        )


class Judge:
    """Knows a table's periods and the time, and gives the verdicts on any of the periods."""

    def __init__(self, table: TableStats, options: CheckOptions, delta: RunDelta) -> None:
        self.table, self.options, self.delta = table, options, delta
        self._lay_out(delta.changed)
        self.night = self._night()
        emptied = {loss.period: loss.rows for loss in self.night.incidents.losses}
        if emptied.keys() - self.calendar.index_of.keys():
            self._lay_out({**emptied, **delta.changed})
        self.incidents = incidents_of(table, self.calendar, delta, self.night.incidents)
        self.columns = _watched(table, self.calendar.by, options.exclude)

    def _lay_out(self, earlier_rows: Mapping[Key, int]) -> None:
        """Sets the calendar, and finds which of its periods are due and whole."""
        table, options = self.table, self.options
        calendar = calendar_of(table, options.history, earlier_rows)
        due = options.as_of  # Every period that ended by then is whole.
        if options.as_of and calendar.keys and not calendar.has_clock:
            raise ValueError("as_of needs periods that are dates. Give every (--every).")
        if calendar.has_clock and options.as_of is None:
            calendar = without_early_rows(calendar, table, earlier_rows, options.now)
            due = clock.due_by_memory(calendar, table.check_state, options.now)
        if due and calendar.has_clock:
            calendar = up_to(calendar, table, due, hides=options.as_of is not None)
        self.calendar, self.last = calendar, len(calendar.keys) - 1
        self.last_due = clock.last_due(calendar, due)
        self.filling = self._is_filling()
        self.whole = self._last_whole()

    def _is_filling(self) -> bool:
        """Whether more rows may yet come for the latest period."""
        calendar = self.calendar
        if not calendar.has_clock or not calendar.rows[self.last] or self.last_due == self.last:
            return False
        self._fetch([self.last])
        return clock.is_running(calendar, self.last, self.options.time) or clock.ends_early(
            calendar, self.last
        )

    def _last_whole(self) -> int | None:
        """The index of the last whole period with rows. A few rows that came early make none."""
        calendar = self.calendar
        whole = calendar.filled[: -1 if self.filling else None]
        if calendar.has_clock:
            full = before_thin_end([calendar.rows[index] for index in calendar.filled])
            whole = whole[:full] + [index for index in whole[full:] if index <= self.last_due]
        return whole[-1] if whole else None

    def _night(self) -> Night:
        """What the profile remembers of the checks that ran while the same period was due."""
        calendar, index = self.calendar, max(self.last_due, self.whole or 0)
        period = calendar.keys[index] if calendar.keys else None
        night = {each.period: each for each in self.table.check_state.nights}.get(
            period, Night(period)
        )
        if index == self.last_due:
            return night._replace(due=calendar.end(index).isoformat())
        return night

    def verdicts(self, indices: Sequence[int] | None = None) -> Verdicts:
        """By default, on all the periods."""
        calendar = self.calendar
        indices = range(self.last + 1) if indices is None else indices
        judged = [at for at in indices if len(calendar.past(at).window) >= calendar.least_history]
        self._fetch(judged)
        found: dict[tuple[int, str | None], list[Graded]] = {}
        new_columns = []
        rows = RowDetector(calendar)
        filled = dict.fromkeys(judged, 1.0)
        if self.filling and self.last in judged:
            filled[self.last] = min(calendar.rows[self.last] / max(rows.usual(self.last), 1), 0.999)
        for index, name, graded in self._of_whole_rows(rows, filled):
            found.setdefault((index, name), []).append(graded)
        for name in self.columns:
            detector = ColumnDetector(name, calendar)
            for index in judged:
                if calendar.rows[index] and (changes := detector.graded(index, filled[index])):
                    found[index, name] = changes
            if self.last in judged and detector.is_new(self.last):
                new_columns.append(name)
        alarms, notices = _alarms_and_notices(found, calendar)
        unjudged = sorted(set(indices) - set(judged))
        return Verdicts(
            self.table,
            self.options,
            self.delta,
            calendar,
            self.columns,
            judged,
            unjudged,
            self.filling,
            new_columns,
            alarms,
            notices,
        )

    def _of_whole_rows(
        self, rows: RowDetector, filled: dict[int, float]
    ) -> Iterator[tuple[int, str | None, Graded]]:
        """The findings that are of no watched column."""
        calendar, gone = self.calendar, set()
        for index, graded in incident_findings(self.table, calendar, self.incidents):
            if isinstance(graded.change, LostRows) and graded.is_alarm and not calendar.rows[index]:
                gone.add(index)
            yield index, None, graded
        counts = Grader(calendar, rows.findings)
        graders: list[tuple[str | None, Grader]] = [
            (None, Grader(calendar, functools.partial(copy_findings, calendar, self.columns)))
        ]
        if calendar.is_cut and not {*calendar.by} & {*self.options.exclude}:
            graders.append((calendar.by[0], Grader(calendar, HourDetector(calendar).findings)))
        for index, share in filled.items():
            if index not in gone:
                yield from ((index, None, graded) for graded in counts.graded(index, share))
            for name, grader in graders if calendar.rows[index] else ():
                yield from ((index, name, graded) for graded in grader.graded(index, share))
        if self.last in filled and calendar.has_clock and not self._knows_lag():
            yield from ((self.last, None, Graded(change, False)) for change in self._doubts(counts))

    def _knows_lag(self) -> bool:
        lags = clock.settled_lags(self.calendar, self.table.check_state, self.options.now)
        return bool(self.options.as_of or lags)

    def _doubts(self, counts: Grader) -> Iterator[Change]:
        """With no clock to go by, a table whose last rows are few or old may be an archive."""
        if self.filling and not clock.is_running(self.calendar, self.last, self.options.now):
            yield from (c for c, _ in counts.graded(self.last) if c.after < c.before)
        if clock.is_stale(self.calendar, self.options.now):
            yield StaleFeed(evidence=0.0, rows=0)

    def _fetch(self, indices: Sequence[int]) -> None:
        """Reads at once the periods that the verdicts on these will surely need."""
        pasts = [self.calendar.past(index) for index in indices]
        needed = {*indices}.union(*(run for past in pasts for run in (past.window, *past.seasons)))
        make_all(table.columns for at in needed if (table := self.calendar.tables[at]))


def _alarms_and_notices(
    found: dict[tuple[int, str | None], list[Graded]], calendar: Calendar
) -> tuple[list[Alarm], list[Alarm]]:
    """The alarms and the notices, the oldest first. An alarm hides its column's notices."""
    reported: dict[bool, list[Alarm]] = {True: [], False: []}
    for (index, name), graded in found.items():
        is_alarm = any(each.is_alarm for each in graded)
        changes = strongest_first([change for change, own in graded if own == is_alarm])
        changes = [c for c in changes if c.since is None or c is changes[0]]
        changes = [with_conditions(c, calendar, index, name) for c in changes]
        reported[is_alarm].append(Alarm(calendar.keys[index], name, changes))
    return in_report_order(reported[True], calendar), in_report_order(reported[False], calendar)


def in_report_order(alarms: list[Alarm], calendar: Calendar) -> list[Alarm]:
    def rank(alarm: Alarm) -> tuple[int, bool, float]:
        return calendar.index_of[alarm.period], alarm.column is not None, -alarm.changes[0].evidence

    return sorted(alarms, key=rank)


def _watched(table: TableStats, by: list[str], exclude: Sequence[str]) -> list[str]:
    left_out = set(by)
    for name in exclude:
        found = names_under(name, [*table.origin.names, *table.names()])
        if not found:
            raise ValueError(f"Cannot exclude {name!r}. {no_such_column(name, table.names())}")
        left_out.update(map(table.held_name, found))
    return [name for name in table.names() if name not in left_out]
