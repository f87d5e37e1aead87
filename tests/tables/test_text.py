"""Text columns, and the moments and distinct counts of numeric ones."""

import json
import pickle
import zipfile
from collections import Counter

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.columns import table
from genum_dask import Profile, histogram, profile
from genum_dask.cli import main
from genum_dask.count.sketch import count_distinct
from genum_dask.kernels.sketches import REGISTERS, enter_hashes, hash_text

from ..support import write_parquet

RNG = np.random.default_rng(0)
SHOPS = RNG.choice(np.array(["north", "süd", "a, b", None]), 3000, p=[0.5, 0.3, 0.1, 0.1])
FRAME = pd.DataFrame({"shop": SHOPS, "k": RNG.integers(0, 3, 3000)})


def assert_counts(text, values):
    present = [value for value in values if isinstance(value, str)]
    top = sorted(Counter(present).items(), key=lambda pair: (-pair[1], pair[0].encode()))
    assert (text.top, text.distinct, text.exact) == (top, len(top), True)
    assert (text.rows, text.n_missing) == (len(values), len(values) - len(present))
    assert text.lengths == histogram(np.array(list(map(len, present)), int)) or not present


@pytest.mark.parametrize(
    "source",
    [
        lambda path: FRAME,
        lambda path: FRAME.astype({"shop": object}),
        lambda path: FRAME.astype({"shop": "category"}),
        lambda path: dd.from_pandas(FRAME, npartitions=7),
        lambda path: pl.from_pandas(FRAME).cast({"shop": pl.Categorical}).lazy(),
        lambda path: duckdb.from_df(FRAME),
        lambda path: FRAME.to_parquet(path, row_group_size=500) or path,
        lambda path: FRAME.to_parquet(path, use_dictionary=False) or path,
        lambda path: FRAME.to_csv(path, index=False) or path,
    ],
)
def test_every_source_gives_exact_counts(tmp_path, source):
    p = profile(source(tmp_path / "data"), by="k")
    assert ("shop" in p, p.skipped) == (False, {"shop": "holds text"})
    assert_counts(p.text["shop"], SHOPS)
    assert_counts(p.groups[1].text["shop"], SHOPS[FRAME.k == 1])


@given(st.lists(st.lists(st.none() | st.text(max_size=2), max_size=9), min_size=1, max_size=4))
def test_counts_add_up_and_survive_storage(parts):
    profiles = [profile(pa.table({"s": pa.array(part, pa.string())})) for part in [["x"], *parts]]
    total = pickle.loads(pickle.dumps(sum(profiles[1:], profiles[0])))
    assert_counts(total.text["s"], ["x", *(value for part in parts for value in part)])


def test_beyond_the_limit_the_bounds_hold(tmp_path):
    ids = np.where(RNG.random(10**6) < 0.3, RNG.zipf(1.3, 10**6), RNG.integers(0, 10**9, 10**6))
    words = pa.array(ids).cast(pa.string())
    for part in range(5):
        write_parquet(tmp_path / f"lake/{part}.parquet", s=words[part * 200_000 :][:200_000])
        profile(tmp_path / "lake", update=tmp_path / "p.gdp", reveal="s")
    true = Counter(words.to_pylist())
    for p in (profile(pa.table({"s": words}), reveal="s"), Profile.load(tmp_path / "p.gdp")):
        text, top = p.text["s"], dict(p.text["s"].top)
        assert (text.exact, text.flags) == (False, ["numbers as text"])
        assert text.distinct == pytest.approx(len(true), rel=0.02)
        assert {value for value, count in true.items() if count >= 1000} <= top.keys()
        assert all(0 <= true[value] - count <= 100 for value, count in top.items())
        assert text.lengths == histogram(pa.compute.utf8_length(words))


@pytest.mark.parametrize(("distinct", "exact"), [(2**16, True), (2**16 + 1, False)])
def test_the_limit_on_exact_counts(distinct, exact):
    frame = dd.from_pandas(pd.DataFrame({"s": [f"v{i}" for i in range(distinct)]}), npartitions=3)
    assert profile(frame).text["s"].exact == exact


def test_the_hash_is_fnv_1a_with_two_rounds_of_mixing():
    def slow(data, mask=2**64 - 1):
        word = 0xCBF29CE484222325
        for byte in data:
            word = (word ^ byte) * 0x100000001B3 & mask
        for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
            word = (word ^ word >> 32) * factor & mask
        return word >> 48, 49 - (word % 2**48).bit_length()

    words, expected, found = (
        [b"", *(b"w%d" % i for i in range(3000))],
        *np.zeros((2, REGISTERS), np.uint8),
    )
    for place, rank in map(slow, words):
        expected[place] = max(expected[place], rank)
    offsets, data = np.cumsum([0, *map(len, words)]), np.frombuffer(b"".join(words), np.uint8)
    enter_hashes(hash_text(offsets, data), found)
    assert (found == expected).all()
    assert count_distinct(found) == pytest.approx(len(words), rel=0.01)


