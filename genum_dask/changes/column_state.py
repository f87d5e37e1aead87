"""What one table holds under a column's name, whatever its type."""

from typing import NamedTuple

from ..tables.table_stats import TableStats
from ..values.reasons import Cause

TEXT = "text"


class ColumnState(NamedTuple):
    """`family` is None for a column with no value: writers give such a column any type."""

    family: str | None
    type_name: str
    rows: int
    missing: int | None  # None if the column was not read
    infinite: int = 0


def state_of(table: TableStats, name: str) -> ColumnState:
    if name in table.columns:
        column = table.columns[name]
        family = column.type.family if column.n_missing < table.rows else None
        return ColumnState(
            family, str(column.type), table.rows, column.n_missing, column.n_infinite
        )
    other, missing = table.others[name], table.n_missing(name)
    if other.present == 0:
        return ColumnState(None, "null", table.rows, missing)
    if other.reason.is_text and not other.mixed:
        return ColumnState(TEXT, TEXT, table.rows, missing)
    if other.reason.cause != Cause.TYPE or other.mixed:
        return ColumnState("mixed", "mixed values", table.rows, missing)
    type_name = other.reason.details[0].removesuffix(" values")
    return ColumnState(type_name.replace("large_", ""), type_name, table.rows, missing)
