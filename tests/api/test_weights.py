"""Sampling weights: only their ratios matter, and a row is still one observation."""

import json

import dask.array as da
import dask.dataframe as dd
import hist
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from genum_dask import Histogram, density, hellinger, histogram, histogram2d, quantile, summarize

from ..support import ROOT, in_pieces

RNG = np.random.default_rng(0)
X = RNG.standard_normal(3000)
WEIGHTS = {
    "equal": np.full(3000, 1234.5),
    "log-normal": RNG.lognormal(0, 1.5, 3000),
    "importance": np.exp(-20 * X**2),
    "signs": np.where(RNG.random(3000) < 0.2, -1.0, 1.0),
    "zeros": np.where(X > 0.5, 0, 0.5),
    "whole at first": np.where(np.arange(3000) < 2000, 3, 0.25),
}
CUTS = st.lists(st.integers(0, 3000), max_size=9)


@settings(max_examples=30)
@given(st.sampled_from(list(WEIGHTS)), CUTS, st.floats(1e-100, 1e100), st.booleans())
def test_no_partitioning_or_scale_moves_an_edge(name, cuts, scale, rounded):
    values, weights = X.round(1) if rounded else X, WEIGHTS[name]
    frame = in_pieces(pd.DataFrame({"x": values, "w": weights}), cuts)
    h = histogram(frame.x, weights=frame.w)
    scaled = histogram(values, weights=weights * scale, weighting="sampling")
    assert h.edges.tolist() == scaled.edges.tolist()
    assert (h.weighting, h.n) == ("sampling", 3000)
    assert h.counts == pytest.approx(np.histogram(values, h.edges, weights=weights)[0])
    assert h.variances == pytest.approx(np.histogram(values, h.edges, weights=weights**2)[0])
    assert h.density @ h.widths == pytest.approx(1)
    assert h.cdf(h.edges[-1]) == pytest.approx(1)


def test_whole_weights_are_what_they_are_said_to_be():
    repeats = np.full(3000, 1200)
    counted, sampled = (
        histogram(X, weights=repeats, weighting=w) for w in ("frequency", "sampling")
    )
    assert (counted.weighting, counted.n) == ("frequency", 3000 * 1200)
    assert counted == summarize(X, weights=repeats, weighting="frequency").histogram()
    assert counted.variances.tolist() == counted.counts.tolist()
    assert (sampled.weighting, sampled.n) == ("sampling", 3000)
    assert len(sampled) == pytest.approx(len(histogram(X)), abs=3)


@pytest.mark.parametrize(("weights", "passes"), [(np.arange(3000.0) % 2, 1), (WEIGHTS["equal"], 2)])
def test_frequencies_keep_their_one_pass(weights, passes):
    reads = []

    def read(block):
        reads.append(len(block))
        return block

    histogram(da.from_array(X, 1000).map_blocks(read, meta=X[:0]), weights=weights)
    assert sum(reads) == passes * 3000


def test_the_shape_may_lie_in_the_weights():
    values = RNG.uniform(-5, 5, 20_000)
    assert hellinger(histogram(values, weights=stats.norm.pdf(values)), stats.norm) < 0.045


def test_each_groups_weights_count_only_by_their_own_ratios():
    keys = np.arange(3000) % 2
    values = np.where(keys, X / 10 + 1, X)
    alike, unlike = (
        histogram(values, by=keys, weights=np.where(keys, w, 0.5)) for w in (0.5, 1e-4)
    )
    assert unlike.edges.tolist() == alike.edges.tolist()
    assert hellinger(unlike[1], stats.norm(1, 0.1)) < 0.15


@pytest.mark.parametrize("fill", [-9999, 0.123, 1e30])
@pytest.mark.parametrize("lazy", [False, True])
def test_rows_of_no_weight_move_no_edge_and_are_still_rows(fill, lazy):
    clean = pd.DataFrame({"x": X, "y": X[::-1] + X, "w": WEIGHTS["log-normal"], "k": X > 1})
    whole = pd.concat([clean.assign(x=fill, y=fill, w=0.0)[:500], clean], ignore_index=True)
    whole = in_pieces(whole, [400, 2000]) if lazy else whole
    h, expected = (histogram(f.x, weights=f.w) for f in (whole, clean))
    assert (h.edges.tolist(), h.n, h.n_missing, h.n_outside) == (
        expected.edges.tolist(),
        3500,
        0,
        0,
    )
    assert h.counts == pytest.approx(expected.counts)
    hs, expected = (histogram(f.x, weights=f.w, by=f.k) for f in (whole, clean))
    assert hs.edges.tolist() == expected.edges.tolist()
    assert (hs[True].quantile(0), hs[True].n + hs[False].n) == (X[X > 1].min(), 3500)
    pair, expected = (histogram2d(f.x, f.y, weights=f.w) for f in (whole, clean))
    assert [*pair.xedges, *pair.yedges, pair.n] == [*expected.xedges, *expected.yedges, 3500]


def test_rows_of_no_weight_are_outside_only_beyond_the_range():
    h = histogram([-5, 1, 2, 9, 50, None], weights=[0, 0.5, 0.5, 0, 0, 0], range=(0, 10))
    assert (h.n, h.n_outside, h.n_missing, h.edges[-1]) == (3, 2, 1, 2.5)


def test_noisy_weights_give_no_false_bins():
    values = RNG.random(20_000)
    assert len(histogram(values, weights=RNG.lognormal(0, 1.5, 20_000))) == 1


