"""A reduction on Spark's executors, of which only the last state reaches the driver."""

import functools
import pickle
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import pyarrow as pa
from pyspark.sql import functions

T = TypeVar("T")
_TREE = (256, 16)  # the mergers in each round before the last
_STATE = "state binary"


def reduce_on_spark(
    df: Any, leaf: Callable[[Iterator[pa.RecordBatch]], T], combine: Callable[[list[T]], T]
) -> T | None:
    """Reduce each partition, then merge the states on the executors. None without partitions.

    The tree has one shape, as asking for the number of partitions would run the frame's shuffles
    twice. Adaptive execution joins the mergers that have little to do.
    """
    states = df.mapInArrow(functools.partial(_emit, leaf), _STATE)
    merge_states = functools.partial(_emit, functools.partial(_merge_states, combine))
    for mergers in _TREE:
        slot = functions.spark_partition_id() % mergers
        states = states.withColumn("slot", slot).repartition("slot")
        states = states.mapInArrow(merge_states, _STATE)
    rows = states.repartition(1).mapInArrow(merge_states, _STATE).collect()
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
