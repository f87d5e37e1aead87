"""Profiles a Delta table, changes it, and shows the drift between its versions."""

import tempfile

import numpy as np
import pyarrow as pa
from deltalake import DeltaTable, write_deltalake

import genum_dask

rng = np.random.default_rng(0)
sales = pa.table(
    {
        "shop": rng.choice(["north", "south", "east"], 100_000),
        "price": rng.lognormal(3, 0.4, 100_000).round(2),
        "items": rng.poisson(2, 100_000) + 1,
    }
)

with tempfile.TemporaryDirectory() as folder:
    write_deltalake(folder, sales, partition_by="shop")
    print(genum_dask.profile(folder), end="\n\n")

    DeltaTable(folder).update({"price": "price * 2"}, predicate="shop = 'south'")
    DeltaTable(folder).delete("shop = 'east'")

    comparison = genum_dask.profile(folder, snapshot=0).compare(genum_dask.profile(folder))
    print(comparison)
    print("Drifted:", ", ".join(comparison.drifted(0.05)))
