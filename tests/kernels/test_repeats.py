"""The kernels that sample a partition, beside slow versions."""

import collections

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from genum_dask.kernels.sample_repeats import rare_values, spread_indices


@given(st.integers(0, 50) | st.integers(0, 10**12), st.integers(1, 20))
def test_each_even_run_of_the_rows_gives_one_place(rows, most):
    size = min(rows, most)
    places = spread_indices(rows, most).tolist()
    assert len(places) == size
    assert all(i * rows // size <= at < (i + 1) * rows // size for i, at in enumerate(places))


def test_the_places_do_not_keep_step_with_a_column_that_repeats_itself():
    assert len(set(spread_indices(1024 * 100, 1024) % 100)) > 90


@given(st.lists(st.integers(-9, 9) | st.integers(-(2**63), 2**63 - 1)))
def test_rare_values_are_those_that_a_counter_finds(sample):
    repeats = list(collections.Counter(sample).values())
    assert rare_values(np.array(sample, np.int64)) == (repeats.count(1), repeats.count(2))
