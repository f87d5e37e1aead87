"""This code beside the latest release, which is taken from the project's git history."""

import compileall
import contextlib
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import pyarrow.parquet as pq
from pyarrow import csv

from . import orders
from .columns import table
from .lake import write
from .measure import ROOT, peak_of_process, race, report, share

RELEASE = "6648d64"
# The job makes its call for each line that it is sent, and answers when it is done.
_JOB = """import sys
sys.path.insert(0, {code!r})
import dask.dataframe as dd, genum_dask
{setup}
print("ready", flush=True)
for _ in sys.stdin:
    {call}
    print("done", flush=True)"""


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
    for code in (folder, ROOT):  # Both start from bytecode, as an installed package does.
        compileall.compile_dir(f"{code}/genum_dask", quiet=1)


def over_release(work: str, call: str, runs: int, setup: str = "", turns: int = 3) -> None:
    ours, theirs = beside_release(call, runs, turns, setup)
    share(work, ours.seconds, f"release {RELEASE}", theirs.seconds)


def beside_release(call: str, runs: int, turns: int = 5, setup: str = "") -> list[Cost]:
    """The median cost of a call with this code and with the release, over several processes."""
    with tempfile.TemporaryDirectory() as folder:
        unpack_release(folder)
        jobs = [_JOB.format(code=str(code), call=call, setup=setup) for code in (ROOT, folder)]
        results = [_call_by_call(jobs, runs) for _ in range(turns)]
    return [
        Cost(
            statistics.median(cost.seconds for cost in side),
            statistics.median(cost.megabytes for cost in side),
        )
        for side in zip(*results, strict=True)
    ]


def _call_by_call(jobs: list[str], runs: int) -> list[Cost]:
    """Each job has a new process. They alternate, as the machine's speed changes within seconds."""
    with contextlib.ExitStack() as running:
        processes = [running.enter_context(_start(job)) for job in jobs]
        times = race(*(partial(_call, each) for each in processes), rounds=runs, warm=runs > 1)
        peaks = [peak_of_process(each.pid) for each in processes]
    return list(map(Cost, times, peaks))


def _start(job: str) -> Any:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    process = subprocess.Popen([sys.executable, "-c", job], cwd=ROOT, text=True, **pipes)
    assert process.stdout.readline() == "ready\n"
    return process


def _call(process: Any) -> None:
    print(file=process.stdin, flush=True)
    assert process.stdout.readline() == "done\n"
