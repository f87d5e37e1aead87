"""SQL conditions that select the rows of a finding. No name or value can end its quotes."""

import datetime
import itertools
import re
from collections.abc import Sequence

import numpy as np

from ..changes.change import Change, Interval
from ..tables.groups import Key
from ..tables.table import TableStats
from ..values.types import INSTANTS, ColumnType, Number
from ..values.zones import zone_info
from .calendar import Calendar

NO_ROWS = "FALSE"
_STEP = datetime.timedelta(minutes=15)  # Every zone's hours start at such a step from UTC's.


def quoted(calendar: Calendar, name: str) -> str:
    """A dot in a name is quoted with it, unless it leads to the field of a struct."""
    path = calendar.nested.get(name, (name,))
    return ".".join('"' + part.replace('"', '""') + '"' for part in path)


def text(value: str) -> str:
    """Control characters are spelt out, and so is the backslash, which some engines escape with."""
    parts = re.split(r"([\x00-\x1f\x7f-\x9f\\])", value)
    spelt = [
        f"chr({ord(part)})" if place % 2 else "'" + part.replace("'", "''") + "'"
        for place, part in enumerate(parts)
    ]
    return spelt[0] if len(spelt) == 1 else f"({' || '.join(spelt)})"


def literal(value: Number, column_type: ColumnType) -> str:
    kind, unit, zone = column_type
    if kind == "bool":
        return "TRUE" if value else "FALSE"
    if unit is None:  # With an exponent, a number is a float and not a decimal.
        return repr(value) if isinstance(value, int) or "e" in repr(value) else f"{value!r}e0"
    if kind == "duration":
        return f"INTERVAL '{int(value) * column_type.tick // 1000} microseconds'"
    if kind == "time":
        return f"TIME '{column_type.scalar(value)}'"
    instant = str(np.datetime64(int(value), unit)).replace("T", " ")  # type: ignore[call-overload]
    if zone:
        return f"TIMESTAMPTZ '{instant}+00:00'"
    has_nanoseconds = unit == "ns" and value % 1000
    return f"{'TIMESTAMP_NS' if has_nanoseconds else kind.upper()} '{instant}'"


def among(column: str, literals: Sequence[str]) -> str:
    """Here and below, `column` is quoted already."""
    if len(literals) == 1:
        return f"{column} = {literals[0]}"
    return f"{column} IN ({', '.join(literals)})"


def _within(column: str, interval: Interval) -> str:
    low, high = (literal(end, interval.type) for end in interval[:2])
    return among(column, [low]) if low == high else f"{column} BETWEEN {low} AND {high}"


def _holds_floats(table: TableStats, name: str) -> bool:
    return name in table.columns and table.columns[name].type.kind == "float"


def any_of(conditions: Sequence[str]) -> str:
    conditions = list(dict.fromkeys(conditions))
    return (
        conditions[0] if len(conditions) == 1 else f"({' OR '.join(f'({c})' for c in conditions)})"
    )


def selecting(change: Change, calendar: Calendar, place: int, name: str | None) -> str:
    """The whole condition. A change's own `where` is that on its column's values."""
    if change.kind in ("files", "stale"):
        return NO_ROWS
    if change.kind == "undated":
        return _outside(calendar)
    table, own = calendar.tables[place], change.where
    if change.kind == "hours":
        return _at_hours(calendar, place, change)
    if table is not None and name is not None:
        own = own or _of_values(change, quoted(calendar, name), _holds_floats(table, name))
    period = _period(calendar, place)
    return period if own is None else f"{period} AND {own}"


def _of_values(change: Change, column: str, holds_floats: bool) -> str | None:
    if change.interval is not None:
        return _within(column, change.interval)
    if change.kind == "missing":
        return f"({column} IS NULL OR isnan({column}))" if holds_floats else f"({column} IS NULL)"
    if change.kind == "infinite":
        return f"isinf({column})"
    if change.kind in ("repeats", "distinct"):
        return f"isfinite({column})" if holds_floats else f"{column} IS NOT NULL"
    return None


