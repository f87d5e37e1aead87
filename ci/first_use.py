"""The main job, as a user with only the installed package runs it."""

import sys
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd

import genum_dask

package = Path(genum_dask.__file__).parent
assert "site-packages" in package.parts, f"imported from {package}"
assert (package / "py.typed").exists()

values = np.random.default_rng(0).standard_normal(100_000)
dd.from_pandas(pd.DataFrame({"x": values}), npartitions=4).to_parquet(sys.argv[1])
h = genum_dask.histogram(dd.read_parquet(sys.argv[1]).x)
assert len(h) > 10
assert np.array_equal(np.histogram(values, h.edges)[0], h.counts)
print(repr(h))
