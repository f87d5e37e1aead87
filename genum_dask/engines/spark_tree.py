"""Reductions on Spark's executors, of which only the last states reach the driver.

Each is one plan that caches nothing, as serverless clusters refuse that. A state travels as rows
that each hold a piece of its pickle, since a driver with the default heap runs out of memory on a
row of some tens of megabytes.
"""

import functools
import itertools
import operator
import pickle
import secrets
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import cloudpickle
import pyarrow as pa

from .. import releases
from ..count.reduction import Reduction
from .trees import Tree

# So many states merge in one task. It holds two at a time, and each round costs a shuffle.
_FAN_IN = 16
_PIECE_BYTES = 2**20
# The driver takes so many small states at once, and merges them sooner than a round would.
_COLLECTED = 8
# The pieces of large states come in at least so many parts, as the JVM holds copies of each.
_FETCHES = 8
# `target` is the node that a state goes to, and `nonce` tells the states there apart.
_COLUMNS = "target int, nonce long, piece int, pieces int, content binary"
# These are flaws of the data or of a path, which Spark's retries cannot mend.
_FLAWS = TypeError, ValueError, OverflowError, FileNotFoundError, PermissionError
_SLOTS: weakref.WeakKeyDictionary[Any, int] = weakref.WeakKeyDictionary()

Batches = Iterator[pa.RecordBatch]
Piece = dict[str, Any]


class _Round(NamedTuple):
    """A stage of merges. Its nodes are numbered from 0."""

    targets: Sequence[int]  # Each node's state goes to this node of the next round.
    steps: Mapping[int, Callable[[Any], Any]] = {}  # These nodes do more after their merge.


def workers(session: Any) -> int:
    """How many tasks can run at once. Through Spark Connect, only a job can tell."""
    if session not in _SLOTS:
        indices = session.range(10**4).selectExpr("spark_partition_id() as index")
        _SLOTS[session] = indices.selectExpr("max(index)").first()[0] + 1
    return _SLOTS[session]


def reduce_frame(
    df: Any, read: Callable[[Batches], Any], reduction: Reduction[Any, Any], is_wide: bool
) -> Any:
    """`read` gives the rows of a partition. The state of a table that `is_wide` may be large.

    Asking for the number of partitions would run the frame's shuffles twice, so the tree has the
    same shape for any number.
    """
    width = min(workers(df.sparkSession), _FAN_IN)
    leaf = _in_this_release(functools.partial(_reduce_partition, read, reduction, width))
    pieces = df.mapInArrow(leaf, _COLUMNS)
    for each in _rounds([(0, None)] * width, is_wide):
        pieces = _merged(pieces, each, reduction)
    if fetched := _fetched(pieces, 1, is_wide):
        return reduction.finalize(_merge_node(reduction.combine, None, fetched))
    if not df.isEmpty():
        raise _lost("no piece of it came")
    return reduction.finalize(reduction.chunk(read(iter(()))))


def reduce_trees(
    session: Any, trees: Sequence[Tree], reduction: Reduction[Any, Any], is_wide: bool
) -> list[Any]:
    """The result of each tree."""
    jobs, owners = list[Callable[[], Any]](), list[tuple[int, Any]]()
    for index, tree in enumerate(trees):
        jobs += tree.jobs
        owners += [(index, None)] * len(tree.jobs)
        for head, parts, settle in tree.splits:
            jobs += [functools.partial(_read_part, head, part) for part in parts]
            owners += [(index, settle)] * len(parts)
    rounds = _rounds(owners, is_wide)
    run = functools.partial(_run_jobs, list(map(cloudpickle.dumps, jobs)), rounds[0].targets)
    numbers = session.range(len(jobs), numPartitions=len(jobs))
    pieces = numbers.mapInArrow(_in_this_release(run), _COLUMNS)
    for each in rounds[1:]:
        pieces = _merged(pieces, each, reduction)
    fetched, expected = _fetched(pieces, len(trees), is_wide), len(rounds[-1].targets)
    if (states := len({piece["nonce"] for piece in fetched})) != expected:
        raise _lost(f"{states:,} of its {expected:,} parts came")
    return [
        reduction.finalize(_merge_node(reduction.combine, None, own))
        for _, own in itertools.groupby(fetched, operator.itemgetter("target"))
    ]


