"""Awkward values. `checked` asserts on each what always holds: valid edges, an exact recount."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from genum_dask import histogram, summarize

from ..support import PAPER, bin_of, checked

MAX = np.finfo(float).max


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("outlier", [1e15, 9.97e36, -MAX, MAX])
@pytest.mark.parametrize("decimals", [17, 2])
def test_a_far_outlier_leaves_the_bulk_its_shape(rng, outlier, decimals):
    h = checked(np.append(rng.triangular(0, 0, 1, 5000).round(decimals), outlier))
    assert len(h) < 15
    assert h.cdf([0.25, 0.5, 0.75]) == pytest.approx([0.4375, 0.75, 0.9375], abs=0.03)


def test_values_that_differ_by_rounding_make_one_peak():
    h = checked([0.3] * 40 + [0.1 + 0.2] * 40 + [0, 1])
    assert h.counts.max() == 80
    assert h.widths[h.counts.argmax()] < 0.11


@pytest.mark.parametrize(
    "pair", [(3.0, np.nextafter(3, 4)), (0.0, 5e-324), (np.nextafter(MAX, 0), MAX)]
)
@pytest.mark.parametrize("options", [{}, PAPER])
def test_neighbouring_floats_get_bins_of_positive_width(pair, options):
    assert (checked(np.repeat(pair, 50), **options).widths > 0).all()


@pytest.mark.parametrize(
    "values",
    [[7.5] * 9, [0], [np.pi], [1e300] * 3, [2**60] * 100, [2**63 - 1], [-MAX], [MAX], [True]],
)
@pytest.mark.parametrize("options", [{}, PAPER, {"method": "rmg"}, {"scale": "log"}])
def test_a_constant_gets_one_bin(values, options):
    assert checked(values, **options).counts.tolist() == [len(values)]


@pytest.mark.parametrize("start", [np.int64(2**60), np.int64(-(2**62)), np.uint64(2**63 + 5)])
def test_large_integers_get_integer_edges(start):
    h = checked(start + np.repeat(np.arange(1000), [9] * 500 + [1] * 500).astype(start.dtype))
    assert h.edges.dtype == start.dtype
    assert (h.edges - start).tolist() == [0, 500, 1000]


@pytest.mark.parametrize(
    "dtype", [np.int8, np.int64, np.uint64, np.float16, np.float32, np.float64]
)
@pytest.mark.parametrize("repeats", [1, 100])
def test_the_ends_of_a_type_are_counted(dtype, repeats):
    ends = np.finfo(dtype) if np.dtype(dtype).kind == "f" else np.iinfo(dtype)
    assert checked(np.array([ends.min, 0, ends.max] * repeats, dtype)).n == 3 * repeats


@pytest.mark.parametrize("step", [1, 1.0, 10, 0.01, 0.25, 1.15078, 1 / 3, 1e-9, 7e12])
@pytest.mark.parametrize("dtype", [None, np.float32])
@pytest.mark.parametrize("offset", [0, -11.5])
def test_even_counts_on_a_step_are_one_flat_bin(step, dtype, offset):
    h = checked(np.tile((np.arange(37) + offset) * step, 1000).astype(dtype or type(step * offset)))
    assert len(h) == 1
    assert h.epsilon == pytest.approx(step, rel=1e-5)
    assert h.edges == pytest.approx((np.array([-0.5, 36.5]) + offset) * step, rel=1e-4)


def test_a_step_is_found_through_float16(rng):
    assert checked(rng.normal(20, 4, 20_000).round(1).astype(np.float16)).epsilon == 0.1


@pytest.mark.parametrize(("step", "mean"), [(0.25, 200), (0.5, 700)])
def test_a_step_as_fine_as_float16_is_no_rounding_noise(rng, step, mean):
    assert checked(mean + step * rng.normal(0, 6, 5000).round()).epsilon == step


def test_large_unsigned_integers_keep_their_type_until_negative_ones_join():
    ids = np.uint64(2**60) + np.append(np.arange(1000), [7] * 500).astype(np.uint64)
    assert checked(ids).edges.dtype == np.uint64  # NumPy compares mixed signs as floats
    assert summarize(ids) + summarize([-1]) == summarize(np.append(ids.astype(np.int64), -1))


def test_continuous_float16_is_no_comb(rng):
    h = checked(rng.normal(size=100_000).astype(np.float16))
    assert 25 < len(h) < 60
    assert h.density.max() < 0.45


def test_zeros_and_a_fill_value_get_bins_of_their_own(rng):
    h = checked(np.concatenate([np.zeros(9000), rng.lognormal(size=1000), np.full(200, -999)]))
    assert h.counts[bin_of(h, 0)] == 9000
    assert h.counts[bin_of(h, -999)] == 200
    assert h.widths[bin_of(h, -999)] < 1
    assert (h.cdf([0.5, 1, 3]) * 10_200 - 9200) / 1000 == pytest.approx([0.24, 0.5, 0.86], abs=0.06)


def test_a_dominant_value_keeps_its_bin_among_heaps(rng):
    wages = rng.lognormal(10, 0.6, 20_000)
    wages = np.where(rng.random(20_000) < 0.7, wages.round(-2), wages.round())
    values = np.concatenate([wages, np.full(900, 23_456), np.zeros(3000)])
    h = checked(values)
    assert len(h) <= 3 * len(values) ** (1 / 3) < len(histogram(values, max_bins=None))
    assert h.widths[[bin_of(h, 0), bin_of(h, 23_456)]].max() <= 1


@pytest.mark.parametrize("dtype", [np.int64, np.float64, np.float32])
@pytest.mark.parametrize("stray", [18, -18])
def test_a_stray_amount_stays_out_of_the_bin_of_the_zeros(rng, dtype, stray):
    amounts = np.append(np.zeros(2000), 500 * np.ceil(rng.lognormal(5, 2, 3000))).astype(dtype)
    assert checked(amounts).epsilon == 500
    h = checked(np.append(amounts, dtype(stray)))
    assert h.counts[bin_of(h, 0)] == 2000


def test_strays_beside_values_that_do_not_tower_leave_the_step(rng):
    scores = np.append(10 * rng.integers(0, 6, 5000), [1, 33])
    assert checked(scores).epsilon == 10
    assert checked(np.append(scores, np.full(1000, 27))).epsilon == 10


@pytest.mark.parametrize("share", [0.02, 0.2])
def test_imputed_ages_make_no_comb(rng, share):
    ages = rng.normal(35, 10, 20_000).round()
    ages[rng.random(20_000) < share] = 29.699
    h = checked(ages)
    assert (h.epsilon, h.counts.all()) == (1, True)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_prices_with_more_values_than_cells_show_no_ripple(rng, dtype):
    prices = (rng.integers(0, 500_000, 10**7) * 0.01).astype(dtype)
    assert "rounded" in repr(summarize(prices))
    h = checked(prices)
    assert h.edges == pytest.approx([-0.005, 4999.995], abs=1e-6)


def test_skewed_prices_are_cut_at_half_cents(rng):
    h = checked(rng.lognormal(5, 1, 10**6).round(2), max_cells=2**12)
    assert h.edges * 100 % 1 == pytest.approx(0.5, abs=1e-6)
    assert np.count_nonzero(np.diff(np.sign(np.diff(h.density)))) <= 3


def test_months_written_as_days_make_no_comb():
    months = np.arange("2000-01", "2020-01", dtype="M8[M]").astype("M8[D]")
    assert len(checked(np.repeat(months, 100))) <= 5


@pytest.mark.parametrize("true", [100, 500])
def test_booleans_get_two_bins(true):
    assert checked(np.arange(1000) < true).counts.tolist() == [1000 - true, true]


@pytest.mark.parametrize(
    "data",
    [
        [1.5, None, 2.5, float("nan")],
        pd.Series([1, pd.NA, 2, None], dtype="Int64"),
        pd.Series([True, None, False, None], dtype="boolean"),
        pd.to_datetime(["2020-01-01", None, "2021-01-01", None]),
        np.ma.array([1, 99, 2, 99], mask=[0, 1, 0, 1]),
        pa.chunked_array([[1.0, None], [float("nan"), 2.0]]),
        pd.Categorical([1, None, 2, None]),
        [Decimal("1.5"), None, Decimal("NaN"), Decimal(2)],
    ],
)
def test_missing_values_are_counted_apart(data):
    h = histogram(data)
    assert (h.n, h.n_missing) == (2, 2)


def test_infinite_values_are_counted_apart():
    h = checked([1.0, np.inf, -np.inf, np.nan, 2.0])
    assert (h.n, h.n_infinite, h.n_missing) == (2, 2, 1)


@pytest.mark.parametrize(
    "data", [[], [None] * 3, np.full(3, np.nan), np.full(3, "NaT", "M8[s]"), pa.nulls(3)]
)
def test_nothing_to_bin_gives_no_bins(data):
    h = histogram(data)
    assert (len(h), len(h.edges), len(h.to_pandas()), h.n_missing) == (0, 0, 0, len(data))


@pytest.mark.parametrize(
    "wrap",
    [
        list,
        lambda x: pd.Series(x, dtype="Float64"),
        lambda x: pd.Series(x, dtype="float64[pyarrow]"),
        lambda x: pd.Series(x, dtype=object),
        lambda x: pd.Series(x, dtype="Sparse[float]"),
        lambda x: [Decimal(f"{v:.2f}") for v in x],
        lambda x: pa.array([Decimal(f"{v:.2f}") for v in x], pa.decimal128(9, 2)),
        lambda x: pa.array([Decimal(f"{v:.2f}") for v in x], pa.decimal128(38, 18)),
        lambda x: pa.array(np.append(x[:5], x))[5:],
        lambda x: pa.array(x).dictionary_encode(),
        lambda x: pd.Series(x).astype("category"),
        lambda x: x.astype(">f8"),
        lambda x: np.repeat(x, 2)[::2],
        lambda x: x.reshape(20, -1).T,
        pd.Index,
        pl.Series,
        xr.DataArray,
        lambda x: xr.DataArray(x).chunk(300),
    ],
)
def test_every_container_gives_the_plain_result(rng, wrap):
    values = rng.normal(0, 3, 2000).round(2)
    assert histogram(wrap(values)) == histogram(values)


@pytest.mark.parametrize("dtype", ["M8[D]", "M8[s]", "M8[ns]", "m8[ms]", "m8[ns]"])
def test_dates_and_durations_get_edges_of_their_type(rng, dtype):
    days = rng.normal(19_000, 50, 5000).astype(int).astype(f"{dtype[:2]}[D]")
    h = checked(days.astype(dtype))
    assert h.edges.dtype == dtype
    assert h.epsilon == np.timedelta64(1, "D")
    assert h.counts.all()
    assert h.cdf(h.quantile(0.5)) == pytest.approx(0.5, abs=0.01)


def test_a_zone_is_kept():
    stamps = pd.Series(pd.date_range("2024-03-01", periods=2000, freq="h", tz="Europe/Paris"))
    h = histogram(stamps, range=("2024-03-02", None))
    assert str(h.edges.tz) == "Europe/Paris"
    assert h.edges[0] == pd.Timestamp("2024-03-01 23:30", tz="Europe/Paris")
    assert (h.counts.tolist(), h.n_outside) == ([1976], 24)


def test_times_of_day_get_times_as_edges():
    times = [datetime.time(hour, minute) for hour in range(9, 24) for minute in range(60)]
    assert histogram(times).edges.tolist() == [datetime.time(8, 59, 30), datetime.time(23, 59, 30)]


@pytest.mark.parametrize("unit", ["D", "s", "us"])
def test_a_year_keeps_its_shape_beside_the_year_9999(rng, unit):
    start, year = np.datetime64("2024-01-01"), np.timedelta64(366, "D").astype(f"m8[{unit}]")
    h = checked(
        np.append(start + year * rng.triangular(0, 0, 1, 20_000), np.datetime64("9999-12-31"))
    )
    assert h.cdf([start + year // 4, start + year // 2]) == pytest.approx([0.4375, 0.75], abs=0.02)


def test_weights_act_as_repeated_rows():
    weights = np.array([60_000, 60_000, 0, 3, 2], np.uint16)
    values = np.array([1.5, 4.0, 99.0, np.nan, np.inf])
    assert histogram(values, weights=weights, weighting="frequency") == histogram(
        np.repeat(values, weights)
    )
    assert histogram([1, 5], weights=[2**32, 2.0**33], weighting="frequency").counts.tolist() == [
        2**32,
        0,
        2**33,
    ]


def test_no_bin_reaches_a_value_outside_the_range():
    values = np.append(np.tile(np.arange(20.0), 100), [4.9, 10.1])
    h = checked(values, range=(5, 10))
    assert (h.n, h.n_outside) == (600, 1402)
    assert checked(values[:-2], range=(5, 10)).edges.tolist() == [4.5, 10.5]


@pytest.mark.parametrize("limit", [1, 2, 7, 1000])
def test_a_bin_limit_gives_the_best_histogram_within_it(rng, limit):
    values = rng.normal(size=1000)
    h = checked(values, max_bins=limit)
    assert len(h) <= limit
    assert h.cost == pytest.approx(histogram(values, max_bins=limit, search="optimal").cost)


def test_a_given_epsilon_puts_cuts_on_its_grid(rng):
    values = rng.normal(size=5000)
    places = (checked(values, epsilon=0.1).edges - values.min()) / 0.1
    assert places % 1 == pytest.approx(0.5)


@given(
    arrays.arrays(
        st.sampled_from(["f8", "f4", "f2", "i8", "u8", "i1", "?", "M8[ns]", "m8[s]"]),
        st.integers(0, 40),
    ),
    st.sampled_from([1, 30]),
    st.sampled_from(
        [{}, PAPER, {"max_cells": 5}, {"scale": "log"}, {"epsilon": 3}, {"max_bins": 3}]
    )
    | st.sampled_from(["enum", "nml", "rmg", "bayesian_blocks"]).map(lambda m: {"method": m}),
)
def test_the_invariants_hold_on_any_column(values, repeats, options):
    assert np.isfinite(checked(np.repeat(values, repeats), **options).cost)
