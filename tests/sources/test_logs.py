"""Delta and Iceberg tables are what their logs say."""

import datetime
import json
import shutil
import struct
import zlib
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyiceberg.manifest import DataFileContent
from pyiceberg.transforms import BucketTransform
from pyiceberg.types import LongType
from pyroaring import BitMap

from genum_dask import Profile, profile
from genum_dask.cli import main

from ..lakes import Delta, Iceberg
from ..support import run_python, write_parquet

pytestmark = pytest.mark.filterwarnings("ignore:Delete operation did not match")
both = pytest.mark.parametrize("kind", [Delta, Iceberg])


def rows(start, count=100):
    ids = np.arange(start, start + count)
    shops = np.array(["a b", "c/d%20", "é=1", None])[ids % 4]
    point = pa.StructArray.from_arrays([ids / 2], ["y"])
    return pa.table(
        {"id": ids, "x": ids**0.5, "shop": pa.array(shops, pa.string()), "point": point}
    )


STEPS = st.tuples(
    st.sampled_from(["append", "append", "overwrite", "delete", "update", "compact", "evolve"]),
    st.integers(0, 300),
)


@both
@settings(max_examples=8)
@given(st.lists(STEPS, min_size=3, max_size=6), st.sampled_from([None, "shop"]))
def test_any_history_reads_as_the_library_reads_it(tmp_path_factory, kind, history, partition):
    folder = tmp_path_factory.mktemp("history")
    lake, stored, past = kind(folder / "t", rows(0), partition), folder / "t.gdp", {}
    for step, (action, number) in enumerate(history):
        added = {n: np.arange(100.0) for n in lake.read().column_names if n.startswith("added")}
        fresh = pa.table(
            {**dict(zip(rows(0).column_names, rows(number).columns, strict=True)), **added}
        )
        arguments = {"delete": [f"id >= {number}"], "update": [number], "compact": []}
        getattr(lake, action)(*(arguments | {"evolve": [f"added{step}"]}).get(action, [fresh]))
        expected = profile(lake.read())
        assert profile(lake.source) == profile(lake.source, update=stored) == expected
        past.setdefault(lake.snapshot, expected if action != "evolve" else None)
    for snapshot, expected in past.items():
        assert expected is None or profile(lake.source, snapshot=snapshot) == expected


@both
def test_a_partition_folder_has_its_live_rows_and_a_glob_warns(tmp_path, kind):
    lake = kind(tmp_path / "t", rows(0).append_column("k", pa.array([1, 2] * 50)), "k")
    lake.delete("id >= 50")
    folder = next(Path(lake.source).rglob("k=1"))
    assert (profile(folder).rows, profile(folder)["k"].max) == (25, 1)
    for source in (f"{folder}/*.parquet", sorted(folder.glob("*.parquet"))):
        with pytest.warns(UserWarning, match="log is passed over"):
            assert profile(source).rows == 75


@both
def test_a_table_without_rows_has_its_columns(tmp_path, kind):
    lake = kind(tmp_path / "t", rows(0))
    lake.delete("id >= 0")
    p = profile(lake.source, update=tmp_path / "t.gdp")
    assert (p.rows, p["id"].type, p["point.y"].type) == (0, "int", "float")
    lake.append(rows(0))
    assert profile(lake.source, update=tmp_path / "t.gdp") == profile(rows(0))


@both
def test_filters_skip_files_by_partition_and_statistics(tmp_path, kind):
    lake = kind(tmp_path / "t", rows(0), "shop")
    old = list(Path(lake.source).rglob("*.parquet"))
    lake.append(rows(100))
    for path in old:
        path.write_bytes(b"never opened")
    filters = [("id", ">=", 150), ("shop", "==", "a b")]
    assert profile(lake.source, filters=filters) == profile(rows(100), filters=filters)
    assert profile(lake.source, filters=[("shop", "==", "none")]).rows == 0


@both
def test_the_commands_show_and_compare_snapshots(tmp_path, kind, capsys):
    lake = kind(tmp_path / "t", rows(0, 1000))
    first = lake.snapshot
    lake.delete("id >= 500")
    assert main(["histogram", lake.source, "x", "--snapshot", str(first)]) == 0
    assert "1,000 rows" in capsys.readouterr().out
    assert main(["profile", lake.source, "--html", str(tmp_path / "r.html")]) == 0
    for text in (capsys.readouterr().out, (tmp_path / "r.html").read_text()):
        assert f"{'version' if kind is Delta else 'snapshot'} {lake.snapshot}" in text
    assert json.loads(profile(lake.source).to_json())["snapshots"][0]["id"] == lake.snapshot
    gate = ["compare", lake.source, "--fail-above", "0.1", "--snapshot"]
    assert main([*gate, f"{first},{lake.snapshot}"]) == main([*gate, str(first)]) == 1
    assert main([*gate, str(first), str(first)]) == 0


