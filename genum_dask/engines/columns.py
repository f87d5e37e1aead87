"""Runs a reduction of aligned columns where they are: in Dask, or in memory."""

import functools
import operator
from collections.abc import Sequence
from typing import Any

import dask
import numpy as np

from ..count.aligned import Passes, Reading
from ..count.options import ScanOptions
from ..count.reduction import Reduction
from ..count.summary import measure_range
from ..values.types import NULL, ColumnType
from . import graphs, scheduler, threads
from .alignment import is_lazy, is_lazy_array
from .graphs import Read


def check_types(
    columns: list[Any], reading: Reading, scans: Sequence[ScanOptions]
) -> list[ColumnType]:
    """The types of lazy binned columns. Raises whatever they can tell before a row is read."""
    types = [column.type for column in reading.read(*map(no_rows, columns)).columns]
    for column_type, scan in zip(types, scans, strict=True):
        if column_type != NULL and scan.range is not None:
            measure_range(scan.range, column_type)
    return types


def no_rows(column: Any) -> Any:
    """An empty column in memory, of the type of a lazy one."""
    if is_lazy_array(column):
        return np.empty(0, column.dtype)
    import pandas as pd

    return pd.Series([], dtype=column.dtype)


def passes_over(columns: list[Any], progress: bool | None) -> Passes:
    """What runs reductions at once. A reading takes as many of the columns as it needs."""
    return functools.partial(_run, columns, progress)


def _run(
    columns: list[Any], progress: bool | None, reading: Reading, reduction: Reduction[Any, Any]
) -> Any:
    columns = columns[: reading.width]
    if not is_lazy(columns[0]):
        return _reduce_in_memory(columns, reading.read, reduction)
    return scheduler.compute(_reduce(columns, reading.read, reduction, reading.aligned), progress)


def reduce_lazily(
    columns: list[Any], read: Read, reduction: Reduction[Any, Any], result: type
) -> Any:
    """A Dask collection of the columns' kind, whose `compute` gives a `result`."""
    if not is_lazy(columns[0]):
        work = functools.partial(_reduce_in_memory, columns, read, reduction)
        return dask.delayed(operator.call)(work)
    from . import lazy_results  # It imports Dask's collections, which data in memory never needs.

    scheduler.check_workers()
    return lazy_results.named(_reduce(columns, read, reduction), result)


def _reduce(
    columns: list[Any], read: Read, reduction: Reduction[Any, Any], aligned: int = 1
) -> Any:
    """The first `aligned` columns are known to align, and the others are checked."""
    data, *others = columns
    if is_lazy_array(data):
        return graphs.reduce_arrays(columns, read, reduction)
    if not others:
        return graphs.reduce_frame(data, read, reduction, graphs.COLUMN_FAN_IN)
    # Two series of one frame can be fused differently, so their partitions must not be zipped.
    series, *others = (c.to_series() if hasattr(c, "to_series") else c for c in columns)
    beside = {f"other{place}": other for place, other in enumerate(others)}
    # Dask aligns by the index and fills gaps. A column of booleans shows those by its type.
    marks = {f"mark{place}": other.isna() for place, other in enumerate(others[aligned - 1 :])}
    frame = series.to_frame("data").assign(**beside, **marks)
    read = functools.partial(_read_frame, read, len(columns))
    return graphs.reduce_frame(frame, read, reduction, graphs.ALIGNED_FAN_IN)


def _read_frame(read: Read, width: int, frame: Any) -> Any:
    columns = [column for _, column in frame.items()]
    if any(mark.dtype != bool and mark.isna().any() for mark in columns[width:]):
        raise ValueError(
            "These Dask Series do not align: one lacks labels that the data has. Take them all "
            "from one frame, and filter the frame rather than a column."
        )
    return read(*columns[:width])


def _reduce_in_memory(columns: list[Any], read: Read, reduction: Reduction[Any, Any]) -> Any:
    return threads.reduce(read(*columns), reduction)
