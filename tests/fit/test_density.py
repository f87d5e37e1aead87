import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import interpolate, optimize, stats

from benchmarks.columns import real_columns, table
from benchmarks.distributions import AWKWARD, PAPER, SKEWED, sample
from genum_dask import Summary, density, hellinger, histogram, summarize
from genum_dask.kernels.splines import fit_log_spline

from ..support import assert_is_a_density

RNG = np.random.default_rng(0)


def distances(name, seeds=range(500, 506)):
    pdf = (PAPER | SKEWED | AWKWARD)[name].pdf
    fits = [density(sample(name, 10**4, seed)) for seed in seeds]
    return np.mean([(hellinger(d, pdf), hellinger(d.histogram, pdf)) for d in fits], axis=0)


@pytest.mark.parametrize("name", ["normal", "cauchy", "triangle", "claw", *SKEWED, "far outliers"])
def test_it_is_much_closer_to_the_truth_than_the_histogram(name):
    smooth, steps = distances(name)
    assert smooth < steps / 2


@pytest.mark.parametrize("name", AWKWARD)
def test_jumps_and_gaps_do_no_harm(name):
    smooth, steps = distances(name)
    assert smooth < steps + 0.001


@pytest.mark.parametrize("name", ["normal", "claw", "wide Pareto", "steps", "two far modes"])
def test_pdf_cdf_and_quantile_agree(name):
    d = density(sample(name, 10**4, 1))
    shares = np.linspace(0, 1, 2001)
    x = d.quantile(shares)
    assert d.cdf(x) == pytest.approx(shares, abs=1e-9)
    marks = np.union1d(x, d.histogram.edges)
    grid = marks[:-1, None] + np.diff(marks)[:, None] * np.linspace(0, 1, 401) ** 3
    area = (d.pdf((grid[:, 1:] + grid[:, :-1]) / 2) * np.diff(grid)).sum()
    assert area == pytest.approx(1, abs=1e-4)
    assert np.isnan([d.pdf(np.nan), d.cdf(np.nan)]).all()
    assert (d.pdf([-np.inf, np.inf]).tolist(), d.cdf([-np.inf, np.inf]).tolist()) == (
        [0, 0],
        [0, 1],
    )


@given(st.lists(st.floats() | st.integers(-3, 3), min_size=1, max_size=8), st.integers(0, 400))
def test_any_column_gives_a_valid_density(odd, rows):
    values = np.append(np.repeat(odd, 7), np.random.default_rng(rows).standard_normal(rows))
    if np.isfinite(values).any():
        assert_is_a_density(density(values))


@pytest.mark.parametrize("seed", range(10))
def test_a_spike_and_a_jump_survive_beside_a_smooth_part(seed):
    rng = np.random.default_rng(seed)
    d = density(
        np.concatenate([rng.standard_normal(30_000), np.zeros(5000), rng.uniform(1, 2, 15_000)])
    )
    assert np.diff(d.cdf([-1e-3, 1e-3]))[0] == pytest.approx(0.1, abs=0.002)
    x = np.array([-2, -1, -0.5, 0.5, 0.9, 1.1, 1.9, 2.1])
    assert d.pdf(x) == pytest.approx(0.6 * stats.norm.pdf(x) + 0.3 * (abs(x - 1.5) < 0.5), rel=0.2)


def test_it_is_the_same_from_any_scan_and_from_storage(tmp_path):
    values, weights = RNG.gamma(3, size=5000).round(2), RNG.integers(0, 4, 5000)
    d = density(np.repeat(values, weights), range=(1, None))
    summarize(values, weights=weights, weighting="frequency", range=(1, None)).save(
        tmp_path / "s.gds"
    )
    lazy = density(
        da.from_array(values, 900),
        weights=weights,
        weighting="frequency",
        range=(1, None),
        compute=False,
    )
    assert (
        d
        == lazy.compute()
        == Summary.load(tmp_path / "s.gds").density()
        == pickle.loads(pickle.dumps(d))
    )
    assert d.cdf(0.99) == 0


@pytest.mark.parametrize(("name", "seed"), [("wide Pareto", 8), ("wide Pareto", 27), ("claw", 134)])
def test_a_vast_range_or_narrow_peaks_leave_it_smooth(name, seed):
    d = density(sample(name, 10**4, seed))
    inner, widths = d.histogram.edges[1:-1], np.diff(d.histogram.edges)
    near = 1e-6 * np.minimum(widths[1:], widths[:-1])
    np.testing.assert_allclose(d.pdf(inner - near), d.pdf(inner + near), rtol=1e-3)


