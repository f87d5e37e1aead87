"""`relate` gives the same on every source, for any partitioning and order of the rows."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genum_dask import open_table, relate
from genum_dask.engines import table_graph
from genum_dask.relations import first_pass

from ..api.test_tables import ROWS, SOURCES, files
from ..support import in_pieces, local_cluster, write_parquet
from .tables import LOANS

TARGETS = "bad", "loss", None
EXPECTED = [relate(LOANS, target) for target in TARGETS]


@pytest.mark.parametrize("kind", SOURCES)
def test_every_source(kind, tmp_path):
    source, columns = SOURCES[kind](tmp_path), list(ROWS)
    for target in ("key", "x", None):
        assert relate(source, target, columns=columns) == relate(ROWS, target)


@settings(max_examples=10)
@given(st.integers(0, 99), st.lists(st.integers(0, len(LOANS)), max_size=5))
def test_any_partitioning_and_order(seed, cuts):
    lazy = in_pieces(LOANS.sample(frac=1, random_state=seed).reset_index(drop=True), cuts)
    assert [relate(lazy, target) for target in TARGETS] == EXPECTED


def test_a_cluster():
    with local_cluster():
        assert [relate(dd.from_pandas(LOANS, npartitions=3), name) for name in TARGETS] == EXPECTED


def test_shards_each_read_the_target(tmp_path, monkeypatch):
    monkeypatch.setattr(first_pass, "_SHARD_WIDTH", 2)
    monkeypatch.setattr(table_graph, "_SMALL_FRAME", 0)
    monkeypatch.setattr(table_graph, "_SMALL_LAKE", 0)
    monkeypatch.setattr(table_graph, "_FOOTER_SHARE", 1)
    for source in (LOANS, files(tmp_path, "parquet", pa.table(LOANS))):
        assert [relate(source, target) for target in TARGETS] == EXPECTED


@pytest.mark.parametrize("target", ["y", None])
def test_rounded_numbers_and_sketched_text_in_any_order(target):
    rng, size = np.random.default_rng(0), 250_000
    word = np.where(
        rng.random(size) < 0.6, rng.integers(0, 4000, size), rng.integers(0, 10**7, size)
    )
    x = rng.normal(size=size)
    rows = pd.DataFrame({"word": word.astype(str), "x": x, "y": x + (word < 2000)})
    r = relate(rows, target)
    assert (r.ranking if target else r.matrix.y)["word"] > 0
    assert r == relate(dd.from_pandas(rows.sort_values("word", ignore_index=True), 3), target)


@pytest.mark.parametrize("as_file", [False, True])
def test_rows_without_a_target_are_dropped_from_every_kind_of_column(as_file, tmp_path):
    x = np.arange(900) % 7
    number = pa.array(x, mask=x == 5)
    word = number.cast(pa.string())
    columns = {
        "int": number,
        "float": number.cast(pa.float32()),
        "time": number.cast("timestamp[s]"),
    }
    columns |= {"word": word, "coded": word.dictionary_encode(), "list": pa.array([[1]] * 900)}
    # The first of the three chunks has no target at all.
    is_labelled = (np.arange(900) >= 300) & (np.arange(900) % 5 > 0)
    rows = pa.table(columns | {"y": pa.array(x / 4, mask=~is_labelled)})
    rows = pa.Table.from_batches(rows.to_batches(300))
    labelled = rows.filter(is_labelled)
    source, labelled = (
        own.append_column("view", own["word"].cast(pa.string_view())) for own in (rows, labelled)
    )
    if as_file:
        with pa.ipc.new_file(tmp_path / "rows.arrow", source.schema) as writer:
            writer.write(source)
    found, expected = relate(tmp_path if as_file else source, "y"), relate(labelled, "y")
    assert (found.n_unlabelled, found.skipped) == (420, {"list": "holds lists"})
    assert found.ranking.equals(expected.ranking)
    for name in expected:
        pd.testing.assert_frame_equal(found[name].to_pandas(), expected[name].to_pandas())


def test_a_tables_filters_and_columns_hold(tmp_path):
    path = files(tmp_path, "parquet", pa.table(LOANS))
    table = open_table(path, columns=["debt", "bad"], filters=[("age", "<", 50)])
    assert relate(table, "bad") == relate(LOANS.loc[LOANS.age < 50, ["debt", "bad"]], "bad")
    with pytest.raises(ValueError, match="no column 'loss'"):
        relate(table, "loss")


def test_files_that_differ_in_types_cases_and_columns(tmp_path):
    code, y = np.arange(600) % 4, np.arange(600) % 4 > 1
    write_parquet(tmp_path / "0.parquet", code=code, Size=code, y=y)
    write_parquet(tmp_path / "1.parquet", code=code.astype(str), size=code + 0.5, Y=y, new=code)
    write_parquet(tmp_path / "2.parquet", code=code)
    expected = pd.DataFrame(
        {
            "code": np.tile(code.astype(str), 3),
            "Size": pd.Series(np.append(code, code + 0.5)),
            "y": pd.Series(np.tile(y, 2), dtype="boolean"),
            "new": pd.Series(code, range(600, 1200), "Int64"),
        },
        range(1800),
    )
    assert relate(tmp_path, "y") == relate(expected, "y")


def test_a_stray_word_among_numbers_is_noted(tmp_path):
    lines = [f"{n % 4},{n % 4 > 1}\n" for n in range(400)]
    (tmp_path / "rows.csv").write_text("".join(["size,y\n", *lines, "huge,True\n"]))
    assert "column size: is taken as text, as it" in str(relate(tmp_path, "y"))


def test_a_stray_word_in_the_target_is_named_as_the_cause(tmp_path):
    lines = [f"{n % 4},{n / 7}\n" for n in range(400)]
    (tmp_path / "rows.csv").write_text("".join(["size,y\n", *lines, "1,pending\n"]))
    with pytest.raises(ValueError, match="'y' mixes text with numbers or dates, so it is not a"):
        relate(tmp_path, "y")


def test_a_file_that_is_skipped_is_in_neither_pass(tmp_path):
    pq.write_table(pa.table(LOANS), tmp_path / "0.parquet")
    (tmp_path / "1.parquet").write_bytes(b"PAR1 cut short")
    assert relate(open_table(tmp_path, skip_bad_files=True), "bad") == EXPECTED[0]


def test_a_stream_is_refused_and_keeps_its_rows():
    stream = pa.table(LOANS).to_reader()
    with pytest.raises(ValueError, match="two passes, and a stream can be read only once"):
        relate(stream, "bad")
    assert len(stream.read_all()) == len(LOANS)


@pytest.mark.parametrize("target", ["a", None])
@pytest.mark.parametrize("name", ["a", "b"])
def test_rows_that_change_between_the_passes_are_refused(target, name):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(rng.random((2000, 2)), columns=["a", "b"])
    lazy = dd.from_map(lambda _: rows.assign(**{name: rng.random(2000)}), [0], meta=rows)
    with pytest.raises(ValueError, match=f"Column '{name}' changed between the two passes"):
        relate(lazy, target)