def test_flags_and_the_missing_share_of_other_columns(tmp_path):
    columns = {
        "n": ["1.5", "-2", None],
        "d": ["2024-01-31", "31/01/2024 10:00", ""],
        "s": ["1", "a", "b"],
        "list": [[1], None, []],
        "map": pa.array([None, None, [(1, 2)]], pa.map_(pa.int8(), pa.int8())),
        "bytes": [b"a", b"", None],
    }
    for source in (pa.table(columns), write_parquet(tmp_path / "0.parquet", **columns)):
        p = profile(source)
        assert [text.flags for text in p.text.values()] == [
            ["numbers as text"],
            ["dates as text"],
            [],
        ]
        assert list(p.missing.values()) == [1, 0, 0, 1, 2, 1]


def test_without_text_no_value_is_read_or_stored(tmp_path, capsys):
    lake, stored = tmp_path / "lake", tmp_path / "p.gdp"
    path = write_parquet(lake / "0.parquet", name=["secret"] * 9, x=range(9))
    (lake / "1.csv").write_text("x,y\n1,1\n2,2\n3,secret\n")
    assert profile(lake, update=stored).text["name"].top == [("secret", 9)]
    assert main(["profile", str(lake), "--no-text", "--update", str(stored), "--json"]) == 0
    with zipfile.ZipFile(stored) as archive:
        assert not any("text/" in name for name in archive.namelist())
        assert "secret" not in archive.read("manifest.json").decode() + capsys.readouterr().out
    assert profile(lake, update=stored).text == {}
    assert "name" in profile(lake, update=stored, text=True, rebuild=True).text
    at, content = pq.read_metadata(path).row_group(0).column(0).data_page_offset, path.read_bytes()
    path.write_bytes(content[:at] + b"\xff" * 9 + content[at + 9 :])
    assert profile(lake, text=False).skipped == {"name": "holds text", "y": "holds text"}


def test_text_drifts_unless_it_is_left_out(tmp_path, capsys):
    before, after = profile(FRAME), profile(FRAME.replace({"süd": "east"}))
    drift = before.compare(after).text["shop"]
    assert (drift.came, drift.went, drift.distance) == (
        ["east"],
        ["süd"],
        pytest.approx(0.29, abs=0.03),
    )
    assert before.compare(after, text=False).drifted(0.1) == []
    assert (
        before.compare(after).drifted(0.1)
        == before.compare(after).drifted(0.1, text=True)
        == ["shop"]
    )
    assert profile(FRAME[::2]).compare(profile(FRAME[1::2])).text["shop"].distance == 0
    paths = [str(tmp_path / name) for name in ("a.gdp", "b.gdp")]
    before.save(paths[0])
    after.save(paths[1])
    assert [
        main(["compare", *paths, "--fail-above", "0.1", *flag])
        for flag in ([], ["--text"], ["--no-text"])
    ] == [1, 1, 0]
    blind = profile(FRAME, text=False).compare(after)
    assert "not compared: shop has no text counts" in str(blind)
    assert "shop" in json.loads(blind.to_json())["uncompared"]
    with pytest.raises(ValueError, match="no text counts"):
        blind.drifted(0.1, text=True)


@pytest.mark.parametrize("max_cells", [None, 16])
@pytest.mark.parametrize(
    "values",
    [
        RNG.standard_cauchy(50_000),
        1e9 + RNG.standard_normal(50_000).round(3),
        RNG.integers(-(10**6), 10**6, 50_000),
        np.append(RNG.random(999) * 1e150, np.nan),
    ],
)
def test_moments_and_distinct_values_are_those_of_pandas(values, max_cells):
    series = pd.Series(values, name="x")
    column = profile(dd.from_pandas(series.to_frame(), npartitions=5), max_cells=max_cells)["x"]
    expected = pytest.approx((series.mean(), series.std()), rel=0, abs=2e-6 * series.std())
    assert (column.mean, column.std) == expected
    assert column.distinct == pytest.approx(series.nunique(), rel=0.02 if max_cells else 0)


def test_moments_of_awkward_types(tmp_path):
    days = pd.Series(pd.date_range("2024-01-01", periods=4, tz="Asia/Tokyo"))
    frame = pd.DataFrame({"at": days, "big": 2**60 + np.arange(4), "far": [-1.7e308, 1.7e308] * 2})
    p = profile(frame.assign(one=[1, None, None, np.inf]))
    assert (p["at"].mean, p["big"].std) == (days.mean(), pytest.approx(np.arange(4).std(ddof=1)))
    assert abs(p["at"].std - days.std()) < pd.Timedelta("1ms")
    assert (p["far"].mean, p["one"].mean, p["one"].std) == (0, 1, None)
    assert json.loads(p.to_json())["columns"]["far"]["std"] is None
    for name, kind in (("a", int), ("b", float)):
        write_parquet(tmp_path / f"{name}.parquet", x=np.arange(5000).astype(kind))
    assert profile(tmp_path, max_cells=16)["x"].distinct == pytest.approx(5000, rel=0.02)


def test_a_dominant_value_is_flagged_seldom():
    p = profile(table("openintro/loans_full_schema"))
    flagged = [name for name, column in p.items() if "dominant value" in column.flags]
    assert "total_collection_amount_ever" in flagged
    assert len(flagged) <= 6
