"""The kernels that prepare a fit and walk its granularities, beside slow versions."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genum_dask.kernels import cells, search, survey
from genum_dask.kernels.costs import enum_prior
from genum_dask.kernels.cuts import Atoms, Candidates, Grid, united
from genum_dask.kernels.greedy import merge_path
from genum_dask.kernels.walk import Route, walk

from .. import oracles
from .test_search import problems, solutions, total

COUNTS = st.lists(st.integers(1, 40) | st.integers(1, 10**9), min_size=1, max_size=30)
FLOATS = st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=20)


@given(st.integers(1, 10**15), st.integers(1, 2**60), st.sampled_from([2, 30, 4200]))
def test_the_prior_is_the_papers(rows, grid, size):
    bins = size - 1
    expected = oracles.log_star(bins) + sum(
        math.log(top + k) - math.log(k) for top in (rows, grid) for k in range(1, bins)
    )
    prior = enum_prior(float(rows), float(grid), size)
    assert (prior[0], prior[bins]) == (np.inf, pytest.approx(expected))


@given(st.sets(st.integers(1, 29)), st.sets(st.integers(1, 29)))
def test_united_candidates_are_those_of_either(some, others):
    def candidates(places):
        return Candidates(np.array(sorted(places), float), 7 * np.array(sorted(places), np.int64))

    position, below = united(candidates(some | {0, 30}), candidates(others))
    assert position.tolist() == sorted(some | others | {0, 30})
    assert below.tolist() == (7 * position).tolist()


@given(problems())
def test_the_greedy_fit_is_no_dearer_than_any_on_the_path_of_merges(problem):
    size = len(problem.position)
    cuts, cost = search.greedy(problem, np.arange(size))
    rank, _ = merge_path(problem)
    on_path = [total(problem, np.flatnonzero(rank <= bins)) for bins in range(1, size)]
    assert cost == pytest.approx(total(problem, cuts), abs=1e-6)
    assert cost <= min(on_path) + 1e-6


@given(problems(), st.floats(0.1, 9))
def test_a_linear_prior_is_solved_exactly(problem, slope):
    problem = problem._replace(prior=slope * np.arange(len(problem.position)))
    cuts, cost = search.linearised(problem, np.array([2]))
    assert cost == pytest.approx(total(problem, cuts), abs=1e-6)
    least = min(total(problem, other) for other in solutions(problem))
    assert cost == pytest.approx(least, abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_each_attempt_of_the_walk_has_the_papers_cost(seed):
    rng = np.random.default_rng(seed)
    rows = np.clip(rng.normal(128, 30, 400).astype(int), 0, 255)
    values, counts = np.unique([0, *rows, 255], return_counts=True)
    atoms = Atoms(values + 0.0, values + 1.0, survey.rows_below(counts), 1.0)
    sizes = 2.0 ** np.arange(9)
    promising = np.array([np.inf, -1e9])
    route = Route(sizes, 0.0, 2**62, np.array([0.0, 256.0]), promising, 3, np.inf)
    no_cuts = Candidates(np.empty(0), np.empty(0, np.int64))
    trail = walk(atoms, Grid(0.0, 256.0, 0.0, 0.0, 0.0, 256.0), no_cuts, route)
    assert sorted(trail.attempts[:, 0]) == list(range(9))
    position, below = trail.position, trail.below
    for (level, _, start, stop), cost in zip(trail.attempts.tolist(), trail.costs, strict=True):
        cuts = trail.cuts[start:stop]
        widths = np.diff(position[cuts]) / 256 * 2**level
        paper = oracles.genum_cost(np.diff(below[cuts]), widths, 2**level, 256)
        assert cost + math.lgamma(403) + 402 == pytest.approx(paper)


@given(COUNTS)
def test_the_rows_below_are_the_running_sum(counts):
    expected = [sum(counts[:cell]) for cell in range(len(counts) + 1)]
    assert survey.rows_below(np.array(counts)).tolist() == expected


@given(FLOATS)
def test_just_above_is_within_two_places(values):
    for value, above in zip(values, survey.just_above(np.array(values), 1e-300), strict=True):
        assert value < above <= value + max(2 * math.ulp(value), 1e-300)


@given(COUNTS, st.integers(1, 12))
def test_the_sample_of_cells_lies_at_even_ranks(counts, size):
    cap = sorted(counts, reverse=True)[min(2, len(counts) - 1)]
    capped = np.minimum(counts, cap)
    expected = np.arange(len(counts)), capped
    if len(counts) > size:
        ranks = [int((mark + 0.5) * (capped.sum() / size)) for mark in range(size)]
        expected = np.unique(np.cumsum(capped).searchsorted(ranks, "right"), return_counts=True)
    found = survey.sample_cells(np.array(counts), size)
    assert [part.tolist() for part in found] == [part.tolist() for part in expected]


@given(FLOATS)
def test_the_columns_of_a_table_hold_its_values(values):
    keys = cells.to_keys(np.array(values).view(np.int64), cells.FLOAT)
    table = np.column_stack([keys, keys[::-1], np.arange(len(keys))])
    low, high, counts = cells.columns(table, cells.FLOAT)
    assert low.view(float).tolist() == values == high.view(float).tolist()[::-1]
    assert counts.tolist() == list(range(len(values)))


@given(
    st.lists(st.integers(0, 400), min_size=1, max_size=150),
    st.lists(st.integers(0, 400), max_size=6) | st.lists(st.integers(0, 400), min_size=60),
    st.sampled_from([cells.EXACT, 0, 1, 3]),
    st.booleans(),
)
def test_two_tables_unite_to_the_table_of_all_their_rows(many, others, shift, in_runs):
    def table(keys, shift):
        groups = {}
        for key in sorted(keys):
            groups.setdefault(key >> max(shift, 0), []).append(key)
        rows = [(group[0], group[-1], len(group)) for group in groups.values()]
        return np.array(rows, np.int64).reshape(-1, 3)

    first, second = table(many, shift), table(others, min(shift, 1))
    out = np.empty((len(first) + len(second), 3), np.int64)
    size = cells.unite(first, second, cells.FLOAT, 1.0, shift, in_runs, out)
    assert out[:size].tolist() == table(many + others, shift).tolist()


@given(
    st.lists(st.tuples(st.integers(-99, 99), st.integers(1, 5)), min_size=1, max_size=20),
    st.lists(st.tuples(st.integers(1, 7), st.integers(0, 3)), min_size=1, max_size=5),
    st.integers(1, 30),
)
def test_a_hopeful_trial_has_little_weight_off_its_lattice(sample, lattices, bar):
    values, weights = np.array(sample, float).T.copy()
    trials = np.array([(step, anchor, 1e-7) for step, anchor in lattices])
    off = [sum(w for value, w in sample if (value - anchor) % step) for step, anchor in lattices]
    found = survey.hopeful_trials(values, weights, trials, 0.0, float(bar))
    assert found.tolist() == [trial for trial, weight in enumerate(off) if weight < bar]
