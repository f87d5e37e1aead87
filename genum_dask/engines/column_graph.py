"""The Dask reductions: partitions to summaries, and summaries to one in a tree.

Only Dask's public reductions are used. They keep column projection, and let separately built
results share one read.
"""

import functools
import operator
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import dask
import numpy as np
from dask.sizeof import sizeof
from numpy.typing import NDArray

from ..count.counts import measure_range
from ..count.options import ScanOptions
from ..count.reduction import Reduction
from ..fit.options import FitOptions
from ..values.columns import name_of, read_column, read_weights
from ..values.types import NULL
from . import scheduler, threads

FAN_IN = 4  # up to three summaries wait at each level of the tree, which memory must hold
T = TypeVar("T")
Finish = Callable[[Any], Any]  # makes the result of the last summary
Combine = Callable[[Iterable[Any]], Any]
_LARGE_CHUNK = 10**6  # rows that dwarf a task's overhead


def is_lazy(data: Any) -> bool:
    return bool(dask.is_dask_collection(data))


def check_types(data: Any, weights: Any, scan: ScanOptions, options: FitOptions | None) -> None:
    """Raise now whatever the types of lazy data alone can tell."""
    name = name_of(data)
    data, weights = _unwrapped(data, weights)
    if not is_lazy(data):
        if is_lazy(weights):
            raise TypeError("The weights are lazy but the data are in memory. Compute the weights.")
        return
    blank = read_column(_no_rows(data), name)
    if is_lazy(weights):
        read_weights(_no_rows(weights), blank, name)
    if blank.type != NULL and scan.range is not None:
        measure_range(scan.range, blank.type)
    if options:
        options.step_for(blank.type)


def reducer(data: Any, weights: Any, progress: bool | None) -> Callable[[Reduction[T]], T]:
    """What runs a reduction of the column at once: on Dask's scheduler, or on threads."""
    if not is_lazy(data):
        return threads.reducer(data, weights)
    return lambda reduction: scheduler.compute(reduce(data, weights, reduction, None), progress)


def reduce(data: Any, weights: Any, reduction: Reduction[Any], finish: Finish | None) -> Any:
    """The lazy result of the reduction, or what `finish` makes of it."""
    leaf = functools.partial(reduction.of_partition, name_of(data))
    if not is_lazy(data):
        in_memory = functools.partial(_reduce_in_memory, data, weights, reduction)
        return dask.delayed(_finish)(dask.delayed(operator.call)(in_memory), finish)
    data, weights = _unwrapped(data, weights)
    if _is_array(data):
        return _reduce_array(data, weights, leaf, reduction.combine, finish)
    return _reduce_series(data, weights, leaf, reduction.combine, finish)


def _reduce_in_memory(data: Any, weights: Any, reduction: Reduction[T]) -> T:
    return threads.reducer(*_unwrapped(data, weights))(reduction)


def _unwrapped(data: Any, weights: Any) -> tuple[Any, Any]:
    if _is_xarray(data) and _is_xarray(weights):
        weights = weights.broadcast_like(data).transpose(*data.dims)
    data, weights = (item.data if _is_xarray(item) else item for item in (data, weights))
    return data, weights


def _is_xarray(data: Any) -> bool:
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(data, xarray.DataArray | xarray.Variable)


def _is_array(data: Any) -> bool:
    return is_lazy(data) and hasattr(data, "map_blocks")


def _no_rows(data: Any) -> Any:
    if not hasattr(data, "reduction") and not _is_array(data):
        raise TypeError(
            f"Expected a Dask Series, Index or Array, but got {type(data).__name__}. Convert it "
            "to one of those."
        )
    if _is_array(data):
        return np.empty(0, data.dtype)
    import pandas as pd

    return pd.Series([], dtype=data.dtype)


