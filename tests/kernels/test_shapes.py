import re

import duckdb
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genum_dask.alarms import sql
from genum_dask.kernels.shapes import shape_keys
from genum_dask.values.arrow_text import text_buffers
from genum_dask.values.shape_names import spell_shapes

PIECES = [*"aZ7 .-@'$\n\0é語😀", "abcde", "ABCDE", "12345", "x" * 31, "Q" * 33, "0" * 64]
TEXTS = st.lists(st.sampled_from(PIECES), max_size=16).map("".join)


def slow_shape(value):
    tokens = []
    for token in re.findall(r"[a-zA-Z0-9\x80-\U0010ffff]+|[\s\S]", value):
        word = "".join(
            "a"
            if c > "\x7f" or c.islower()
            else "A"
            if c.isupper()
            else "9"
            if c.isdigit()
            else "?"
            for c in token
        )
        if word == "?":
            tokens.append(token if token in " .,:-_/@+()'" else "*")
        elif len(set(word)) == 1:
            tokens.append(word[:4])
        else:
            tokens.append(word[:5] if set(word[1:]) == {"a"} and word[0] == "A" else "xxxx")
    return "".join(tokens[:12]) + "\u2026" * (len(tokens) >= 12)


def shapes(values, start=0):
    array = pa.array(values, pa.large_string())[start:]
    return spell_shapes(shape_keys(*text_buffers(array))).to_pylist()


@given(st.lists(TEXTS, max_size=6), st.integers(0, 2))
def test_the_kernel_agrees_with_a_slow_version(values, start):
    assert shapes(values, start) == list(map(slow_shape, values[start:]))


@given(TEXTS, TEXTS)
def test_sql_selects_the_rows_of_a_shape(value, other):
    condition = sql.DUCKDB.has_shape("x", [sql.text(slow_shape(value))])
    found = duckdb.execute(f"select {condition} from unnest(?) as t(x)", [[value, other]])
    assert found.fetchall() == [(True,), (slow_shape(value) == slow_shape(other),)]


@pytest.mark.parametrize(
    ("value", "key", "shape"),
    [
        ("jane.smith@example.org", 0x24C9924C6000000, "aaaa.aaaa@aaaa.aaa"),
        ("123-45-6789", 0x5D9566000000000, "999-99-9999"),
        ("Zoë O'Neil, flat 3b!", 0x748BD7D244947C0, "Aaa A'Aaaa, aaaa xxxx*"),
    ],
)
def test_the_keys_that_profiles_store_stay_the_same(value, key, shape):
    assert shape_keys(*text_buffers(pa.array([value], pa.large_string()))).tolist() == [key]
    assert spell_shapes(np.array([key])).to_pylist() == [shape]
