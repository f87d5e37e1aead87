"""Columns that change by their nature: identifiers, times, and parts of the period's own date."""

import datetime
import functools
import itertools

import numpy as np

from ..changes.common_cells import Cells
from ..tables.table_stats import TableStats
from ..values.types import INSTANTS
from .calendar import Calendar
from .findings import MOSTLY
from .order import SHORTEST

_DATE_PARTS = (
    *("%Y", "%m", "%d", "%j", "%V", "%U", "%W", "%u", "%w", "%Y%m", "%Y%m%d"),
    *("%Y-%m", "%Y-%m-%d", "%a", "%A", "%b", "%B"),
)
_DAYS_HELD = 1024  # Every column asks for the same days, and this covers some years of them.


def is_growing(window: list[Cells]) -> bool:
    """Whether each period's bulk lies at or past that of the period before."""
    _, _, low, middle, high, _, _ = np.array([cells.quantiles for cells in window]).T
    onwards = low[1:] >= high[:-1]
    rises = np.count_nonzero(middle[1:] > middle[:-1])
    return bool(rises > 1 and onwards.mean() >= MOSTLY)  # One rise is a lasting change.


def follows_the_date(calendar: Calendar, name: str, index: int) -> bool:
    """Whether this period and some before it hold their own date, or one and the same part."""
    if not calendar.has_clock:
        return False
    parts = _date_parts(calendar, name, index)
    for earlier in calendar.past(index).window[-calendar.least_history :]:
        parts = parts and parts & _date_parts(calendar, name, earlier)
    return bool(parts)


def _date_parts(calendar: Calendar, name: str, index: int) -> set[str]:
    assert calendar.starts is not None
    table = calendar.tables[index]
    assert table is not None
    day = SHORTEST["day"]  # A part of the date may be in another zone than the period.
    first = calendar.starts[index].replace(tzinfo=None) - day
    last = calendar.end(index).replace(tzinfo=None) + day
    column = table.columns.get(name)
    if column is not None and column.type.kind in INSTANTS and column.order_statistics:
        tick = column.type.tick
        bounds = [int(np.datetime64(end, "s").astype(np.int64)) * 10**9 for end in (first, last)]
        inside = (
            bounds[0] <= column.order_statistics[0] * tick
            and column.order_statistics[-1] * tick <= bounds[1]
        )
        return {"instant"} if inside else set()
    days = itertools.takewhile(last.__gt__, (first + day * n for n in itertools.count()))
    spelt = list(map(_spell, days))
    values = _few_values(table, name, len(spelt))
    return {part for part in spelt[0] if values and values <= {each[part] for each in spelt}}


@functools.lru_cache(_DAYS_HELD)
def _spell(day: datetime.datetime) -> dict[str, str]:
    parts = {part: day.strftime(part).lstrip("0") for part in _DATE_PARTS}
    return parts | {"quarter": str((day.month + 2) // 3), "weekday": str(day.weekday()).lstrip("0")}


def _few_values(table: TableStats, name: str, most: int) -> set[str]:
    """As text without leading zeros. Empty if there are more."""
    if name in table.text and table.text[name].distinct <= most and not table.text[name].private:
        return {value.lstrip("0") for value, _ in table.text[name].top()}
    column = table.columns.get(name)
    if column is not None and column.exact and (column.distinct or 0) <= most:
        return {f"{value:.12g}".lstrip("0") for value in column.summary.cells()[0].tolist()}
    return set()
