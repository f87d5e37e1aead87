"""A reduction on Spark's executors, of which only the last state reaches the driver.

A state travels as rows that each hold a piece of its pickle. A driver with the default heap runs
out of memory on a row of some tens of megabytes, and `collect` can then return nothing.
"""

import functools
import itertools
import math
import operator
import pickle
import secrets
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import cloudpickle
import pyarrow as pa

from .. import releases
from ..count.reduction import Reduction

# So many states merge in one task. It holds two at a time, and each round costs a shuffle.
_FAN_IN = 16
_PIECE_BYTES = 2**20
_PIECES_PER_FETCH = 16  # The JVM holds several copies of what one `collect` gives.
# `source` is the partition that made a state, and `nonce` tells two makings of one apart.
_COLUMNS = "source int, nonce long, piece int, pieces int, content binary"

Read = Callable[[Iterator[pa.RecordBatch]], Iterable[Any]]


class _State(NamedTuple):
    """The reduction's state of so many of the frame's partitions, or the error of their rows."""

    value: Any
    partitions: int = 1


def reduce_on_spark(df: Any, read: Read, reduction: Reduction[Any, Any]) -> Any:
    """The result of the reduction. `read` gives the rows of a partition, in one buffer or more."""
    leaf = functools.partial(_reduce_partition, read, reduction)
    state = _last_state(df, leaf, reduction.combine) or leaf(iter(()))
    if isinstance(state.value, Exception):
        raise state.value
    return reduction.finalize(state.value)


def _last_state(df: Any, leaf: Callable[..., Any], combine: Callable[..., Any]) -> _State | None:
    """Reduce each partition, then merge the states on the executors. None without partitions.

    Asking for the number of partitions would run the frame's shuffles twice. So the first states
    are kept on the executors and counted, which gives the width of the tree.
    """
    merge = _in_this_release(functools.partial(_emit, functools.partial(_merge_states, combine)))
    first = df.mapInArrow(_in_this_release(functools.partial(_emit, leaf)), _COLUMNS).persist()
    last = first
    try:
        width = partitions = first.where("piece = 0").count()
        while width > 1:
            width = math.ceil(width / _FAN_IN)
            runs = last.repartition(width, "source").sortWithinPartitions("source", "piece")
            last = runs.mapInArrow(merge, _COLUMNS)
        if not partitions:
            return None
        state = _joined(_fetched(last.persist()))
    finally:
        last.unpersist()
        first.unpersist()
    if not isinstance(state.value, Exception) and state.partitions != partitions:
        raise _lost(f"it holds {state.partitions:,} of {partitions:,} partitions")
    return state


def _fetched(state: Any) -> list[dict[str, Any]]:
    """The pieces of the one state that a frame holds."""

    def fetch(start: int) -> list[dict[str, Any]]:
        rows = state.where(f"piece >= {start} and piece < {start + _PIECES_PER_FETCH}").collect()
        return sorted((row.asDict() for row in rows), key=operator.itemgetter("piece"))

    pieces = fetch(0)
    for start in range(_PIECES_PER_FETCH, pieces[0]["pieces"] if pieces else 0, _PIECES_PER_FETCH):
        pieces += fetch(start)
    return pieces


def _joined(pieces: list[dict[str, Any]]) -> _State:
    if not pieces:
        raise _lost("no piece of it came")
    expected = [(pieces[0]["nonce"], number) for number in range(pieces[0]["pieces"])]
    if [(piece["nonce"], piece["piece"]) for piece in pieces] != expected:
        raise _lost(f"{len(pieces):,} pieces came, which do not make up its {len(expected):,}")
    packed = pa.py_buffer(b"".join(piece.pop("content") for piece in pieces))
    with pa.input_stream(packed, compression="zstd") as stream:
        state: _State = pickle.load(stream)
    return state


def _lost(how: str) -> RuntimeError:
    return RuntimeError(
        f"Spark did not deliver the whole result: {how}. Look in its log for a lost executor or "
        "an OutOfMemoryError, and then raise spark.driver.memory or choose fewer columns."
    )


def _in_this_release(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """An executor unpickles the function only once it has shown that it has the same release."""
    packed, message = cloudpickle.dumps(function), releases.MISMATCH
    ours, probe = releases.release(), releases.probe()

    def checked(batches: Any) -> Any:
        if (theirs := probe()) != ours:
            raise RuntimeError(message.format(ours=ours, process="an executor", theirs=theirs))
        return pickle.loads(packed)(batches)

    return checked


def _reduce_partition(
    read: Read, reduction: Reduction[Any, Any], batches: Iterator[pa.RecordBatch]
) -> _State:
    total: list[Any] = []
    for rows in read(batches):
        total = [reduction.combine([*total, reduction.chunk(rows)])]
    return _State(total[0])


def _emit(
    reduce: Callable[[Iterator[pa.RecordBatch]], _State | None], batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    from pyspark import TaskContext

    try:
        state = reduce(batches)
    except (TypeError, ValueError) as error:
        # This is a flaw in the data, which Spark's retries cannot mend.
        state = _State(error)
        for _ in batches:
            pass
    if state is None:
        return
    packed = pa.BufferOutputStream()
    with pa.CompressedOutputStream(packed, "zstd") as stream:
        pickle.dump(state, stream)
    content, context = packed.getvalue(), TaskContext.get()
    starts, nonce = range(0, len(content), _PIECE_BYTES), secrets.randbits(63)
    for number, start in enumerate(starts):
        yield pa.record_batch(
            {
                "source": pa.array([context and context.partitionId()], pa.int32()),
                "nonce": [nonce],
                "piece": pa.array([number], pa.int32()),
                "pieces": pa.array([len(starts)], pa.int32()),
                "content": [content[start : start + _PIECE_BYTES].to_pybytes()],
            }
        )


def _merge_states(combine: Callable[..., Any], batches: Iterator[pa.RecordBatch]) -> _State | None:
    total, partitions = list[Any](), 0
    pieces = (piece for batch in batches for piece in batch.to_pylist())
    for _, own in itertools.groupby(pieces, operator.itemgetter("source")):
        state = _joined(list(own))
        if isinstance(state.value, Exception):
            raise state.value
        total, partitions = [combine([*total, state.value])], partitions + state.partitions
    return _State(total[0], partitions) if total else None
