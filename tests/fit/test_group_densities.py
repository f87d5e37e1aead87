"""Densities of groups, and with sampling weights."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.groups import WEIGHTED, distance_from_normal
from genum_dask import density, hellinger, histogram

from ..api.test_groups import AIR, AREA, COLUMNS, FRAME
from ..support import ROOT, assert_is_a_density

RNG = np.random.default_rng(0)


@pytest.mark.parametrize("name", WEIGHTED)
def test_with_sampling_weights_it_is_nearer_than_the_histogram(name):
    values, weights = WEIGHTED[name](np.random.default_rng(1), 20_000)
    d = density(values, weights=weights, weighting="sampling")
    assert_is_a_density(d)
    assert d.histogram == histogram(values, weights=weights, weighting="sampling")
    assert hellinger(d, stats.norm) < 0.7 * distance_from_normal(d.histogram)


def test_only_the_ratios_of_the_weights_matter():
    small, large = (density(FRAME.x, weights=FRAME.w * factor) for factor in (1e-9, 1e9))
    assert hellinger(small, large) < 1e-4


def test_each_group_is_as_near_its_truth_as_it_is_alone():
    laws = {
        "normal": (stats.norm(), 50_000),
        "narrow": (stats.norm(1, 0.05), 3000),
        "bounded": (stats.expon(2), 20_000),
        "far": (stats.gamma(3, 100), 1000),
    }
    samples = {key: law.rvs(rows, RNG) for key, (law, rows) in laws.items()}
    keys = np.repeat(list(laws), [rows for _, rows in laws.values()])
    found = density(np.concatenate(list(samples.values())), by=keys)
    for key, (law, rows) in laws.items():
        assert found[key].histogram.n == rows
        assert hellinger(found[key], law) < hellinger(density(samples[key]), law) + 0.02


@pytest.mark.parametrize("weights", [None, FRAME.w], ids=["rows", "sampled"])
@pytest.mark.parametrize("name", COLUMNS)
def test_every_kind_of_column_gives_densities(name, weights):
    found = density(pd.Series(COLUMNS[name]), by=FRAME.key, weights=weights)
    assert list(found) == ["a", "b", "c", None]
    for own, rows in zip(found.values(), found.histograms.n, strict=True):
        assert_is_a_density(own)
        assert own.histogram.n == rows
    assert str(found)
    assert "<svg" in found._repr_html_()


def test_a_group_whose_bins_are_single_cells_is_no_staircase():
    keys = np.repeat(np.arange(100), 5000)
    found = density(np.random.default_rng(0).normal(5 * keys), by=keys)
    smooth, flat = np.mean(
        [
            [hellinger(own, stats.norm(5 * key)) for own in (found[key], found[key].histogram)]
            for key in range(0, 100, 14)
        ],
        axis=0,
    )
    assert smooth < 0.7 * flat


def test_any_partitioning_gives_the_same():
    lazy = dd.from_pandas(FRAME.sample(frac=1, random_state=0), npartitions=5, sort=False)
    assert density(lazy.x, by=lazy.key) == density(FRAME.x, by=FRAME.key)


def test_a_field_by_time_and_a_group_with_no_value():
    found = density(AIR, by="time", weights=AREA)
    assert found["2020-01-03"].quantile(0.5) == pytest.approx(282, abs=1)
    gaps = density([1.5, None, 2.5], by=["a", "b", "a"])
    assert (gaps["b"].histogram.n_missing, "b" in str(gaps)) == (1, True)
    with pytest.raises(ValueError, match="no bins"):
        gaps["b"].pdf(1)
    with pytest.raises(KeyError, match="The keys are: a; b"):
        gaps["c"]


def test_they_pickle_and_a_stored_pickle_loads():
    found = density(FRAME.x, by=FRAME.key, weights=FRAME.w)
    assert pickle.loads(pickle.dumps(found)) == found
    stored = pickle.loads((ROOT / "tests/fixtures/v1/densities.pickle").read_bytes())
    assert max(hellinger(stored[key], found[key]) for key in found) < 0.05
