"""The findings that rest on a run: rows that went, that have no date, or that were left out."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..changes.change import MOST_VALUES, Change, ValueSet
from ..changes.shares import evidence_of
from ..tables.groups import Key
from ..tables.table import TableStats
from .calendar import Calendar
from .findings import ALARM, LEAST_ROWS, NOTICE, OVER_USUAL, Graded


class News(NamedTuple):
    changed: Mapping[Key, int] = {}  # the rows that each period had, before its counts changed
    left_out: tuple[str, ...] = ()  # the newest files, if they were ignored or unreadable


def news_findings(
    table: TableStats, calendar: Calendar, news: News
) -> Iterator[tuple[int, Graded]]:
    """Each with its place. What has no period of its own is told of the latest with rows."""
    for key, before in news.changed.items():
        place = calendar.places.get(key)
        if place is not None and (rows := calendar.rows[place]) < before:
            yield (
                place,
                Graded(Change("lost", before, rows, rows=rows), before - rows >= LEAST_ROWS),
            )
    if not calendar.filled:
        return
    if undated := _undated(table, calendar, news.changed or _of_latest_files(table, calendar)):
        yield calendar.filled[-1], undated
    if news.left_out:
        files = ValueSet(news.left_out[:MOST_VALUES], len(news.left_out))
        yield calendar.filled[-1], Graded(Change("files", text=files, rows=0), True)


def _undated(table: TableStats, calendar: Calendar, changed: Mapping[Key, int]) -> Graded | None:
    rows = {key: group.rows for key, group in table.groups.items()}
    gained = {key: max(rows.get(key, 0) - before, 0) for key, before in changed.items()}
    keys = [None, *calendar.strays]
    new, new_rows = sum(gained.get(key, 0) for key in keys), sum(gained.values())
    old, old_rows = sum(rows.get(key, 0) for key in keys) - new, table.rows - new_rows
    if not new or not old_rows or new / new_rows < OVER_USUAL * old / old_rows:
        return None
    evidence = float(evidence_of(old, new, old_rows, new_rows)[0])
    outside = table.rows - sum(calendar.rows)
    change = Change("undated", old / old_rows, new / new_rows, evidence, rows=outside)
    return Graded(change, evidence > ALARM and new >= LEAST_ROWS) if evidence > NOTICE else None


def _of_latest_files(table: TableStats, calendar: Calendar) -> dict[Key, int]:
    """With no earlier run, undated rows are new if all lie in files of the latest period alone."""
    undated, latest = {None, *calendar.strays}, calendar.keys[calendar.filled[-1]]
    files = [keys for segment in table.segments for keys in segment.scan.file_keys.values()]
    others = {keys - undated for keys in files if keys & undated}
    return dict.fromkeys([*undated, latest], 0) if others == {frozenset([latest])} else {}
