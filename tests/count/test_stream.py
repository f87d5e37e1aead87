"""Counting batch by batch gives what counting all rows at once does."""

from collections import Counter

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genum_dask import profile
from genum_dask.count.column_counter import ColumnCounter
from genum_dask.count.sketch import count_distinct
from genum_dask.count.summary import layout_of
from genum_dask.count.tally import Rows, count_by_sorting
from genum_dask.count.text_counter import TextCounter
from genum_dask.kernels import cells, counting
from genum_dask.kernels.text_tables import sift
from genum_dask.sources.batch import Batch
from genum_dask.sources.readers.parquet import reader
from genum_dask.tables.scan import ScanRequest
from genum_dask.tables.scan_counter import ScanCounter
from genum_dask.values.columns import read_column

from ..support import write_parquet
from .test_summary import INTS, LARGE

ROWS = 180_000


@pytest.fixture
def rng():
    return np.random.default_rng(0)


NONE = np.empty(0, np.int64)
STREAMS = {
    name: lambda rng, make=make: np.concatenate([make(rng) for _ in range(3)])
    for name, make in LARGE.items()
} | {
    "rising": lambda rng: np.arange(ROWS),
    "drifting": lambda rng: rng.normal(size=ROWS) + np.arange(ROWS) / 500,
    "few, then many": lambda rng: rng.integers(0, np.where(np.arange(ROWS) < 90_000, 5, 10**9)),
    "many, then one": lambda rng: rng.random(ROWS) * (np.arange(ROWS) < 90_000),
    "a late outlier": lambda rng: np.append(rng.normal(size=ROWS), 1e300),
    "whole floats": lambda rng: rng.poisson(9, ROWS) - 9 + (rng.random(ROWS) < 2e-5) * 0.5,
    "Zipf": lambda rng: rng.zipf(1.2, ROWS),
}


@pytest.mark.parametrize("max_cells", [40, 9000, 2**18])
@pytest.mark.parametrize("name", STREAMS)
def test_any_batches_give_the_cells_of_a_sort_and_sketch_each_row_once(name, max_cells, rng):
    values = STREAMS[name](rng)
    counter = ColumnCounter(read_column(values).type, max_cells, sketched=True)
    for batch in np.split(values, np.sort(rng.integers(0, ROWS, 12))):
        counter.add(read_column(batch))
    counts, sketch = counter.result(None), counter.sketcher.sketch
    bits, layout = values.view(np.int64), layout_of(read_column(values).type, max_cells)
    expected = count_by_sorting([Rows(bits)], cells.EXACT, layout)
    assert counts.tally.shift == expected.shift
    assert np.array_equal(counts.tally.table, expected.table)
    assert (sketch is None) == counts.exact
    if sketch:
        assert float(sketch.total) == pytest.approx(values.sum(dtype=float), rel=1e-9, abs=1e-6)
        assert count_distinct(sketch.registers) == pytest.approx(len(np.unique(values)), rel=0.02)


def test_long_batches_in_order_are_not_sorted_for_a_short_one_that_follows(monkeypatch):
    sorted_rows = []

    def noted(batches, *rest):
        sorted_rows.extend(len(rows.bits) for rows in batches)
        return count_by_sorting(batches, *rest)

    monkeypatch.setattr("genum_dask.count.tally.count_by_sorting", noted)
    values = np.arange(2 * 10**6)
    counter = ColumnCounter(read_column(values).type, 2**18)
    for batch in np.split(values, [700_000, 1_000_000, 1_700_000]):
        counter.add(read_column(batch))
    assert counter.result(None).tally.table[:, cells.COUNT].sum() == len(values)
    assert sum(sorted_rows) < len(values) / 10


@given(st.lists(INTS), st.integers(-50, 50))
def test_counting_by_value(values, least):
    table, bits = np.zeros(20, np.int64), np.array(values, np.int64)
    strays = counting.count_by_value(bits, NONE, least, table)
    assert table.tolist() == [values.count(least + slot) for slot in range(20)]
    assert bits[strays].tolist() == [v for v in values if not least <= v < least + 20]


