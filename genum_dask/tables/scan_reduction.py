"""The reduction of a table's batches to its scan, and the columns of it that are buffered."""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..count import buffering
from ..count.reduction import Buffering, Reduction, RowBuffer
from ..sources.batch import Batch, Unbinnable, take
from ..values.arrow_text import decoded
from ..values.columns import Column
from .entries import readable
from .scan import Scan, ScanRequest, merge_scans
from .scan_counter import BatchCounter, ScanCounter, scan_batches

# The tables of this many columns share the cache, and each counts many rows before a merge.
COLUMNS_AT_ONCE = 4
# Text with more bytes for a row is not buffered, as its rows would take more room than its counts.
_LONG_TEXT = 128


class Counting(NamedTuple):
    """What a scan makes of its batches, wherever they come from."""

    counter: Callable[[], BatchCounter]
    reduction: Reduction[Iterable[Batch], Scan]
    is_wide: bool = False  # whether it counts any number of columns, each by itself
    # If given, files are not split, and each is read only up to a batch for which this holds.
    is_last: Callable[[Batch], bool] | None = None
    shard_width: int = COLUMNS_AT_ONCE
    shared: frozenset[str] = frozenset()  # Every shard of a wide table takes these folded names.


def profiling(request: ScanRequest) -> Counting:
    reduction = Reduction(
        functools.partial(scan_batches, request=request),
        functools.partial(merge_scans, request=request),
        buffering=Buffering(
            functools.partial(_set_aside, request), functools.partial(_count_buffered, request)
        ),
    )
    return Counting(functools.partial(ScanCounter, request), reduction, is_wide=True)


def _set_aside(request: ScanRequest, batches: Iterable[Batch]) -> tuple[Scan, RowBuffer | None]:
    """The columns of many values are buffered. The others, and the rows, are counted at once."""
    batch, *more = batches
    if more or buffering.is_enough(batch.rows, batch.weight):
        return scan_batches([batch, *more], request), None
    now, later = {}, {}
    for name, data in batch.columns.items():
        column = readable(data, request.text)
        if _has_many_values(column, request.max_cells):
            later[name] = _compact(column)
        else:
            now[name] = column
    scan = scan_batches([batch._replace(columns=now)], request)
    if not later:
        return scan, None
    keys = None if batch.keys is None else take(batch.keys, np.arange(batch.rows))
    nbytes = sum(_nbytes(data) for data in (keys, *later.values()))
    return scan, RowBuffer(batch._replace(columns=later, keys=keys), batch.rows, nbytes)


def _count_buffered(request: ScanRequest, batches: Sequence[Batch]) -> Scan:
    names = list(dict.fromkeys(name for batch in batches for name in batch.columns))
    scans = []
    for start in range(0, len(names), COLUMNS_AT_ONCE):
        some = names[start : start + COLUMNS_AT_ONCE]
        scan = scan_batches((_with_columns(batch, some) for batch in batches), request)
        for part in (scan, *scan.groups.values()):
            part.rows = 0  # They were counted when they were set aside.
        scans.append(scan)
    return merge_scans(scans, request)


def _with_columns(batch: Batch, names: list[str]) -> Batch:
    columns = {name: batch.columns[name] for name in names if name in batch.columns}
    return batch._replace(columns=columns, names=())


def _has_many_values(column: Column | Unbinnable, max_cells: int | None) -> bool:
    if isinstance(column, Column):
        return buffering.has_many_values(column, max_cells)
    if column.text is None or pa.types.is_dictionary(column.text.type):
        return False
    if column.text.nbytes > _LONG_TEXT * len(column.text):
        return False
    sample = column.text.take(buffering.sampled_rows(len(column.text)))
    codes = pc.index_in(sample, sample.unique())
    return buffering.suggests_many_values(codes.to_numpy().astype(np.int64))


def _compact(column: Column | Unbinnable) -> Column | Unbinnable:
    if isinstance(column, Column):
        return buffering.compact_column(column)
    return column._replace(text=pa.concat_arrays(decoded(column.text).chunks))


def _nbytes(data: Any) -> int:
    if isinstance(data, Unbinnable):
        data = data.text
    return 0 if data is None else int(data.nbytes)
