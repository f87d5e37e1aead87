"""What a nightly check answers for, and what the stored profile remembers of it."""

from dataclasses import replace

from ..tables.memory import Memory
from ..tables.table import TableStats
from . import clock
from .alarm import Alarm
from .news import News
from .verdicts import Judge, Verdicts, in_told_order

_NEWS = ("lost", "undated", "files")  # These are found only once, so they are never told already.


def latest(judge: Judge) -> Verdicts:
    """The check of a table with no earlier run."""
    return judge.verdicts(range(_first_of_latest(judge), judge.last + 1))


def check(judge: Judge, before: TableStats | None) -> tuple[Verdicts, Memory]:
    """The check of a table that was `before` until this run, and what to remember of it."""
    calendar, memory = judge.calendar, judge.table.memory
    if memory.checked in calendar.future:  # An earlier night is run again.
        return latest(judge), memory
    checked = calendar.places.get(memory.checked, _last_of(before, judge))
    first = _first_of_latest(judge) if checked is None else min(checked + 1, judge.last)
    if memory.checked is None or first == judge.last:
        first = min(first, _first_of_latest(judge, with_gap=memory.checked is None))
    changed = {calendar.places.get(key, first) for key in judge.news.changed}
    older = sorted(place for place in changed if place < first)
    verdicts = judge.verdicts([*older, *range(first, judge.last + 1)])
    if older and before is not None:
        verdicts = _without_old_findings(verdicts, before, older)
    repeated = [each for each in verdicts.alarms if each.id in memory.told and not _is_news(each)]
    whole = _last_whole(judge)
    told = {alarm.id for alarm in verdicts.alarms if calendar.places[alarm.period] >= first}
    memory = Memory(
        None if whole is None else calendar.keys[whole], tuple(sorted(told)), (), memory.lags
    )
    verdicts = replace(
        _demoted(verdicts, repeated), repeated=frozenset(each.id for each in repeated)
    )
    return verdicts, with_lag(judge, memory)


def with_lag(judge: Judge, memory: Memory) -> Memory:
    whole = _last_whole(judge)
    if whole is None or not judge.calendar.has_clock:
        return memory
    return clock.with_lag(memory, judge.calendar, whole, judge.terms.time)


def _last_whole(judge: Judge) -> int | None:
    whole = judge.calendar.filled[: -1 if judge.filling else None]
    return whole[-1] if whole else None


def _first_of_latest(judge: Judge, with_gap: bool = True) -> int:
    """The place of the last whole period with rows, or of the absent ones just before it."""
    whole = _last_whole(judge) or 0
    while with_gap and whole and not judge.calendar.rows[whole - 1]:
        whole -= 1
    return whole


def _last_of(before: TableStats | None, judge: Judge) -> int | None:
    """A profile that no check has answered for is taken as checked up to its last period."""
    places = judge.calendar.places
    return (
        max((places[key] for key in before.groups if key in places), default=None)
        if before
        else None
    )


def _without_old_findings(verdicts: Verdicts, before: TableStats, places: list[int]) -> Verdicts:
    """Of the older periods, only what this run has brought about is told."""
    keys = {verdicts.calendar.keys[place] for place in places}
    keys &= {alarm.period for alarm in (*verdicts.alarms, *verdicts.notices)}
    if not keys:
        return verdicts
    terms = verdicts.terms._replace(exclude=(), as_of=None)
    judge = Judge(replace(before, memory=Memory()), terms, News())
    # A period that changed in an earlier run, which was no check, has not been told of.
    keys = (keys & before.groups.keys()) - dict(before.memory.changed).keys()
    then = judge.verdicts(
        sorted(judge.calendar.places[key] for key in keys & judge.calendar.places.keys())
    )
    alarmed, noticed = (
        {each.id for each in then.alarms},
        {each.id for each in (*then.alarms, *then.notices)},
    )
    alarms = [each for each in verdicts.alarms if each.id not in alarmed or _is_news(each)]
    notices = [each for each in verdicts.notices if each.id not in noticed or _is_news(each)]
    return _demoted(replace(verdicts, alarms=alarms, notices=notices), _repairs(verdicts, then))


def _repairs(verdicts: Verdicts, then: Verdicts) -> list[Alarm]:
    """Rows that were loaded twice are rightly lost, if what is left of the period is usual."""
    doubled = {
        alarm.period
        for alarm in then.alarms
        for change in alarm.changes
        if change.kind in ("rows", "repeats") and change.after > change.before
    }
    return [
        alarm
        for alarm in verdicts.alarms
        if alarm.period in doubled and all(c.kind == "lost" and c.after for c in alarm.changes)
    ]


def _is_news(alarm: Alarm) -> bool:
    return any(change.kind in _NEWS for change in alarm.changes)


def _demoted(verdicts: Verdicts, alarms: list[Alarm]) -> Verdicts:
    notices = in_told_order([*verdicts.notices, *alarms], verdicts.calendar)
    return replace(
        verdicts, alarms=[each for each in verdicts.alarms if each not in alarms], notices=notices
    )
