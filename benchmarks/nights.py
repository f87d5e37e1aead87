"""What a nightly `check` costs as its stored profile grows."""

import collections
import contextlib
import io
import json
import os
import resource
import statistics
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from genum_dask import Profile
from genum_dask.cli import main
from tests.stores import bucket

from .measure import ROOT, python, race, report, share
from .release import RELEASE, unpack_release

_COLUMNS = 100
_NIGHTS = 7  # Each reads one new day, and the median counts.


class Job:
    """The nightly check of a lake of its own, which has links to the first of the given files."""

    def __init__(self, files: list[Path], days: int, store: str, code: str | Path = ROOT) -> None:
        self.lake = Path(tempfile.mkdtemp(dir=files[0].parent.parent))
        self.files, self.code = iter(files), code
        self.store = store if "://" in store else f"{self.lake}-{store}"
        self.flags = ["check", str(self.lake), "--by", "at", "--every", "day"]
        self.flags += ["--update", self.store]
        self.cpu: list[float] = []  # of each run in a new process
        for _ in range(days):
            self.add_day()

    def add_day(self) -> None:
        file = next(self.files)
        os.link(file, self.lake / file.name)

    def run(self) -> None:
        """In a new process, as a scheduler starts it."""
        start = _cpu_of_children()
        python(
            f"import sys; sys.path.insert(0, {str(self.code)!r})\n"
            f"from genum_dask.cli import main; assert main({self.flags!r}) < 2"
        )
        self.cpu.append(_cpu_of_children() - start)

    def run_here(self) -> None:
        with contextlib.redirect_stdout(io.StringIO()):
            if main(self.flags) > 1:
                raise RuntimeError("The check failed.")

    def night(self) -> None:
        self.add_day()
        self.run()

    def night_here(self) -> None:
        self.add_day()
        self.run_here()


def nightly() -> None:
    with tempfile.TemporaryDirectory() as folder:
        files = sorted(write_days(Path(folder, "days"), 365 + _NIGHTS, _COLUMNS).iterdir())
        unpack_release(folder)
        Job(files, 30, "warm.gdp", folder).run()  # Neither code compiles while it is timed.
        Job(files, 30, "warm/").run()
        stores = "state/", "p.gdp"
        jobs = [Job(files, 365, store, code) for store in stores for code in (ROOT, folder)]
        first, old_first, _, _ = race(*(job.run for job in jobs), rounds=1, warm=False)
        nights = race(*(job.night for job in jobs), rounds=_NIGHTS, warm=False)
        night, old_night, in_file, old = nights
        Job(files, 30, "warm/").run_here()
        here = Job(files, 365, "state/")
        (first_here,) = race(here.run_here, rounds=1, warm=False)
        (night_here,) = race(here.night_here, rounds=_NIGHTS, warm=False)
        size, old_size = (os.path.getsize(job.store) / 1e6 for job in jobs[2:])
    work = f"`check` of one new day in a year of {_COLUMNS} columns, with a folder"
    share(work, night, "the first run", first)
    share("the same", night, f"that of release {RELEASE}", old_night)
    share("the same", night, f"the first run of release {RELEASE}", old_first)
    share(
        "the same, in a process that has started already", night_here, "the first run", first_here
    )
    share(
        f"the same night with a file of {size:.0f} MB",
        in_file,
        f"release {RELEASE} with {old_size:.0f} MB",
        old,
    )


def long_history() -> None:
    with tempfile.TemporaryDirectory() as folder:
        files = sorted(write_days(Path(folder, "days"), 540 + 3 * _NIGHTS, _COLUMNS).iterdir())
        short, long = Job(files, 90, "state/"), Job(files, 540, "state/")
        race(short.run, long.run, rounds=1, warm=False)
        race(short.night, long.night, rounds=_NIGHTS, warm=False)
        less, more = (statistics.median(job.cpu[1:]) for job in (short, long))
        report("a night after 540 days", f"{more:.3g} s of CPU; over that after 90", more / less)
        _traffic(long)


def _traffic(job: Job) -> None:
    """The dearest of some nights, as a moto server counts them."""
    with bucket() as s3:
        Profile.load(job.store).save(url := f"{s3.url}/state/", storage_options=s3.options)
        size = s3.system.du(s3.name)
        job.flags[-1:] = [url, "--storage-options", json.dumps(s3.options)]
        nights = []
        for _ in range(_NIGHTS):
            s3.requests.clear()
            s3.received = 0
            job.night_here()
            methods = collections.Counter(method for method, _, _ in s3.requests)
            nights.append((s3.received, sum(size for _, _, size in s3.requests), methods))
    written, read = (max(night[part] for night in nights) for part in (0, 1))
    methods = max((night[2] for night in nights), key=collections.Counter.total)
    requests = ", ".join(f"{count} {method}" for method, count in methods.most_common())
    work = f"the same on S3, with a store of {size / 1e6:.0f} MB"
    report(work, f"{written / 1e6:.2g} MB written; over the store", written / size)
    report(f"the same: {requests}", f"{read / 1e6:.2g} MB read; over the store", read / size)


def _cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def write_days(folder: Path, days: int, columns: int, rows: int = 1000) -> Path:
    folder.mkdir()
    rng = np.random.default_rng(0)
    for day in pd.date_range("2010-01-01", periods=days):
        frame = pd.DataFrame(rng.normal(size=(rows, columns))).add_prefix("c")
        frame["at"] = day + pd.to_timedelta(rng.integers(0, 86_400, rows), "s")
        frame.to_parquet(folder / f"{day.date()}.parquet")
    return folder
