"""Exact quantiles, beside Dask's approximate ones and the exact ones of DuckDB and Polars."""

import tempfile
from functools import partial
from pathlib import Path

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