def _rounds(owners: list[tuple[int, Any]], is_wide: bool) -> list[_Round]:
    """From these nodes on. The targets of the last round are the trees, on the driver.

    A node's owner is its tree and, if it has only parts of a split file, that file's `settle`.
    """
    most = max(owners[-1][0] + 1, 0 if is_wide else _COLLECTED)
    rounds, steps = list[_Round](), dict[int, Any]()
    while len(owners) > most or any(settle for _, settle in owners):
        targets, following, settled = list[int](), list[tuple[int, Any]](), {}
        for (tree, settle), run in itertools.groupby(owners):
            size = len(list(run))
            targets += [len(following) + index // _FAN_IN for index in range(size)]
            if settle and size <= _FAN_IN:
                settled[len(following)], settle = settle, None
            following += [(tree, settle)] * (targets[-1] + 1 - len(following))
        rounds.append(_Round(targets, steps))
        owners, steps = following, settled
    return [*rounds, _Round([tree for tree, _ in owners], steps)]


def _merged(pieces: Any, nodes: _Round, reduction: Reduction[Any, Any]) -> Any:
    runs = pieces.repartition(len(nodes.targets), "target")
    merge = _in_this_release(functools.partial(_merge_nodes, nodes, reduction.combine))
    return runs.sortWithinPartitions("target", "nonce", "piece").mapInArrow(merge, _COLUMNS)


def _fetched(pieces: Any, trees: int, is_wide: bool) -> list[Piece]:
    """`toLocalIterator` would leave all the pieces in the JVM's heap."""
    if is_wide:
        pieces = pieces.repartition(max(trees, _FETCHES), "target", "piece")
    return sorted(pieces.toArrow().to_pylist(), key=operator.itemgetter("target", "nonce", "piece"))


def _joined(pieces: list[Piece]) -> Any:
    """The state. If an error took its place, that is raised."""
    expected = [(pieces[0]["nonce"], number) for number in range(pieces[0]["pieces"])]
    if [(piece["nonce"], piece["piece"]) for piece in pieces] != expected:
        raise _lost(f"{len(pieces):,} pieces came, which do not make up its {len(expected):,}")
    packed = pa.py_buffer(b"".join(piece.pop("content") for piece in pieces))
    with pa.input_stream(packed, compression="zstd") as stream:
        state = pickle.load(stream)
    if isinstance(state, Exception):
        raise state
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
    read: Callable[[Batches], Any], reduction: Reduction[Any, Any], width: int, batches: Batches
) -> Batches:
    from pyspark import TaskContext

    context = TaskContext.get()
    target = context.partitionId() % width if context else 0
    pieces = list(_pieces(target, lambda: reduction.chunk(read(batches))))
    for _ in batches:  # After a flaw, Spark still wants to hand over its rows.
        pass
    return iter(pieces)


def _read_part(head: Callable[[], Any], part: Callable[[Any], Any]) -> Any:
    return part(head())


def _run_jobs(jobs: Sequence[bytes], targets: Sequence[int], batches: Batches) -> Batches:
    for batch in batches:
        for number in batch.column(0).to_pylist():
            yield from _pieces(targets[number], pickle.loads(jobs[number]))


def _merge_nodes(nodes: _Round, combine: Callable[..., Any], batches: Batches) -> Batches:
    pieces = (piece for batch in batches for piece in batch.to_pylist())
    for node, own in itertools.groupby(pieces, operator.itemgetter("target")):
        merge = functools.partial(_merge_node, combine, nodes.steps.get(node), own)
        yield from _pieces(nodes.targets[node], merge)


def _merge_node(
    combine: Callable[..., Any], step: Callable[[Any], Any] | None, pieces: Iterable[Piece]
) -> Any:
    states = (_joined(list(own)) for _, own in itertools.groupby(pieces, lambda p: p["nonce"]))
    total = functools.reduce(lambda total, state: combine([total, state]), states)
    return step(total) if step else total


def _pieces(target: int, make_state: Callable[[], Any]) -> Batches:
    try:
        state = make_state()
    except _FLAWS as error:
        state = error
    packed = pa.BufferOutputStream()
    with pa.CompressedOutputStream(packed, "zstd") as stream:
        pickle.dump(state, stream)
    content = packed.getvalue()
    starts, nonce = range(0, len(content), _PIECE_BYTES), secrets.randbits(63)
    for number, start in enumerate(starts):
        yield pa.record_batch(
            {
                "target": pa.array([target], pa.int32()),
                "nonce": [nonce],
                "piece": pa.array([number], pa.int32()),
                "pieces": pa.array([len(starts)], pa.int32()),
                "content": [content[start : start + _PIECE_BYTES].to_pybytes()],
            }
        )
