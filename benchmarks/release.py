"""This code beside the latest release, which is taken from the project's git history."""

import json
import statistics
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyarrow.parquet as pq
from pyarrow import csv

from . import orders
from .columns import table
from .lake import write
from .measure import ROOT, peak_in, python, report, share

RELEASE = "4db3862"
_JOB = """import json, sys, time
sys.path.insert(0, {code!r})
import dask.dataframe as dd, genum_dask
times = []
for _ in range({runs}):
    start = time.perf_counter()
    {call}
    times.append(time.perf_counter() - start)
print(json.dumps([min(times), open("/proc/self/status").read()]))"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def release() -> None:
    flights = table("flights")
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        pd.concat([flights] * 6).to_csv(root / "flights.csv", index=False)
        pd.concat([flights] * 10).to_parquet(root / "flights.parquet")
        order_files = sorted(orders.write(root / "orders").iterdir())
        csv.write_csv(pq.read_table(order_files[:2]), root / "orders.csv")
        sources = {
            "the flights 6 times over, in CSV": (root / "flights.csv", 4),
            "the flights 10 times over, in Parquet": (root / "flights.parquet", 4),
            "a fifth of the orders, in CSV": (root / "orders.csv", 4),
            "the orders, in Parquet": (root / "orders", 4),
            "500 columns of 10^6 rows": (write(root / "wide", 4, 250_000, 500), 1),
        }
        for work, (source, runs) in sources.items():
            ours, theirs = beside_release(f"genum_dask.profile({str(source)!r})", runs)
            share(work, ours.seconds, f"release {RELEASE}", theirs.seconds)
            detail = f"{ours.megabytes:,.0f} MB; peak memory over its"
            report("the same", detail, ours.megabytes / theirs.megabytes)


def unpack_release(folder: str) -> None:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "-x", "-C", folder, "genum_dask"], input=archive.stdout, check=True)


def beside_release(call: str, runs: int, turns: int = 5) -> list[Cost]:
    """The cost of a call with this code and with the release. They take turns in new processes."""
    with tempfile.TemporaryDirectory() as folder:
        unpack_release(folder)
        jobs = [_JOB.format(code=str(code), call=call, runs=runs) for code in (ROOT, folder)]
        results = [[json.loads(python(job).stdout) for job in jobs] for _ in range(turns)]
    return [
        Cost(
            statistics.median(time for time, _ in side),
            statistics.median(peak_in(status) for _, status in side),
        )
        for side in zip(*results, strict=True)
    ]
