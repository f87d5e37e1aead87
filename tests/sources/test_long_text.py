"""Batches and text counts are bounded by their decoded bytes."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import feather, orc

from genum_dask import profile
from genum_dask.count.text_counts import MAX_EXACT_BYTES
from genum_dask.sources.batch import COLUMN_BYTES
from genum_dask.tables.scan_counter import ScanCounter
from genum_dask.values.arrow_text import as_text, decoded

ROWS, LONG = 40_000, ["a" * 3000, "b" * 3000]
# The first rows are short, so they tell nothing of the others.
CODES = np.append(np.full(5000, 2), np.arange(ROWS - 5000) % 2).astype(np.int32)
CODED = pa.DictionaryArray.from_arrays(CODES, [*LONG, "c"])
TOP = [(LONG[0], 17_500), (LONG[1], 17_500), ("c", 5000)]


def table(text):
    return pa.table({"k": np.arange(ROWS) % 3, "text": text})


def plain():
    return CODED.cast(pa.string())


def struct():
    return pa.StructArray.from_arrays([plain()], ["inner"])


PREFIXES = {"use_dictionary": False, "column_encoding": {"text": "DELTA_BYTE_ARRAY"}}
WRITERS = {
    "codes.parquet": lambda path: pq.write_table(table(plain()), path),
    "groups.parquet": lambda path: pq.write_table(table(plain()), path, row_group_size=5000),
    "struct.parquet": lambda path: pq.write_table(table(struct()), path),
    "prefixes.parquet": lambda path: pq.write_table(table(plain()), path, **PREFIXES),
    "codes.orc": lambda path: orc.write_table(
        table(plain()), path, dictionary_key_size_threshold=1
    ),
    "codes.arrow": lambda path: feather.write_feather(table(CODED), path),
}
IN_MEMORY = {
    "codes": lambda: table(CODED),
    "views": lambda: table(plain().cast(pa.string_view())),
    "categories": lambda: table(CODED).to_pandas(),
    "objects": lambda: pd.DataFrame({"k": 0, "text": pd.Series([*LONG, "c"], dtype=object)[CODES]}),
}


@pytest.fixture
def sizes(monkeypatch):
    """The decoded bytes of each text column that reaches a counter."""
    found, add = [], ScanCounter.add

    def measured(self, batch):
        texts = filter(None, map(as_text, batch.columns.values()))
        found.extend(decoded(text).nbytes for text in texts)
        add(self, batch)

    monkeypatch.setattr(ScanCounter, "add", measured)
    return found


def profile_and_most_held(path, monkeypatch):
    held, add, start = [], ScanCounter.add, pa.total_allocated_bytes()

    def measured(self, batch):
        held.append(pa.total_allocated_bytes() - start)
        add(self, batch)

    monkeypatch.setattr(ScanCounter, "add", measured)
    (text,) = profile(path).text.values()
    return text, max(held)


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_of_long_repeated_text_is_never_decoded_whole(tmp_path, name, monkeypatch):
    WRITERS[name](tmp_path / name)
    text, held = profile_and_most_held(tmp_path / name, monkeypatch)
    assert text.top == TOP
    # Arrow's reader of ORC holds under 60 MB, whatever the rows. The text takes 105 MB.
    assert held < 8 * COLUMN_BYTES < 0.7 * plain().nbytes


@pytest.mark.parametrize("length", [4000, 10_000])  # The footer has no bounds of the longer ones.
def test_long_text_that_takes_the_room_of_short_text(tmp_path, length, monkeypatch):
    distinct = 400_000 // length
    values = pa.array([str(number).rjust(length) for number in range(distinct)])
    text = values.take(np.arange(20_000) % distinct)
    pq.write_table(pa.table({"text": text}), tmp_path / "0.parquet")
    text, held = profile_and_most_held(tmp_path / "0.parquet", monkeypatch)
    assert text.distinct == distinct
    assert held < 4 * COLUMN_BYTES


@pytest.mark.parametrize("name", IN_MEMORY)
def test_a_table_in_memory_is_counted_in_slices(name, sizes):
    assert profile(IN_MEMORY[name](), by="k").text["text"].top == TOP
    assert max(sizes) < 1.1 * COLUMN_BYTES


def test_columns_that_are_decoded_apart_stay_aligned(tmp_path):
    numbers = np.arange(300_000)
    columns = {
        "n": numbers,
        "code": np.where(numbers % 2, "odd", "even"),
        "id": numbers.astype(str),
    }
    pq.write_table(pa.table(columns), tmp_path / "t.parquet", row_group_size=70_001)
    p = profile(tmp_path / "t.parquet", filters=[("id", "in", ["7", "70002", "299999"])], by="code")
    assert {key: group["n"].mean for key, group in p.groups.items()} == {
        "even": 70002,
        "odd": 150003,
    }


@pytest.mark.parametrize("more", [0, 1])
def test_text_is_exact_up_to_a_limit_in_bytes(more):
    values = [f"{n:04096}" for n in range(MAX_EXACT_BYTES // 4096 + more)]
    text = profile(pa.table({"text": values * 2})).text["text"]
    assert text.exact == (not more)
    assert text.distinct == pytest.approx(len(values), rel=0.02 * more)


def test_a_sketch_of_long_text_is_small_and_keeps_the_common_values(tmp_path):
    common, huge = "c" * 10_000, "h" * 5 * 10**6
    values = [f"{n:010000}" if n % 4 else common for n in range(6000)] + [huge] * 9
    p = profile(pa.table({"text": values}))
    (value, count), *_ = p.text["text"].top
    assert (value, count) == (common, pytest.approx(1500, abs=len(values) / 17))
    assert p.text["text"].distinct == pytest.approx(4502, rel=0.02)
    assert sum(len(value) for value, _ in p.text["text"].top) < MAX_EXACT_BYTES
