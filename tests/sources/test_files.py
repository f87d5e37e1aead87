"""Every file is counted, bad or ignored."""

import gzip
import json
import os
import zipfile

import dask
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import feather, orc

from genum_dask import profile
from genum_dask.cli import main

from ..support import write_parquet

FRAME = pd.DataFrame({"x": np.arange(40) / 4, "k": np.arange(40) % 7, "shop": ["a", "b"] * 20})
TABLE = pa.Table.from_pandas(FRAME)
LINES = FRAME.to_json(orient="records", lines=True).encode()


def write_stream(table, path):
    with pa.ipc.new_stream(path, table.schema) as writer:
        writer.write_table(table)


WRITERS = {
    "orc": orc.write_table,
    "arrow": feather.write_feather,
    "arrows": write_stream,
    "jsonl": lambda t, path: t.to_pandas().to_json(path, orient="records", lines=True),
    "json": lambda t, path: t.to_pandas().to_json(path, orient="records", indent=2),
    "json.gz": lambda t, path: path.write_bytes(gzip.compress(LINES)),
    "csv": lambda t, path: t.to_pandas().to_csv(path, index=False),
    "txt": lambda t, path: t.to_pandas().to_csv(path, index=False, sep="\t"),
}


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("end", WRITERS)
def test_each_format_is_read_beside_parquet(tmp_path, end, named):
    pq.write_table(TABLE, tmp_path / "0.parquet")
    WRITERS[end](TABLE, tmp_path / (f"1.{end}" if named else "000001_0"))
    p = profile(tmp_path, by="shop")
    assert (p, p.ignored) == (profile(pa.concat_tables([TABLE, TABLE]), by="shop"), {})
    assert profile(tmp_path, columns=["k"])["k"].histogram.n == 80


@pytest.mark.parametrize("end", ["orc", "arrow", "jsonl"])
def test_a_large_file_is_split_and_a_cut_one_is_bad(tmp_path, end):
    table, path = (
        pa.table({"x": np.random.default_rng(0).integers(0, 2**40, 600_000)}),
        tmp_path / f"t.{end}",
    )
    WRITERS[end](table, path)
    with dask.config.set(num_workers=3):
        assert profile(path) == profile(table)
        path.write_bytes(path.read_bytes()[:-9])
        write_parquet(tmp_path / "good.parquet", x=[1])
        p = profile(tmp_path, skip_bad_files=True)
    assert (p.rows, list(p.bad_files)) == (1, [path.as_posix()])


def test_json_records_are_flattened_and_may_change_type(tmp_path):
    records = [
        {"a": {"b": 1, "tags": [1]}, "mixed": 1, "at": "2026-01-01T00:00:00.25"},
        {"a": {"b": 2.5}, "mixed": "x", "at": "2026-01-02T00:00:00"},
        {},
    ]
    (tmp_path / "t.jsonl").write_text("\n".join(map(json.dumps, records)))
    p = profile(tmp_path)
    assert (p.rows, p["a.b"].max, p["at"].type) == (3, 2.5, "timestamp[us]")
    assert p.missing == {"a.b": 1, "a.tags": 2, "mixed": 1, "at": 1}


STRAYS = {
    "part.avro": b"Obj\x01",
    "book.xlsx": b"PK\x03\x04",
    "model.bin": b"\x00\x01",
    "blob": bytes(range(256)),
    "README.txt": b"Sales, by day.\nAsk the data team, or not, as you like.\n",
    "LICENSE": b"Free to use\n",
    "manifest.csv": b"file,rows\n0.parquet,40\n",
    "info.json": b'{\n"version": 3\n}',
}


