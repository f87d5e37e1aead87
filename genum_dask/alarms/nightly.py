"""What a nightly check answers for, and what the stored profile remembers of it."""

from dataclasses import replace

from ..tables.memory import Memory
from ..tables.table import TableStats
from . import clock
from .alarm import Alarm, are_alike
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
    first = _first_unchecked(judge, before)
    changed = {calendar.places[key] for key in judge.news.changed if key in calendar.places}
    verdicts = judge.verdicts(sorted({*changed, *range(first, judge.last + 1)}))
    told_before = set(memory.told)
    if before is not None and (then := _verdicts_before(verdicts, before)):
        told_before -= _other_faults(verdicts.alarms, then.alarms)
        verdicts = _demoted(_without_old_findings(verdicts, then, first), _repairs(verdicts, then))
    told = sorted(each.id for each in verdicts.alarms if calendar.places[each.period] >= first)
    repeated = [each for each in verdicts.alarms if each.id in told_before and not _is_news(each)]
    verdicts = _demoted(verdicts, repeated)
    whole = _last_whole(judge)
    checked = None if whole is None else calendar.keys[whole]
    memory = with_lag(judge, Memory(checked, tuple(told), lags=memory.lags))
    return replace(verdicts, repeated=frozenset(each.id for each in repeated)), memory


def with_lag(judge: Judge, memory: Memory) -> Memory:
    whole = _last_whole(judge)
    if whole is None or not judge.calendar.has_clock:
        return memory
    return clock.with_lag(memory, judge.calendar, whole, judge.terms.time)


def _last_whole(judge: Judge) -> int | None:
    whole = judge.calendar.filled[: -1 if judge.filling else None]
    return whole[-1] if whole else None


def _first_of_latest(judge: Judge) -> int:
    """The place of the last whole period with rows, or of the absent ones just before it."""
    first = _last_whole(judge) or 0
    while first and not judge.calendar.rows[first - 1]:
        first -= 1
    return first


def _first_unchecked(judge: Judge, before: TableStats | None) -> int:
    """The check answers for all periods from this place on, and always for the last whole one.

    A profile that has had no check is taken as checked up to its last period.
    """
    places, checked = judge.calendar.places, judge.table.memory.checked
    if checked in places:
        return min(places[checked] + 1, _last_whole(judge) or 0)
    stored = [places[key] for key in before.groups if key in places] if before else []
    return min(max(stored, default=judge.last) + 1, _first_of_latest(judge))


def _verdicts_before(verdicts: Verdicts, before: TableStats) -> Verdicts | None:
    """Those on the periods that this run has changed and has findings in, as they were.

    A period that changed in an earlier run, which was no check, has not been told of as it was.
    """
    keys = {alarm.period for alarm in (*verdicts.alarms, *verdicts.notices)}
    keys &= verdicts.news.changed.keys() & before.groups.keys()
    keys -= dict(before.memory.changed).keys()
    if not keys:
        return None
    terms = verdicts.terms._replace(exclude=(), as_of=None)
    judge = Judge(replace(before, memory=Memory()), terms, News())
    places = judge.calendar.places
    return judge.verdicts(sorted(places[key] for key in keys if key in places))


def _without_old_findings(verdicts: Verdicts, then: Verdicts, first: int) -> Verdicts:
    """Of the periods before the place `first`, only what this run has brought about is told."""

    def new(found: list[Alarm], earlier: list[Alarm]) -> list[Alarm]:
        old = {
            each.id for each in earlier if verdicts.calendar.places.get(each.period, first) < first
        }
        old -= _other_faults(found, earlier)
        return [each for each in found if each.id not in old or _is_news(each)]

    notices = new(verdicts.notices, then.alarms + then.notices)
    return replace(verdicts, alarms=new(verdicts.alarms, then.alarms), notices=notices)


def _other_faults(found: list[Alarm], earlier: list[Alarm]) -> set[str]:
    """The ids that both have, where the strongest change is now like none of the earlier ones."""
    known = {each.id: each.changes for each in earlier}
    return {
        each.id
        for each in found
        if each.id in known and not any(are_alike(each.changes[0], old) for old in known[each.id])
    }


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
