"""Two different values never count as one without a word."""

import decimal
import json
import uuid
from collections import Counter

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genum_dask import profile
from genum_dask.cli import main
from genum_dask.kernels.scanning import has_padded_field
from genum_dask.sources.readers import lines

from ..support import write_parquet
from .test_csv import read

LONG = [3 * 10**19 + number for number in range(1000)]


def counts(p, name="x"):
    return dict(p.text[name].top)


def write_csv(path, values):
    path.parent.mkdir(exist_ok=True)
    path.write_text("x,k\n" + "".join(f"{value},1\n" for value in values))
    return path


@pytest.mark.parametrize("ids", [LONG, [-number for number in LONG], [*LONG[:500], *range(500)]])
def test_identifiers_past_64_bits_are_all_distinct(tmp_path, ids):
    decimals = pa.array(map(decimal.Decimal, ids), pa.decimal128(38, 0))
    (tmp_path / "0.jsonl").write_text("".join(json.dumps({"x": number}) + "\n" for number in ids))
    for source in (
        write_csv(tmp_path / "0.csv", ids),
        tmp_path / "0.jsonl",
        write_parquet(tmp_path / "0.parquet", x=decimals),
        pa.table({"x": decimals}),
        pd.DataFrame({"x": ids}),
    ):
        assert counts(profile(source, reveal="x")) == Counter(map(str, ids))


def test_floats_too_large_to_hold_their_digits_are_flagged():
    assert "may have lost digits" in profile(pa.table({"x": list(map(float, LONG))}))["x"].flags


def test_leading_zeros_matter_only_where_they_tell_values_apart(tmp_path):
    assert counts(profile(write_csv(tmp_path / "a.csv", ["02134", "2134"]))) == {
        "02134": 1,
        "2134": 1,
    }
    assert profile(write_csv(tmp_path / "b.csv", [f"{m:02}" for m in range(1, 13)]))["x"].max == 12
    assert set(profile(tmp_path / "a.csv", by="x").groups) == {"02134", "2134"}


@pytest.mark.parametrize("columns", [None, ["k"]])
def test_a_filter_tells_codes_apart_across_files(tmp_path, columns):
    write_csv(tmp_path / "0.csv", ["02134"] * 3)
    write_csv(tmp_path / "1.csv", ["2134"] * 5)
    assert profile(tmp_path, filters=[("x", "==", "02134")], columns=columns).rows == 3


CODES = [
    "7",
    "07",
    "007",
    "12",
    "1.0",
    "1e3",
    "1000",
    "A7",
    "yes",
    '"NA"',
    "2024-01-31",
    str(LONG[1]),
]


@settings(max_examples=40)
@given(
    st.lists(st.lists(st.sampled_from(CODES), min_size=1, max_size=12), min_size=1, max_size=3),
    st.sampled_from([16, 2**23]),
)
def test_codes_count_alike_however_they_fall_into_files_and_blocks(tmp_path_factory, files, block):
    folder = tmp_path_factory.mktemp("codes")
    files = [*files[:-1], [*files[-1], "B8"]]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lines, "BLOCK_BYTES", block)
        patch.setattr(lines, "HEAD_BYTES", min(block, 2**17))
        for number, values in enumerate(files):
            write_csv(folder / f"lake/{number}.csv", values)
            updated = profile(folder / "lake", update=folder / "p.gdp", header=1)
        fresh = profile(folder / "lake", header=1)
    expected = Counter(value.strip('"') for values in files for value in values)
    assert counts(updated) == counts(fresh) == expected


def test_codes_in_the_last_block_of_a_large_file(tmp_path):
    digits = (np.arange(1_500_000) % 900).astype(str).tolist()
    assert counts(profile(write_csv(tmp_path / "0.csv", [*digits, "A7"]))) == Counter(
        [*digits, "A7"]
    )


def test_codes_that_other_formats_hold_as_numbers(tmp_path):
    lake, stored = tmp_path / "lake", tmp_path / "p.gdp"
    write_parquet(lake / "0.parquet", x=[7, 8])
    (lake / "1.jsonl").write_text('{"x": 7}\n{"x": 1.5}\n')
    words = write_parquet(lake / "2.parquet", x=["A7"])
    assert counts(profile(lake, update=stored)) == {"7": 2, "8": 1, "1.5": 1, "A7": 1}
    words.unlink()
    assert profile(lake, update=stored, rebuild=True)["x"].max == 8


@given(st.text('0129,.-" \n', max_size=150))
def test_the_search_for_leading_zeros(text):
    fields = text.replace('"', ",").replace(" ", ",").replace("\n", ",").split(",")
    expected = any(len(field) > 1 and field.isdigit() and field[0] == "0" for field in fields)
    assert has_padded_field(np.frombuffer(text.encode(), np.uint8), ord(",")) == expected


