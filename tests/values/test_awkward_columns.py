"""Masks, units, huge values and weights, and keys that differ by very little."""

from decimal import Decimal

import astropy.units as u
import dask.array as da
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from astropy.table import MaskedColumn, QTable
from astropy.utils.masked import Masked

from genum_dask import Histograms, density, histogram, histogram2d, profile, quantile, summarize

X = np.arange(10.0)
GAPS = X > 6
MASKED = {
    "array": Masked(X, GAPS),
    "integers": Masked(X.astype(int), GAPS),
    "quantity": Masked(X * u.m, GAPS),
    "table": QTable({"a": MaskedColumn(X, mask=GAPS, unit="m")})["a"],
    "xarray": xr.DataArray(Masked(X, GAPS)),
    "dask": da.from_array(Masked(X, GAPS), 4, name=False),
}


@pytest.mark.parametrize("column", MASKED.values(), ids=MASKED)
def test_masked_values_are_missing(column):
    h = histogram(column)
    assert (h.n, h.n_missing, quantile(column, 1)) == (7, 3, 6)


def test_masked_weights_keys_and_pairs_are_missing():
    ones = Masked(np.ones(10, int), GAPS)
    assert histogram(X, weights=ones).n == histogram2d(X, ones).n == 7
    assert {key: h.n for key, h in histogram(X, by=ones).items()} == {1: 7, None: 3}
    assert histogram(np.ones((2, 10)), weights=ones).n == 14


@pytest.mark.parametrize(
    ("column", "bounds"),
    [
        (X * u.percent, (0 * u.percent, 5 * u.percent)),
        (X * u.percent, [0, 0.055] * u.one),
        (X / 10 * u.one, (None, 55 * u.percent)),
        (X * u.km, [0, 5000] * u.m),
        (X * u.km, (0, 5)),
        (MASKED["table"], (0 * u.cm, 500 * u.cm)),
    ],
)
def test_a_range_is_converted_to_the_units_of_the_data(column, bounds):
    assert histogram(column, range=bounds).n == summarize(column, range=bounds).n == 6
    assert histogram2d(X, column, range=(None, bounds)).n == 6


@pytest.mark.parametrize("column", [X, X * u.s, da.from_array(X)])
@pytest.mark.parametrize("bounds", [(0, 5 * u.percent), [0, 5] * u.m])
def test_a_range_in_other_units_is_refused(column, bounds):
    with pytest.raises(TypeError, match="range is in the units"):
        density(column, range=bounds)


def test_the_units_of_a_probe_are_not_dropped_without_a_word(caplog):
    histogram(X * u.km).cdf(5000 * u.m)
    assert "x is in the units m" in caplog.text


@pytest.mark.parametrize("low", [-1, 0.9])
def test_a_profile_of_the_largest_doubles(tmp_path, low):
    values = np.random.default_rng(0).uniform(low, 1, 400_000)
    p = profile(pa.table({"x": values * 1.79e308}))
    assert p["x"].std == pytest.approx(values.std() * 1.79e308, rel=1e-4)
    assert p["x"].quantiles[0.99] == pytest.approx(np.quantile(values, 0.99) * 1.79e308, rel=1e-3)
    p.to_html(tmp_path / "p.html")
    assert "e+308" in str(p) + p.to_json()


@pytest.mark.parametrize("method", [None, "linear", "lower", "nearest", "midpoint"])
@pytest.mark.parametrize("weights", [[2**54, 1, 1], [1, 2**54, 1], [1, 1, 2**61], [2**61, 3, 1]])
def test_the_last_quantile_is_the_maximum_beside_a_huge_weight(weights, method):
    assert quantile([1.0, 2, 3], [0, 1], method, np.array(weights)).tolist() == [1, 3]


def test_every_kind_of_quantile_reaches_the_maximum():
    values, weights = [1.0, 2, 3], np.array([2**54, 1, 1])
    h = histogram(values, weights=weights)
    assert (h.quantile(1), summarize(values, weights=weights).quantile(1)) == (h.edges[-1], 3)
    assert quantile(values, 1, weights=weights / 3) == 3


@pytest.mark.parametrize(
    "kind", [pa.timestamp("ns"), pa.timestamp("ns", "UTC"), pa.duration("ns"), pa.time64("ns")]
)
def test_times_that_differ_by_nanoseconds_are_separate_groups(kind):
    keys = pa.array([0, 1, 2, 1000, 1001, 1001], kind)
    assert len(profile(pa.table({"k": keys, "x": X[:6]}), by="k").groups) == 5
    for by in (keys, pd.Series(keys, dtype=pd.ArrowDtype(kind))):
        hs = histogram(X[:6], by=by)
        assert len(hs) == len(Histograms.from_json(hs.to_json())) == 5


def test_keys_that_cannot_be_told_apart_are_refused():
    with pytest.raises(TypeError, match="finer than nanoseconds"):
        histogram(X, by=np.arange(10).astype("M8[ps]"))
    with pytest.raises(TypeError, match="more digits than a float"):
        profile(pa.table({"k": [Decimal(f"1.{n:020}") for n in (1, 2)]}), by="k")
