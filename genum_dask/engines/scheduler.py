"""Runs graphs on whichever scheduler is active, with a progress bar, and tidies up after them."""

import contextlib
import functools
import sys
import threading
import uuid
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import dask
from dask.diagnostics.progress import ProgressBar

from .. import releases
from ..fit import heuristic
from ..fit.granularities import Job
from . import threads

_PATIENCE = 1.0  # A bar appears unasked after this many seconds of work.
# With fewer rows, a fit's kernels return before another thread can take the GIL.
_LIGHT_ROWS = 20_000
# These values of Dask's `scheduler` setting mean threads.
_THREADED = (None, "threads", "threading")
_SCHEDULER = "the scheduler"
# For each client, these are the addresses that have answered.
_CHECKED: weakref.WeakKeyDictionary[Any, set[str]] = weakref.WeakKeyDictionary()


def compute(lazy: Any, progress: bool | None) -> Any:
    delay = _PATIENCE if progress is None else 0.0
    shown = _is_watched() if progress is None else progress
    with _cluster() as client:
        if client is None:
            bar = ProgressBar(minimum=delay, dt=0.05, out=sys.stderr)
            with bar if shown else contextlib.nullcontext(), _local_scheduler() as pool:
                return lazy.compute(scheduler=pool)
        with same_release(client), _released([client.compute(lazy)]) as (future,):
            if shown:
                _show_cluster_progress(future, delay)
            return future.result()


def spread_fits(jobs: Sequence[Job]) -> Iterable[heuristic.Solution]:
    """Solve the granularities across the workers of a cluster or, without one, across threads."""
    with _cluster() as client:
        if client is None:
            return threads.spread_fits(jobs)
        return _on_workers(client, "fit_granularity", _fit_granularity, jobs)


def spread(function: Callable[[Any], Any], items: Sequence[Any], light: bool = False) -> list[Any]:
    """`map`, across the workers of a cluster or, without one, across threads.

    `light` work is mostly Python's, on which threads only wait for each other.
    """
    with _cluster() as client:
        if client is None:
            return list(map(function, items)) if light else threads.on_threads(function, items)
        # Summaries that are sent as data, not as tasks, would be lost with their worker.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
            return _on_workers(client, "profile", function, items)


def spread_for(rows: int) -> Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]:
    """`spread` for the fits of a table of so many rows."""
    return functools.partial(spread, light=rows < _LIGHT_ROWS)


def _on_workers(
    client: Any, label: str, function: Callable[[Any], Any], items: Sequence[Any]
) -> list[Any]:
    parcels = [_Opaque(function, item) for item in items]
    with (
        same_release(client),
        _released(
            client.map(_open, parcels, key=f"{label}-{uuid.uuid4().hex}", pure=False)
        ) as futures,
    ):
        return list(client.gather(futures))


def check_workers() -> None:
    """For a graph that the user will compute. A client that must be awaited cannot be asked."""
    with _cluster() as client:
        if client is not None and not client.asynchronous:
            check_releases(client)


def workers() -> int:
    """How many tasks can run at once."""
    with _cluster() as client:
        return max(sum(client.nthreads().values()), 2) if client else threads.threads()


def in_one_process() -> bool:
    """Whether Dask is set to run tasks here, where their results need no transfer."""
    return dask.config.get("scheduler", None) in (*_THREADED, "sync")


def _local_scheduler() -> contextlib.AbstractContextManager[Any]:
    """Threads of this call's own in place of Dask's shared ones. None leaves the user's choice."""
    threaded = dask.config.get("scheduler", None) in _THREADED
    if threaded and dask.config.get("pool", None) is None:
        return threads.pool(threads.threads())
    return contextlib.nullcontext()


class _Opaque:
    """Keeps Dask from taking a job's tuples for tasks."""

    def __init__(self, function: Callable[[Any], Any], item: Any) -> None:
        self.function, self.item = function, item


def _open(parcel: _Opaque) -> Any:
    return parcel.function(parcel.item)


def _fit_granularity(job: Job) -> heuristic.Solution:
    return heuristic.solve(*job)


@contextlib.contextmanager
def _cluster() -> Iterator[Any]:
    """The client that Dask would use, or None. A calling task gives up its thread meanwhile."""
    distributed = sys.modules.get("distributed")
    chosen = dask.config.get("scheduler", None)
    if distributed is None:
        yield None
    elif isinstance(chosen, distributed.Client):
        yield chosen
    elif chosen not in (None, "dask.distributed", "distributed"):
        yield None
    elif _succeeds(distributed.get_worker):
        with distributed.worker_client() as client:
            yield client
    else:
        yield distributed.get_client() if _succeeds(distributed.get_client) else None


def _succeeds(getter: Any) -> bool:
    try:
        getter()
    except ValueError:
        return False
    return True


@contextlib.contextmanager
def _released(futures: list[Any]) -> Iterator[list[Any]]:
    """Let go of futures at once, which cancels what is left of them.

    After Ctrl-C a notebook keeps the traceback, which would keep the futures and the work alive.
    """
    try:
        yield futures
    finally:
        for future in futures:
            future.release()


def _is_watched() -> bool:
    if threading.current_thread() is not threading.main_thread():
        return False
    ipython = sys.modules.get("IPython")
    in_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())


def _show_cluster_progress(future: Any, delay: float) -> None:
    import distributed

    try:
        distributed.wait(future, timeout=max(delay, 1e-3))
        if delay:
            return
    except TimeoutError:
        pass
    with contextlib.redirect_stdout(sys.stderr):
        distributed.progress(future, notebook=False)
        print()


@contextlib.contextmanager
def same_release(client: Any) -> Iterator[None]:
    """Workers may join during the work, so they are asked after it too, also if it fails."""
    check_releases(client)
    try:
        yield
    except Exception:
        if client.status == "running":
            check_releases(client)
        raise
    check_releases(client)


def check_releases(client: Any) -> None:
    """Each process is asked once. One that cannot answer is passed over."""
    checked, found = _CHECKED.setdefault(client, set()), {}
    if new := sorted(client.nthreads().keys() - checked):
        with contextlib.suppress(OSError, ValueError):  # A cluster may forbid such calls.
            found = client.run(releases.probe(), workers=new, on_error="ignore")
    if _SCHEDULER not in checked:
        with contextlib.suppress(OSError, ValueError):
            found[_SCHEDULER] = client.run_on_scheduler(releases.probe())
    for address, theirs in found.items():
        if theirs != (ours := releases.release()):
            process = address if address == _SCHEDULER else f"the worker {address}"
            raise RuntimeError(releases.MISMATCH.format(ours=ours, process=process, theirs=theirs))
    checked.update(new, [_SCHEDULER])
