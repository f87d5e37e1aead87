"""A varied table: 10^7 orders in 10 Parquet files, with no repeated block."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from genum_dask import profile

from .measure import faster, race, report, share

FILES, ROWS = 10, 10**6  # in each file
_START, _YEAR = 1_704_067_200 * 10**6, 365 * 86_400 * 10**6
_CUSTOMERS = 10**7


def orders() -> None:
    with tempfile.TemporaryDirectory() as folder:
        files = f"{write(Path(folder))}/*.parquet"
        ours, polars, duck = race(
            partial(profile, folder),
            lambda: pl.scan_parquet(files).describe(),
            lambda: duckdb.sql(f"summarize from '{files}'").fetchall(),
        )
    share("10^7 orders", ours, "Polars' lazy `describe`", polars)
    faster("the same", ours, "DuckDB's SUMMARIZE", duck)


def kinds() -> None:
    """Each column's CPU for a row, beside Arrow's read of it alone, which is the limit."""
    with tempfile.TemporaryDirectory() as folder:
        files = sorted(write(Path(folder)).iterdir())
        for name in pq.read_schema(files[0]).names:
            ours = _nanoseconds(partial(profile, folder, columns=[name]))
            arrow = _nanoseconds(partial(_read, files, name))
            detail = f"{ours:.1f} ns of CPU a row; over Arrow's read ({arrow:.1f} ns)"
            report(f"the orders' `{name}`", detail, ours / arrow)


def _nanoseconds(work: Callable[[], Any]) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times) * 1e9 / (FILES * ROWS)


def _read(files: list[Path], name: str) -> None:
    coded = [name] if name == "country" else []  # Arrow's best setting for few texts
    for file in files:
        parquet = pq.ParquetFile(file, read_dictionary=coded, buffer_size=2**16)
        for _ in parquet.iter_batches(2**16, columns=[name], use_threads=False):
            pass


def write(folder: Path) -> Path:
    folder.mkdir(exist_ok=True)
    rng = np.random.default_rng(0)
    zipf = np.cumsum(np.arange(1.0, _CUSTOMERS + 1) ** -1.1)
    for file in range(FILES):
        pq.write_table(_orders(rng, file, zipf / zipf[-1]), folder / f"{file}.parquet")
    return folder


def _orders(rng: Any, file: int, zipf: Any) -> pa.Table:
    span = _YEAR // FILES
    times = _START + file * span + np.sort(rng.integers(0, span, ROWS))
    countries = pa.array([f"{chr(65 + k % 26)}{chr(65 + k // 26)}" for k in range(60)])
    customers = pa.array(zipf.searchsorted(rng.random(ROWS))).cast(pa.string())
    offsets = pa.py_buffer(32 * np.arange(ROWS + 1, dtype=np.int32))
    digits = pa.py_buffer(rng.bytes(16 * ROWS).hex().encode())
    return pa.table(
        {
            "id": np.arange(file * ROWS, (file + 1) * ROWS),
            "created_at": pa.array(times, pa.timestamp("us", "Europe/Paris")),
            "amount": rng.lognormal(4, 1, ROWS).round(2),
            "score": pa.array(rng.standard_normal(ROWS), mask=rng.random(ROWS) < 0.05),
            "weight": rng.gamma(2, 1, ROWS).astype(np.float32),
            "quantity": rng.poisson(3, ROWS),
            "paid": rng.random(ROWS) < 0.9,
            "country": countries.take(rng.integers(0, 60, ROWS)),
            "customer": pc.binary_join_element_wise("customer-", customers, ""),
            "token": pa.StringArray.from_buffers(ROWS, offsets, digits),
        }
    )
