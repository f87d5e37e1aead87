"""The findings that rest on a run: rows that went, that have no date, or that were left out.

A run adds its own to those that stand from the same night, and drops those that are mended.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..changes.change import MOST_VALUES, FilesLeftOut, LostRows, UndatedRows, ValueSet
from ..changes.shares import evidence_of
from ..tables.check_state import Incidents, LeftOut, Loss, Memory, Undated
from ..tables.groups import Key
from ..tables.table_stats import TableStats
from .calendar import Calendar
from .findings import ALARM, LEAST_ROWS, NOTICE, OVER_USUAL, Graded


class News(NamedTuple):
    """What has happened since the last check."""

    changed: Mapping[Key, int] = {}  # the rows that each period had, before its counts changed
    left_out: tuple[str, ...] = ()  # the newest files, if they were ignored or unreadable


def unreported(memory: Memory) -> News:
    """What earlier runs have seen that were no checks."""
    return News(dict(memory.changed), memory.left_out)


def incidents_of(
    table: TableStats, calendar: Calendar, news: News, standing: Incidents
) -> Incidents:
    losses = _losses(calendar, news, standing)
    if not calendar.filled:
        return Incidents(losses)
    return Incidents(
        losses,
        _undated(table, calendar, news, standing.undated),
        _left_out(table, calendar, news, standing.left_out),
    )


def incident_findings(
    table: TableStats, calendar: Calendar, incidents: Incidents
) -> Iterator[tuple[int, Graded]]:
    """Each with the place of its period."""
    for period, before, is_repair in incidents.losses:
        rows = calendar.rows[place := calendar.places[period]]
        is_alarm = before - rows >= LEAST_ROWS and not is_repair
        yield place, Graded(LostRows(before, rows, rows=rows), is_alarm)
    if undated := incidents.undated:
        shares = undated.old / undated.old_rows, undated.new / undated.new_rows
        evidence, outside = _evidence(undated), table.rows - sum(calendar.rows)
        change = UndatedRows(*shares, evidence, rows=outside)
        is_alarm = evidence > ALARM and undated.new >= LEAST_ROWS
        yield calendar.places[undated.period], Graded(change, is_alarm)
    if left_out := incidents.left_out:
        files = ValueSet(left_out.urls[:MOST_VALUES], len(left_out.urls))
        yield calendar.places[left_out.period], Graded(FilesLeftOut(text=files, rows=0), True)


def _losses(calendar: Calendar, news: News, standing: Incidents) -> tuple[Loss, ...]:
    def is_short(period: Key, rows: int) -> bool:
        return period in calendar.places and calendar.rows[calendar.places[period]] < rows

    losses = {loss.period: loss for loss in standing.losses if is_short(loss.period, loss.rows)}
    for period, rows in news.changed.items():
        if is_short(period, rows):
            earlier = losses.get(period)
            most = rows if earlier is None or earlier.is_repair else max(rows, earlier.rows)
            losses[period] = Loss(period, most)
    return tuple(sorted(losses.values(), key=lambda loss: calendar.places[loss.period]))


def _undated(
    table: TableStats, calendar: Calendar, news: News, standing: Undated | None
) -> Undated | None:
    rows = {key: group.rows for key, group in table.groups.items()}
    changed = news.changed
    if not changed and table.memory.checked is None:
        changed = _of_latest_files(table, calendar)
    gained = {key: max(rows.get(key, 0) - before, 0) for key, before in changed.items()}
    keys = [None, *calendar.misdated]
    total, new = (sum(counts.get(key, 0) for key in keys) for counts in (rows, gained))
    new_rows, latest = sum(gained.values()), calendar.keys[calendar.filled[-1]]
    own = Undated(latest, total - new, new, table.rows - new_rows, new_rows)
    if standing and standing.period in calendar.places:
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
    table: TableStats, calendar: Calendar, news: News, standing: LeftOut | None
) -> LeftOut | None:
    if standing is None or standing.period not in calendar.places:
        standing = LeftOut(calendar.keys[calendar.filled[-1]], ())
    urls = {*standing.urls, *news.left_out} & {*table.bad_files, *table.ignored}
    return standing._replace(urls=tuple(sorted(urls))) if urls else None


def _of_latest_files(table: TableStats, calendar: Calendar) -> dict[Key, int]:
    """With no earlier run, undated rows are new if all lie in files of the latest period alone."""
    undated, latest = {None, *calendar.misdated}, calendar.keys[calendar.filled[-1]]
    files = [keys for segment in table.segments for keys in segment.scan.file_keys.values()]
    others = {keys - undated for keys in files if keys & undated}
    return dict.fromkeys([*undated, latest], 0) if others == {frozenset([latest])} else {}
