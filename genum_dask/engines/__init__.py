"""Where the work runs: threads, Dask and Spark."""
