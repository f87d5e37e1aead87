"""Batch jobs: many files, many columns, bad files, rewrites, and a job that is killed."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from genum_dask import profile

from .lake import write
from .measure import peak_megabytes, python, race, report, share


def files() -> None:
    with tempfile.TemporaryDirectory() as folder:
        few, many = (_copies(Path(folder, str(count)), count, 100) for count in (10**4, 10**5))
        small, large = race(partial(profile, few), partial(profile, many), rounds=1)
        peak = peak_megabytes(f"import genum_dask; genum_dask.profile({str(many)!r})")
    share(f"100,000 small files in one folder, in {peak:.0f} MB", large, "10,000", small)


def columns() -> None:
    with tempfile.TemporaryDirectory() as folder:
        few, many = (write(Path(folder, str(n)), 1, 50, n) for n in (2000, 20_000))
        small, large = race(partial(profile, few), partial(profile, many), rounds=1)
    share("20,000 columns of 50 rows", large, "2,000", small)


def bad_file() -> None:
    with tempfile.TemporaryDirectory() as folder:
        clean, spoilt = (_copies(Path(folder, name), 1000, 10_000) for name in ("clean", "spoilt"))
        content = (cut := spoilt / "500.parquet").read_bytes()
        cut.unlink()
        cut.write_bytes(content[:-100])
        ours, theirs = race(partial(profile, spoilt, skip_bad_files=True), partial(profile, clean))
    share("1 truncated file in 1,000, skipped", ours, "the clean scan", theirs)


def rewrite() -> None:
    with tempfile.TemporaryDirectory() as folder:
        lake = write(Path(folder, "lake"), 100, 10**6, 4)
        old, fresh = Path(folder, "old.gdp"), Path(folder, "fresh.gdp")
        days = sorted(lake.iterdir())
        for day in range(100):
            profile(days[: day + 1], update=old)
        for day, other in zip(days[-3:], days, strict=False):
            shutil.copy(other, day)
        rounds = 3
        stale = [shutil.copy(old, Path(folder, f"{turn}.gdp")) for turn in range(rounds + 1)]
        new = stale[0]
        ours, theirs = race(
            lambda: profile(lake, update=stale.pop(), rebuild=True),
            partial(profile, lake),
            rounds=rounds,
        )
        profile(lake).save(fresh)
        share("100 daily updates, then the last 3 days rewritten", ours, "the full scan", theirs)
        report(
            "the same",
            "stored bytes over a fresh profile's",
            new.stat().st_size / fresh.stat().st_size,
        )


def killed() -> None:
    """Links to one file make a scan of minutes from little disk."""
    with tempfile.TemporaryDirectory() as folder:
        (file,) = write(Path(folder, "one"), 1, 10**6, 4).iterdir()
        lake = Path(folder, "lake")
        lake.mkdir()
        for number in range(3000):
            os.link(file, lake / f"{number:04}.parquet")
        job = f"import genum_dask; genum_dask.profile({str(lake)!r}, update={folder + '/{}.gdp'!r})"
        (whole,) = race(partial(python, job.format("whole")), rounds=1, warm=False)
        with subprocess.Popen([sys.executable, "-c", job.format("cut")]) as process:
            time.sleep(0.8 * whole)
            if process.poll() is not None:
                raise RuntimeError("The scan ended before it could be killed.")
            process.kill()
        (rest,) = race(partial(python, job.format("cut")), rounds=1, warm=False)
    share("a scan killed after 80% of its time, run again", rest, "the full scan", whole)


def _copies(folder: Path, count: int, rows: int) -> Path:
    folder.mkdir()
    rng, sink = np.random.default_rng(0), pa.BufferOutputStream()
    pq.write_table(pa.table({"x": rng.standard_normal(rows), "k": rng.poisson(5, rows)}), sink)
    content = sink.getvalue().to_pybytes()
    for number in range(count):
        (folder / f"{number}.parquet").write_bytes(content)
    return folder
