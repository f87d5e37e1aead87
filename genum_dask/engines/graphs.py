"""The Dask graphs that run a reduction: over a frame's partitions, arrays' chunks, or tasks.

Only Dask's public interfaces are used. They keep column projection, and let results that were built
apart share one read. `read` makes the reduction's rows of one partition.
"""

import functools
import operator
import uuid
from collections.abc import Callable, Sequence
from typing import Any

import dask
import numpy as np
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import List, Task, TaskRef
from dask.tokenize import tokenize

from ..count import buffering
from ..count.reduction import Reduction
from . import scheduler
from .trees import Tree

# Up to three states are held at each level of a tree. That suits tables, whose states are large.
FAN_IN = 4
# The rows of one column travel in a wider tree, so that they move and merge less often.
COLUMN_FAN_IN = 16
# The rows of several columns, and the tables of their second pass, take more memory.
_ALIGNED_FAN_IN = 8
# Chunks of this many values in all are counted at once, and dwarf the overhead of a task.
_LARGE_CHUNK = 2 * 10**6
# Chunks of up to this many values in all make a small buffer even in the widest tree.
_SMALL_CHUNK = 500_000

Read = Callable[..., Any]


def reduce_frame(frame: Any, read: Read, reduction: Reduction[Any, Any], fan_in: int) -> Any:
    """A lazy scalar, from a Dask DataFrame, Series or Index."""
    return _reduce_partitions(frame, functools.partial(_start, read, reduction), reduction, fan_in)


def reduce_paired(paired: Any, read: Read, reduction: Reduction[Any, Any]) -> Any:
    """A lazy scalar, from a collection each of whose partitions is a list of columns."""
    start = functools.partial(_start_paired, read, reduction)
    return _reduce_partitions(paired, start, reduction, _ALIGNED_FAN_IN)


def _reduce_partitions(
    frame: Any,
    start: Callable[[Any], buffering.Partial],
    reduction: Reduction[Any, Any],
    fan_in: int,
) -> Any:
    return frame.reduction(
        start,
        combine=functools.partial(buffering.advance, reduction),
        aggregate=functools.partial(buffering.finish, reduction),
        meta=object,
        split_every=fan_in,
        token="summarize",
    )


def reduce_arrays(arrays: Sequence[Any], read: Read, reduction: Reduction[Any, Any]) -> Any:
    """A lazy array of no dimension, from Dask Arrays whose chunks broadcast to the first's."""
    import dask.array as da

    token = tokenize(arrays, read, reduction)
    name, tasks = f"summarize-{token}", dict[Any, Task]()

    def add(label: str, function: Callable[..., Any], *inputs: Any) -> TaskRef:
        key = (f"summarize_{label}-{token}", len(tasks))
        tasks[key] = Task(key, function, *inputs)
        return TaskRef(key)

    start = functools.partial(_start, read, reduction)
    advance = functools.partial(buffering.advance, reduction)
    blocks = zip(*(_keys_like(array, arrays[0]) for array in arrays), strict=True)
    leaves = [add("chunk", start, *map(TaskRef, keys)) for keys in blocks]
    last = _tree(leaves, lambda run: add("combine", advance, List(*run)), _fan_in(arrays))
    tasks[name,] = Task((name,), functools.partial(buffering.finish, reduction), List(*last))
    graph = HighLevelGraph.from_collections(name, tasks, dependencies=arrays)
    return da.Array(graph, name, chunks=(), meta=np.empty((), object))


def _keys_like(array: Any, data: Any) -> list[Any]:
    """The key of the array's chunk that belongs to each of the data's."""
    keys = list(flatten(array.__dask_keys__()))
    indices = np.broadcast_to(np.arange(len(keys)).reshape(array.numblocks), data.numblocks)
    return [keys[index] for index in indices.flat]


def reduce_trees(trees: Sequence[Tree], reduction: Reduction[Any, Any]) -> Any:
    """A delayed list, with the result of each tree. Trees that share a file fetch its head once."""

    def merge(run: Sequence[Any]) -> Any:
        if len(run) == 1:
            return run[0]
        return _task("merge", functools.partial(_combine, reduction), *run)

    head_task = functools.cache(functools.partial(_task, "open"))
    results = []
    for jobs, splits in trees:
        leaves = [_task("scan", job) for job in jobs]
        for head, parts, settle in splits:
            pieces = [_task("scan", part, head_task(head)) for part in parts]
            leaves.append(_task("settle", settle, merge(_tree(pieces, merge, FAN_IN))))
        results.append(_task("pack", reduction.finalize, merge(_tree(leaves, merge, FAN_IN))))
    return _task("join", _listed, *results)


def _listed(*results: Any) -> list[Any]:
    return list(results)


def _task(label: str, function: Callable[..., Any], *inputs: Any) -> Any:
    """Arguments belong in a partial, where Dask will not search every tuple for tasks."""
    key = f"{label}-{uuid.uuid4().hex}"
    return dask.delayed(operator.call)(function, *inputs, dask_key_name=key)


def _tree(nodes: Sequence[Any], join: Callable[[Sequence[Any]], Any], fan_in: int) -> Sequence[Any]:
    """Joins runs of nodes, level by level, until one run is left."""
    while len(nodes) > fan_in:
        nodes = [join(nodes[start : start + fan_in]) for start in range(0, len(nodes), fan_in)]
    return nodes


def _fan_in(arrays: Sequence[Any]) -> int:
    """Pairs hold the fewest summaries in memory, but on a cluster their transfers cost 5%."""
    values = len(arrays) * arrays[0].size / arrays[0].npartitions
    if values >= _LARGE_CHUNK:
        return 2 if scheduler.in_one_process() else FAN_IN
    if values <= _SMALL_CHUNK:
        return COLUMN_FAN_IN
    return _ALIGNED_FAN_IN


def _start(read: Read, reduction: Reduction[Any, Any], *partition: Any) -> buffering.Partial:
    return buffering.start(reduction, read(*partition))


def _start_paired(read: Read, reduction: Reduction[Any, Any], partition: Any) -> buffering.Partial:
    if not isinstance(partition, list):  # Dask tries the function on an example of its own.
        return buffering.Partial([], [])
    return _start(read, reduction, *partition)


def _combine(reduction: Reduction[Any, Any], *states: Any) -> Any:
    return reduction.combine(states)
