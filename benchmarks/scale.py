"""Many rows: peak memory, a second worker, and 10^10 rows on small workers."""

import statistics
import time
from functools import partial
from typing import Any

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster

from genum_dask import histogram

from .measure import faster, peak_megabytes, peak_of_process, race, report, seconds

SIZES = (50_000, 250_000, 1_000_000, 5_000_000)  # rows in a partition


def generated(rows: int, size: int = 5_000_000) -> Any:
    return da.random.default_rng(0).standard_normal(rows, chunks=size)


def footprint() -> None:
    code = "import genum_dask, benchmarks.scale as s; genum_dask.histogram(s.generated({}))"
    histogram(generated(10**7))  # so that neither process compiles
    small, large = (peak_megabytes(code.format(rows)) for rows in (10**8, 10**9))
    detail = f"{large:.0f} MB; over that at 10^8 rows ({small:.0f} MB)"
    report("peak memory, 10^9 generated rows", detail, large / small)


def workers() -> None:
    """The clusters take turns, and one lives at a time: an idle one takes CPU from a busy one."""

    def times(count: int) -> list[float]:
        with local_cluster(count) as cluster, Client(cluster):
            histogram(generated(10**8))
            x = generated(10**9)
            return race(partial(histogram, x), x.sum().compute, rounds=1, warm=False)

    rounds = [times(1) + times(2) for _ in range(3)]
    alone, sum_alone, both, sum_both = map(statistics.median, zip(*rounds, strict=True))
    work = f"10^9 generated rows, two worker processes (`sum` gains {sum_alone / sum_both:.2f})"
    faster(work, both, "one", alone)


def endurance() -> None:
    _on_small_workers(generated(10**10), 10**10, "10^10 generated rows")


def small_workers() -> None:
    for size in SIZES:
        series = dd.from_map(_normal_series, range(10**9 // size), args=[size], meta=("x", "f8"))
        for kind, x in {"an Array": generated(10**9, size), "a Series": series}.items():
            _on_small_workers(x, 10**9, f"{kind} of 10^9 rows in partitions of {size:,}")


def _normal_series(seed: int, rows: int) -> pd.Series:
    return pd.Series(np.random.default_rng(seed).standard_normal(rows), name="x")


def _on_small_workers(x: Any, rows: int, work: str) -> None:
    with local_cluster(2, memory_limit="1GB") as cluster, Client(cluster) as client:
        before, start = set(client.nthreads()), time.perf_counter()
        result = histogram(x)
        elapsed = time.perf_counter() - start
        if result.n != rows or set(client.nthreads()) != before:
            raise RuntimeError("Rows were lost, or a worker was restarted.")
        spilled = sum(client.run(_bytes_spilled).values())
        peak = max(client.run(peak_of_process).values())
    detail = (
        f"{seconds(elapsed)}, {len(result)} bins, {peak:.0f} MB at most in a worker; bytes spilled"
    )
    report(f"{work}, two workers of 1 GB", detail, spilled)


def local_cluster(count: int, **options: Any) -> LocalCluster:
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(n_workers=count, threads_per_worker=1, **loopback, **options)


def _bytes_spilled(dask_worker: Any) -> float:
    metrics = dask_worker.data.cumulative_metrics
    return sum(value for key, value in metrics.items() if key == ("disk-write", "bytes"))
