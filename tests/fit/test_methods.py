"""Every criterion, and the exact search."""

import math

import dask.array as da
import mpmath
import numpy as np
import pytest
from astropy.stats import bayesian_blocks
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.distributions import PAPER as DISTRIBUTIONS
from benchmarks.distributions import sample
from genum_dask import histogram, summarize
from genum_dask.fit import criteria

from .. import oracles
from ..support import PAPER, checked

METHODS = [name for name in criteria.CRITERIA if name != "taut_string"]
CELLS = 8
tallies = st.lists(st.sampled_from([0, 0, 1, 2, 5, 14]), min_size=CELLS - 2, max_size=CELLS - 2)
ends = st.integers(1, 9)


def rows_of(first, inner, last):
    return np.repeat(np.arange(CELLS), [first, *inner, last])


def nml_cost(counts, widths):
    prior = oracles.log_choose(CELLS, len(counts) - 1)
    complexity = math.log(oracles.complexity(sum(counts), len(counts)))
    return prior + complexity - oracles.log_likelihood(counts, widths)


def blocks_cost(counts, widths, distinct):
    price = 4 - math.log(73.53 * 0.05 * distinct**-0.478)
    return sum(price - h * math.log(h / w) for h, w in zip(counts, widths, strict=True))


def rmg_cost(counts, widths):
    n, bins = sum(counts), len(counts)
    penalty = oracles.log_choose(n - 1, bins - 1) + bins - 1 + math.log(bins) ** 2.5
    return penalty - oracles.log_likelihood(counts, widths)


def assert_optimal(h, values, cuts, cost):
    least = min(cost(*other) for other in oracles.all_histograms(values, cuts))
    assert h.cost == pytest.approx(least)
    assert cost(h.counts.tolist(), h.widths.tolist()) == pytest.approx(least)


@settings(max_examples=30)
@given(ends, tallies, ends)
def test_exact_enum_and_nml_are_the_best_of_all_histograms(first, inner, last):
    values, cuts = rows_of(first, inner, last), np.arange(CELLS + 1) - 0.5
    enum, nml = (histogram(values, method=m, epsilon=1, search="optimal") for m in ("enum", "nml"))
    assert_optimal(enum, values, cuts, lambda *bins: oracles.enum_cost(*bins, CELLS))
    assert_optimal(nml, values, cuts, nml_cost)


@given(ends, tallies, ends)
def test_exact_genum_is_the_best_of_all_histograms_on_all_grids(first, inner, last):
    values = rows_of(first, inner, last)
    least = min(
        oracles.genum_cost(counts, np.array(widths) * cells / CELLS, cells, CELLS)
        for cells in (1, 2, 4, 8)
        for counts, widths in oracles.all_histograms(values, np.linspace(0, CELLS, cells + 1) - 0.5)
    )
    h = histogram(values, **PAPER | {"epsilon": 1}, search="optimal")
    assert h.cost == pytest.approx(least)


@given(st.integers(0, 10**6), st.integers(3, 9), st.sampled_from([0.3, 3]))
def test_exact_blocks_and_rmg_are_the_best_of_all_histograms(seed, size, sigma):
    rng = np.random.default_rng(seed)
    distinct = np.sort(rng.lognormal(0, sigma, size))
    values = np.repeat(distinct, rng.choice([1, 1, 2, 9], size))
    midpoints = [distinct[0], *(distinct[1:] + distinct[:-1]) / 2, distinct[-1]]
    blocks, rmg = (histogram(values, method=m, search="optimal") for m in METHODS[3:])
    assert_optimal(blocks, values, midpoints, lambda *bins: blocks_cost(*bins, size))
    assert_optimal(rmg, values, distinct, rmg_cost)


@pytest.mark.parametrize("method", METHODS)
def test_the_default_search_nearly_always_reaches_the_optimum(method):
    options = {"genum": PAPER, "enum": {"epsilon": 0.01}, "nml": {"epsilon": 0.01}}.get(method, {})
    reached = []
    for name in DISTRIBUTIONS:
        for n, seed in [(10, 0), (30, 1), (100, 2), (100, 3), (300, 4), (1000, 5), (1000, 6)]:
            summary = summarize(sample(name, n, seed))
            greedy, exact = (
                summary.histogram(method=method, search=search, **options).cost
                for search in ("greedy", "optimal")
            )
            assert exact <= greedy + 1e-6
            reached.append(greedy <= exact + 1e-6)
    assert np.mean(reached) >= 0.95


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.parametrize("decimals", [17, 2])
def test_exact_blocks_have_astropys_edges(name, decimals):
    values = sample(name, 1500, 0).round(decimals)
    h = histogram(values, method="bayesian_blocks", search="optimal")
    assert h.edges == pytest.approx(bayesian_blocks(values), rel=1e-12, abs=1e-12)


