"""The alarms of a grouped profile."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..changes.change import Change
from ..count.options import check_count
from ..tables.deferred import make_all
from ..tables.names import names_under
from ..tables.table import TableStats
from ..tables.traits import Trait
from ..values.columns import no_such_column
from ..values.labels import counted, printable
from .calendar import LASTING, Calendar, calendar_of
from .columns import LEAST_HISTORY, ColumnWatch
from .filling import is_filling, is_stale
from .rows import RowWatch

HISTORY = 28  # periods: four of each weekday
_NAMED_COLUMNS = 5  # in a note


class Alarm(NamedTuple):
    """What is unusual in one column of one period.

    Attributes
    ----------
    period
        As in ``Timeline.periods``.
    column : str or None
        None for the number of rows.
    changes : list of Change
        The strongest first.
    """

    period: Any
    column: str | None
    changes: list[Change]

    def __str__(self) -> str:
        subject = "" if self.column is None else f"{printable(self.column)}: "
        return f"{printable(str(self.period))}: {subject}{'; '.join(map(str, self.changes))}"


@dataclass(frozen=True, repr=False)
class Verdicts:
    table: TableStats
    calendar: Calendar
    exclude: tuple[str, ...]
    columns: list[str]  # those that are watched
    judged: list[int]  # places in the calendar
    unjudged: list[int]  # for want of history
    filling: bool  # whether the latest period is
    alarms: list[Alarm]
    notes: list[str]


def check_history(history: int) -> None:
    check_count("history", history, LASTING, f"such as {HISTORY}")


def check_keep(keep: int | None, history: int) -> None:
    if keep is not None and keep <= history:
        raise ValueError(
            f"keep={keep} leaves too little history: a period is judged by the {history} before "
            f"it. Give a keep (--keep) of {history + 1} or more, or a shorter history (--history)."
        )


def judge(
    table: TableStats, history: int, exclude: Sequence[str], latest: bool = False
) -> Verdicts:
    """With `latest`, only on the periods that a nightly check answers for."""
    calendar = calendar_of(table, history)
    by = table.spelling(table.origin.request.by or "")
    last = len(calendar.keys) - 1
    _fetch(calendar, last if latest else 0)
    filling = is_filling(calendar, by)
    places = latest_places(calendar, filling) if latest else list(range(last + 1))
    least = min(LEAST_HISTORY, history)
    judged = [place for place in places if len(calendar.past(place).window) >= least]
    rows, found = RowWatch(calendar), dict[tuple[int, str | None], list[Change]]()
    for place in judged:
        if change := rows.change(place, filling and place == last):
            found[place, None] = [change]
    filled = dict.fromkeys(judged, 1.0)
    if filling and last in judged:
        filled[last] = min(calendar.rows[last] / max(rows.usual(last), 1), 0.999)
    columns, new = _watched(table, by, exclude), []
    for name in columns:
        watch = ColumnWatch(name, calendar)
        for place in judged:
            if calendar.rows[place] and (changes := watch.changes(place, filled[place])):
                found[place, name] = changes
        if last in judged and watch.is_new(last):
            new.append(name)
    order = sorted(found, key=lambda at: (at[0], at[1] is not None, -found[at][0].evidence))
    alarms = [Alarm(calendar.keys[place], name, found[place, name]) for place, name in order]
    unjudged = sorted(set(places) - set(judged))
    notes = calendar.notes + _notes(table, calendar, filling, new, columns)
    if latest and is_stale(calendar, by):
        notes.append(f"there are no rows after {calendar.keys[-1]}, though later periods are over")
    return Verdicts(
        table, calendar, tuple(exclude), columns, judged, unjudged, filling, alarms, notes
    )


def latest_places(calendar: Calendar, filling: bool) -> list[int]:
    """The latest period, and those that no earlier check could judge whole.

    They are the absent ones just before it and, if it is still filling, the last full one.
    """
    places, wanted = [], 2 if filling else 1
    for place in reversed(range(len(calendar.keys))):
        if calendar.rows[place] and not wanted:
            break
        wanted -= bool(calendar.rows[place])
        places.append(place)
    return places[::-1]


def _fetch(calendar: Calendar, first: int) -> None:
    """Reads at once the periods that the verdicts from this place on will surely need."""
    if calendar.keys:
        start = min([first, *calendar.past(first).window])
        make_all(table.columns for table in calendar.tables[start:] if table)


def _watched(table: TableStats, by: str, exclude: Sequence[str]) -> list[str]:
    left_out = {by}
    for name in exclude:
        found = names_under(name, [*table.origin.names, *table.names()])
        if not found:
            raise ValueError(f"Cannot exclude {name!r}. {no_such_column(name, table.names())}")
        left_out.update(map(table.spelling, found))
    return [name for name in table.names() if name not in left_out]


def _notes(
    table: TableStats, calendar: Calendar, filling: bool, new: list[str], columns: list[str]
) -> list[str]:
    notes = []
    if filling:
        notes.append(
            f"{calendar.keys[-1]} is still filling, so it is judged only on the rows that it has "
            "gained, and not on those that it lacks"
        )
    if new:
        notes.append(f"too little history to judge the values of {_some(new)}")
    unread = [name for name in columns if Trait.UNREAD in table.traits[name]]
    if unread:
        notes.append(f"read without text, so watched only for their type: {_some(unread)}")
    if table.bad_files:
        notes.append(f"{counted(len(table.bad_files), 'file')} could not be read")
    return notes


def _some(names: list[str]) -> str:
    listed = ", ".join(names[:_NAMED_COLUMNS])
    if len(names) > _NAMED_COLUMNS:
        return f"{listed} and {len(names) - _NAMED_COLUMNS:,} more"
    return listed