@both
def test_an_update_corrects_a_profile_of_the_dead_files(tmp_path, kind):
    lake = kind(tmp_path / "t", rows(0, 1000))
    lake.delete("id >= 500")
    with pytest.warns(UserWarning, match="log"):
        assert profile(f"{lake.source}/**/*.parquet", update=tmp_path / "t.gdp").rows == 1500
    assert profile(lake.source, update=tmp_path / "t.gdp") == profile(lake.read())
    assert Profile.load(tmp_path / "t.gdp").snapshot == lake.snapshot


@both
def test_a_table_on_s3(tmp_path, kind, s3):
    if kind is Delta:
        keys = {"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test"}
        options = {"AWS_ENDPOINT_URL": s3.endpoint, "AWS_ALLOW_HTTP": "true", **keys}
        lake = Delta(f"{s3.url}/t", rows(0), "shop", options)
    else:
        keys = {
            "s3.access-key-id": "test",
            "s3.secret-access-key": "test",
            "s3.region": "us-east-1",
        }
        client = {"py-io-impl": "pyiceberg.io.fsspec.FsspecFileIO", "s3.endpoint": s3.endpoint}
        lake = Iceberg(tmp_path, rows(0), "shop", f"{s3.url}/w", **keys, **client)
    first = lake.snapshot
    lake.delete("id >= 50")
    assert profile(lake.source, storage_options=s3.options) == profile(rows(0, 50))
    assert profile(lake.table) == profile(rows(0, 50))
    assert profile(lake.table, snapshot=first) == profile(rows(0))


def test_iceberg_renames_drops_and_hidden_partitions_cost_no_reading(tmp_path):
    lake, stored = Iceberg(tmp_path / "t", rows(0)), tmp_path / "t.gdp"
    with lake.table.update_spec() as spec:
        spec.add_field("id", BucketTransform(3), "id_bucket")
    lake.append(rows(100))
    profile(lake.source, update=stored)
    with lake.table.update_schema() as schema:
        schema.rename_column("x", "root").rename_column("point.y", "half").delete_column("shop")
    with lake.table.update_schema() as schema:
        schema.add_column("x", LongType())
    expected = profile(lake.read())
    assert list(expected) == ["id", "root", "point.half", "x"]
    moved = shutil.copytree(lake.source, tmp_path / "moved")
    shutil.rmtree(f"{lake.source}/data")
    assert profile(moved) == profile(lake.source, update=stored) == expected


def test_an_iceberg_default_fills_the_files_without_the_column(tmp_path):
    lake = Iceberg(tmp_path / "t", rows(0))
    path = Path(lake.table.metadata_location.removeprefix("file://"))
    metadata = json.loads(path.read_text())
    field = {"id": 99, "name": "day", "type": "date", "required": False}
    metadata["schemas"][0]["fields"].append(field | {"initial-default": "2024-02-29"})
    path.write_text(json.dumps(metadata))
    day = profile(lake.source)["day"]
    assert (day.min, day.n_missing) == (np.datetime64("2024-02-29"), 0)


def test_iceberg_deletes_by_position_apply(tmp_path):
    lake = Iceberg(tmp_path / "t", rows(0))
    profile(lake.source, update=tmp_path / "t.gdp")
    (task,) = lake.table.scan().plan_files()
    deletes = pa.table({"file_path": [task.file.file_path] * 30, "pos": range(30)})
    lake.add_deletes(deletes)
    assert profile(lake.source, update=tmp_path / "t.gdp") == profile(rows(30, 70))


def vector_blob(positions):
    """A deletion vector, framed as both Delta and Iceberg store it."""
    bitmap = struct.pack("<iqi", 1681511377, 1, 0) + BitMap(positions).serialize()
    return struct.pack(">i", len(bitmap)) + bitmap + struct.pack(">I", zlib.crc32(bitmap))


def test_iceberg_deletion_vectors_apply_to_their_own_file(tmp_path):
    lake = Iceberg(tmp_path / "t", rows(0))
    (task,) = lake.table.scan().plan_files()
    content, blobs = b"PFA1", []
    for owner, dead in (("another.parquet", range(50, 90)), (task.file.file_path, range(30))):
        blob = vector_blob(dead)
        blobs.append(
            {"type": "deletion-vector-v1", "fields": [], "snapshot-id": -1, "sequence-number": -1}
            | {"offset": len(content), "length": len(blob)}
            | {"properties": {"referenced-data-file": owner}}
        )
        content += blob
    footer = json.dumps({"blobs": blobs}).encode()
    path = Path(lake.source) / "data/deletes.puffin"
    path.write_bytes(content + b"PFA1" + footer + struct.pack("<ii", len(footer), 0) + b"PFA1")
    lake.commit(path, 30, DataFileContent.POSITION_DELETES)
    assert profile(lake.source) == profile(rows(30, 70)) == profile(lake.table.scan().to_arrow())


