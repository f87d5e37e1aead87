"""Work on data in memory, shared among threads without a Dask graph."""

import collections
import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import dask.config
from dask.system import CPU_COUNT

from ..count.reduction import Reduction
from ..fit import heuristic
from ..fit.granularities import Job, one_by_one
from ..kernels.jit import Ints
from ..values.columns import Column, name_of, paired, read_column, read_weights

T = TypeVar("T")
R = TypeVar("R")

_ROWS_PER_THREAD = 2**20  # fewer rows take less time to count than their summary takes to merge
_CANDIDATES_PER_THREAD = 600


def threads() -> int:
    if dask.config.get("scheduler", None) in ("sync", "synchronous", "single-threaded"):
        return 1
    return int(dask.config.get("num_workers", None) or CPU_COUNT)


@contextlib.contextmanager
def pool(size: int) -> Iterator[ThreadPoolExecutor]:
    """Threads for one call: a shared pool would hang in a forked process."""
    executor = ThreadPoolExecutor(size)
    try:
        yield executor
    finally:
        executor.shutdown(wait=False, cancel_futures=True)


def on_threads(function: Callable[[T], R], items: Sequence[T]) -> list[R]:
    if min(len(items), threads()) <= 1:
        return [function(item) for item in items]
    with pool(threads()) as executor:
        return list(executor.map(function, items))


def in_turn(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """`map` on threads, for a stream: it takes an item only when a thread is about to be free."""
    with pool(threads()) as executor:
        running: collections.deque[Future[R]] = collections.deque()
        for item in items:
            running.append(executor.submit(function, item))
            if len(running) >= threads():
                yield running.popleft().result()
        yield from (future.result() for future in running)


def reducer(data: Any, weights: Any) -> Callable[[Reduction[T]], T]:
    """Reads the column once, as it may be an iterator, for any number of reductions."""
    name = name_of(data)
    column = read_column(data, name)
    if weights is not None:
        weights = read_weights(paired(weights, data), column, name)
    return functools.partial(_reduce, column, weights, name)


def spread_fits(jobs: Sequence[Job]) -> Iterable[heuristic.Solution]:
    if max(len(problem.position) for problem, _ in jobs) < _CANDIDATES_PER_THREAD:
        return one_by_one(jobs)
    return on_threads(lambda job: heuristic.solve(*job), jobs)


def _reduce(column: Column, weights: Ints | None, name: str | None, reduction: Reduction[T]) -> T:
    def chunk(rows: slice) -> T:
        return reduction.chunk(column.take(rows), None if weights is None else weights[rows], name)

    rows = len(column.values)
    parts = max(1, min(threads(), rows // _ROWS_PER_THREAD))
    cuts = [slice(rows * part // parts, rows * (part + 1) // parts) for part in range(parts)]
    return reduction.combine(on_threads(chunk, cuts))
