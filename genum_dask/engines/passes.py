"""Runs a reduction of aligned columns where they are: in Dask, in a table, or in memory."""

import functools
import operator
from typing import Any

import dask
import numpy as np

from ..count.aligned import ColumnSpec, Passes
from ..count.reduction import Reduction
from ..values.types import ColumnType
from . import graphs, scheduler, threads
from .alignment import Aligned, is_lazy, is_lazy_array, paired_chunks, paired_series
from .graphs import Read
from .open_tables import TableColumn
from .table_passes import TablePasses

_FEW_PARTITIONS = 2  # A whole pass over so few takes about as long as a peek at the first.
# Dask joins files when few of their columns are read. From so many rows in each, the copy costs
# more than the tasks that it saves: an eighth of the time at a million.
_LARGE_PARTITION = 500_000


def lazy_types(aligned: Aligned, spec: ColumnSpec) -> list[ColumnType]:
    """The types of lazy binned columns. Raises if a column's type does not suit its part."""
    rows = _reader(aligned, spec.read)(*map(no_rows, aligned.columns))
    return [column.type for column in rows.columns]


def no_rows(column: Any) -> Any:
    """An empty column in memory, of the type of a lazy one."""
    if is_lazy_array(column):
        return np.empty(0, column.dtype)
    import pandas as pd

    return pd.Series([], dtype=column.dtype)


def passes_over(aligned: Aligned, progress: bool | None) -> Passes:
    """What runs reductions at once. A spec takes as many of the columns as it needs."""
    if isinstance(lead := aligned.columns[0], TableColumn):
        table = TablePasses(lead.table, [column.name for column in aligned.columns], progress)
        return lambda spec, reduction: table.run(spec, _reader(aligned, spec.read), reduction)
    paired = functools.cache(lambda width, are_large: _paired(aligned.first(width), are_large))
    rows_in_first = 0

    def run(spec: ColumnSpec, reduction: Reduction[Any, Any]) -> Any:
        nonlocal rows_in_first
        own = aligned.first(spec.width)
        data, read = own.columns[0], _reader(own, spec.read)
        if spec.peek and (not is_lazy(data) or data.npartitions <= _FEW_PARTITIONS):
            return None
        if not is_lazy(data):
            return threads.reduce(read(*own.columns), reduction)
        series = paired(spec.width, rows_in_first >= _LARGE_PARTITION)
        lazy = _reduce(own, series, read, reduction, spec.peek)
        if not spec.peek:
            return scheduler.compute(lazy, progress)
        rows_in_first = scheduler.compute(lazy, progress=False)
        return rows_in_first

    return run


def reduce_lazily(
    aligned: Aligned, spec: ColumnSpec, reduction: Reduction[Any, Any], result: type
) -> Any:
    """A Dask collection of the columns' kind, whose `compute` gives a `result`."""
    if not is_lazy(aligned.columns[0]):
        work = functools.partial(_reduce_now, aligned, spec, reduction)
        return dask.delayed(operator.call)(work)

    from . import lazy_results

    scheduler.check_workers()
    return lazy_results.named(_reduce(aligned, _paired(aligned), spec.read, reduction), result)


def _reduce_now(aligned: Aligned, spec: ColumnSpec, reduction: Reduction[Any, Any]) -> Any:
    return passes_over(aligned, progress=False)(spec, reduction)


def _reader(aligned: Aligned, read: Read) -> Read:
    return functools.partial(_read_in_order, read, aligned.lead) if aligned.lead else read


def _read_in_order(read: Read, lead: int, data: Any, *others: Any) -> Any:
    return read(*others[:lead], data, *others[lead:])


def _paired(aligned: Aligned, are_large: bool = False) -> Any:
    """The collection that Dask Series become. None if the columns need none."""
    data, *others = aligned.columns
    if is_lazy_array(data) or not (others or are_large):
        return None
    return paired_series(aligned, may_join_files=not are_large)


def _reduce(
    aligned: Aligned, paired: Any, read: Read, reduction: Reduction[Any, Any], peek: bool = False
) -> Any:
    columns = aligned.columns
    if is_lazy_array(columns[0]):
        arrays = [array.blocks[(0,) * array.ndim] for array in columns] if peek else columns
        read = functools.partial(_read_chunks, read, aligned.subjects)
        return graphs.reduce_arrays(arrays, read, reduction)
    if paired is None:
        return graphs.reduce_frame(columns[0], read, reduction, graphs.COLUMN_FAN_IN)
    return graphs.reduce_paired(paired.partitions[0] if peek else paired, read, reduction)


def _read_chunks(read: Read, subjects: list[str], *chunks: Any) -> Any:
    return read(*paired_chunks(subjects, *chunks))
