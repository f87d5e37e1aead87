"""The smooth density, beside the histogram, SciPy's `gaussian_kde` and KDEpy."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from KDEpy import FFTKDE
from scipy import stats

from genum_dask import density, hellinger, summarize
from genum_dask.fit.smoothing import smooth
from genum_dask.pickling import record_of

from .columns import real_columns
from .distributions import AWKWARD, PAPER, SKEWED, sample
from .measure import race, report, share
from .rivals import as_histogram

SMOOTH = {name: found for name, found in PAPER.items() if name != "uniform"} | SKEWED
FIRST_SEED = 9000  # the fit's constants were chosen on seeds below 1,000
_KDE_SEEDS = 3  # SciPy's takes a second a sample


def densities() -> None:
    broken = {}
    for name, (_, pdf) in (SMOOTH | AWKWARD).items():
        samples = [sample(name, 10**4, FIRST_SEED + seed) for seed in range(20)]
        fits = list(map(density, samples))
        ours, steps = np.mean([(hellinger(d, pdf), hellinger(d.histogram, pdf)) for d in fits], 0)
        peers = (
            np.mean([_distance(kde, x, pdf) for x in samples[:_KDE_SEEDS]])
            for kde in (_scipy, _kdepy)
        )
        detail = "histogram {:.4f}, SciPy {:.3f}, KDEpy {:.3f}".format(steps, *peers)
        if name in SMOOTH:
            large = [hellinger(density(sample(name, 10**6, FIRST_SEED + s)), pdf) for s in range(5)]
            detail += f"; density at 10^6 rows {np.mean(large):.4f}"
            broken[name] = sum(map(_is_broken, fits))
        report(f"Hellinger distance of the density: {name}", detail, ours)
    worst = ", ".join(f"{name} {count}" for name, count in broken.items() if count) or "none"
    report(
        "false breaks", f"most samples of 20 on a smooth density ({worst})", max(broken.values())
    )
    gains = {name: _held_out(values.to_numpy(float)) for name, values in real_columns().items()}
    detail = f"least gain on the histogram in nats a row ({min(gains, key=gains.get)}); median"
    report(
        f"held-out rows of {len(gains)} real columns",
        f"{detail} {np.median([*gains.values()]):.3f}",
        min(gains.values()),
    )
    for power in (4, 6):
        summary = summarize(sample("normal", 10**power, FIRST_SEED))
        records = record_of(summary), record_of(summary.histogram())
        ours, theirs = race(partial(smooth, *records), summary.histogram, rounds=15)
        share(f"smoothing, 10^{power} rows", ours, "the histogram's fit", theirs)


def _is_broken(fit: Any) -> bool:
    curve = record_of(fit)
    return bool(((curve.jumps > curve.ends[0]) & (curve.jumps < curve.ends[-1])).any())


def _held_out(values: Any) -> float:
    """On the rows to which the histogram gives any density."""
    values = np.random.default_rng(FIRST_SEED).permutation(values)
    fit, rest = density(values[::2]), values[1::2]
    rest = rest[fit.histogram.pdf(rest) > 0]
    return float(np.log(fit.pdf(rest) / fit.histogram.pdf(rest)).mean())


def _scipy(values: Any) -> tuple[Any, Any]:
    kde = stats.gaussian_kde(values)
    reach = 4 * kde.covariance[0, 0] ** 0.5
    grid = np.linspace(values.min() - reach, values.max() + reach, 2048)
    return grid, kde(grid)


def _kdepy(values: Any) -> tuple[Any, Any]:
    return FFTKDE(bw="ISJ").fit(values).evaluate(2**14)


def _distance(estimate: Any, values: Any, pdf: Any) -> float:
    """Of an estimate on a grid, taken as a fine histogram. NaN where the peer fails."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            grid, heights = estimate(values)
    except ValueError:
        return float("nan")
    masses = (heights[1:] + heights[:-1]).clip(0)
    return hellinger(as_histogram(np.round(1e12 * masses / masses.sum()).astype(int), grid), pdf)
