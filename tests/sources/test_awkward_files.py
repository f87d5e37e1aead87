"""Files and stores that once lost rows, or took the process down."""

import datetime
import json
import struct

import dask
import fsspec
import numpy as np
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest
from fsspec.implementations.memory import MemoryFileSystem
from hypothesis import given
from hypothesis import strategies as st

from genum_dask import profile
from genum_dask.cli import main
from genum_dask.kernels.scanning import nesting_depth

from ..support import write_parquet
from .test_csv import read


@pytest.mark.parametrize("repeats", [1, 250_000])
@pytest.mark.parametrize("separator", "\t|")
@pytest.mark.parametrize(
    "titles", [['"Heroes', "Plain", '"Low" side'], ["A", '"Open', "B"], ['"Heroes', "Plain", '12"']]
)
def test_a_stray_quote_swallows_no_row(tmp_path, titles, separator, repeats):
    rows = ["1\tfiller\t2000\n"] * repeats + [f"2\t{title}\t1977\n" for title in titles]
    content = "id\ttitle\tyear\n" + "".join(rows + ["3\tfiller\t2000\n"] * repeats)
    with dask.config.set(num_workers=3):
        p = read(tmp_path, content.replace("\t", separator), "data.tsv")
    assert dict(p.text["title"].top) == {"filler": 2 * repeats} | dict.fromkeys(titles, 1)


