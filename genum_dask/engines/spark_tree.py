"""A reduction on Spark's executors, of which only the last state reaches the driver."""

import functools
import math
import pickle
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import pyarrow as pa

T = TypeVar("T")
_FAN_IN = 16  # a merger holds two states at a time, and each round costs a shuffle
_STATE = "state binary"


def reduce_on_spark(
    df: Any, leaf: Callable[[Iterator[pa.RecordBatch]], T], combine: Callable[[list[T]], T]
) -> T | None:
    """Reduce each partition, then merge the states on the executors. None without partitions.

    Asking for the number of partitions would run the frame's shuffles twice. So the first states
    are kept on the executors and counted, which gives the width of the tree.
    """
    states = df.mapInArrow(functools.partial(_emit, leaf), _STATE).persist()
    merge_states = functools.partial(_emit, functools.partial(_merge_states, combine))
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


def _emit(
    reduce: Callable[[Iterator[pa.RecordBatch]], Any], batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    try:
        state = reduce(batches)
    except (TypeError, ValueError) as error:  # a flaw in the data: no use in Spark's retries
        state = error
        for _ in batches:
            pass
    if state is not None:
        yield pa.record_batch({"state": [pickle.dumps(state)]})


def _merge_states(combine: Callable[[list[T]], T], batches: Iterator[pa.RecordBatch]) -> T | None:
    total: list[T] = []
    for batch in batches:
        for packed in batch["state"]:
            state = pickle.loads(packed.as_py())
            if isinstance(state, Exception):
                raise state
            total = [combine([*total, state])]
    return total[0] if total else None
