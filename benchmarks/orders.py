"""A varied table: 10^7 orders in 10 Parquet files, with no repeated block."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

FILES, ROWS = 10, 10**6  # in each file
_START, _YEAR = 1_704_067_200 * 10**6, 365 * 86_400 * 10**6
_CUSTOMERS = 10**7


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
