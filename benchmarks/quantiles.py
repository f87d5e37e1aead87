"""Exact quantiles, beside Dask's approximate ones and the exact ones of DuckDB and Polars."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from .lake import write
from .measure import peak_megabytes, race, report, share

_SHARES = [0.01, 0.5, 0.9, 0.99]
_RIVALS = {  # each is given `files` and `q`
    "ours": "import genum_dask, dask.dataframe as dd\n"
    "genum_dask.quantile(dd.read_parquet(files).c0, q)",
    "Dask's approximate `Series.quantile`": "import dask.dataframe as dd\n"
    "dd.read_parquet(files).c0.quantile(q).compute()",
    "DuckDB's `quantile_cont`": "import duckdb\n"
    "duckdb.sql('set enable_progress_bar = false')\n"
    "duckdb.sql(f\"select quantile_cont(c0, {q}) from '{files}'\").fetchall()",
    "Polars' `quantile`": "import polars as pl\n"
    "pl.scan_parquet(files).select(pl.col('c0').quantile(q, 'linear')).collect()",
}
_GROUPED_RIVALS = {  # each is given `files` and `key`
    "ours": "import genum_dask, dask.dataframe as dd\n"
    "ddf = dd.read_parquet(files)\n"
    "genum_dask.quantile(ddf.x, [0.5, 0.99], by=ddf[key])",
    "Dask's `groupby.median`": "import dask.dataframe as dd\n"
    "dd.read_parquet(files).groupby(key).x.median().compute()",
    "DuckDB's `quantile_cont`": "import duckdb\n"
    "duckdb.sql('set enable_progress_bar = false')\n"
    "query = f\"select {key}, quantile_cont(x, [0.5, 0.99]) from '{files}' group by 1\"\n"
    "duckdb.sql(query).fetchall()",
    "Polars' `quantile`": "import polars as pl\n"
    "shares = [pl.col('x').quantile(q, 'linear').alias(str(q)) for q in (0.5, 0.99)]\n"
    "pl.scan_parquet(files).group_by(key).agg(shares).collect()",
    "ours, by `open_table`": "import genum_dask\n"
    "table = genum_dask.open_table(files)\n"
    "genum_dask.quantile(table.x, [0.5, 0.99], by=table[key])",
}


def quantiles() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder), files=20, rows=5_000_000, columns=1)
        given = f"files, q = {folder + '/*.parquet'!r}, {_SHARES}\n"
        times = race(*(partial(exec, given + code, {}) for code in _RIVALS.values()), rounds=3)
        peaks = [peak_megabytes(given + code) for code in _RIVALS.values()]
    work = f"four exact quantiles of 10^8 rows of Parquet, in {peaks[0]:,.0f} MB"
    for name, time, peak in list(zip(_RIVALS, times, peaks, strict=True))[1:]:
        share(work, times[0], f"{name}, in {peak:,.0f} MB", time)


def quantile_memory() -> None:
    job = "import genum_dask\nfrom benchmarks.scale import generated\n"
    job += "genum_dask.quantile(generated(10**{}), {})"
    small, large = (peak_megabytes(job.format(power, _SHARES)) for power in (8, 9))
    detail = f"{large:.0f} MB; over that at 10^8 rows ({small:.0f} MB)"
    report("peak memory of exact quantiles, 10^9 generated rows", detail, large / small)


def group_quantiles() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _write_keyed(Path(folder), 30)

        def job(code: str, key: str) -> Any:
            return partial(exec, f"files, key = {folder + '/*.parquet'!r}, {key!r}\n{code}", {})

        for key, keys in {"k50": "50 integer keys", "word": "50 text keys"}.items():
            ours, *times = race(*(job(code, key) for code in _GROUPED_RIVALS.values()), rounds=5)
            for name, time in zip(list(_GROUPED_RIVALS)[1:], times, strict=True):
                share(f"two exact quantiles for {keys}, 3 x 10^7 rows", ours, name, time)
        many, few = race(*(job(_GROUPED_RIVALS["ours"], key) for key in ("k1000", "k50")), rounds=7)
    share("the same for 1,000 keys", many, "50 keys", few)


def group_quantile_memory() -> None:
    peaks = []
    for files in (30, 300):
        with tempfile.TemporaryDirectory() as folder:
            _write_keyed(Path(folder), files)
            given = f"files, key = {folder + '/*.parquet'!r}, 'k50'\n"
            peaks.append(peak_megabytes(given + _GROUPED_RIVALS["ours"]))
    detail = f"{peaks[1]:.0f} MB; over that at 3 x 10^7 rows ({peaks[0]:.0f} MB)"
    report("peak memory of two quantiles for 50 keys, 3 x 10^8 rows", detail, peaks[1] / peaks[0])


def _write_keyed(folder: Path, files: int) -> None:
    """Each has a million latencies, whose scale and spread depend on the key."""
    rng, words = np.random.default_rng(0), pa.array([f"/api/route-{n:02}" for n in range(50)])
    for file in range(files):
        key = rng.integers(0, 1000, 10**6)
        columns = {"x": rng.lognormal(key % 50 / 25, 0.5 + key % 5 / 10), "k1000": key}
        columns |= {"k50": key % 50, "word": words.take(key % 50)}
        pq.write_table(pa.table(columns), folder / f"{file:03}.parquet")
