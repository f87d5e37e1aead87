"""SQL conditions that select the rows of a finding."""

import datetime
import itertools
from dataclasses import replace

from ..changes.change import (
    Change,
    FilesLeftOut,
    HoursChange,
    InfiniteChange,
    Interval,
    MissingChange,
    SchemaChange,
    ShapeShift,
    Shift,
    StaleFeed,
    UndatedRows,
    ValueShift,
)
from ..tables.groups import Key
from ..tables.table_stats import TableStats
from ..values.types import INSTANTS, ColumnType
from ..values.zones import zone_info
from .calendar import Calendar
from .sql import DUCKDB, SPARK, SqlDialect, among, any_of, is_plain, literal, text
from .text_times import has_offsets, is_iso

NO_ROWS = "FALSE"
_STEP = datetime.timedelta(minutes=15)  # Every zone's hours start at such a step from UTC's.
_INFINITY = "CAST('inf' AS DOUBLE)"


class _NoConditionError(Exception):
    pass


def with_conditions(change: Change, calendar: Calendar, index: int, name: str | None) -> Change:
    """It gets none where SQL cannot name the rows."""
    try:
        where, spark_where = (
            _Writer(calendar, dialect).selecting(change, index, name) for dialect in (DUCKDB, SPARK)
        )
    except _NoConditionError:
        return replace(change, literals=())
    return replace(change, literals=(), where=where, spark_where=spark_where)