@pytest.mark.parametrize("n", [1, 2, 7, 40])
def test_the_recurrence_gives_the_nml_normaliser(n):
    expected = [math.log(oracles.complexity(n, bins)) for bins in range(1, 7)]
    assert criteria.log_complexity(n, 7, asymptotic=False)[1:] == pytest.approx(expected)


def test_the_expansion_agrees_with_the_recurrence_where_they_meet():
    exact, asymptotic = (
        criteria.log_complexity(criteria.NML_ASYMPTOTIC_FROM, 500, choice)[1:]
        for choice in (False, True)
    )
    assert asymptotic == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("max_cells", [300, None])
def test_every_method_follows_a_density_from_any_summary(method, max_cells):
    h = checked(sample("normal", 20_000, 0), method=method, max_cells=max_cells)
    assert h.cdf([-1, 0, 1]) == pytest.approx([0.159, 0.5, 0.841], abs=0.012)
    assert h.method == method


@pytest.mark.parametrize("method", METHODS)
def test_the_exact_search_refuses_too_many_cuts(method):
    with pytest.raises(ValueError, match=r"at most 32,768 candidate cuts.*search='greedy'"):
        histogram(da.from_array(sample("normal", 50_000, 0)), method=method, search="optimal")


@pytest.mark.parametrize(
    ("method", "option"),
    [
        *((method, {"scale": "log"}) for method in METHODS[1:]),
        *((method, {"epsilon": 0.1}) for method in METHODS[3:]),
    ],
)
def test_an_option_without_meaning_is_refused(method, option):
    with pytest.raises(
        ValueError, match=f"{next(iter(option))}.* no meaning for method='{method}'"
    ):
        histogram([1, 2, 3], method=method, **option)


def precise_genum_cost(h, cells):
    def log_factorial(k):
        return mpmath.loggamma(mpmath.mpf(int(k)) + 1)

    def log_compositions(total):
        return log_factorial(total + len(h) - 1) - log_factorial(total) - log_factorial(len(h) - 1)

    with mpmath.workdps(50):
        prior = oracles.log_star(len(h)) + oracles.log_star(h.granularity)
        cost = prior + log_compositions(h.granularity) + log_compositions(h.n) + log_factorial(h.n)
        for count, width in zip(h.counts.tolist(), h.widths.tolist(), strict=True):
            cost += count * mpmath.log(width) - log_factorial(count)
        assert sum(h.widths) == cells
        return float(cost)


def test_a_trillion_rows_have_the_cost_that_high_precision_gives():
    x = np.arange(4096)
    shares = np.exp(-(((x - 2048) / 600) ** 2) / 2)
    weights = np.random.default_rng(0).poisson(1e12 * shares / shares.sum())
    h = histogram(x, weights=weights, scale="linear")
    assert h.n == weights.sum() > 0.99e12
    assert h.cost == pytest.approx(precise_genum_cost(h, 4096), abs=0.01)
    assert h.pdf(x) == pytest.approx(shares / shares.sum(), rel=0.02)


def test_a_trillion_rows_tell_a_real_step_from_noise():
    rng, x = np.random.default_rng(0), np.arange(1024)
    flat, stepped = (
        histogram(x, weights=rng.poisson(1e9 * (1 + rise * (x >= 512))), scale="linear")
        for rise in (0, 3e-5)
    )
    assert len(flat) == 1
    assert stepped.edges.tolist() == [-0.5, 511.5, 1023.5]


@pytest.mark.parametrize("method", METHODS)
def test_a_summary_merged_up_to_a_trillion_rows_fits(method):
    summary = summarize(np.random.default_rng(0).poisson(20, 10**6))
    for _ in range(20):
        summary += summary
    h = summary.histogram(method=method)
    assert h.n == 2**20 * 10**6
    assert math.isfinite(h.cost)
    assert 30 < len(h) < 50
