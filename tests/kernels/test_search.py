import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genum_dask.kernels.costs import Problem, bins_cost
from genum_dask.kernels.cuts import Atoms, Grid, grid_cuts
from genum_dask.kernels.dynamic import at_price, by_bins
from genum_dask.kernels.greedy import merge_path
from genum_dask.kernels.moves import improve
from genum_dask.kernels.thinning import thin

from .. import oracles


@st.composite
def problems(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    size = draw(st.integers(1, 9))
    counts = rng.integers(1, draw(st.sampled_from([3, 40, 5000])), size)
    counts[1::2] *= rng.random(size // 2) < 0.7
    position = np.append(0, np.cumsum(rng.lognormal(size=size)))
    prior = np.cumsum(rng.uniform(0, 6, size + 1))
    return Problem(position, np.append(0, np.cumsum(counts)), prior, draw(st.booleans()))


def plain_cost(problem, cuts):
    return oracles.bins_cost(problem.position, problem.below, cuts, problem.enumerative)


def total(problem, cuts):
    return plain_cost(problem, cuts) + problem.prior[len(cuts) - 1]


def solutions(problem):
    last = len(problem.position) - 1
    for size in range(last):
        for inner in itertools.combinations(range(1, last), size):
            yield [0, *inner, last]


@given(problems())
def test_the_cost_of_bins_is_the_plain_formula(problem):
    for cuts in itertools.islice(solutions(problem), 0, None, 17):
        assert bins_cost(problem, np.array(cuts)) == pytest.approx(
            plain_cost(problem, cuts), abs=1e-7
        )


@given(problems())
def test_the_greedy_merge_always_removes_the_cheapest_cut(problem):
    rank, path = merge_path(problem)
    cuts = list(range(len(problem.position)))
    while len(cuts) > 2:
        options = [cuts[:i] + cuts[i + 1 :] for i in range(1, len(cuts) - 1)]
        cuts = min(options, key=lambda option: plain_cost(problem, option))
        assert np.flatnonzero(rank <= len(cuts) - 1).tolist() == cuts
        assert path[len(cuts) - 1] == pytest.approx(plain_cost(problem, cuts), abs=1e-6)


@given(problems(), st.floats(0, 12))
def test_the_pruned_programme_finds_the_optimum_at_its_price(problem, price):
    cuts, cost = at_price(problem, price)
    least = min(plain_cost(problem, other) + price * len(other) for other in solutions(problem))
    assert plain_cost(problem, cuts) + price * len(cuts) == pytest.approx(least, abs=1e-6)
    assert cost == pytest.approx(plain_cost(problem, cuts), abs=1e-6)


@given(problems(), st.integers(1, 9))
def test_the_programme_by_bins_finds_the_optimum(problem, most):
    most = min(most, len(problem.position) - 1)
    least = min(total(problem, other) for other in solutions(problem) if len(other) <= most + 1)
    assert total(problem, by_bins(problem, most)) == pytest.approx(least, abs=1e-6)


@given(problems())
def test_after_the_local_moves_no_move_that_keeps_the_bins_helps(problem):
    start = [0, len(problem.position) - 1]
    cuts = improve(problem, np.array(start)).tolist()
    assert total(problem, cuts) <= total(problem, start)
    for i in range(1, len(cuts) - 1):
        for moved in range(cuts[i - 1] + 1, cuts[i + 1]):
            assert total(problem, [*cuts[:i], moved, *cuts[i + 1 :]]) > total(problem, cuts) - 1e-6


@given(st.integers(0, 10**6), st.sampled_from([0.3, 4, 300, 10**5]), st.booleans())
def test_the_bound_on_a_gain_never_hides_the_best_cut(seed, rate, enumerative):
    """On nearly flat counts the cuts almost tie, so a bound that is too tight would show."""
    rng = np.random.default_rng(seed)
    widths = rng.uniform(0.5, 2, 40)
    below = np.append(0, np.cumsum(rng.poisson(rate * widths)))
    two_bins = np.where(np.arange(41) == 2, 0, 1e6)
    problem = Problem(np.append(0, np.cumsum(widths)), below, two_bins, enumerative)
    least = min(plain_cost(problem, [0, cut, 40]) for cut in range(1, 40))
    found = improve(problem, np.array([0, rng.integers(1, 40), 40]))
    assert plain_cost(problem, found) == pytest.approx(least, abs=1e-5)


def test_the_local_moves_merge_and_split():
    problem = Problem(np.arange(7.0), np.cumsum([0, 50, 50, 50, 5, 5, 5]), 5.0 * np.arange(7), True)
    for start in ([0, 6], [0, 1, 2, 3, 4, 5, 6], [0, 2, 4, 6], [0, 1, 6]):
        assert improve(problem, np.array(start)).tolist() == [0, 3, 6]


def test_the_premerge_keeps_a_spike_and_a_gap():
    counts = np.random.default_rng(0).poisson(30, 100_000)
    counts[12_345], counts[77_777] = 90, 0
    kept = thin(np.arange(100_001.0), np.append(0, np.cumsum(counts)), 200)
    assert len(kept) <= 200
    assert {0, 12_345, 12_346, 100_000} <= set(kept.tolist())


@given(st.sets(st.integers(1, 62), max_size=12), st.sampled_from([1, 2, 8, 64]))
def test_candidates_are_the_boundaries_of_occupied_cells(inner, cells):
    start = np.array(sorted({0, 63, *inner}), float)
    atoms = Atoms(start, start + 1, np.arange(len(start) + 1), 1.0)
    position, below = grid_cuts(atoms, Grid(0.0, 64.0, 0.0, 0.0, 0.0, 64.0), cells, np.empty(0))
    width = 64 // cells
    expected = sorted({(x // width + side) * width for x in start for side in (0, 1)})
    assert position.tolist() == expected
    assert below.tolist() == [int((start < cut).sum()) for cut in expected]
