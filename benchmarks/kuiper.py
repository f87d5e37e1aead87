"""Simulates the table of bounds in `genum_dask/fit/taut.py`: `python -m benchmarks.kuiper`."""

import numpy as np

from genum_dask.fit.taut import LEVEL, ORDERS
from genum_dask.kernels.taut_string import kuiper

SAMPLES = 40_000


def steps(rng: np.random.Generator, rows: int) -> np.ndarray:
    """What each order adds to the Kuiper distance of a uniform sample, times root n."""
    values = np.cumsum(rng.standard_exponential(rows + 1))
    values = values[:-1] / values[-1]
    residuals = np.arange(1, rows) / rows - (values[1:] + values[:-1]) / 2
    return np.diff(kuiper(np.pad(residuals, 1), ORDERS)) * rows**0.5


def main() -> None:
    rng = np.random.default_rng(0)
    for rows in (10, 100, 1000, 10_000):
        bounds = np.quantile([steps(rng, rows) for _ in range(SAMPLES)], LEVEL, axis=0)
        print(f"{rows}: {tuple(bounds.round(2).tolist())},")


if __name__ == "__main__":
    main()
