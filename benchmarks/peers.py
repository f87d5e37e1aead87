"""Beside what a user on one machine would pick instead: DuckDB, Polars and pandas."""

import tempfile
from functools import partial
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from genum_dask import profile

from .columns import table
from .measure import faster, race, share


def by_path() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rng, files = np.random.default_rng(0), f"{folder}/*.parquet"
        for part in range(20):
            pq.write_table(
                pa.table({"x": rng.standard_normal(5_000_000)}), f"{folder}/{part}.parquet"
            )
        ours, *theirs = race(
            partial(profile, folder),
            partial(_duckdb_bins, files),
            partial(_polars_bins, files),
            rounds=7,
        )
    best, name = min(zip(theirs, ("DuckDB", "Polars"), strict=True))
    faster(
        "10^8 rows of Parquet, by path", ours, f"100 fixed bins in {name}, the faster peer", best
    )


def flights() -> None:
    frame = table("flights")
    with tempfile.TemporaryDirectory() as folder:
        for part in range(30):
            frame.to_parquet(f"{folder}/{part}.parquet")
        ours, theirs = race(
            partial(profile, folder), lambda: pl.scan_parquet(f"{folder}/*").describe()
        )
        share(
            "the flights 30 times over, in Parquet, with text", ours, "Polars' `describe`", theirs
        )
        pd.concat([frame] * 6).to_csv(path := f"{folder}/flights.csv", index=False)
        query = f"select min(columns(*)), max(columns(*)) from '{path}'"
        ours, theirs = race(partial(profile, path), lambda: duckdb.sql(query).to_arrow_table())
        share("the flights 6 times over, in CSV", ours, "DuckDB's min and max", theirs)


def many_columns() -> None:
    frame = pd.DataFrame(np.random.default_rng(0).standard_normal((1000, 1500))).add_prefix("c")
    ours, theirs = race(partial(profile, frame), frame.describe, rounds=3)
    share("1,500 columns of 1,000 rows", ours, "pandas' `describe`", theirs)


def _duckdb_bins(files: str) -> Any:
    ((low, high),) = duckdb.sql(f"select min(x), max(x) from '{files}'").fetchall()
    index = f"floor((x - ({low!r}::double)) * {100 / (high - low)!r}::double)::int"
    return duckdb.sql(f"select {index}, count(*) from '{files}' group by 1").fetchall()


def _polars_bins(files: str) -> Any:
    rows, x = pl.scan_parquet(files), pl.col("x")
    low, high = rows.select(low=x.min(), high=x.max()).collect(engine="streaming").row(0)
    index = ((x - low) * (100 / (high - low))).cast(pl.Int32)
    return rows.group_by(index).len().collect(engine="streaming")
