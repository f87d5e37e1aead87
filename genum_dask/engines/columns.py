"""Runs a reduction of aligned columns where they are: in Dask, or in memory."""

import functools
import operator
import sys
from collections.abc import Mapping
from typing import Any

import dask
import numpy as np

from ..count.reduction import Reduction, Run
from ..values.columns import paired
from . import graphs, scheduler, threads
from .graphs import Read


def is_lazy(data: Any) -> bool:
    return bool(dask.is_dask_collection(data))


def align(data: Any, others: Mapping[str, Any]) -> list[Any]:
    """The data and the columns beside it, which are all in memory or all of the data's kind.

    `others` has those columns by the names of their arguments. Any that is None is left out.
    """
    others = {argument: other for argument, other in others.items() if other is not None}
    if _is_xarray(data):
        others = {argument: _like_xarray(other, data) for argument, other in others.items()}
    others = {argument: _unwrapped(other) for argument, other in others.items()}
    data = _unwrapped(data)
    if not is_lazy(data):
        return [data, *(_beside_memory(data, *pair) for pair in others.items())]
    if _is_array(data):
        return [data, *(_beside_array(data, *pair) for pair in others.items())]
    if not hasattr(data, "reduction"):
        raise TypeError(
            f"Expected a Dask Series, Index or Array, but got {type(data).__name__}. Convert it "
            "to one of those."
        )
    return [data, *(_beside_series(*pair) for pair in others.items())]


def no_rows(column: Any) -> Any:
    """An empty column in memory, of the type of a lazy one."""
    if _is_array(column):
        return np.empty(0, column.dtype)
    import pandas as pd

    return pd.Series([], dtype=column.dtype)


def reducer(columns: list[Any], read: Read, progress: bool | None) -> Run[Any]:
    """What runs a reduction at once. `read` makes its rows of a partition of each column."""
    if not is_lazy(columns[0]):
        return threads.reducer(read(*columns))
    return lambda reduction: scheduler.compute(_reduce(columns, read, reduction), progress)


def reduce_lazily(
    columns: list[Any], read: Read, reduction: Reduction[Any, Any], result: type
) -> Any:
    """A Dask collection of the columns' kind, whose `compute` gives a `result`."""
    if not is_lazy(columns[0]):
        work = functools.partial(_reduce_in_memory, columns, read, reduction)
        return dask.delayed(operator.call)(work)
    from . import lazy_results  # it imports Dask's collections, which data in memory never needs

    return lazy_results.named(_reduce(columns, read, reduction), result)


def _reduce(columns: list[Any], read: Read, reduction: Reduction[Any, Any]) -> Any:
    data, *others = columns
    if _is_array(data):
        return graphs.reduce_arrays(columns, read, reduction)
    if others:
        # Two series of one frame can be fused differently, so their partitions must not be zipped.
        series = data.to_series() if hasattr(data, "to_series") else data
        beside = {f"other{place}": other for place, other in enumerate(others)}
        data = series.to_frame("data").assign(**beside)
        read = functools.partial(_read_frame, read)
    return graphs.reduce_frame(data, read, reduction, graphs.COLUMN_FAN_IN)


def _read_frame(read: Read, frame: Any) -> Any:
    return read(*(column for _, column in frame.items()))


def _reduce_in_memory(columns: list[Any], read: Read, reduction: Reduction[Any, Any]) -> Any:
    return threads.reducer(read(*columns))(reduction)


def _is_xarray(data: Any) -> bool:
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(data, xarray.DataArray | xarray.Variable)


def _is_array(data: Any) -> bool:
    return is_lazy(data) and hasattr(data, "map_blocks")


def _like_xarray(other: Any, data: Any) -> Any:
    if not _is_xarray(other):
        return other
    return other.broadcast_like(data).transpose(*data.dims)


def _unwrapped(column: Any) -> Any:
    return column.data if _is_xarray(column) else column


def _beside_memory(data: Any, argument: str, other: Any) -> Any:
    if is_lazy(other):
        raise TypeError(
            f"The {argument} are lazy but the data are in memory. Compute the {argument}."
        )
    return paired(other, data)


def _beside_series(argument: str, other: Any) -> Any:
    if not hasattr(other, "reduction") or other.ndim != 1:
        raise TypeError(
            f"The {argument} of a Dask Series must be a Dask Series of the same frame, as in "
            f"histogram(ddf.value, {argument}=ddf.other)."
        )
    return other


def _beside_array(data: Any, argument: str, other: Any) -> Any:
    import dask.array as da

    if not _is_array(other):
        other = other.to_dask_array() if is_lazy(other) else da.asarray(np.asanyarray(other))
    if not np.array_equal(data.shape, other.shape, equal_nan=True):
        raise ValueError(
            f"The {argument} have shape {other.shape}, but the data {data.shape}. "
            "Give one for each value."
        )
    if not np.isnan(data.shape).any():
        return other.rechunk(data.chunks)
    if other.numblocks != data.numblocks:
        raise ValueError(f"The {argument} are chunked unlike the data. Call compute_chunk_sizes().")
    return other