def _period(calendar: Calendar, place: int) -> str:
    if calendar.is_cut and calendar.starts is not None:
        return _span(calendar, calendar.starts[place], calendar.end(place))
    if not calendar.rows[place]:  # Its key may not be spelt as the column's values are.
        return NO_ROWS
    return among(quoted(calendar, calendar.by[0]), [_key(calendar.keys[place])])


def _key(key: Key) -> str:
    return text(key) if isinstance(key, str) else str(key).upper()


def _outside(calendar: Calendar) -> str:
    if not calendar.is_cut or calendar.starts is None:
        return f"{quoted(calendar, calendar.by[0])} IS NULL"
    span = _span(calendar, calendar.starts[0], calendar.end(len(calendar.keys) - 1))
    return f"NOT COALESCE({span}, FALSE)"


def _at_hours(calendar: Calendar, place: int, change: Change) -> str:
    assert calendar.starts is not None
    zone = zone_info(calendar.zone) if calendar.zone else datetime.UTC
    start, end = (
        at.replace(tzinfo=zone).astimezone(datetime.UTC)
        for at in (calendar.starts[place], calendar.end(place))
    )
    first, last = change.low.hour, change.high.hour

    def is_inside(moment: datetime.datetime) -> bool:
        return bool((moment.astimezone(zone).hour - first) % 24 <= (last - first) % 24)

    steps = (start + step * _STEP for step in range((end - start) // _STEP))
    runs = [list(run) for inside, run in itertools.groupby(steps, is_inside) if inside]
    return any_of([_span(calendar, run[0], run[-1] + _STEP) for run in runs])


def _span(calendar: Calendar, start: datetime.datetime, end: datetime.datetime) -> str:
    """The rows from one time up to another, in the terms of the columns that give the periods."""
    first, *parts = (quoted(calendar, name) for name in calendar.by)
    latest = calendar.tables[calendar.filled[-1]] if calendar.filled else None
    column = latest.columns.get(calendar.by[0]) if latest else None
    if digits := _digits(latest, calendar.by[0]):
        time = f"CAST({first} AS BIGINT)"
        for part in parts:
            time = f"({time} * 100 + CAST({part} AS BIGINT))"
        low, high = (f"{at:%Y%m%d%H}"[: digits + 2 * len(parts)] for at in (start, end - _STEP))
        return f"{time} = {low}" if low == high else f"{time} BETWEEN {low} AND {high}"
    time = first if column and column.type.kind in INSTANTS else f"CAST({first} AS TIMESTAMP)"
    for hour in parts:
        time = f"{time} + CAST({hour} AS INTEGER) * INTERVAL '1 hour'"
    column_type = column.type if column else ColumnType("timestamp")
    low, high = (_time(calendar, at, column_type) for at in (start, end))
    return f"{time} >= {low} AND {time} < {high}"


def _digits(period: TableStats | None, name: str) -> int:
    """How many the column has, if it spells dates as whole numbers. Otherwise 0."""
    value: object = None
    if period and name in period.columns and period.columns[name].type.family == "float":
        value = int(period.columns[name].marks[0])
    elif period and name in period.text:
        value = next((value for value, _ in period.text[name].top(1)), None)
    return len(str(value)) if str(value).isdigit() else 0


def _time(calendar: Calendar, moment: datetime.datetime, column_type: ColumnType) -> str:
    if calendar.zone and not moment.tzinfo and column_type.kind != "date":
        moment = moment.replace(tzinfo=zone_info(calendar.zone))
    if column_type.zone:
        return f"TIMESTAMPTZ '{moment.isoformat(' ')}'"
    if moment.tzinfo:
        moment = moment.astimezone(datetime.UTC).replace(tzinfo=None)
    return f"TIMESTAMP '{moment.isoformat(' ')}'"
