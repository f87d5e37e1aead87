"""The same rows in partitions of every size: on threads, on workers, and beside the release."""

import itertools
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from distributed import Client

from genum_dask import histogram, profile, quantile

from .measure import race, report, seconds, share
from .release import over_release
from .scale import SIZES, local_cluster
from .speed import KINDS

ROWS = 5 * 10**7
_SCHEDULERS = {
    "on threads": "",
    "on two worker processes": (
        "from distributed import Client\n"
        "client = Client(n_workers=2, threads_per_worker=1, host='127.0.0.1', "
        "dashboard_address='127.0.0.1:0')\n"
    ),
}


def partitions() -> None:
    with tempfile.TemporaryDirectory() as folder:
        columns = {size: _read(Path(folder), size, ["normal"]).normal for size in SIZES}
        _sweep(columns, "on threads")
        with local_cluster(2) as cluster, Client(cluster):
            _sweep(columns, "on two worker processes")
        for (where, setup), size in itertools.product(_SCHEDULERS.items(), SIZES):
            setup += f"x = dd.read_parquet({str(_folder(Path(folder), size, ['normal']))!r}).normal"
            work = f"partitions of {size:,}, {where}"
            over_release(work, "genum_dask.histogram(x)", _rounds(size), setup, turns=1)
    values = pd.Series(np.random.default_rng(0).standard_normal(200_000), name="x")
    x = dd.from_pandas(values, npartitions=2000)
    ours, theirs = race(partial(histogram, x), lambda: x.sum().compute())
    share("2,000 partitions of 100 rows", ours, "`Series.sum`", theirs)


def chunks() -> None:
    x = da.from_array(np.random.default_rng(0).standard_normal(ROWS), chunks=250_000)
    ours, theirs = race(partial(histogram, x), partial(fixed_bins, x))
    share("5 x 10^7 rows in chunks of 250,000", ours, "min, max and `da.histogram`", theirs)


def other_calls() -> None:
    """What small partitions cost a call, over what they cost `Series.sum`."""
    with tempfile.TemporaryDirectory() as folder:
        for kinds in (["normal"], ["normal", "cents", "small integers", "timestamps"]):
            small, large = (_read(Path(folder), size, kinds) for size in (250_000, 5_000_000))
            calls = {f"`profile` of {', '.join(kinds)}": profile}
            if len(kinds) == 1:
                calls["`quantile`"] = lambda frame: quantile(frame.normal, [0.01, 0.5, 0.99])
            for name, call in calls.items():
                jobs = [partial(job, frame) for job in (call, _sum) for frame in (small, large)]
                ours_small, ours_large, sum_small, sum_large = race(*jobs, rounds=11)
                detail = (
                    f"{seconds(ours_small)} and {seconds(ours_large)}; their ratio over that of "
                    f"`Series.sum` ({seconds(sum_small)} and {seconds(sum_large)})"
                )
                figure = (ours_small / ours_large) / (sum_small / sum_large)
                report(f"{name}, in partitions of 250,000 and of 5 million", detail, figure)


def partition_kinds() -> None:
    for kind in ("cents", "Cauchy", "timestamps", "small integers"):
        for size in SIZES:
            with tempfile.TemporaryDirectory() as folder:
                path = _write(Path(folder), size, [kind])
                call = f"genum_dask.histogram(dd.read_parquet({str(path)!r})[{kind!r}])"
                over_release(f"{kind} in partitions of {size:,}", call, _rounds(size), turns=2)


def fixed_bins(x: Any, weights: Any = None) -> Any:
    extremes = dask.compute(x.min(), x.max())
    return da.histogram(x, bins=100, range=extremes, weights=weights)[0].compute()


def _sweep(columns: dict[int, Any], where: str) -> None:
    for size, x in columns.items():
        ours, theirs = race(partial(histogram, x), x.sum().compute, rounds=_rounds(size))
        work = f"5 x 10^7 rows of Parquet in partitions of {size:,}, {where}"
        share(work, ours, "`Series.sum`", theirs)


def _rounds(size: int) -> int:
    """A call on large partitions takes some tenths of a second, so noise needs more rounds."""
    return 5 if size < 250_000 else 15


def _sum(frame: Any) -> Any:
    return frame.normal.sum().compute()


def _read(root: Path, size: int, kinds: list[str]) -> Any:
    frame = dd.read_parquet(_write(root, size, kinds))
    if frame.npartitions != ROWS // size:
        raise RuntimeError("Dask did not make one partition of each file.")
    return frame


def _folder(root: Path, size: int, kinds: list[str]) -> Path:
    return root / f"{len(kinds)}-{size}"


def _write(root: Path, size: int, kinds: list[str]) -> Path:
    folder = _folder(root, size, kinds)
    folder.mkdir()
    rng = np.random.default_rng(0)
    for part in range(ROWS // size):
        table = pa.table({kind: KINDS[kind](rng, size) for kind in kinds})
        pq.write_table(table, folder / f"{part:04}.parquet")
    return folder
