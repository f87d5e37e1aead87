"""A small lake with a file for each day, and the places in which its profile can be stored."""

import datetime
import os
import time

import fsspec
import numpy as np
import pandas as pd

from genum_dask import Profile, timeline

START = pd.Timestamp("2024-01-01")
PERIODS = {"by": "at", "every": "day", "history": 3}


def day(number, rows=48):
    """It uses no random generator, so it is the same everywhere."""
    row = np.arange(rows)
    return pd.DataFrame(
        {
            "at": (START + pd.to_timedelta(number + row / rows, "D")).round("s").as_unit("us"),
            "price": (row * 37 + number) % 101 / 4,
            "shop": np.where(row % 3, "north", "south"),
        }
    )


def key(number):
    return str((START + pd.Timedelta(days=number)).date())


def path_of(lake, number):
    return lake / f"{number:03}.parquet"


def add_days(lake, numbers):
    lake.mkdir(exist_ok=True)
    for number in numbers:
        day(number).to_parquet(path_of(lake, number))
    return lake


def night(lake, stored=None, **options):
    return timeline(lake, update=stored, **PERIODS | options)


def lake_in_memory(numbers):
    """The lake behind the fixtures of timelines. Its files have the same stamps everywhere."""
    memory = fsspec.filesystem("memory")
    if memory.exists("/nights"):
        memory.rm("/nights", recursive=True)
    for number in numbers:
        rows = day(number).assign(code=["7"] * 47 + ["A7"])
        memory.pipe(
            path := f"/nights/{number:03}.csv",
            rows.to_csv(index=False, lineterminator="\n").encode(),
        )
        memory.store[path].created = datetime.datetime(2024, 1, 1, tzinfo=datetime.UTC)
    return "memory://nights"


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def let_a_day_pass(folder):
    for path in folder.rglob("*"):
        then = min(path.stat().st_mtime, time.time()) - 25 * 3600
        os.utime(path, (then, then))


def whole(stored, **options):
    """All that a stored profile tells, which reads every member of a timeline."""
    return Profile.load(stored, **options).to_json()