def _reduce_series(
    data: Any, weights: Any, leaf: Callable[..., Any], combine: Combine, finish: Finish | None
) -> Any:
    if weights is not None:
        if not hasattr(weights, "reduction") or weights.ndim != 1:
            raise TypeError(
                "The weights of a Dask Series must be a Dask Series of the same frame, as in "
                "histogram(ddf.value, weights=ddf.rows)."
            )
        # Two series of one frame can be fused differently, so their partitions must not be zipped.
        series = data.to_series() if hasattr(data, "to_series") else data
        data = series.to_frame("value").assign(weight=weights)
        leaf = functools.partial(_summarize_pairs, leaf)
    return data.reduction(
        leaf,
        combine=combine,
        aggregate=functools.partial(_merge_and_finish, combine, finish),
        meta=object,
        split_every=FAN_IN,
        token="summarize",
    )


def _reduce_array(
    data: Any,
    weights: Any,
    leaf: Callable[..., Any],
    combine: Combine,
    finish: Finish | None,
) -> Any:
    import dask.array as da

    if weights is not None and not _is_array(weights):
        weights = (
            weights.to_dask_array() if is_lazy(weights) else da.asarray(np.asanyarray(weights))
        )
    arrays = [data] if weights is None else [data, weights]
    if weights is not None:
        if not np.array_equal(data.shape, weights.shape, equal_nan=True):
            raise ValueError(
                f"The weights have shape {weights.shape}, but the data {data.shape}. "
                "Give one for each value."
            )
        if not np.isnan(data.shape).any():
            arrays[1] = weights.rechunk(data.chunks)
        elif weights.numblocks != data.numblocks:
            raise ValueError("The weights are chunked unlike the data. Call compute_chunk_sizes().")
    arrays = [array if array.ndim else array[None] for array in arrays]
    meta = np.empty((0,) * arrays[0].ndim, object)
    boxes = da.map_blocks(
        functools.partial(_summarize_block, leaf),
        *arrays,
        chunks=tuple((1,) * blocks for blocks in arrays[0].numblocks),
        dtype=object,
        meta=meta,
    )
    total = da.reduction(
        boxes,
        _pass_box,
        functools.partial(_merge_boxes, combine),
        keepdims=True,
        dtype=object,
        split_every=_fan_in(data),
        concatenate=False,
        meta=meta,
        name="summarize",
    )
    # Optimising fuses each read with its leaf, after which no other result can share the read.
    (last,) = total.to_delayed(optimize_graph=finish is None).ravel()
    return dask.delayed(_unbox_and_finish)(last, finish)


def _fan_in(array: Any) -> int:
    """Pairs halve the memory of waiting summaries, but on a cluster their transfers cost 5%."""
    large = array.size >= _LARGE_CHUNK * array.npartitions
    return 2 if large and scheduler.in_one_process() else FAN_IN


def _finish(summary: Any, finish: Finish | None) -> Any:
    return summary if finish is None else finish(summary)


def _merge_and_finish(combine: Combine, finish: Finish | None, summaries: Any) -> Any:
    return _finish(combine(summaries), finish)


def _unbox_and_finish(box: NDArray[Any], finish: Finish | None) -> Any:
    return _finish(box.item(), finish)


def _summarize_pairs(leaf: Callable[..., Any], frame: Any) -> Any:
    return leaf(frame["value"], frame["weight"])


class _Box(np.ndarray):
    """An array of one summary. Dask would take a plain object array for its pointer's 8 bytes."""


@sizeof.register(_Box)
def _sizeof_box(box: _Box) -> int:
    return sum(map(sizeof, box.ravel()))


def _box(summary: Any, dimensions: int) -> _Box:
    return np.full((1,) * dimensions, summary, object).view(_Box)


def _summarize_block(leaf: Callable[..., Any], *blocks: Any) -> NDArray[Any]:
    return _box(leaf(*blocks), max(np.ndim(blocks[0]), 1))


def _pass_box(box: NDArray[Any], axis: Any, keepdims: bool) -> NDArray[Any]:
    return box


def _merge_boxes(combine: Combine, boxes: Any, axis: Any, keepdims: bool) -> NDArray[Any]:
    return _box(combine(_contents(boxes)), len(axis))


def _contents(boxes: Any) -> Iterator[Any]:
    if isinstance(boxes, list):
        for inner in boxes:
            yield from _contents(inner)
    else:
        yield from boxes.ravel()