@pytest.mark.parametrize("name", sorted(real_columns()))
def test_its_cdf_is_about_as_near_the_rows_as_the_histograms(name):
    values = real_columns()[name].to_numpy(float)
    d, distinct = density(values), np.unique(values)
    between = distinct[1:] / 2 + distinct[:-1] / 2
    shares = np.searchsorted(np.sort(values), between) / len(values)
    ours, theirs = (np.abs(fit.cdf(between) - shares).max() for fit in (d, d.histogram))
    assert ours < theirs + 0.01 + 0.5 / len(values) ** 0.5


def test_dates():
    seconds = (RNG.standard_normal(10**4) * 10**6).astype(int) + 17 * 10**8
    instants = pd.Series(seconds.astype("M8[s]")).dt.tz_localize("Asia/Tokyo")
    d, plain = density(instants), density(seconds)
    assert d.cdf(d.quantile([0.1, 0.9])) == pytest.approx([0.1, 0.9], abs=1e-6)
    assert d.pdf(instants[0]) == pytest.approx(plain.pdf(seconds[0]), rel=0.05)
    assert (
        hellinger(d, density(instants.dt.as_unit("ms"))) < 0.005 < hellinger(d, d.histogram) < 0.06
    )


def test_hellinger_takes_densities():
    first, second = density(RNG.normal(0, 1, 10**5)), density(RNG.normal(1, 1, 10**5))
    true = pytest.approx((1 - np.exp(-1 / 8)) ** 0.5, abs=0.005)
    assert hellinger(first, second) == true
    assert hellinger(stats.norm(1), first) == true
    assert hellinger(first.histogram, second) == pytest.approx(
        hellinger(first.histogram, second.pdf), abs=1e-6
    )


def test_without_rows_there_is_a_clear_error():
    assert density([]).histogram == histogram([])
    with pytest.raises(ValueError, match="no value to bin"):
        density([]).pdf(0)


def test_the_kernel_finds_the_optimum_that_scipy_finds():
    knots = np.array([-3, -2, -1.2, -0.5, 0, 0.4, 1.1, 2, 3.0])
    ends = np.interp(np.arange(65) / 8, np.arange(9), knots)
    counts = np.histogram(sample("claw", 3000, 0) * 2, ends)[0].astype(float)
    logs, freedom = fit_log_spline(knots, ends, counts)
    spline = interpolate.BSpline(np.pad(knots, 3, "edge"), np.eye(11), 3)
    basis = spline((ends[1:] + ends[:-1]) / 2)
    rough = spline((knots[1:] + knots[:-1]) / 2, 3) * np.diff(knots)[:, None] ** 3

    def slow(weight):
        beta, penalty = np.full(11, 6.0), weight * rough.T @ rough
        for _ in range(60):
            rows = np.exp(basis @ beta) * np.diff(ends)
            information = basis.T * rows @ basis
            beta += np.linalg.solve(
                information + penalty, basis.T @ (counts - rows) - penalty @ beta
            )
        return beta, np.trace(np.linalg.solve(information + penalty, information))

    weight = np.exp(optimize.brentq(lambda log: slow(np.exp(log))[1] - freedom, -9, 12))
    beta = slow(weight)[0]
    assert logs == pytest.approx(spline(ends) @ beta, abs=0.02)
    assert weight == pytest.approx((freedom - 3) / ((rough @ beta) ** 2).sum(), rel=0.2)


@pytest.mark.parametrize(
    ("carrier", "most"), [("DL", 1), ("WN", 1), ("UA", 1), (".*", 1), ("B6", 3)]
)
def test_many_rows_on_a_step_give_no_saw(carrier, most):
    """One jump may join two stretches. B6 also has a true heap at -10, whose bin has two more."""
    flights = table("flights")
    delays = flights.dep_delay[flights.carrier.str.fullmatch(carrier)].dropna()
    d = density(delays)
    edges = d.histogram.edges[(d.histogram.edges > -15) & (d.histogram.edges < 200)]
    jumps = np.abs(np.log(d.pdf(edges + 1e-6) / d.pdf(edges - 1e-6)))
    assert (jumps > 0.02).sum() <= most
    assert d.cdf(edges) == pytest.approx([(delays < edge).mean() for edge in edges], abs=0.005)


def test_a_shared_spike_at_zero_counts_in_the_distance():
    rng = np.random.default_rng(1)
    first, second = (np.append(np.zeros(5000), rng.normal(at, 1, 5000)) for at in (20, 40))
    expected = hellinger(histogram(first), histogram(second))
    assert hellinger(density(first), density(second)) == pytest.approx(expected, abs=0.01)
