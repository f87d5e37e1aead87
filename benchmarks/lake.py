"""Profiles: many columns beside `describe`, a wide table's memory, and an update."""

import shutil
import tempfile
from functools import partial
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from genum_dask import profile

from .measure import faster, peak_megabytes, race, report, share


def describe() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder), files=10, rows=10**6, columns=20)
        ours, theirs = race(
            partial(profile, folder), lambda: dd.read_parquet(folder).describe().compute(), rounds=3
        )
    faster("profile of 20 columns of 10^7 rows", ours, "`ddf.describe()`", theirs)


def wide() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder), files=4, rows=250_000, columns=500)
        peak = peak_megabytes(
            f"import genum_dask; assert len(genum_dask.profile({folder!r})) == 500"
        )
    report("profile of 500 columns of 10^6 rows", "peak memory in GB", peak / 1000)


def update() -> None:
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        lake, yesterday, today = root / "lake", root / "yesterday.gdp", root / "today.gdp"
        write(lake, files=100, rows=10**6, columns=4)
        profile(sorted(lake.iterdir())[:-1], update=yesterday)

        def one_more() -> None:
            shutil.copy(yesterday, today)
            profile(lake, update=today)

        ours, theirs = race(one_more, partial(profile, lake), rounds=3)
    share("update by 1 file in 100, each 4 columns of 10^6 rows", ours, "the full scan", theirs)


def write(folder: Path, files: int, rows: int, columns: int) -> Path:
    folder.mkdir(exist_ok=True)
    rng = np.random.default_rng(0)
    for file in range(files):
        table = pa.table({f"c{column}": rng.standard_normal(rows) for column in range(columns)})
        pq.write_table(table, folder / f"{file:03}.parquet")
    return folder
