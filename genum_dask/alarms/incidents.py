"""The findings that rest on a run: rows that went, that have no date, or that were left out.

A run adds its own to those that stand from the same night, and drops those that are mended.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..changes.change import MOST_VALUES, FilesLeftOut, LostRows, UndatedRows, ValueSet
from ..changes.shares import evidence_of
from ..tables.check_state import CheckState, Incidents, LeftOut, Loss, Undated
from ..tables.groups import Key
from ..tables.table_stats import TableStats
from .calendar import Calendar
from .findings import ALARM, LEAST_ROWS, NOTICE, OVER_USUAL, Graded


class RunDelta(NamedTuple):
    """What has happened since the last check."""

    changed: Mapping[Key, int] = {}  # the rows that each period had, before its counts changed
    left_out: tuple[str, ...] = ()  # the newest files, if they were ignored or unreadable


def unreported(check_state: CheckState) -> RunDelta:
    """What earlier runs have seen that were no checks."""
    return RunDelta(dict(check_state.changed), check_state.left_out)


def incidents_of(
    table: TableStats, calendar: Calendar, delta: RunDelta, standing: Incidents
) -> Incidents:
    losses = _losses(calendar, delta, standing)
    if not calendar.filled:
        return Incidents(losses)
    return Incidents(
        losses,
        _undated(table, calendar, delta, standing.undated),
        _left_out(table, calendar, delta, standing.left_out),
    )


def incident_findings(
    table: TableStats, calendar: Calendar, incidents: Incidents
) -> Iterator[tuple[int, Graded]]:
    """Each with the index of its period."""
    for period, before, is_repair in incidents.losses:
        rows = calendar.rows[index := calendar.index_of[period]]
        is_alarm = before - rows >= LEAST_ROWS and not is_repair
        yield index, Graded(LostRows(before, rows, rows=rows), is_alarm)
    if undated := incidents.undated:
        shares = undated.old / undated.old_rows, undated.new / undated.new_rows
        evidence, outside = _evidence(undated), table.rows - sum(calendar.rows)
        change = UndatedRows(*shares, evidence, rows=outside)
        is_alarm = evidence > ALARM and undated.new >= LEAST_ROWS
        yield calendar.index_of[undated.period], Graded(change, is_alarm)
    if left_out := incidents.left_out:
        files = ValueSet(left_out.urls[:MOST_VALUES], len(left_out.urls))
        yield calendar.index_of[left_out.period], Graded(FilesLeftOut(text=files, rows=0), True)


def _losses(calendar: Calendar, delta: RunDelta, standing: Incidents) -> tuple[Loss, ...]:
    def is_short(period: Key, rows: int) -> bool:
        return period in calendar.index_of and calendar.rows[calendar.index_of[period]] < rows

    losses = {loss.period: loss for loss in standing.losses if is_short(loss.period, loss.rows)}
    for period, rows in delta.changed.items():
        if is_short(period, rows):
            earlier = losses.get(period)
            most = rows if earlier is None or earlier.is_repair else max(rows, earlier.rows)
            losses[period] = Loss(period, most)
    return tuple(sorted(losses.values(), key=lambda loss: calendar.index_of[loss.period]))


def _undated(
    table: TableStats, calendar: Calendar, delta: RunDelta, standing: Undated | None
) -> Undated | None:
    rows = {key: group.rows for key, group in table.groups.items()}
    changed = delta.changed
    if not changed and table.check_state.checked is None:
        changed = _of_latest_files(table, calendar)
    gained = {key: max(rows.get(key, 0) - before, 0) for key, before in changed.items()}
    keys = [None, *calendar.misdated]
    total, new = (sum(counts.get(key, 0) for key in keys) for counts in (rows, gained))
    new_rows, latest = sum(gained.values()), calendar.keys[calendar.filled[-1]]
    own = Undated(latest, total - new, new, table.rows - new_rows, new_rows)
    if standing and standing.period in calendar.index_of:
        if _evidence(own) > NOTICE:
            standing = standing._replace(
                new=standing.new + new, new_rows=standing.new_rows + new_rows
            )
        standing = standing._replace(new=min(standing.new, total - standing.old))
        if _evidence(standing) > max(min(_evidence(own), ALARM), NOTICE):
            return standing
    return own if _evidence(own) > NOTICE else None


def _evidence(undated: Undated) -> float:
    _, old, new, old_rows, new_rows = undated
    if new <= 0 or not old_rows or new / new_rows < OVER_USUAL * old / old_rows:
        return 0.0
    return float(evidence_of(old, new, old_rows, new_rows)[0])


def _left_out(
    table: TableStats, calendar: Calendar, delta: RunDelta, standing: LeftOut | None
) -> LeftOut | None:
    if standing is None or standing.period not in calendar.index_of:
        standing = LeftOut(calendar.keys[calendar.filled[-1]], ())
    urls = {*standing.urls, *delta.left_out} & {*table.bad_files, *table.ignored}
    return standing._replace(urls=tuple(sorted(urls))) if urls else None


def _of_latest_files(table: TableStats, calendar: Calendar) -> dict[Key, int]:
    """With no earlier run, undated rows are new if all lie in files of the latest period alone."""
    undated, latest = {None, *calendar.misdated}, calendar.keys[calendar.filled[-1]]
    files = [keys for segment in table.segments for keys in segment.scan.file_keys.values()]
    others = {keys - undated for keys in files if keys & undated}
    return dict.fromkeys([*undated, latest], 0) if others == {frozenset([latest])} else {}
