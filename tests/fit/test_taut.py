import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.distributions import PAPER, sample
from benchmarks.kuiper import steps
from genum_dask import hellinger, histogram, summarize
from genum_dask.fit import taut
from genum_dask.kernels.taut_string import kuiper, taut_string

from ..support import checked


def modes(h):
    signs = np.sign(np.diff(np.pad(h.density, 1)))
    return np.count_nonzero(np.diff(signs[signs != 0]) < 0)


@pytest.mark.parametrize(
    ("name", "true", "published"), [("normal", 1, 0.04), ("cauchy", 1, 0.045), ("claw", 5, 0.04)]
)
def test_it_finds_the_modes_at_the_published_distance(name, true, published):
    fits = [histogram(sample(name, 10**4, seed), method="taut_string") for seed in range(700, 710)]
    assert sum(modes(h) == true for h in fits) >= 9
    assert np.mean([hellinger(h, PAPER[name].pdf) for h in fits]) < 1.15 * published


@pytest.mark.parametrize(
    "values",
    [
        [3],
        [1, 2],
        np.arange(37).repeat(100),
        [0] * 900 + [*range(100)],
        [-1.7e308, 0, 1.7e308],
        sample("claw", 3000, 0).round(1),
    ],
)
def test_its_counts_are_exact(values):
    assert checked(values, method="taut_string").n == len(values)


def test_it_runs_on_a_rounded_summary_and_takes_a_limit():
    summary = summarize(sample("claw", 10**6, 0), max_cells=2000)
    assert modes(summary.histogram(method="taut_string")) == 5
    assert 5 < len(summary.histogram(method="taut_string", max_bins=20)) <= 20
    assert (
        summarize([1, 2, 4], weights=[10**12, 1, 10**11]).histogram(method="taut_string").n > 10**12
    )


@given(st.integers(0, 999), st.integers(3, 25), st.floats(0.01, 2))
def test_the_string_stays_in_the_tube_and_bends_only_round_its_walls(seed, size, width):
    x, y = np.random.default_rng(seed).uniform(0.1, 1, (2, size)).cumsum(axis=1)
    radius = np.pad(np.full(size - 2, width / 4), 1)
    knots, heights = taut_string(x, y, radius)
    gaps = np.interp(x, x[knots], heights) - y
    assert (np.abs(gaps) <= radius + 1e-9).all()
    bends = np.diff(np.diff(heights) / np.diff(x[knots]))
    assert gaps[knots[1:-1]] == pytest.approx(np.sign(bends) * radius[knots[1:-1]])


@given(st.lists(st.integers(-9, 9), min_size=1, max_size=12))
def test_kuipers_distances_are_the_best_of_all_intervals(values):
    @functools.cache
    def slow(start, order):
        pairs = [(a, b) for a in range(start, len(values)) for b in range(a + 1, len(values))]
        return order and max(
            (abs(values[b] - values[a]) + slow(b, order - 1) for a, b in pairs), default=0
        )

    assert kuiper(np.array(values, float), 4).tolist() == [slow(0, order) for order in range(5)]


def test_uniform_samples_stay_within_the_bounds_but_come_close():
    rng = np.random.default_rng(1)
    shares = np.array([steps(rng, 500) for _ in range(2000)]) / 500**0.5 / taut._bounds(500)
    assert (shares > 1).mean() < 0.004 < 0.01 < (shares > 0.85).mean()