def test_files_that_are_no_data_are_ignored_in_every_output(tmp_path, capsys):
    lake = tmp_path / "lake/day=1"
    write_parquet(lake / "0.parquet", x=[1, 2])
    for name, content in (STRAYS | {"_SUCCESS": b""}).items():
        (lake / name).write_bytes(content)
    stored = lake.parent / "p.gdp"
    for p in (profile(lake.parent), *(profile(lake.parent, update=stored) for _ in range(2))):
        assert (p.rows, list(p), set(p.ignored)) == (
            2,
            ["x", "day"],
            {(lake / n).as_posix() for n in STRAYS},
        )
    assert json.loads(p.to_json())["ignored"] == p.ignored
    assert main(["profile", str(stored), "--html", str(tmp_path / "r.html")]) == 0
    for text in (capsys.readouterr().out, (tmp_path / "r.html").read_text()):
        assert "part.avro" in text
    assert main(["histogram", str(lake), "x"]) == 0
    assert "ignored 8 files" in capsys.readouterr().err
    with pytest.raises(ValueError, match="Avro"):
        profile(lake / "part.avro")


def write_zip(path, **members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return path


def test_all_the_tables_of_a_zip_are_read(tmp_path):
    path = write_zip(tmp_path / "t.zip", README_txt="Two months", a_csv="x\n1\n", b_csv="x\n2\n3\n")
    for p in (profile(path), profile(tmp_path)):
        assert (p.rows, list(p.ignored)) == (3, [f"zip://README.txt::{path.as_posix()}"])


def test_one_name_in_two_archives_is_two_files(tmp_path):
    paths = [write_zip(tmp_path / f"{n}.zip", s_csv=f"x\n{n}\n") for n in (1, 2)]
    assert profile([f"zip://s.csv::{path}" for path in paths]).rows == 2


@pytest.mark.parametrize("separator", ["|", "\x01"])
def test_the_text_dumps_of_hive_and_redshift(tmp_path, separator):
    dump = "1|name1|7\n2|name2|\\N\n3|name3|9\n".replace("|", separator).encode()
    (tmp_path / "0000_part_00.gz").write_bytes(gzip.compress(dump))
    (tmp_path / "000000_0").write_bytes(dump)
    p = profile(tmp_path)
    assert (p.rows, p["column_3"].n_missing, p["column_3"].max) == (6, 2, 9)


def test_a_folder_that_cannot_be_listed_is_an_error(tmp_path, monkeypatch):
    lake, stored, scandir = tmp_path / "lake", tmp_path / "p.gdp", os.scandir
    for day in (1, 2):
        write_parquet(lake / f"day={day}/0.parquet", x=[day])
    profile(lake, update=stored)

    def locked(path):
        if str(path).endswith("day=2"):
            raise PermissionError(13, "Permission denied", path)
        return scandir(path)

    monkeypatch.setattr(os, "scandir", locked)
    for source in (lake, f"{lake}/*/*.parquet", f"{lake}/**/*.parquet"):
        with pytest.raises(PermissionError, match="day=2"):
            profile(source, update=stored, rebuild=True, skip_bad_files=True)


def test_an_empty_stored_profile_fails_a_comparison(tmp_path):
    write_parquet(tmp_path / "0.parquet", x=[1])
    (tmp_path / "p.gdp").touch()
    assert main(["compare", str(tmp_path / "p.gdp"), str(tmp_path / "0.parquet")]) == 2


@pytest.mark.parametrize("columns", [1, 40])
def test_a_file_damaged_in_one_page_counts_not_at_all(tmp_path, columns):
    rng = np.random.default_rng(0)
    table = pa.table({f"c{i}": rng.random(800_000 // columns) for i in range(columns)})
    for name in ("good", "bad"):
        pq.write_table(table, tmp_path / f"{name}.parquet", row_group_size=len(table) // 4)
    path = tmp_path / "bad.parquet"
    at, content = pq.read_metadata(path).row_group(3).column(0).data_page_offset, path.read_bytes()
    path.write_bytes(content[:at] + b"\xff" * 30 + content[at + 30 :])
    with dask.config.set(num_workers=4):
        p = profile(tmp_path, skip_bad_files=True)
    assert (p, list(p.bad_files)) == (profile(table), [path.as_posix()])


def test_too_many_columns_are_refused(tmp_path):
    (tmp_path / "t.csv").write_text(",".join(f"c{i}" for i in range(100_001)) + "\n")
    with pytest.raises(ValueError, match="the limit is 100,000"):
        profile(tmp_path)