@given(st.lists(st.floats() | st.integers(-9, 30).map(float)), st.integers(-9, 9))
def test_counting_whole_floats(values, least):
    table, slots = np.zeros(20, np.int64), range(least, least + 20)
    strays = counting.count_whole_floats(np.array(values, float), NONE, least, table)
    assert table.tolist() == [values.count(slot) for slot in slots]
    assert strays.tolist() == [row for row, value in enumerate(values) if value not in slots]


@given(st.lists(INTS))
def test_runs(values):
    assert counting.is_rising(np.array(values, np.int64), cells.SIGNED) == (
        values == sorted(values)
    )
    table = counting.count_runs(np.array(sorted(values), np.int64), NONE, cells.SIGNED, 1.0, -1)
    assert table.tolist() == [[v, v, count] for v, count in sorted(Counter(values).items())]


@given(st.lists(st.integers(0, 20)), st.integers(0, 5))
def test_the_sieve_misses_no_more_rows_of_a_value_than_it_says(values, limit):
    hashes = np.array(values, np.int64) << 24
    passed, missed = sift(hashes, NONE, limit, np.zeros(8, np.int64))
    left_out = Counter(values) - Counter(values[row] for row in passed)
    assert max(left_out.values(), default=0) <= missed <= limit


@given(st.lists(st.lists(st.none() | st.text("ab\0é", max_size=9)), max_size=4))
def test_strings_are_counted_as_a_counter_does(batches):
    counter = TextCounter()
    for batch in batches:
        counter.add(pa.chunked_array([batch], pa.string()))
    values, counts, _ = counter.result()
    expected = Counter(value for batch in batches for value in batch if value is not None)
    assert dict(zip(values.to_pylist(), counts.tolist(), strict=True)) == expected


def test_a_value_that_is_frequent_only_late_is_short_by_no_more_than_the_error(rng):
    ids = np.concatenate([np.arange(300_000), rng.zipf(1.1, 700_000) % 10**7 + 10**6])
    counter = TextCounter()
    counter.add(pa.chunked_array([pa.array(ids).cast(pa.string())]))
    values, counts, rest = counter.result()
    found = dict(zip(map(int, values.to_pylist()), counts.tolist(), strict=True))
    shortfalls = [count - found.get(value, 0) for value, count in Counter(ids.tolist()).items()]
    assert 0 <= min(shortfalls) <= max(shortfalls) <= rest.error <= len(ids) // 10_000


def test_lengths_beyond_the_exact_limit_are_in_characters():
    words = [f"{row:06}" for row in range(140_000)] + [f"é{row:06}" for row in range(70_000)]
    counter = TextCounter()
    counter.add(pa.chunked_array([words]))
    lengths, _, counts = counter.result().rest.lengths.cells()
    assert (lengths.tolist(), counts.tolist()) == ([6, 7], [140_000, 70_000])


def test_many_columns_do_not_each_hold_a_table(rng):
    counter, held = ScanCounter(ScanRequest(None, 2**18, 1)), []
    column = pa.array(rng.integers(0, 10**5, 140_000) / 7)
    for _ in range(3):
        counter.add(Batch(len(column), {f"c{i}": column for i in range(70)}))
        held.append(counter.whole.nbytes)
    assert max(held) < 2**27
    assert counter.result().columns["c9"].present == 420_000


def test_a_file_that_fails_after_its_first_batches_is_not_counted(tmp_path, monkeypatch):

    def failing(*arguments):
        for rows, columns in decode(*arguments):
            yield rows, columns
        if columns["x"][0].as_py() == 1:
            raise ValueError("a damaged page")

    decode = reader.decode
    monkeypatch.setattr(reader, "decode", failing)
    for value, name in enumerate("abc"):
        write_parquet(tmp_path / f"{name}.parquet", x=np.full(200_000, value))
    p = profile(tmp_path, skip_bad_files=True)
    assert (p.rows, len(p.bad_files), p["x"].distinct) == (400_000, 1, 2)
