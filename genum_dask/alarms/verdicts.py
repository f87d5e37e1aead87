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
from .column_detector import ColumnWatch
from .conditions import with_conditions
from .findings import Graded, Grader
from .incidents import News, incident_findings, incidents_of
from .order import before_thin_end
from .repeat_findings import copy_findings
from .row_findings import HourWatch, RowWatch

HISTORY = 28  # These periods hold four of each weekday.


class Terms(NamedTuple):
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
    terms: Terms
    news: News
    calendar: Calendar
    columns: list[str]  # These columns are watched.
    judged: list[int]  # places in the calendar
    unjudged: list[int]  # These places have too little history.
    filling: bool  # This tells whether the latest period is still filling.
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

    def __init__(self, table: TableStats, terms: Terms, news: News) -> None:
        self.table, self.terms, self.news = table, terms, news
        self._lay_out(news.changed)
        self.night = self._night()
        emptied = {loss.period: loss.rows for loss in self.night.incidents.losses}
        if emptied.keys() - self.calendar.places.keys():
            self._lay_out({**emptied, **news.changed})
        self.incidents = incidents_of(table, self.calendar, news, self.night.incidents)
        self.columns = _watched(table, self.calendar.by, terms.exclude)

    def _lay_out(self, earlier_rows: Mapping[Key, int]) -> None:
        """Sets the calendar, and finds which of its periods are due and whole."""
        table, terms = self.table, self.terms
        calendar = calendar_of(table, terms.history, earlier_rows)
        self.due = terms.as_of  # Every period that ended by then is whole.
        if terms.as_of and calendar.keys and not calendar.has_clock:
            raise ValueError("as_of needs periods that are dates. Give every (--every).")
        if calendar.has_clock and terms.as_of is None:
            calendar = without_early_rows(calendar, table, earlier_rows, terms.now)
            self.due = clock.due_by_memory(calendar, table.memory, terms.now)
        if self.due and calendar.has_clock:
            calendar = up_to(calendar, table, self.due, hides=terms.as_of is not None)
        self.calendar, self.last = calendar, len(calendar.keys) - 1
        self.last_due = clock.last_due(calendar, self.due)
        self.filling = self._is_filling()
        self.whole = self._last_whole()

    def _is_filling(self) -> bool:
        """Whether more rows may yet come for the latest period."""
        calendar = self.calendar
        if not calendar.has_clock or not calendar.rows[self.last] or self.last_due == self.last:
            return False
        self._fetch([self.last])
        return clock.is_running(calendar, self.last, self.terms.time) or clock.ends_early(
            calendar, self.last
        )

    def _last_whole(self) -> int | None:
        """The place of the last whole period with rows. A few rows that came early make none."""
        calendar = self.calendar
        whole = calendar.filled[: -1 if self.filling else None]
        if calendar.has_clock:
            full = before_thin_end([calendar.rows[place] for place in calendar.filled])
            whole = whole[:full] + [place for place in whole[full:] if place <= self.last_due]
        return whole[-1] if whole else None

    def _night(self) -> Night:
        """What the profile remembers of the checks that ran while the same period was due."""
        calendar, place = self.calendar, max(self.last_due, self.whole or 0)
        period = calendar.keys[place] if calendar.keys else None
        night = {each.period: each for each in self.table.memory.nights}.get(period, Night(period))
        if place == self.last_due:
            return night._replace(due=calendar.end(place).isoformat())
        return night

    def verdicts(self, places: Sequence[int] | None = None) -> Verdicts:
        """By default, on all the periods."""
        calendar = self.calendar
        places = range(self.last + 1) if places is None else places
        judged = [at for at in places if len(calendar.past(at).window) >= calendar.least_history]
        self._fetch(judged)
        found: dict[tuple[int, str | None], list[Graded]] = {}
        new_columns = []
        rows = RowWatch(calendar)
        filled = dict.fromkeys(judged, 1.0)
        if self.filling and self.last in judged:
            filled[self.last] = min(calendar.rows[self.last] / max(rows.usual(self.last), 1), 0.999)
        for place, name, graded in self._of_whole_rows(rows, filled):
            found.setdefault((place, name), []).append(graded)
        for name in self.columns:
            watch = ColumnWatch(name, calendar)
            for place in judged:
                if calendar.rows[place] and (changes := watch.graded(place, filled[place])):
                    found[place, name] = changes
            if self.last in judged and watch.is_new(self.last):
                new_columns.append(name)
        alarms, notices = _told(found, calendar)
        unjudged = sorted(set(places) - set(judged))
        return Verdicts(
            self.table,
            self.terms,
            self.news,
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
        self, rows: RowWatch, filled: dict[int, float]
    ) -> Iterator[tuple[int, str | None, Graded]]:
        """The findings that are of no watched column."""
        calendar, gone = self.calendar, set()
        for place, graded in incident_findings(self.table, calendar, self.incidents):
            if isinstance(graded.change, LostRows) and graded.is_alarm and not calendar.rows[place]:
                gone.add(place)
            yield place, None, graded
        counts = Grader(calendar, rows.findings)
        graders: list[tuple[str | None, Grader]] = [
            (None, Grader(calendar, functools.partial(copy_findings, calendar, self.columns)))
        ]
        if calendar.is_cut and not {*calendar.by} & {*self.terms.exclude}:
            graders.append((calendar.by[0], Grader(calendar, HourWatch(calendar).findings)))
        for place, share in filled.items():
            if place not in gone:
                yield from ((place, None, graded) for graded in counts.graded(place, share))
            for name, grader in graders if calendar.rows[place] else ():
                yield from ((place, name, graded) for graded in grader.graded(place, share))
        if self.last in filled and calendar.has_clock and not self._knows_lag():
            yield from ((self.last, None, Graded(change, False)) for change in self._doubts(counts))

    def _knows_lag(self) -> bool:
        lags = clock.settled_lags(self.calendar, self.table.memory, self.terms.now)
        return bool(self.terms.as_of or lags)

    def _doubts(self, counts: Grader) -> Iterator[Change]:
        """With no clock to go by, a table whose last rows are few or old may be an archive."""
        if self.filling and not clock.is_running(self.calendar, self.last, self.terms.now):
            yield from (c for c, _ in counts.graded(self.last) if c.after < c.before)
        if clock.is_stale(self.calendar, self.terms.now):
            yield StaleFeed(evidence=0.0, rows=0)

    def _fetch(self, places: Sequence[int]) -> None:
        """Reads at once the periods that the verdicts on these will surely need."""
        pasts = [self.calendar.past(place) for place in places]
        needed = {*places}.union(*(run for past in pasts for run in (past.window, *past.seasons)))
        make_all(table.columns for at in needed if (table := self.calendar.tables[at]))