def test_proper_quotes_stay_quotes_unless_told(tmp_path, capsys):
    content = 'id\ttitle\n1\t"two\nlines"\n2\t"say ""hi"""\n3\t"Open\n'
    assert {v for v, _ in read(tmp_path, content).text["title"].top} == {
        "two\nlines",
        'say "hi"',
        '"Open',
    }
    content = 'id,title\n1,"Heroes\n2,"Plain"\n3,"Low" side\n4,x\n'
    with pytest.raises(ValueError, match=r"line 2 .*quote=None"):
        read(tmp_path, content)
    assert read(tmp_path, content, quote=None).text["title"].top[2] == ('"Plain"', 1)
    assert main(["profile", str(tmp_path), "--quote", "none", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["rows"] == 4


def test_row_names_are_told_of(tmp_path, caplog):
    p = read(tmp_path, "x,y\na,1,2\nb,3,4\n")
    assert p["y"].max == 4
    assert "row names" in caplog.text
    assert "row names" in str(p)


@pytest.mark.parametrize("rows", [3, 2_000_000])
@pytest.mark.parametrize("label", ["Somme", "Total"])
def test_a_last_row_is_a_total_only_if_it_sums_up(tmp_path, label, rows):
    content = "place,people\n" + "Aisne,5\n" * rows
    assert read(tmp_path, f"{content}{label},7\n").rows == rows + 1
    assert read(tmp_path, f"{content}{label},{5 * rows}\n").rows == rows


@pytest.mark.parametrize(("year", "warned"), [(1, True), (2024, False)])
def test_sparks_legacy_calendar_is_warned_of(tmp_path, year, warned):
    table = pa.table({"day": [datetime.date(year, 1, 1)]})
    marked = table.replace_schema_metadata({"org.apache.spark.legacyDateTime": ""})
    pq.write_table(marked, tmp_path / "0.parquet")
    assert ("legacy calendar" in str(profile(tmp_path))) == warned


def json_lines(tmp_path, *lines):
    return read(tmp_path, "\n".join(lines) + "\n", "data.jsonl")


def test_json_times_keep_their_offset_and_other_dates_are_flagged(tmp_path):
    p = json_lines(tmp_path, '{"a": {"at": "2024-01-01T12:00:00+02:00"}, "day": "14 Dec 2024"}')
    assert p["a.at"].min == datetime.datetime(2024, 1, 1, 10, tzinfo=datetime.UTC)
    assert "dates as text" in p.text["day"].flags


def test_half_an_emoji_is_a_replacement_character(tmp_path):
    assert json_lines(tmp_path, r'{"x": "a\ud83d"}').text["x"].top == [("a\ufffd", 1)]


@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_comment_in_json_lines_is_located(tmp_path, place):
    lines = ['{"x": 1}'] * 2
    lines.insert(place, "// made by hand")
    with pytest.raises(ValueError, match=f"line {place + 1} is not JSON"):
        json_lines(tmp_path, *lines)


@pytest.mark.parametrize(("opening", "closing"), [("[", "]"), ('{"a":', "}")])
def test_deep_json_is_refused_with_the_limit(tmp_path, opening, closing):
    with pytest.raises(ValueError, match="limit of 100 levels"):
        json_lines(tmp_path, '{"x":' + opening * 20_000 + "1" + closing * 20_000 + "}")
    assert json_lines(tmp_path, '{"x":' + opening * 99 + "1" + closing * 99 + "}").rows == 1


@given(
    st.recursive(
        st.text('"\\[{x'), lambda inner: st.lists(inner) | st.dictionaries(st.text("]\\"), inner)
    )
)
def test_the_depth_of_json(value):
    def depth(node):
        if isinstance(node, str):
            return 0
        return 1 + max(map(depth, node.values() if isinstance(node, dict) else node), default=0)

    assert nesting_depth(np.frombuffer(json.dumps(value).encode(), np.uint8)) == depth(value)


def test_files_with_nothing_in_them_have_no_rows(tmp_path):
    with pq.ParquetWriter(tmp_path / "0.parquet", pa.schema({"x": pa.int64()})):
        pass
    assert profile(ds.dataset(tmp_path))["x"].rows == 0
    write_parquet(tmp_path / "1.parquet", x=[1])
    (tmp_path / "2.orc").touch()
    assert (profile(tmp_path).rows, profile(tmp_path / "2.orc").rows) == (1, 0)


def test_zstd_may_start_with_a_skippable_frame(tmp_path):
    content = struct.pack("<II", 0x184D2A50, 3) + b"abc" + pa.compress(b"x\n1\n2\n", "zstd", True)
    assert read(tmp_path, content, "data.csv.zst")["x"].max == 2


def test_a_file_in_memory_is_the_same_listed_or_named(tmp_path):
    path = f"memory://{tmp_path}/lake/0.csv"
    fsspec.filesystem("memory").pipe_file(path, b"x\n1\n2\n")
    profile(path.removesuffix("/0.csv"), update=tmp_path / "p.gdp")
    assert profile(path, update=tmp_path / "p.gdp").rows == 2


@pytest.mark.parametrize("source", ["lake/*/*.csv", "lake/**/*.csv", "lake", "stream"])
def test_one_passing_error_anywhere_in_a_listing_changes_nothing(source):
    class Flaky(MemoryFileSystem):
        protocol, store, pseudo_dirs, calls = "flaky", {}, [""], []

        @classmethod
        def _strip_protocol(cls, path):
            return super()._strip_protocol(path.removeprefix("flaky://"))

        def _fail_once(self):
            self.calls.append(None)
            if len(self.calls) == failing:
                raise ConnectionResetError("reset")

        def ls(self, *args, **kwargs):
            self._fail_once()
            return super().ls(*args, **kwargs)

        def info(self, *args, **kwargs):
            self._fail_once()
            return super().info(*args, **kwargs)

    failing = 0
    fsspec.register_implementation("flaky", Flaky, clobber=True)
    for name in ("lake/a/0", "lake/b/0", "stream/0", "stream/1", "stream/uncommitted"):
        Flaky().pipe_file(f"{name}.csv", b"x\n1\n")
    listed = "".join(f'\n{{"path": "file:/old/{n}.csv", "action": "add"}}' for n in range(2))
    Flaky().pipe_file("stream/_spark_metadata/0", f"v1{listed}".encode())
    for failing in range(1, 25):  # noqa: B007 - the store reads it
        Flaky.calls.clear()
        assert profile(f"flaky://{source}").rows == 2


@pytest.mark.parametrize(
    ("names", "kind"),
    [
        (["base_0000002/0", "delta_0000001_0000001_0000/0"], "Hive ACID"),
        (["bucket-0/data-1b4e28ba-2fa1-11d2-883f-0016d3cca427-0.parquet"], "Paimon"),
        (["main/t/ducklake-1b4e28ba-2fa1-11d2-883f-0016d3cca427.parquet"], "DuckLake"),
    ],
)
def test_tables_of_other_engines_are_refused_by_name(tmp_path, names, kind):
    for name in names:
        write_parquet(tmp_path / name, x=[1])
    with pytest.raises(ValueError, match=kind):
        profile(tmp_path)


def test_a_streaming_log_decides_for_any_folder_of_it(tmp_path):
    for name in ("day=1/a", "day=1/b", "day=2/c"):
        write_parquet(tmp_path / f"sink/{name}.parquet", x=[1])
    (log := tmp_path / "sink/_spark_metadata").mkdir()
    for batch, name in (("0", "day=1/b"), ("1.compact", "day=1/a"), ("2", "day=2/c")):
        (log / batch).write_text("v1\n" + json.dumps({"path": f"s3a://b/t/{name}.parquet"}))
    assert [profile(tmp_path / at).rows for at in ("", "sink", "sink/day=1")] == [2, 2, 1]
    assert list(profile(tmp_path).ignored.values()) == ["is not listed in _spark_metadata"]
