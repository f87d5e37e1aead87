"""Columns that change by their nature: identifiers, times, and parts of the period's own date."""

import datetime
import itertools

import numpy as np

from ..changes.cells import Cells
from ..tables.table import TableStats
from ..values.types import INSTANTS
from .calendar import Calendar

_MOSTLY = 0.8  # of the steps from period to period, so that a broken period does not end a growth
_LEAST_RISES = 2  # one is a lasting change
_ZONES = datetime.timedelta(days=1)  # a part of the date may be in another zone than the period
_DATE_PARTS = (
    *("%Y", "%m", "%d", "%j", "%V", "%U", "%W", "%u", "%w", "%Y%m", "%Y%m%d"),
    *("%Y-%m", "%Y-%m-%d", "%a", "%A", "%b", "%B"),
)
_MOST_VALUES = 33  # of a part of the date in one period


def is_growing(window: list[Cells]) -> bool:
    """Whether each period's bulk lies at or past that of the period before."""
    _, _, low, middle, high, _, _ = np.array([cells.marks for cells in window]).T
    onwards = low[1:] >= high[:-1]
    rises = np.count_nonzero(middle[1:] > middle[:-1])
    return bool(rises >= _LEAST_RISES and onwards.mean() >= _MOSTLY)


def follows_the_date(calendar: Calendar, name: str, place: int) -> bool:
    """Whether this period and the last hold their own date, or one and the same part of it."""
    if not calendar.has_clock:
        return False
    last = calendar.past(place).window[-1]
    return bool(_date_parts(calendar, name, last) & _date_parts(calendar, name, place))


def _date_parts(calendar: Calendar, name: str, place: int) -> set[str]:
    assert calendar.starts is not None
    table = calendar.tables[place]
    assert table is not None
    first = calendar.starts[place].replace(tzinfo=None) - _ZONES
    last = calendar.end(place).replace(tzinfo=None) + _ZONES
    column = table.columns.get(name)
    if column is not None and column.type.kind in INSTANTS and column.marks:
        tick = column.type.tick
        bounds = [int(np.datetime64(end, "s").astype(np.int64)) * 10**9 for end in (first, last)]
        inside = bounds[0] <= column.marks[0] * tick and column.marks[-1] * tick <= bounds[1]
        return {"instant"} if inside else set()
    values = _few_values(table, name)
    days = itertools.takewhile(last.__ge__, (first + _ZONES * n for n in itertools.count()))
    spelt = [_spell(day) for day in days]
    return {part for part in spelt[0] if values and values <= {day[part] for day in spelt}}


def _spell(day: datetime.datetime) -> dict[str, str]:
    parts = {part: day.strftime(part).lstrip("0") for part in _DATE_PARTS}
    return parts | {"quarter": str((day.month + 2) // 3), "weekday": str(day.weekday()).lstrip("0")}


def _few_values(table: TableStats, name: str) -> set[str]:
    """As text without leading zeros. Empty if there are many."""
    if name in table.text and table.text[name].distinct <= _MOST_VALUES:
        return {value.lstrip("0") for value, _ in table.text[name].top()}
    column = table.columns.get(name)
    if column is not None and column.exact and (column.distinct or 0) <= _MOST_VALUES:
        return {f"{value:.12g}".lstrip("0") for value in column.column_counts.cells()[0].tolist()}
    return set()
