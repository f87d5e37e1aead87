"""The Hellinger distance to the true density, beside khisto's on the same samples."""

from typing import Any

import numpy as np

from genum_dask import Histogram, hellinger, histogram

from .distributions import ALL, sample
from .measure import khisto_histogram, report


def as_histogram(counts: Any, edges: Any) -> Histogram:
    """Another tool's bins, so that one integration judges all."""
    return Histogram(np.array(edges, np.float64), np.array(counts, np.int64))


def accuracy() -> None:
    for power, seeds in ((4, 30), (6, 3)):
        ratios = {}
        for name, distribution in ALL.items():
            samples = [sample(name, 10**power, seed) for seed in range(seeds)]
            ours = sum(hellinger(histogram(x), distribution.pdf) for x in samples)
            theirs = sum(
                hellinger(as_histogram(*khisto_histogram(x)), distribution.pdf) for x in samples
            )
            ratios[name] = ours / theirs
        detail = "over khisto's: " + ", ".join(
            f"{name} {ratio:.2f}" for name, ratio in ratios.items()
        )
        work = f"mean Hellinger distance, 10^{power} rows, {seeds} seeds"
        report(work, detail, max(ratios.values()), most=1.05)
