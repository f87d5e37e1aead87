"""What Databricks, Redshift and MySQL leave in a folder, and profiles that counted it wrongly."""

import json

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genum_dask import profile
from genum_dask.cli import main
from genum_dask.sources.readers import lines
from genum_dask.sources.readers.registry import READER_VERSIONS

from ..support import write_parquet


def write(folder, **files):
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name.replace("__", ".")).write_bytes(content.encode())
    return folder


def part(folder, number, value):
    return write_parquet(folder / f"part-0-tid-{number}-abc-{value}-c000.parquet", x=[value]).name


def commit(folder, number, added, removed=()):
    lists = json.dumps({"added": added, "removed": list(removed)})
    write(folder, **{f"_started_{number}": "", f"_committed_{number}": lists})


@pytest.fixture
def databricks(tmp_path):
    """The values 2 and 8 count. The markers of the write of 8 were cleaned away."""
    folder = tmp_path / "lake/k=1"
    commit(folder, 11, [first := part(folder, 11, 1)])
    commit(folder, 22, [part(folder, 22, 2)], [first])
    part(folder, 22, 3)
    write(folder, _started_33="")
    part(folder, 33, 4)
    part(folder, 44, 8)
    return folder


@pytest.mark.parametrize("source", ["lake", "lake/k=1", "lake/*/*.parquet", "lake/k=1/part-*"])
def test_only_the_committed_files_of_databricks_count(databricks, tmp_path, source):
    p = profile(f"{tmp_path}/{source}")
    assert (p.rows, p["x"].mean) == (2, 5)
    assert sorted(reason.split()[2] for reason in p.ignored.values()) == ["as", "listed", "listed"]


def test_databricks_markers_on_s3(databricks, s3):
    s3.put({f"lake/{path.name}": path.read_bytes() for path in databricks.iterdir()})
    assert profile(f"{s3.url}/lake", storage_options=s3.options)["x"].mean == 5


def test_a_write_counts_once_it_is_committed(databricks, tmp_path):
    profile(databricks, update=tmp_path / "p.gdp")
    commit(databricks, 33, [part(databricks, 33, 4)])
    assert profile(databricks, update=tmp_path / "p.gdp").rows == 3


def test_an_uncommitted_file_that_is_named_counts_with_a_warning(databricks, caplog):
    assert profile(databricks / part(databricks, 33, 4)).rows == 1
    assert "never committed" in caplog.text


def test_a_marker_that_cannot_be_read_is_named(databricks):
    with pytest.raises(ValueError, match="_committed_33"):
        profile(write(databricks, _committed_33="{"))


def test_a_profile_that_counted_a_failed_write_needs_a_rebuild(tmp_path):
    lake, stored = tmp_path / "lake", tmp_path / "p.gdp"
    commit(lake, 11, [part(lake, 11, 1)])
    part(lake, 22, 2)
    assert profile(lake, update=stored).rows == 2
    with pytest.raises(ValueError, match=r"never committed.*rebuild"):
        profile(write(lake, _started_22=""), update=stored)
    assert profile(lake, update=stored, rebuild=True).rows == 1


def test_a_failed_write_that_an_earlier_reader_counted_goes_without_a_rebuild(
    tmp_path, monkeypatch
):
    lake, stored = tmp_path / "lake", tmp_path / "p.gdp"
    part(lake, 11, 1), part(lake, 22, 2)
    assert profile(lake, update=stored).rows == 2
    monkeypatch.setitem(READER_VERSIONS, "Parquet", READER_VERSIONS["Parquet"] + 1)
    assert profile(write(lake, _started_22=""), update=stored)["x"].max == 1


@pytest.mark.parametrize("name", ["sales_manifest", "salesmanifest", "sales_manifest__json"])
@pytest.mark.parametrize("indent", [None, 2])
def test_the_manifest_of_an_unload_is_no_data(tmp_path, name, indent):
    manifest = json.dumps({"entries": [{"url": f"s3://b/sales_{n}"} for n in "01"]}, indent=indent)
    slices = {f"sales_000{n}_part_00": "1|2.5\n2|3.5\n" for n in "01"}
    p = profile(write(tmp_path, **slices, **{name: manifest}))
    assert (p.rows, len(p), len(p.ignored), p.skipped) == (4, 2, 1, {})


@pytest.mark.parametrize(
    ("header", "rows"),
    [("id,price\n", "1,2.5\n2,3.5\n"), ("id,shop\n", "1,a\n2,b\n"), ("town,shop\n", "x,a\ny,b\n")],
)
def test_parts_with_the_header_in_the_first_alone(tmp_path, header, rows):
    lake = write(tmp_path / "lake", a__csv=header + rows, b__csv=rows, c__csv=rows)
    with pytest.raises(ValueError, match="header='first'"):
        profile(lake)
    whole = profile(write(tmp_path / "whole", a__csv=header + rows * 3))
    assert profile(lake, header="first", update=tmp_path / "p.gdp") == whole
    write(lake, d__csv=rows)
    p = profile(lake, header="first", update=tmp_path / "p.gdp")
    assert (p.rows, any(p.missing.values())) == (8, False)
    assert main(["profile", str(lake), "--header", "first"]) == 0


def test_a_headless_part_that_comes_later_is_refused_too(tmp_path):
    lake, stored = write(tmp_path / "lake", a__csv="id,price\n1,2.5\n"), tmp_path / "p.gdp"
    profile(lake, update=stored)
    with pytest.raises(ValueError, match="header='first'"):
        profile(write(lake, b__csv="2,3.5\n3,4.5\n"), update=stored)


@pytest.mark.parametrize(
    "row", ["3|two\\\nlines|4\n", "3|a\\|b|4\n", "3|two\\\r\\\nlines|4\n", "3|4|two\\\nlines\n"]
)
@pytest.mark.parametrize("before", [2, 30_000])
def test_escapes_are_named_and_then_read(tmp_path, row, before):
    lake = write(tmp_path, a__csv="id|note|n\n" + "1|plain|2\n" * before + row + "1|plain|2\n")
    with pytest.raises(ValueError, match="--escape backslash"):
        profile(lake)
    assert profile(lake, escape="\\").rows == before + 2


def test_a_path_that_ends_in_a_backslash_is_plain(tmp_path):
    lake = write(tmp_path, a__csv="id,path\n1,C:\\data\\\n2,C:\\logs\\\n3,D:\\\n4,x\n")
    assert profile(lake).text["path"].distinct == 4


@settings(max_examples=40)
@given(st.lists(st.text('ab|\\\n\r"', max_size=5), min_size=1, max_size=20))
def test_any_text_comes_back_from_an_unload(tmp_path_factory, notes):
    notes = [f"x{note}x" for note in notes]
    escaped = ["".join(f"\\{c}" if c not in "abx" else c for c in note) for note in notes]
    content = "id|note\n" + "".join(f"{at}|{note}\n" for at, note in enumerate(escaped))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lines, "BLOCK_BYTES", 16)
        patch.setattr(lines, "HEAD_BYTES", 64)
        p = profile(write(tmp_path_factory.mktemp("unload"), a__csv=content), escape="\\")
    assert p.text["note"].top == profile(pa.table({"note": notes})).text["note"].top


@pytest.mark.parametrize("escape", ["auto", "\\", None])
@pytest.mark.parametrize("word", ["\\N", "\\\\N"])
def test_an_escaped_null_is_missing(tmp_path, word, escape):
    p = profile(write(tmp_path, a__csv=f"n,note\n1,a\n{word},{word}\n3,b\n"), escape=escape)
    assert (p["n"].n_missing, p.text["note"].n_missing) == (1, 1)
