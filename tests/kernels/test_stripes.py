"""The kernels of the second pass and of the search over stripes, beside slow versions."""

import bisect
import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genum_dask.kernels import cells, gamma, locating, shared_bins

from .. import oracles

CODES = st.sampled_from([1 / 2, 1 / 32]).map(shared_bins.dirichlet)
INTEGERS = st.integers(-(2**63), 2**63 - 1) | st.integers(-50, 50) | st.integers(2**60, 2**60 + 99)


def plain_place(value, starts, least, greatest):
    if math.isnan(value):
        return locating.MISSING
    if math.isinf(value):
        return locating.INFINITE
    if not least <= value <= greatest:
        return locating.OUTSIDE
    return locating.FIRST_CELL + bisect.bisect_right(starts, value)


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.floats(1, 2), min_size=2),
    st.lists(st.floats() | st.floats(1, 2)),
)
def test_a_float_is_located_as_by_bisection(edges, others):
    edges = sorted(edges)
    values = [*edges, *others, *(math.nextafter(edge, -math.inf) for edge in edges)]
    keys = cells.to_keys(np.array(edges).view(np.int64), cells.FLOAT)
    bits = np.array(values).view(np.int64)
    found = locating.locate(bits, cells.FLOAT, keys[1:-1], keys[0], keys[-1])
    assert found.tolist() == [plain_place(v, edges[1:-1], edges[0], edges[-1]) for v in values]


@given(st.lists(INTEGERS, min_size=2), st.lists(INTEGERS))
def test_an_integer_is_located_as_by_bisection(edges, others):
    edges = sorted(edges)
    values = [*edges, *others, *(max(edge - 1, -(2**63)) for edge in edges)]
    starts = np.array(edges[1:-1], np.int64)
    found = locating.locate(np.array(values), cells.SIGNED, starts, edges[0], edges[-1])
    assert found.tolist() == [plain_place(v, edges[1:-1], edges[0], edges[-1]) for v in values]


def test_rows_and_weights_are_added_to_their_slots():
    rng = np.random.default_rng(0)
    codes, places, weights = rng.integers(0, 3, 99), rng.integers(0, 5, 99), rng.integers(1, 9, 99)
    offsets, rows, sums = np.array([10, 0, 5]), np.zeros(15, np.int64), np.zeros(45)
    locating.add_rows(codes, offsets, places, weights, rows)
    locating.add_weights(codes, offsets, places, weights / 2, sums)
    slots = offsets[codes] + places
    assert rows.tolist() == np.bincount(slots, weights, 15).tolist()
    expected = [np.bincount(slots, (weights / 2) ** power, 15) for power in range(3)]
    assert sums.reshape(15, 3).T.tolist() == np.array(expected).tolist()


def test_each_stripe_keeps_the_extremes_of_its_binned_rows_that_weigh():
    rng = np.random.default_rng(0)
    codes, places, values = rng.integers(0, 3, 99), rng.integers(0, 7, 99), rng.normal(size=99)
    weights, order = rng.choice([0.0, -0.0, 0.5, -1], 99), np.array([2, 0, 1])
    ranges = np.tile([2**63 - 1, -(2**63)], (3, 1))
    bits = values.view(np.int64)
    for rows in (slice(70), slice(70, None)):
        some = places[rows], bits[rows], cells.FLOAT, weights[rows].view(np.int64)
        locating.widen_ranges(codes[rows], order, *some, ranges)
    for code, row in enumerate(order):
        own = bits[(codes == code) & (places >= locating.FIRST_CELL) & (weights != 0)]
        keys = cells.to_keys(own, cells.FLOAT)
        assert ranges[row].tolist() == [keys.min(), keys.max()]


@given(st.floats(1e-9, 300) | st.floats(1, 1e12))
def test_log_gamma_is_the_librarys(value):
    found = gamma.log_gammas(np.array([value]))[0]
    assert found == pytest.approx(math.lgamma(value), abs=3e-4, rel=1e-12)


@st.composite
def tables(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    size, most = draw(st.integers(1, 8)), draw(st.sampled_from([3, 40, 5000]))
    rows = rng.integers(0, most, (size, draw(st.integers(1, 4)))).astype(float)
    below = np.vstack([np.zeros(rows.shape[1]), np.cumsum(rows, axis=0)])
    return draw(CODES), rng.lognormal(size=size), below, np.cumsum(rng.uniform(0, 6, size + 1))


def total(table, cuts):
    code, widths, below, prior = table
    return oracles.shared_cost(widths, below, cuts, code.concentration) + prior[len(cuts) - 1]


@given(tables())
def test_the_greedy_merge_takes_the_best_of_its_path(table):
    path = [list(range(len(table[2])))]
    while len(cuts := path[-1]) > 2:
        fewer = [cuts[:i] + cuts[i + 1 :] for i in range(1, len(cuts) - 1)]
        path.append(min(fewer, key=lambda option: total(table, option)))
    found = shared_bins.merge_shared(*table)
    assert total(table, found) == pytest.approx(min(total(table, c) for c in path), abs=1e-3)
    cost = shared_bins.shared_cost(*table[:3], found) + table[3][len(found) - 1]
    assert cost == pytest.approx(total(table, found), abs=1e-3)


@given(tables())
def test_after_the_moves_no_one_cut_is_better_added_removed_or_shifted(table):
    last = len(table[1])
    cuts = shared_bins.improve_shared(*table, np.array([0, last])).tolist()
    others = [sorted(set(cuts) ^ {cut}) for cut in range(1, last)]
    for i, (a, b) in enumerate(zip(cuts, cuts[2:], strict=False), 1):
        others += [[*cuts[:i], cut, *cuts[i + 1 :]] for cut in range(a + 1, b)]
    assert all(total(table, other) >= total(table, cuts) - 1e-4 for other in others)


@settings(max_examples=25)
@given(tables(), st.sampled_from([0.3, 16, 1024]))
def test_a_pooled_code_pays_for_each_rows_stripe(table, strength):
    code, widths, below, _ = table
    usual, cuts = strength * np.arange(1.0, below.shape[1] + 1), np.arange(len(below))
    found = shared_bins.shared_cost(
        shared_bins.dirichlet(code.concentration, usual), widths, below, cuts
    )
    expected = oracles.pooled_cost(widths, below, cuts, code.concentration, usual)
    assert found == pytest.approx(expected, abs=0.01)


@given(CODES, st.integers(1, 3))
def test_the_code_of_a_stripe_is_complete(code, bins):
    """The chances of all the ways to put four rows in the bins add up to one."""
    prior = shared_bins.counts_prior(code.concentration, np.array([4.0]), 1, 4)[bins]
    chances = []
    for way in itertools.product(range(bins), repeat=4):
        below = np.append(0.0, np.cumsum(np.bincount(way, minlength=bins)))[:, None]
        cost = shared_bins.shared_cost(code, np.ones(bins), below, np.arange(bins + 1))
        chances.append(math.exp(-cost - prior))
    assert sum(chances) == pytest.approx(1)


@given(CODES, st.floats(0.5, 1e9))
def test_effective_rows_need_not_be_whole(code, rows):
    below = np.array([[0.0], [rows]])
    expected = oracles.shared_cost([2.0], below, [0, 1], code.concentration)
    found = shared_bins.shared_cost(code, np.array([2.0]), below, np.array([0, 1]))
    assert found == pytest.approx(expected, abs=0.003)