@pytest.mark.parametrize("repeats", [1, 30_000])
def test_a_quoted_word_is_a_value_and_a_bare_one_is_told_of(tmp_path, repeats, caplog):
    content = "x,k\n" + 'FR,1\n"NA",2\n"None","NA"\nNA,NA\n,3\n' * repeats
    p = read(tmp_path, content)
    assert counts(p) == {"FR": repeats, "NA": repeats, "None": repeats}
    assert (p.text["x"].n_missing, p["k"].n_missing) == (2 * repeats, 2 * repeats)
    for reported in (str(p), p.to_json(), caplog.text):
        assert f"took 'NA' in {repeats:,} row" in reported
    assert "took" not in str(read(tmp_path, content, filters=[("k", "<", 3)]))


def test_the_words_for_missing_can_be_chosen_and_are_remembered(tmp_path):
    lake, stored = tmp_path / "lake", tmp_path / "p.gdp"
    write_csv(lake / "0.csv", ["NA", "FR", "", "unknown"])
    assert main(["profile", str(lake), "--missing", "unknown", "--update", str(stored)]) == 0
    write_csv(lake / "1.csv", ["NA", "unknown"])
    assert counts(profile(lake, update=stored)) == {"NA": 2, "FR": 1}
    with pytest.raises(ValueError, match=r"another missing=.*rebuild"):
        profile(lake, update=stored, missing=[])
    assert profile(lake, update=stored, missing=[], rebuild=True).text["x"].n_missing == 1
    assert profile(write_csv(tmp_path / "0.csv", [5, -99]), missing=["-99"])["x"].min == 5


def test_uuid_json_and_intervals_are_text_that_can_be_filtered(tmp_path):
    key, path = uuid.UUID(int=2**127 + 10), tmp_path / "0.parquet"
    rows = f"('{key}'::uuid, '[1]'::json), (null, null), ('{uuid.UUID(int=3)}'::uuid, '2'::json)"
    duckdb.sql(f"copy (select * from (values {rows}) t(u, j)) to '{path}'")
    p = profile(path, filters=[("u", "==", str(key)), ("j", "==", "[1]")], by="u")
    assert (counts(p, "u"), counts(p, "j"), list(p.groups)) == (
        {str(key): 1},
        {"[1]": 1},
        [str(key)],
    )
    cut = pd.DataFrame({"x": pd.cut([1, 2, 7, float("nan")], [0, 5, 10]), "u": [key] * 4})
    assert counts(profile(cut)) == {"(0, 5]": 2, "(5, 10]": 1}
    assert profile(cut, filters=[("x", "==", "(0, 5]"), ("u", "==", str(key))]).rows == 2


def test_parquets_enum_is_text(tmp_path):
    path = tmp_path / "0.parquet"
    pq.write_table(pa.table({"x": ["a", "b", "a"]}), path, store_schema=False)
    as_string, as_enum = (
        b"\x25\x00\x4c\x1c\x00",
        b"\x25\x08\x4c\x4c\x00",
    )  # both annotations, in Thrift
    path.write_bytes(path.read_bytes().replace(as_string, as_enum))
    assert pq.ParquetFile(path).schema[0].logical_type.type == "ENUM"
    assert counts(profile(path, filters=[("x", "<", "b")])) == {"a": 2}


@pytest.mark.parametrize(("sign", "rows"), [("<=", 2), ("==", 1), (">", 1), ("<", 1), ("!=", 2)])
def test_a_filter_meets_float32_at_its_own_precision(tmp_path, sign, rows):
    frame = pd.DataFrame({"x": np.array([0.05, 0.1, 0.2], np.float32)})
    frame.to_parquet(tmp_path / "0.parquet", row_group_size=1)
    for source in (frame, frame.astype("Float32"), tmp_path):
        assert profile(source, filters=[("x", sign, 0.1)]).rows == rows


@pytest.mark.parametrize("keys", [["NO"], ["1.1", "1.10"], ["02134", "2134"]])
def test_folder_keys_that_are_codes_stay_text(tmp_path, keys):
    for key in keys:
        write_parquet(tmp_path / f"x={key}/0.parquet", k=[1])
    p = profile(tmp_path, by="x")
    assert set(counts(p)) == set(p.groups) == set(keys)


def test_long_values_are_told_apart_wherever_they_are_shown(tmp_path):
    urls = [f"https://example.org/{'section/' * 9}{end}" for end in ("one", "two")]
    p = profile(pa.table({"x": urls * 500}))
    p.to_html(tmp_path / "p.html")
    for shown in (str(p), (tmp_path / "p.html").read_text()):
        assert "/one" in shown
        assert "/two" in shown
