"""One column: in memory beside khisto, from Parquet beside Dask, and the start of a process."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from genum_dask import histogram

from .measure import faster, khisto_histogram, python, race, report, seconds, share
from .release import RELEASE, unpack_release
from .scale import generated

_YEAR = 365 * 86_400 * 10**6
KINDS = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "Cauchy": lambda rng, n: rng.standard_cauchy(n),
    "cents": lambda rng, n: rng.lognormal(4, 1, n).round(2),
    "small integers": lambda rng, n: rng.poisson(20, n),
    "timestamps": lambda rng, n: (54 * _YEAR + rng.integers(0, _YEAR, n)).view("M8[us]"),
    "sorted": lambda rng, n: np.sort(rng.standard_normal(n)),
    "a late outlier": lambda rng, n: np.append(rng.standard_normal(n - 1), 1e12),
    "half missing": lambda rng, n: np.where(rng.random(n) < 0.5, np.nan, rng.standard_normal(n)),
}

_FIRST_CALL = (
    "import dask.dataframe as dd, numpy as np, pandas as pd, genum_dask\n"
    "x = pd.Series(np.random.default_rng(0).standard_normal(10**6))\n"
    "genum_dask.histogram(dd.from_pandas(x, npartitions=2))"
)


def memory() -> None:
    for power, rounds in ((4, 31), (6, 7), (7, 3)):
        columns = [make(np.random.default_rng(0), 10**power) for make in KINDS.values()]
        ours, theirs = race(
            partial(histogram, columns[0]), partial(khisto_histogram, columns[0]), rounds=rounds
        )
        faster(f"10^{power} rows in memory", ours, "khisto", theirs)
        _report_kinds(
            race(*(partial(histogram, column) for column in columns), rounds=max(rounds, 7))
        )


def parquet() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rng = np.random.default_rng(0)
        for name, make in KINDS.items():
            (Path(folder) / name).mkdir()
            for part in range(20):
                pq.write_table(
                    pa.table({"x": make(rng, 5_000_000)}), f"{folder}/{name}/{part}.parquet"
                )
        columns = [dd.read_parquet(f"{folder}/{name}").x for name in KINDS]
        x = columns[0]
        ours, two_passes, reading = race(
            partial(histogram, x), partial(_two_passes, x), x.sum().compute, rounds=7
        )
        work = "10^8 rows in 20 Parquet files"
        share(work, ours, "min, max and `da.histogram`", two_passes)
        share(work, ours, "`Series.sum`", reading)
        _report_kinds(race(*(partial(histogram, column) for column in columns), rounds=3))


def start() -> None:
    call = _FIRST_CALL
    imports = "import dask.dataframe, numba"
    warm, compiling, theirs = race(
        partial(python, call), partial(_cold, call), partial(python, imports), rounds=3
    )
    share("new process, 10^6 rows, cache warm", warm, f"`{imports}`", theirs)
    share("the same, cache cold", compiling, f"`{imports}`", theirs)


def cold_start() -> None:
    with tempfile.TemporaryDirectory() as folder:
        unpack_release(folder)
        theirs = f"import sys; sys.path.insert(0, {folder!r})\n{_FIRST_CALL}"
        times = race(partial(_cold, _FIRST_CALL), partial(_cold, theirs), warm=False)
    share("new process, 10^6 rows, cache cold", times[0], f"release {RELEASE}", times[1])


def _cold(call: str) -> None:
    with tempfile.TemporaryDirectory() as cache:
        if "compiling" not in python(call, NUMBA_CACHE_DIR=cache).stderr:
            raise RuntimeError("The cold start did not say that it was compiling.")


def blocks() -> None:
    from astropy.stats import bayesian_blocks

    values = np.random.default_rng(0).standard_normal(30_000)
    (ours,) = race(partial(histogram, values, method="bayesian_blocks"))
    (theirs,) = race(partial(bayesian_blocks, values), rounds=1, warm=False)
    faster("Bayesian blocks, 30,000 rows", ours, "astropy", theirs)
    large = generated(10**8)
    (ours,) = race(partial(histogram, large, method="bayesian_blocks"), rounds=1, warm=False)
    print(f"| Bayesian blocks, 10^8 generated rows | {seconds(ours)} | |")


def _two_passes(x: Any) -> Any:
    extremes = dask.compute(x.min(), x.max())
    return da.histogram(x.to_dask_array(), bins=100, range=extremes)[0].compute()


def _report_kinds(times: list[float]) -> None:
    ratios = {
        name: time / times[0] for name, time in zip(KINDS, times, strict=True) if name != "normal"
    }
    detail = ", ".join(f"{name} {ratio:.2f}" for name, ratio in ratios.items())
    report(
        "the same, other data",
        f"over the time of normal data: {detail}",
        max(ratios.values()),
    )
