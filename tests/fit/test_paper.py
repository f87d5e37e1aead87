"""The properties that the paper proves of the Enum criterion, checked on the library's costs."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from genum_dask import histogram
from genum_dask.fit.criteria import CRITERIA, Sizes
from genum_dask.fit.heuristic import evaluate
from genum_dask.kernels.costs import Problem
from genum_dask.kernels.dynamic import by_bins

from .. import oracles

ENUM = CRITERIA["enum"]
columns = st.lists(
    st.tuples(st.integers(0, 40), st.sampled_from([1, 1, 3, 20])), min_size=2, max_size=7
).map(lambda pairs: np.repeat(*zip(*pairs, strict=True)))
widths = st.integers(1, 1000)


def pose(counts, widths):
    position, below = np.append(0.0, np.cumsum(widths)), np.append(0, np.cumsum(counts))
    prior = ENUM.prior(Sizes(sum(counts), position[-1], 0), len(position))
    return Problem(position, below, prior, True)


def cost(counts, widths):
    whole = evaluate(pose(counts, widths), np.arange(len(counts) + 1))
    return whole.cost + ENUM.constant(sum(counts), 1)


def optimum(values, epsilon=1):
    return histogram(values, method="enum", epsilon=epsilon, search="optimal")


@given(st.lists(st.tuples(st.integers(1, 50), widths), min_size=1, max_size=8))
def test_the_cost_is_that_of_table_2(bins):
    counts, widths = zip(*bins, strict=True)
    assert cost(counts, widths) == pytest.approx(oracles.enum_cost(counts, widths, sum(widths)))


@given(columns, st.integers(0, 20))
def test_proposition_1_an_interval_of_no_length_only_adds_cost(values, place):
    h = optimum(values)
    assert (h.widths >= 1).all()
    padded = (np.insert(member, place % (len(h) + 1), 0) for member in (h.counts, h.widths))
    assert cost(*padded) > h.cost


@given(st.lists(widths, min_size=2, max_size=30))
def test_proposition_2_one_bin_beats_a_bin_for_each_row(widths):
    assert cost([1] * len(widths), widths) > cost([len(widths)], [sum(widths)])


@given(st.lists(widths, min_size=1, max_size=30))
def test_proposition_3_one_bin_beats_singletons_between_empty_bins(gaps):
    counts = [1, *[0, 1] * len(gaps)]
    widths = [1, *itertools.chain(*((gap, 1) for gap in gaps))]
    assert cost(counts, widths) > cost([sum(counts)], [sum(widths)])


@given(st.integers(1, 99), st.integers(1, 99), st.tuples(*[widths] * 4))
def test_proposition_4_two_adjacent_empty_bins_are_better_joined(first, last, widths):
    a, b, c, d = widths
    assert cost([first, 0, 0, last], widths) > cost([first, 0, last], [a, b + c, d])


def test_proposition_5_an_optimal_bin_can_hold_one_row():
    assert optimum([0] + [100] * 49).counts.tolist() == [1, 49]


def test_proposition_6_an_optimal_bin_can_be_empty():
    assert optimum([0, 100] * 25).counts.tolist() == [25, 0, 25]


@given(columns)
def test_propositions_7_and_8_hold_for_the_optimum_over_every_cell(values):
    counts = np.bincount(values - values.min())
    problem = pose(counts, np.ones(len(counts)))
    best = evaluate(problem, by_bins(problem, len(counts)))
    assert best.bins <= 2 * len(values) - 2
    edges = values.min() + best.cuts - 0.5
    assert np.abs(edges[:, None] - values).min(axis=1).max() <= 1
    assert optimum(values).cost == pytest.approx(best.cost + ENUM.constant(len(values), 1))


def test_theorem_1_the_optimal_cost_grows_with_the_rows_outside_singular_bins():
    values = np.append(np.random.default_rng(0).random(20), [0.25] * 10 + [0.5] * 8)
    rests = []
    for epsilon in (2.0**-20, 2.0**-30, 2.0**-40):
        h = optimum(values, epsilon)
        singular = h.counts[h.widths < 1.5 * epsilon].sum()
        assert singular == 18
        rests.append(h.cost - (len(h) - 1 + h.n - singular) * math.log(1 / epsilon))
    assert np.ptp(rests) < 0.01


def test_corollary_1_distinct_values_get_one_bin_once_epsilon_is_small():
    values = np.random.default_rng(0).exponential(size=40)
    assert len(optimum(values, 0.1)) > 1
    h = optimum(values, 1e-12)
    assert h.edges == pytest.approx([values.min(), values.max()], abs=1e-12)


@pytest.mark.parametrize(
    ("n", "cells"),
    [(10, 29.5), (12, 77.3), (16, 530), (20, 3700), (30, 5.05e5), (40, 7.28e7), (50, 1.08e10)],
)
def test_the_table_of_transitions_from_two_bins_to_one(n, cells):
    def gain(cells):
        return cost([n], [cells]) - cost([n // 2] * 2, [cells / 10, cells * 0.9])

    assert brentq(gain, 2, 1e12) == pytest.approx(cells, rel=0.005)
