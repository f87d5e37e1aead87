import functools
import operator
import pickle

import numpy as np
import pytest
from dask.sizeof import sizeof
from hypothesis import given
from hypothesis import strategies as st

from genum_dask import summarize
from genum_dask.kernels.sorting import sort_order
from genum_dask.pickling import record_of

from .. import oracles

FLOATS = st.floats(allow_nan=False, allow_infinity=False) | st.floats(-4, 4, width=16)
INTS = st.integers(-(2**63), 2**63 - 1) | st.integers(-40, 40)
ROWS = 60_000
LARGE = {
    "normal": lambda rng: rng.normal(size=ROWS),
    "sorted": lambda rng: np.sort(rng.normal(size=ROWS)),
    "cents": lambda rng: rng.lognormal(3, 1, ROWS).round(2),
    "few": lambda rng: rng.integers(-50, 50, ROWS),
    "mostly zero": lambda rng: rng.normal(size=ROWS) * (rng.random(ROWS) < 0.06),
    "rare singletons": lambda rng: np.where(rng.random(ROWS) < 0.9, 1.0, rng.random(ROWS)),
    "bursts": lambda rng: 2**40 + rng.integers(0, 9, ROWS) * 2**35 + rng.integers(0, 10**4, ROWS),
    "every binade": lambda rng: np.exp(rng.uniform(-700, 700, ROWS)) * rng.choice([-1, 1], ROWS),
    "unsigned": lambda rng: rng.integers(0, 2**64, ROWS, np.uint64),
}


def cells_of(summary):
    return list(zip(*(column.tolist() for column in record_of(summary).cells()), strict=True))


@given(st.lists(INTS, max_size=50), st.sampled_from([1, 100]))
def test_radix_sort_is_a_stable_argsort(keys, repeats):
    keys = np.array(keys * repeats, np.int64)
    assert sort_order(keys).tolist() == np.argsort(keys, kind="stable").tolist()


@given(st.lists(FLOATS, max_size=60) | st.lists(INTS, max_size=60), st.integers(2, 40))
def test_cells_are_the_finest_that_fit(values, max_cells):
    assert cells_of(summarize(values, max_cells=max_cells)) == oracles.cells(values, max_cells)


@pytest.mark.parametrize("max_cells", [50, 3000, 2**18])
@pytest.mark.parametrize("name", LARGE)
def test_dense_and_hashed_counting_match_the_oracle(name, max_cells):
    values = LARGE[name](np.random.default_rng(1))
    summary = summarize(values, max_cells=max_cells)
    assert cells_of(summary) == oracles.cells(values.tolist(), max_cells)
    weights = np.arange(ROWS) % 3
    repeated = summarize(np.repeat(values, weights), max_cells=max_cells)
    assert (
        summarize(values, weights=weights, weighting="frequency", max_cells=max_cells) == repeated
    )


@given(st.lists(st.lists(st.floats(), max_size=20), min_size=1), st.integers(2, 30), st.randoms())
def test_merging_in_any_order_gives_the_summary_of_the_whole(parts, max_cells, random):
    whole = summarize(np.concatenate(parts), max_cells=max_cells)
    summaries = [summarize(np.array(part), max_cells=max_cells) for part in parts]
    while len(summaries) > 1:
        random.shuffle(summaries)
        summaries.append(summaries.pop() + summaries.pop())
    assert summaries[0] == whole


@given(st.lists(INTS, min_size=1), st.lists(FLOATS, min_size=1), st.integers(2, 30))
def test_integers_merge_with_floats_as_floats(ints, floats, max_cells):
    ints = [value // 2**11 for value in ints]
    merged = summarize(ints, max_cells=max_cells) + summarize(floats, max_cells=max_cells)
    assert merged == summarize(np.array(ints + floats, float), max_cells=max_cells)


@pytest.mark.parametrize("max_cells", [64, None])
def test_timestamps_merge_across_units(max_cells):
    rng = np.random.default_rng(0)
    start = np.datetime64("2024-01-01")
    parts = [
        start + (rng.random(500) * np.timedelta64(300, "D").astype(f"m8[{unit}]"))
        for unit in ("D", "s", "ms", "us", "ns")
    ]
    merged = functools.reduce(operator.add, (summarize(p, max_cells=max_cells) for p in parts))
    assert merged == summarize(np.concatenate(parts), max_cells=max_cells)


def test_a_far_date_takes_nanoseconds_to_the_unit_that_reaches_it():
    merged = summarize(np.array(["2020-01-01"], "M8[ns]")) + summarize(
        np.array(["9999-12-31"], "M8[s]")
    )
    assert (str(merged.min), str(merged.max)[:10]) == ("2020-01-01T00:00:00.000000", "9999-12-31")


def test_summaries_that_do_not_belong_together_refuse_to_merge():
    with pytest.raises(TypeError, match="mixes date and int"):
        summarize([1]) + summarize(np.array(["2020-01-01"], "M8[D]"))
    with pytest.raises(ValueError, match="different ranges"):
        summarize([1], range=(0, 2)) + summarize([1])


def test_a_summary_is_bounded_immutable_and_pickles():
    values = np.random.default_rng(0).normal(size=100_000)
    summary = summarize(values, max_cells=1000)
    assert (summary.min, summary.max, summary.n) == (values.min(), values.max(), 100_000)
    assert 12_000 < sizeof(summary) < 25_000
    assert pickle.loads(pickle.dumps(summary)) == summary == sum([summary])
    with pytest.raises(AttributeError):
        summary.n = 0
