"""The least and the greatest value of a row group, by which a filter may pass it over."""

import json
from typing import Any

import pyarrow as pa

from ..values.text import is_text
from .files import DataFile
from .parquet_schema import StoredColumn, as_declared
from .read_request import ReadRequest

_TIME_UNITS = {
    "milliseconds": pa.timestamp("ms"),
    "microseconds": pa.timestamp("us"),
    "nanoseconds": pa.timestamp("ns"),
}


def group_bounds(
    group: Any, stored: dict[str, StoredColumn], file: DataFile, read_request: ReadRequest
) -> dict[str, pa.Array]:
    """In the types that the rows are given, so that both meet a filter alike."""
    declared = {
        leaf.name: leaf.type for leaf in file.leaves or () if read_request.steers(leaf.name)
    }
    bounds = {}
    for name, column in stored.items():
        if read_request.steers(name) and (ends := _statistics(group, column)) is not None:
            bounds[name] = as_declared(ends, declared.get(name, ends.type))
    return bounds


def _statistics(group: Any, column: StoredColumn) -> pa.Array | None:
    if column.place is None or column.logical == "INT96":
        return None
    chunk = group.column(column.place)
    if not chunk.is_stats_set or not (statistics := chunk.statistics).has_min_max:
        return None
    if is_text(column.type) and column.logical != "STRING":  # Its bytes are not its spelling.
        return None
    raw = pa.types.is_timestamp(column.type) and chunk.physical_type == "INT64"
    try:
        ends = [statistics.min, statistics.max]
        if raw != hasattr(ends[0], "tzinfo"):  # A period's statistics are ordinals.
            return None
        if raw:  # Python's times would lose the nanoseconds.
            unit = json.loads(statistics.logical_type.to_json())["timeUnit"]
            ticks = pa.array([statistics.min_raw, statistics.max_raw], _TIME_UNITS[unit])
            return ticks.cast(pa.timestamp(ticks.type.unit, column.type.tz))
        return pa.array(ends, column.type)
    except (pa.ArrowException, OverflowError, ValueError, KeyError):
        return None  # Bounds that Python cannot hold rule nothing out.
