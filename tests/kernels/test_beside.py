"""The kernels on weights and keys, beside slow versions."""

import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from genum_dask.kernels import weights_and_keys


@given(st.lists(st.floats()))
def test_zeros_and_gaps_are_found(values):
    found = weights_and_keys.zeros_and_gaps(np.array(values, float).view(np.int64))
    assert found == (0 in values, not all(map(math.isfinite, values)))


@given(st.lists(st.integers(0, 19)), st.sampled_from([-(2**63), -5, 2**63 - 20]))
def test_codes_index_the_distinct_values(offsets, low):
    values = [low + offset for offset in offsets]
    distinct, codes = weights_and_keys.dense_codes(np.array(values, np.int64), low, 20)
    assert distinct.tolist() == list(dict.fromkeys(values))
    assert distinct[codes].tolist() == values
