"""A reduction on Spark's executors, of which only the last state reaches the driver."""

import functools
import math
import pickle
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import cloudpickle
import pyarrow as pa

from .. import releases
from ..count.reduction import Reduction

# So many states merge in one task. It holds two at a time, and each round costs a shuffle.
_FAN_IN = 16
_STATE = "state binary"

Read = Callable[[Iterator[pa.RecordBatch]], Iterable[Any]]


def reduce_on_spark(df: Any, read: Read, reduction: Reduction[Any, Any]) -> Any:
    """The result of the reduction. `read` gives the rows of a partition, in one lot or more."""
    leaf = functools.partial(_reduce_partition, read, reduction)
    state = _last_state(df, leaf, reduction.combine)
    if state is None:
        state = leaf(iter(()))
    return reduction.finalize(state)


def _last_state(df: Any, leaf: Callable[..., Any], combine: Callable[..., Any]) -> Any:
    """Reduce each partition, then merge the states on the executors. None without partitions.

    Asking for the number of partitions would run the frame's shuffles twice. So the first states
    are kept on the executors and counted, which gives the width of the tree.
    """
    states = df.mapInArrow(_in_this_release(functools.partial(_emit, leaf)), _STATE).persist()
    merge_states = _in_this_release(
        functools.partial(_emit, functools.partial(_merge_states, combine))
    )
    try:
        merged, width = states, states.count()
        while width > 1:
            width = math.ceil(width / _FAN_IN)
            merged = merged.repartition(width).mapInArrow(merge_states, _STATE)
        rows = merged.collect()
    finally:
        states.unpersist()
    state = pickle.loads(rows[0].state) if rows else None
    if isinstance(state, Exception):
        raise state
    return state


def _in_this_release(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """An executor unpickles the function only once it has shown that it has the same release."""
    packed, message = cloudpickle.dumps(function), releases.MISMATCH
    ours, probe = releases.release(), releases.probe()

    def checked(batches: Any) -> Any:
        if (theirs := probe()) != ours:
            raise RuntimeError(message.format(ours=ours, place="an executor", theirs=theirs))
        return pickle.loads(packed)(batches)

    return checked


def _reduce_partition(
    read: Read, reduction: Reduction[Any, Any], batches: Iterator[pa.RecordBatch]
) -> Any:
    total: list[Any] = []
    for rows in read(batches):
        total = [reduction.combine([*total, reduction.chunk(rows)])]
    return total[0]


def _emit(
    reduce: Callable[[Iterator[pa.RecordBatch]], Any], batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    try:
        state = reduce(batches)
    except (TypeError, ValueError) as error:
        # This is a flaw in the data, which Spark's retries cannot mend.
        state = error
        for _ in batches:
            pass
    if state is not None:
        yield pa.record_batch({"state": [pickle.dumps(state)]})


def _merge_states(combine: Callable[..., Any], batches: Iterator[pa.RecordBatch]) -> Any:
    total: list[Any] = []
    for batch in batches:
        for packed in batch["state"]:
            state = pickle.loads(packed.as_py())
            if isinstance(state, Exception):
                raise state
            total = [combine([*total, state])]
    return total[0] if total else None