@pytest.mark.parametrize(("present", "weighting"), [([2, 3], "frequency"), ([0.5, 1.5], "auto")])
@pytest.mark.parametrize("values", [[1.0, 9.0, 1.0], [1, 9, 1]])
def test_a_missing_weight_makes_its_row_missing(values, present, weighting):
    h = histogram(values, weights=pd.array([present[0], None, present[1]]), weighting=weighting)
    assert (h.counts.tolist(), h.n_missing, h.edges[-1]) == ([sum(present)], 1, 1.5)


@pytest.mark.parametrize(
    ("weights", "options", "message"),
    [
        ([0.5, np.inf], {}, "infinite"),
        ([1, -np.inf], {"weighting": "frequency"}, "infinite"),
        ([1, -1], {}, "sum to zero"),
        ([0.5, -1], {}, "less than zero"),
        ([0, 0], {"weighting": "sampling"}, "sum to zero"),
        ([0, 0], {"by": ["a", "b"]}, "sum to zero"),
        ([1e-200, 1e-201], {}, "Scale them"),
        ([0.5], {}, "number 1, for 2 rows"),
        (pd.Series([0.5, 1], [7, 8]), {}, "do not align"),
        (pd.Series([2, 1], [7, 8]), {"weighting": "frequency"}, "do not align"),
        ([0.5, 1], {"weighting": "frequency"}, "fractional value 0.5"),
        ([0.5, 1], {"weighting": "survey"}, "Unknown weighting"),
        (None, {"weighting": "sampling"}, "needs weights"),
        ([0.5, 1], {"method": "rmg"}, "method='genum'"),
        ([1, 1], {"weighting": "sampling", "method": "rmg"}, "method='genum'"),
        ([1, 1], {"weighting": "sampling", "compute": False}, "Leave compute out"),
    ],
)
def test_bad_weights_get_a_clear_error(weights, options, message):
    with pytest.raises(ValueError, match=message):
        histogram(pd.Series([1.0, 2.0]), weights=weights, **options)


@pytest.mark.parametrize("call", [summarize, density, histogram])
def test_a_result_of_one_pass_names_what_takes_sampling_weights(call):
    lazy = call(da.from_array(X, 1000), weights=WEIGHTS["equal"], compute=False)
    with pytest.raises(ValueError, match="Sampling weights take two passes, but"):
        lazy.compute()


def test_negative_bins_are_kept_and_named():
    h = histogram([1] * 300 + [2] * 300 + [3] * 300, weights=[2.5] * 300 + [-1] * 300 + [1] * 300)
    assert h.counts.tolist() == [750, -300, 300]
    assert "1 bin of negative weight" in str(h)
    with pytest.raises(ValueError, match="negative sum of weights"):
        h.quantile(0.5)


def test_json_and_uhi_hold_the_variances():
    h = histogram(pd.Series(X, name="x"), weights=WEIGHTS["log-normal"])
    copy = Histogram.from_json(h.to_json())
    assert (copy, copy.n, copy.variances.tolist()) == (h, 3000, h.variances.tolist())
    assert json.loads(h.to_json())["version"] == 2
    assert (
        json.loads(histogram(X, weights=np.full(3000, 2), weighting="frequency").to_json())[
            "version"
        ]
        == 1
    )
    assert hist.Hist(h.to_uhi()).variances().tolist() == h.variances.tolist()
    assert h.to_pandas()["variance"].tolist() == h.to_xarray("variances").values.tolist()


def test_version_2_of_the_json_opens():
    h = Histogram.from_json((ROOT / "tests/fixtures/v2/histogram.json").read_text())
    assert (h.n, h.counts.tolist(), h.variances.tolist()) == (100, [12.5, 75], [3.125, 112.5])


@settings(max_examples=30)
@given(
    st.sampled_from(["log-normal", "importance", "zeros", "whole at first"]),
    CUTS,
    st.sampled_from([16, 2**18]),
    st.integers(0, 999),
)
def test_a_weighted_quantile_is_numpys(name, cuts, max_cells, seed):
    shares = [0, 0.5, *np.random.default_rng(seed).random(5)]
    weights = WEIGHTS[name]
    frame = in_pieces(pd.DataFrame({"x": X, "w": weights}), cuts)
    found = quantile(frame.x, shares, weights=frame.w, max_cells=max_cells)
    assert found.tolist() == np.quantile(X, shares, method="inverted_cdf", weights=weights).tolist()


def test_a_share_on_the_border_falls_as_in_numpy():
    values, weights, shares = np.arange(10), np.full(10, 0.5), np.arange(11) / 10
    expected = np.quantile(values, shares, method="inverted_cdf", weights=weights)
    assert quantile(values, shares, "inverted_cdf", weights).tolist() == expected.tolist()


def test_a_weighted_quantile_of_times_skips_missing_weights():
    days = dd.from_pandas(pd.DataFrame({"day": pd.date_range("2020", periods=4)}), npartitions=2)
    weights = (days.day.dt.day * 1e-30).mask(days.day.dt.day == 4)
    assert quantile(days.day, 1, weights=weights) == np.datetime64("2020-01-03")


@pytest.mark.parametrize(
    ("weights", "options", "message"),
    [
        ([2, -0.5], {}, "negative value -0.5"),
        ([0, 0], {"weighting": "sampling"}, "sum to zero"),
        ([0.5, 1], {"method": "linear"}, "Use 'inverted_cdf'"),
        (pd.Series([0.5, 1], [7, 8]), {}, "do not align"),
    ],
)
def test_weights_that_give_no_quantile_are_refused(weights, options, message):
    with pytest.raises(ValueError, match=message):
        quantile(pd.Series([1, 2]), 0.5, weights=weights, **options)
