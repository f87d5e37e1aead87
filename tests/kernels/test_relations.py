"""The kernels of `relate`, beside slow and obvious versions."""

import itertools
import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genum_dask import summarize
from genum_dask.count import exact_sums as sums
from genum_dask.kernels import class_costs, exact_sums, relation_tables
from genum_dask.pickling import record_of

TABLES = st.lists(st.lists(st.integers(0, 40), min_size=3, max_size=3), min_size=2, max_size=7)
USUAL = np.array([0.5, 3.0, 12.5])


def nats(counts):
    """The rows are predicted one after another, from the prior and from those before them."""
    seen, total = list(USUAL), 0.0
    for index, count in enumerate(counts):
        for _ in range(int(count)):
            total -= math.log(seen[index] / sum(seen))
            seen[index] += 1
    return total


@given(TABLES)
def test_the_cost_of_a_bin(table):
    found = class_costs.class_costs(np.array(table, float), USUAL)
    assert found == pytest.approx(list(map(nats, table)), abs=2e-3)


@given(TABLES, st.lists(st.floats(0, 5), min_size=1, max_size=7))
def test_the_cheapest_bins_are_the_best_of_all(table, prior):
    counts, prior = np.array(table, float), np.array(prior[: len(table)])

    def cost(starts):
        return prior[len(starts) - 1] + sum(map(nats, np.add.reduceat(counts, starts)))

    every = [
        [0, *cuts]
        for size in range(len(prior))
        for cuts in itertools.combinations(range(1, len(table)), size)
    ]
    found = class_costs.cheapest_bins(counts, USUAL, prior).tolist()
    assert found in every
    assert cost(found) <= min(map(cost, every)) + 0.01


@given(TABLES, st.data())
def test_the_steps_of_the_search_for_groups(table, data):
    counts = np.array(table, float)
    sizes = np.array([data.draw(st.integers(1, 9)) for _ in table], float)

    def loss(pair):
        a, b = pair
        ways = math.comb(int(sizes[a] + sizes[b]), int(sizes[a]))
        return nats(counts[a] + counts[b]) - nats(counts[a]) - nats(counts[b]) - math.log(ways)

    best = min(map(loss, itertools.combinations(range(len(table)), 2)))
    assert loss(class_costs.cheapest_join(counts, sizes, USUAL)) <= best + 0.01

    logs = np.log(np.random.default_rng(0).dirichlet(USUAL, len(table)))
    groups = class_costs.likeliest_groups(counts.T.copy(), logs, np.log(sizes))
    assert groups.tolist() == (counts @ logs.T + np.log(sizes)).argmax(axis=1).tolist()
    totals = class_costs.group_totals(groups, counts, len(table))
    assert totals.tolist() == [counts[groups == g].sum(axis=0).tolist() for g in range(len(table))]


def test_groups_and_items_are_found_beyond_the_first_block():
    rng = np.random.default_rng(0)
    counts, logs = rng.poisson(2, (3, 2500)).astype(float), np.log(rng.dirichlet(USUAL, 5))
    groups = class_costs.likeliest_groups(counts, logs, np.zeros(5) - np.arange(5) / 9)
    assert groups.tolist() == (counts.T @ logs.T - np.arange(5) / 9).argmax(axis=1).tolist()
    table = np.arange(100, 107)
    assert relation_tables.look_up(groups, False, 0, table).tolist() == table[groups].tolist()


@given(st.lists(st.floats()) | st.lists(st.integers(-(2**63), 2**63 - 1)), st.integers(-9, 9))
def test_looking_up(values, first):
    array, table = np.array(values, type(values[0]) if values else int), np.arange(100, 107)
    found = relation_tables.look_up(array.view(np.int64), array.dtype == float, first, table)
    assert found.tolist() == [
        106 if value != value else 100 + sum(value >= first + step for step in range(1, 6))
        for value in values
    ]


@pytest.mark.parametrize("columns", [2, 4, 6])
def test_counting_classes_and_pairs(columns):
    size = relation_tables.CODES
    codes = np.random.default_rng(0).integers(0, size, (columns, 10_000))
    pairs = list(itertools.combinations(range(columns), 2))
    tables = np.zeros((len(pairs), size**2), np.int64)
    relation_tables.add_pairs(codes.astype(np.uint8).ravel(), columns, tables)
    for (a, b), table in zip(pairs, tables, strict=True):
        by_class = np.zeros((size, size), np.int64)
        relation_tables.add_classes(codes[b], codes[a], by_class)
        counted = Counter(zip(codes[a].tolist(), codes[b].tolist(), strict=True))
        expected = [counted[slot] for slot in itertools.product(range(size), repeat=2)]
        assert table.tolist() == by_class.ravel().tolist() == expected


def summed(values, classes, cells):
    """The layout, the limbs and the counts of these rows."""
    layout = sums.layout_for(record_of(summarize(values[classes > 0])))
    terms = exact_sums.Terms(*exact_sums.split_terms(values, classes, layout))
    table = np.zeros((cells.max() + 1, 3 * layout.limbs + 3), np.int64)
    exact_sums.add_terms(layout, terms, cells, table)
    return layout, sums.carried(layout, table[:, :-3]), table[:, -3:]


FINITE = st.floats(allow_nan=False, allow_infinity=False)


@given(st.lists(FINITE, min_size=2).filter(any), st.data())
def test_sums_are_exact(values, data):
    classes = np.array([*(data.draw(st.integers(1, 2)) for _ in values), 0, 0])
    cells = np.array([1] * len(values) + [1, 0])
    layout, limbs, counts = summed(np.array([*values, np.nan, 5]), classes, cells)
    assert counts.tolist() == [[1, 0, 0], [1, *((classes == c).sum() for c in (1, 2))]]
    assert not limbs[0].any()
    mean, error = sums.mean_and_error(layout, limbs[1], len(values))
    exact = sum(map(Fraction, values)) / len(values)
    squares = sum((Fraction(value) - exact) ** 2 for value in values)
    assert mean == float(exact)
    expected = sums.root(*(squares / len(values) / (len(values) - 1)).as_integer_ratio())
    assert error == pytest.approx(expected, rel=1e-9, abs=1e-320)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("power", [15, 16, 30, 31])
def test_full_blocks_of_the_longest_mantissa_overflow_nothing(sign, power):
    rows, large = exact_sums.MOST_TERMS, sign * math.nextafter(2.0 ** (power + 1), 0)
    layout = sums.layout_for(record_of(summarize([1.0, 1.0, 1.0, large])))
    ones, table = np.ones(rows, np.int64), np.zeros((2, 3 * layout.limbs + 2), np.int64)
    terms = sums.terms_of(layout, np.full(rows, large), ones)
    for _ in range(3):
        exact_sums.add_terms(layout, terms, ones, table)
    exact_sums.add_terms(layout, sums.terms_of(layout, np.ones(rows), ones), ones, table)
    assert table[1, -2:].tolist() == [0, 4 * rows]
    mean, error = sums.mean_and_error(layout, table[1, :-2], 4 * rows)
    assert mean == float((3 * Fraction(large) + 1) / 4)
    assert error == pytest.approx(abs(large - 1) * math.sqrt(3 / 16 / (4 * rows - 1)), rel=1e-12)


@pytest.mark.parametrize("value", [1e-30, 1e60, np.inf])
def test_a_value_that_has_no_limb_is_refused(value):
    layout = sums.layout_for(record_of(summarize([1.0, 2.0])))
    assert sums.terms_of(layout, np.array([1.0, value]), np.ones(2, np.int64)) is None
