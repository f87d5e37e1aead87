"""A period's values beside those of the periods that it was judged by."""

from typing import NamedTuple

from ..alarms.alarm import Alarm
from ..alarms.verdicts import Verdicts
from ..changes.column_state import state_of
from ..tables.column_stats import describe_column
from ..tables.entries import Other, merge_many
from ..tables.table_stats import TableStats
from ..values.labels import counted
from .cards import Card, card_of


class Usual(NamedTuple):
    about: str  # These words tell which periods stand for the usual.
    card: Card  # Its first side has the rows of those periods together.


def beside_usual(verdicts: Verdicts, alarm: Alarm) -> Usual | None:
    """None for a finding of no watched column. Periods with an alarm are not usual."""
    calendar, name = verdicts.calendar, alarm.column
    index = calendar.index_of[alarm.period]
    period = calendar.tables[index]
    if name is None or name not in verdicts.columns or period is None:
        return None
    alarmed = {calendar.index_of[each.period] for each in verdicts.alarms if each.column == name}
    since = calendar.index_of.get(alarm.changes[0].since, index)
    window = calendar.past(since).window
    sound = [at for at in window if at not in alarmed] or window
    tables = [table for at in sound if (table := calendar.tables[at])]
    tables = _of_the_usual_type([t for t in tables if t.holds(name)], name)
    if not tables and not period.holds(name):
        return None
    card = card_of(name, [_together(tables, name), period], alarm.changes, switches=False)
    return Usual(f"{counted(len(tables), 'earlier period')} together", card)


def _of_the_usual_type(tables: list[TableStats], name: str) -> list[TableStats]:
    families = [state_of(table, name).family for table in tables]
    usual = max(filter(None, families), key=families.count, default=None)
    return [table for table, own in zip(tables, families, strict=True) if own in (usual, None)]


def _together(tables: list[TableStats], name: str) -> TableStats:
    if not tables:
        return TableStats()
    rows = sum(table.rows for table in tables)
    entry = merge_many([table.part([name]).entries()[name] for table in tables])
    if isinstance(entry, Other):
        return TableStats(rows, others={name: entry})
    return TableStats(rows, {name: describe_column(entry, name, rows, None, fits=True)})