def write_log(folder, fields, add, features, **configuration):
    protocol = {"minReaderVersion": 3, "minWriterVersion": 7}
    protocol |= {"readerFeatures": features, "writerFeatures": features}
    metadata = {"id": "t", "format": {"provider": "parquet", "options": {}}, "partitionColumns": []}
    metadata["schemaString"] = json.dumps({"type": "struct", "fields": fields})
    size = (folder / add["path"]).stat().st_size
    add |= {"partitionValues": {}, "size": size, "modificationTime": 1, "dataChange": True}
    actions = [{"protocol": protocol}, {"metaData": metadata | {"configuration": configuration}}]
    (folder / "_delta_log").mkdir()
    lines = map(json.dumps, [*actions, {"add": add}])
    (folder / f"_delta_log/{0:020}.json").write_text("\n".join(lines))


@pytest.mark.parametrize("filters", [None, [("price", ">=", 150_000)]])
def test_delta_deletion_vectors_and_column_mapping(tmp_path, filters):
    values, dead = np.arange(400_000), np.arange(5, 390_000, 7)
    pq.write_table(pa.table({"col-1": values}), tmp_path / "0.parquet", row_group_size=30_000)
    blob = vector_blob(dead)
    vector = tmp_path / "deletion_vector_00000000-0000-0000-0000-000000000000.bin"
    vector.write_bytes(b"\1" + blob)
    described = {"storageType": "u", "pathOrInlineDv": "0" * 20, "offset": 1}
    described |= {"sizeInBytes": len(blob) - 8, "cardinality": len(dead)}
    mapping = {"delta.columnMapping.id": 1, "delta.columnMapping.physicalName": "col-1"}
    field = {"name": "price", "type": "long", "nullable": True, "metadata": mapping}
    add = {"path": "0.parquet", "deletionVector": described, "stats": '{"numRecords": 400000}'}
    features = ["deletionVectors", "columnMapping"]
    write_log(tmp_path, [field], add, features, **{"delta.columnMapping.mode": "name"})
    expected = profile(pa.table({"price": np.delete(values, dead)}), filters=filters)
    assert profile(tmp_path, filters=filters) == expected


def test_unknown_features_and_hudi_are_refused_by_name(tmp_path):
    write_parquet(tmp_path / "delta/0.parquet", x=[1])
    field = {"name": "x", "type": "long", "nullable": True, "metadata": {}}
    write_log(tmp_path / "delta", [field], {"path": "0.parquet"}, ["timeWarp"])
    with pytest.raises(ValueError, match="timeWarp"):
        profile(tmp_path / "delta")
    write_parquet(tmp_path / "lake/hudi/day=1/0.parquet", x=[1])
    (tmp_path / "lake/hudi/.hoodie").mkdir()
    for folder in ("lake", "lake/hudi", "lake/hudi/day=1"):
        with pytest.raises(ValueError, match="Hudi"):
            profile(tmp_path / folder)


@both
def test_partitions_of_dates_and_zoned_times_keep_their_types(tmp_path, kind):
    days = [datetime.date(2026, 1, day) for day in (1, 2, 2)]
    at = pa.array([0, 10**6, None], pa.timestamp("us", "UTC"))
    for name in ("day", "at"):
        lake = kind(tmp_path / name, pa.table({"day": days, "at": at, "x": [1, 2, 3]}), name)
        assert profile(lake.source, by=name) == profile(lake.read(), by=name)
        assert profile(lake.source, filters=[("day", ">", "2026-01-01")]).rows == 2


def test_the_example_shows_the_drift_between_versions():
    result = run_python("examples/delta.py")
    assert result.returncode == 0, result.stderr
    assert "Drifted: price" in result.stdout


def test_the_libraries_are_imported_only_for_their_tables(tmp_path):
    write_parquet(tmp_path / "0.parquet", x=[1])
    code = "import sys, genum_dask; genum_dask.profile(sys.argv[1]); print(*sys.modules)"
    modules = run_python("-c", code, tmp_path).stdout.split()
    assert "pyarrow" in modules
    assert not {"deltalake", "pyiceberg"} & set(modules)
