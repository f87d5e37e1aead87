"""This code beside the latest release, which is taken from the project's git history."""

import json
import statistics
import subprocess
import tempfile
from pathlib import Path

import pandas as pd

from . import orders
from .columns import table
from .lake import write
from .measure import ROOT, peak_in, python, report, share

RELEASE = "70dc635"
_JOB = """import json, sys, time
sys.path.insert(0, {code!r})
import genum_dask
times = []
for _ in range({runs}):
    start = time.perf_counter()
    genum_dask.profile({source!r})
    times.append(time.perf_counter() - start)
print(json.dumps([min(times), open("/proc/self/status").read()]))"""


def release() -> None:
    flights = table("flights")
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x", "-C", folder, "genum_dask"], input=archive.stdout, check=True)
        pd.concat([flights] * 6).to_csv(root / "flights.csv", index=False)
        pd.concat([flights] * 10).to_parquet(root / "flights.parquet")
        sources = {
            "the flights 6 times over, in CSV": (root / "flights.csv", 4),
            "the flights 10 times over, in Parquet": (root / "flights.parquet", 4),
            "the orders": (orders.write(root / "orders"), 2),
            "500 columns of 10^6 rows": (write(root / "wide", 4, 250_000, 500), 1),
        }
        for work, (source, runs) in sources.items():
            jobs = [
                _JOB.format(code=str(code), source=str(source), runs=runs) for code in (ROOT, root)
            ]
            turns = [[json.loads(python(job).stdout) for job in jobs] for _ in range(3)]
            ours, theirs = zip(*turns, strict=True)
            times = [statistics.median(time for time, _ in side) for side in (ours, theirs)]
            peaks = [
                statistics.median(peak_in(status) for _, status in side) for side in (ours, theirs)
            ]
            share(work, times[0], f"release {RELEASE}", times[1])
            report("the same", f"{peaks[0]:,.0f} MB; peak memory over its", peaks[0] / peaks[1])