class _Writer:
    def __init__(self, calendar: Calendar, dialect: SqlDialect) -> None:
        self.calendar, self.dialect = calendar, dialect

    def selecting(self, change: Change, index: int, name: str | None) -> str:
        match change:
            case FilesLeftOut() | StaleFeed():
                return NO_ROWS
            case UndatedRows():
                return self._outside()
            case HoursChange():
                return self._at_hours(index, change)
        table, period = self.calendar.tables[index], self._period(index)
        if table is None or name is None or isinstance(change, SchemaChange):
            return period
        is_of_values = isinstance(change, ValueShift) and not _is_private(table, name)
        if isinstance(change, Shift) and not is_of_values:
            return f"{period} AND {self._guarded(name, self._of_private(change, table, name))}"
        return f"{period} AND {self._of_values(change, name, _holds_floats(table, name))}"

    def _name(self, name: str) -> str:
        """A dot in a name is quoted with it, unless it leads to the field of a struct."""
        if name.casefold() in self.calendar.twins:  # Engines take names in any case for one.
            raise _NoConditionError
        return self.dialect.name(self.calendar.nested.get(name, (name,)))

    def _is_text_to_spark(self, name: str) -> bool:
        """Spark reads a name in double quotes as text, and would silently select no rows.

        So such a name gets a test for null in DuckDB's short form, which Spark refuses.
        """
        path = self.calendar.nested.get(name, (name,))
        return self.dialect == DUCKDB and not all(map(is_plain, path))

    def _guarded(self, name: str, condition: str) -> str:
        if self._is_text_to_spark(name):
            return f"{self._name(name)} NOTNULL AND {condition}"
        return condition

    def _is_null(self, name: str) -> str:
        return f"{self._name(name)} {'ISNULL' if self._is_text_to_spark(name) else 'IS NULL'}"

    def _of_values(self, change: Change, name: str, holds_floats: bool) -> str:
        column = self._name(name)
        if isinstance(change, MissingChange):
            is_null = self._is_null(name)
            return f"({is_null} OR isnan({column}))" if holds_floats else f"({is_null})"
        if change.literals:
            return self._guarded(name, among(column, change.literals))
        if change.interval is not None:
            return self._guarded(name, _within(column, change.interval))
        if isinstance(change, InfiniteChange):
            return self._guarded(name, f"abs({column}) = {_INFINITY}")
        present = f"abs({column}) < {_INFINITY}" if holds_floats else f"{column} IS NOT NULL"
        return self._guarded(name, present)

    def _of_private(self, change: Change, table: TableStats, name: str) -> str:
        """An engine may spell numbers otherwise than they were counted."""
        if table.others[name].were_numbers or not (change.literals or change.interval):
            raise _NoConditionError
        column = f"CAST({self._name(name)} AS STRING)"
        if change.interval is not None:
            return _within(f"length({column})", change.interval)
        if isinstance(change, ShapeShift):
            return self.dialect.has_shape(column, change.literals)
        return among(column, change.literals)

    def _period(self, index: int) -> str:
        calendar = self.calendar
        if calendar.is_cut and calendar.starts is not None:
            return self._span(calendar.starts[index], calendar.end(index))
        if not calendar.rows[index]:  # Its key may not be spelt as the column's values are.
            return NO_ROWS
        by = calendar.by[0]
        return self._guarded(by, among(self._name(by), [_key(calendar.keys[index])]))

    def _outside(self) -> str:
        calendar = self.calendar
        if not calendar.is_cut or calendar.starts is None:
            return self._is_null(calendar.by[0])
        span = self._span(calendar.starts[0], calendar.end(len(calendar.keys) - 1))
        return f"NOT COALESCE({span}, FALSE)"

    def _at_hours(self, index: int, change: Change) -> str:
        calendar = self.calendar
        assert calendar.starts is not None
        zone = zone_info(calendar.zone) if calendar.zone else datetime.UTC
        start, end = (
            at.replace(tzinfo=zone).astimezone(datetime.UTC)
            for at in (calendar.starts[index], calendar.end(index))
        )
        first, last = change.low.hour, change.high.hour

        def is_inside(moment: datetime.datetime) -> bool:
            return bool((moment.astimezone(zone).hour - first) % 24 <= (last - first) % 24)

        steps = (start + step * _STEP for step in range((end - start) // _STEP))
        runs = [list(run) for inside, run in itertools.groupby(steps, is_inside) if inside]
        return any_of([self._span(run[0], run[-1] + _STEP) for run in runs])

    def _span(self, start: datetime.datetime, end: datetime.datetime) -> str:
        """The rows from one time up to another, in terms of the columns that give the periods."""
        calendar = self.calendar
        first, *parts = map(self._name, calendar.by)
        latest = calendar.tables[calendar.filled[-1]] if calendar.filled else None
        if digits := _digits(latest, calendar.by[0]):
            time = f"CAST({first} AS BIGINT)"
            for part in parts:
                time = f"({time} * 100 + CAST({part} AS BIGINT))"
            low, high = (f"{at:%Y%m%d%H}"[: digits + 2 * len(parts)] for at in (start, end - _STEP))
            span = f"{time} = {low}" if low == high else f"{time} BETWEEN {low} AND {high}"
        else:
            time, column_type = self._as_time(latest, first)
            for hour in parts:
                time = f"{time} + CAST({hour} AS INTEGER) * INTERVAL '1 hour'"
            low, high = (_time(calendar, at, column_type) for at in (start, end))
            span = f"{time} >= {low} AND {time} < {high}"
        for name in reversed(calendar.by):
            span = self._guarded(name, span)
        return span

    def _as_time(self, period: TableStats | None, column: str) -> tuple[str, ColumnType]:
        """Engines cast only ISO text."""
        by = self.calendar.by[0]
        if period and by in period.columns and period.columns[by].type.kind in INSTANTS:
            return column, period.columns[by].type
        if period and not is_iso(period, by):
            raise _NoConditionError
        if period and has_offsets(period, by):
            return f"CAST({column} AS {self.dialect.zoned_type})", ColumnType(
                "timestamp", "s", "UTC"
            )
        return f"CAST({column} AS TIMESTAMP)", ColumnType("timestamp")


def _within(column: str, interval: Interval) -> str:
    low, high = (literal(end, interval.type) for end in interval[:2])
    return among(column, [low]) if low == high else f"{column} BETWEEN {low} AND {high}"


def _is_private(table: TableStats, name: str) -> bool:
    return name in table.text and bool(table.text[name].private)


def _holds_floats(table: TableStats, name: str) -> bool:
    return name in table.columns and table.columns[name].type.kind == "float"


def _key(key: Key) -> str:
    return text(key) if isinstance(key, str) else str(key).upper()


def _digits(period: TableStats | None, name: str) -> int:
    """How many the column has, if it spells dates as whole numbers. Otherwise 0."""
    value: object = None
    if period and name in period.columns and period.columns[name].type.family == "float":
        value = int(period.columns[name].order_statistics[0])
    elif period and name in period.text:
        value = next((value for value, _ in period.text[name].top(1)), None)
    return len(str(value)) if str(value).isdigit() else 0


def _time(calendar: Calendar, moment: datetime.datetime, column_type: ColumnType) -> str:
    if calendar.zone and not moment.tzinfo and column_type.kind != "date":
        moment = moment.replace(tzinfo=zone_info(calendar.zone))
    if column_type.zone:
        return f"'{moment.isoformat(' ')}'"
    if moment.tzinfo:
        moment = moment.astimezone(datetime.UTC).replace(tzinfo=None)
    return f"TIMESTAMP '{moment.isoformat(' ')}'"