def _told(
    found: dict[tuple[int, str | None], list[Graded]], calendar: Calendar
) -> tuple[list[Alarm], list[Alarm]]:
    """The alarms and the notices, the oldest first. Where there is an alarm, no notice is told."""
    told: dict[bool, list[Alarm]] = {True: [], False: []}
    for (place, name), graded in found.items():
        is_alarm = any(each.is_alarm for each in graded)
        changes = strongest_first([change for change, own in graded if own == is_alarm])
        changes = [c for c in changes if c.since is None or c is changes[0]]
        changes = [with_conditions(c, calendar, place, name) for c in changes]
        told[is_alarm].append(Alarm(calendar.keys[place], name, changes))
    return in_told_order(told[True], calendar), in_told_order(told[False], calendar)


def in_told_order(alarms: list[Alarm], calendar: Calendar) -> list[Alarm]:
    def rank(alarm: Alarm) -> tuple[int, bool, float]:
        return calendar.places[alarm.period], alarm.column is not None, -alarm.changes[0].evidence

    return sorted(alarms, key=rank)


def _watched(table: TableStats, by: list[str], exclude: Sequence[str]) -> list[str]:
    left_out = set(by)
    for name in exclude:
        found = names_under(name, [*table.origin.names, *table.names()])
        if not found:
            raise ValueError(f"Cannot exclude {name!r}. {no_such_column(name, table.names())}")
        left_out.update(map(table.held_name, found))
    return [name for name in table.names() if name not in left_out]
