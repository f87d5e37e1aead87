"""A table's column: on local Spark beside Spark's own fixed bins, and beside Dask's read."""

import os
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import dask.dataframe as dd

import genum_dask

from .lake import write
from .measure import race, share


def spark() -> None:
    from pyspark.sql import SparkSession

    os.environ |= {"PYSPARK_PYTHON": sys.executable, "SPARK_LOCAL_IP": "127.0.0.1"}
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.driver.memory": "4g",
        "spark.sql.shuffle.partitions": "2",
    }
    builder = SparkSession.builder.master("local[2]").config(map=settings)
    with tempfile.TemporaryDirectory() as folder, builder.getOrCreate() as session:
        df = session.read.parquet(str(write(Path(folder), files=10, rows=5_000_000, columns=1)))
        peer = "Spark's min, max and 100 fixed bins"
        ours, theirs = race(partial(_by_path, folder, session), partial(_fixed_bins, df), rounds=9)
        share("5 x 10^7 rows of Parquet, by path with `spark=`", ours, peer, theirs)
        rivals = {
            peer: partial(_fixed_bins, df),
            "a `mapInArrow` that does nothing": partial(_hand_over, df),
        }
        ours, *times = race(
            partial(genum_dask.spark.histogram, df, "c0"), *rivals.values(), rounds=3
        )
    for name, theirs in zip(rivals, times, strict=True):
        share("the same rows, from a Spark DataFrame", ours, name, theirs)


def table() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder), files=10, rows=5_000_000, columns=1)
        ours, theirs = race(
            partial(_by_path, folder),
            lambda: genum_dask.histogram(dd.read_parquet(folder).c0),
            rounds=31,
        )
    share("5 x 10^7 rows of Parquet, by `open_table`", ours, "the same of a Dask Series", theirs)


def _by_path(folder: str, session: Any = None) -> Any:
    return genum_dask.histogram(genum_dask.open_table(folder, spark=session)["c0"])


def _fixed_bins(df: Any) -> Any:
    low, high = df.selectExpr("min(c0)", "max(c0)").first()
    index = ((df.c0 - low) * (100 / (high - low))).cast("int")
    return df.groupBy(index).count().collect()


def _hand_over(df: Any) -> Any:
    def drain(batches: Iterator[Any]) -> Iterator[Any]:
        for _ in batches:
            pass
        yield from ()

    return df.mapInArrow(drain, "state binary").collect()
