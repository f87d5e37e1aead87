"""Work on data in memory, shared among threads without a Dask graph."""

import collections
import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import dask.config
from dask.system import CPU_COUNT

from ..count.reduction import Reduction
from ..fit import heuristic
from ..fit.granularities import Job, one_by_one

T = TypeVar("T")
R = TypeVar("R")

_ROWS_PER_THREAD = 2**20  # Fewer rows take less time to count than their summary takes to merge.
# A search of fewer candidates takes a millisecond or two, which is less than threads cost.
_CANDIDATES_PER_THREAD = 5000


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


def spread_fits(jobs: Sequence[Job]) -> Iterable[heuristic.Solution]:
    if max(len(problem.position) for problem, _ in jobs) < _CANDIDATES_PER_THREAD:
        return one_by_one(jobs)
    return on_threads(lambda job: heuristic.solve(*job), jobs)


def reduce(rows: Any, reduction: Reduction[Any, Any]) -> Any:
    """Runs a reduction of rows that have a `length`, and can `take` a slice."""
    parts = max(1, min(threads(), rows.length // _ROWS_PER_THREAD))
    ends = [rows.length * part // parts for part in range(parts + 1)]
    pieces = [rows.take(slice(start, stop)) for start, stop in itertools.pairwise(ends)]
    return reduction.finalize(reduction.combine(on_threads(reduction.chunk, pieces)))
