"""What a nightly check covers, and what the stored profile remembers of it.

The checks that run while one period is the latest that is due make one *night*. Each gives again
what the earlier ones of that night gave, unless it is mended, so a retry has the same verdict.
"""

from dataclasses import replace

from ..changes.change import LostRows
from ..tables.check_state import CheckState, Incidents, Night
from ..tables.groups import Key
from ..tables.table_stats import TableStats
from . import clock
from .alarm import Alarm, mirrors
from .incidents import RunDelta
from .verdicts import Judge, Verdicts, in_report_order


def check(judge: Judge, before: TableStats | None = None) -> Verdicts:
    """The check of a table that was `before` until this run. Its table remembers the check."""
    index_of, night = judge.calendar.index_of, judge.night
    first = min(_first_unchecked(judge, before), index_of.get(night.first, judge.last + 1))
    older = {index_of[key] for key in (*judge.delta.changed, *night.older) if key in index_of}
    found = judge.verdicts(sorted({*older, *range(first, judge.last + 1)}))
    then = _verdicts_before(found, before)
    incidents, repairs = _with_repairs(judge, found, then)
    new_alarms = _new(found.alarms, then.alarms, judge.delta)
    new_notices = _new(found.notices, then.alarms + then.notices, judge.delta)

    def is_recent(finding: Alarm) -> bool:
        return index_of[finding.period] >= first

    standing, reported = {*night.alarms, *new_alarms}, _reported_before(judge)
    recent = [each for each in found.alarms if is_recent(each) and each not in repairs]
    repeated = [each for each in recent if each.id in reported and each.id not in standing]
    alarms = [
        each
        for each in found.alarms
        if each not in repairs
        and (each.id in standing or (is_recent(each) and each.id not in reported))
    ]
    noticed = {*night.alarms, *night.notices, *new_notices}
    notices = [each for each in found.notices if is_recent(each) or each.id in noticed] + repairs
    night = night._replace(
        first=judge.calendar.keys[first] if first <= judge.last else None,
        older=tuple(judge.calendar.keys[index] for index in sorted(older) if index < first),
        alarms=tuple(sorted({*night.alarms, *(each.id for each in alarms)})),
        notices=tuple(sorted(each.id for each in notices if not is_recent(each))),
        incidents=incidents,
    )
    return replace(
        found,
        table=replace(judge.table, check_state=_remembered(judge, night, recent)),
        delta=RunDelta(),
        alarms=alarms,
        notices=in_report_order(notices + repeated, judge.calendar),
        repeated=frozenset(each.id for each in repeated),
    )


def review(judge: Judge) -> Verdicts:
    """The verdicts on all periods. They count as no check, and so silence none."""
    check_state = _with_lag(judge, judge.table.check_state)
    return replace(judge.verdicts(), table=replace(judge.table, check_state=check_state))


def _remembered(judge: Judge, night: Night, recent: list[Alarm]) -> CheckState:
    calendar, check_state = judge.calendar, judge.table.check_state
    if judge.last < 0:
        return check_state
    nights = (*(each for each in check_state.nights if each.period != night.period), night)
    is_rerun = check_state.checked in calendar.future  # A later night has been run already.
    seen = {None, *calendar.index_of, *calendar.strays}
    unseen = [(key, rows) for key, rows in check_state.changed if is_rerun and key not in seen]
    check_state = check_state._replace(
        changed=tuple(unseen), left_out=(), nights=nights[-calendar.history :]
    )
    if is_rerun:
        return check_state
    checked = None if judge.whole is None else calendar.keys[judge.whole]
    reported = tuple(sorted(each.id for each in recent))
    return _with_lag(judge, check_state._replace(checked=checked, reported=reported))


def _with_lag(judge: Judge, check_state: CheckState) -> CheckState:
    ended = judge.calendar.filled[: -1 if judge.filling else None]
    if not ended or not judge.calendar.has_clock:
        return check_state
    return clock.with_lag(check_state, judge.calendar, ended[-1], judge.options.time)


