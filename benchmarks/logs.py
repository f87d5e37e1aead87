"""Delta and Iceberg tables, beside their own files read as plain Parquet."""

import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from genum_dask import profile
from tests.lakes import Delta, Iceberg

from .measure import race, share


def logs() -> None:
    rng = np.random.default_rng(0)
    for kind in (Delta, Iceberg):
        with tempfile.TemporaryDirectory() as folder:
            parts = (
                pa.table(
                    {"x": rng.standard_normal(10**7), "day": np.arange(day, day + 10).repeat(10**6)}
                )
                for day in range(0, 100, 10)
            )
            lake, plain = kind(Path(folder, "table"), next(parts), "day"), Path(folder, "plain")
            for part in parts:
                lake.append(part)
            for file in Path(lake.source).rglob("day=*/*.parquet"):
                (plain / file.parent.name).mkdir(parents=True, exist_ok=True)
                os.link(file, plain / file.parent.name / file.name)
            one_day = partial(profile, lake.source, filters=[("day", "==", 50)])
            ours, files, filtered = race(
                partial(profile, lake.source), partial(profile, plain), one_day
            )
        share(f"{kind.__name__} table of 10^8 rows", ours, "its files as plain Parquet", files)
        share("the same, filtered to 1 partition in 100", filtered, "the full scan", ours)


def equality_deletes() -> None:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        parts = (
            pa.table({"id": np.arange(start, start + 10**6), "x": rng.standard_normal(10**6)})
            for start in range(0, 10**7, 10**6)
        )
        lake = Iceberg(Path(folder), next(parts))
        for part in parts:
            lake.append(part)
        whole = lake.snapshot
        for ids in np.split(rng.choice(10**7, 10**5, replace=False), 10):
            lake.add_deletes(pa.table({"id": ids}), by=["id"])
        ours, theirs = race(
            partial(profile, lake.source), partial(profile, lake.source, snapshot=whole)
        )
    share("Iceberg table of 10^7 rows, 1% deleted by equality", ours, "the same before", theirs)


def many_deletes() -> None:
    """Each commit of a stream of upserts adds a data file, and a file of keys that it replaces."""
    with tempfile.TemporaryDirectory() as folder:
        lakes = [_upserts(Path(folder, str(commits)), commits) for commits in (1000, 100)]
        many, few = race(*(partial(profile, lake.source) for lake in lakes))
    share("Iceberg table of 1,000 data files and 1,000 of equality deletes", many, "100", few)


def _upserts(folder: Path, commits: int, rows: int = 1000) -> Iceberg:
    rng = np.random.default_rng(0)
    lake = Iceberg(folder, pa.table({"id": [-1], "x": [0.0]}))
    schema, files = lake.table.schema().as_arrow(), []
    for commit in range(commits):
        ids = np.arange(commit * rows, (commit + 1) * rows)
        data = pa.table({"id": ids, "x": rng.standard_normal(rows)}, schema)
        keys = pa.table([rng.integers(0, ids[-1], rows // 10)], pa.schema([schema.field("id")]))
        files.append((data, keys))
    lake.add_upserts(files)
    return lake
