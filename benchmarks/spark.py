"""On Spark in local mode: beside Spark's own fixed bins, an empty `mapInArrow`, and the path."""

import os
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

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
        rivals = {
            "Spark's min, max and 100 fixed bins": partial(_fixed_bins, df),
            "a `mapInArrow` that does nothing": partial(_hand_over, df),
            "`genum_dask.profile` of the same files, by path": partial(genum_dask.profile, folder),
        }
        ours, *times = race(
            partial(genum_dask.spark.histogram, df, "c0"), *rivals.values(), rounds=3
        )
    for name, theirs in zip(rivals, times, strict=True):
        share("5 x 10^7 rows of Parquet, on Spark", ours, name, theirs)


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