def _reported_before(judge: Judge) -> set[str]:
    """The ids of the alarms of the nights before this one."""
    check_state, index_of = judge.table.check_state, judge.calendar.index_of
    tonight = index_of.get(judge.night.period, 0)
    earlier, others = set[str](), set[str]()
    for night in check_state.nights:
        (earlier if index_of.get(night.period, tonight) < tonight else others).update(night.alarms)
    return set(check_state.reported) - others | earlier


def _first_of_latest(judge: Judge) -> int:
    """The index of the last whole period with rows, or of the absent ones just before it."""
    first = judge.whole or 0
    while first and not judge.calendar.rows[first - 1]:
        first -= 1
    return first


def _first_unchecked(judge: Judge, before: TableStats | None) -> int:
    """The check covers all periods from this index on, and always for the last whole one.

    A profile that has had no check is taken as checked up to its last period.
    """
    index_of, checked = judge.calendar.index_of, judge.table.check_state.checked
    if checked in index_of:
        return min(index_of[checked] + 1, judge.whole or 0)
    stored = [index_of[key] for key in before.groups if key in index_of] if before else []
    return min(max(stored, default=judge.last) + 1, _first_of_latest(judge))


def _verdicts_before(verdicts: Verdicts, before: TableStats | None) -> Verdicts:
    """Those on the periods that this run has changed and has findings in, as they were.

    A period that changed in an earlier run, which was no check, has not been reported as it was.
    """
    keys = {alarm.period for alarm in (*verdicts.alarms, *verdicts.notices)}
    keys &= verdicts.delta.changed.keys()
    if before is not None:
        keys = (keys & before.groups.keys()) - dict(before.check_state.changed).keys()
    if before is None or not keys:
        return replace(verdicts, alarms=[], notices=[])
    options = verdicts.options._replace(exclude=(), as_of=None)
    judge = Judge(
        replace(before, check_state=CheckState(before.check_state.checked)), options, RunDelta()
    )
    index_of = judge.calendar.index_of
    return judge.verdicts(sorted(index_of[key] for key in keys if key in index_of))


def _new(found: list[Alarm], earlier: list[Alarm], delta: RunDelta) -> set[str]:
    """The ids of incidents, and of what the changes since the last check have brought about."""
    known = {each.id: each.changes for each in earlier}

    def is_new(finding: Alarm) -> bool:
        if any(change.is_incident for change in finding.changes):
            return True
        strongest = next(c for c in finding.changes if not mirrors(c, finding.changes))
        was_known = any(strongest.is_like(old) for old in known.get(finding.id, ()))
        return finding.period in delta.changed and not was_known

    return {each.id for each in found if is_new(each)}


def _with_repairs(judge: Judge, found: Verdicts, then: Verdicts) -> tuple[Incidents, list[Alarm]]:
    """The rows of an alarm are rightly lost, if it goes with them and what is left is usual.

    Gives the incidents with those losses marked, and the alarms that they had raised.
    """
    only_lost = {
        each.period: each
        for each in found.alarms
        if all(isinstance(change, LostRows) and change.after for change in each.changes)
    }
    lasting = {each.id for each in found.alarms if each not in only_lost.values()}
    faulty: dict[Key, int] = {}
    for alarm in then.alarms:
        if alarm.id not in lasting:
            most = max(change.faulty_rows() for change in alarm.changes)
            faulty[alarm.period] = faulty.get(alarm.period, 0) + most
    unmended = {loss.period for loss in judge.night.incidents.losses if not loss.is_repair}
    repairs = {
        period: alarm
        for period, alarm in only_lost.items()
        if period not in unmended
        and alarm.changes[0].before - alarm.changes[0].after <= faulty.get(period, 0)
    }
    losses = [
        loss._replace(is_repair=True) if loss.period in repairs else loss
        for loss in judge.incidents.losses
    ]
    return judge.incidents._replace(losses=tuple(losses)), list(repairs.values())
