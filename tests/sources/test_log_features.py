"""Equality deletes, name mappings, partitions and broken vectors: the log decides."""

import json
import uuid
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from fsspec.implementations.local import LocalFileSystem
from hypothesis import given, settings
from hypothesis import strategies as st
from pyiceberg.catalog.sql import SqlCatalog
from pyiceberg.manifest import DataFileContent
from pyiceberg.transforms import DayTransform

from genum_dask import profile
from genum_dask.sources.readers.parquet.deleted_keys import DeletedKeys

from ..lakes import Delta, Iceberg
from ..support import write_parquet
from .test_logs import rows, vector_blob, write_log

SCHEMA = pa.schema({"a": pa.int64(), "b": pa.string(), "x": pa.int64()})
keys = st.tuples(st.sampled_from([1, 2, 3, None]), st.sampled_from(["p", "q", None]))
commits = st.tuples(
    st.sampled_from(["append", "a", "b", "ab", "evolve"]), st.lists(keys, min_size=1, max_size=6)
)


def as_table(records):
    return pa.Table.from_pylist(
        [dict(zip("abx", record, strict=True)) for record in records], SCHEMA
    )


@settings(max_examples=15)
@given(st.lists(commits, min_size=2, max_size=6))
def test_equality_deletes_apply_to_earlier_rows_alone(tmp_path_factory, history):
    folder = tmp_path_factory.mktemp("deletes")
    live = [(a, b, 0) for a in (1, 2, None) for b in ("p", None)]
    lake = Iceberg(folder / "t", as_table(live))
    for step, (action, pairs) in enumerate(history, 1):
        records = [(*pair, step) for pair in pairs]
        if action == "append":
            lake.append(as_table(records))
            live += records
        elif action == "evolve":
            lake.evolve(f"added{step}")
        else:
            lake.add_deletes(as_table(records), by=list(action))
            places = ["ab".index(name) for name in action]
            dead = {tuple(record[at] for at in places) for record in records}
            live = [record for record in live if tuple(record[at] for at in places) not in dead]
        fresh = profile(lake.source)
        assert profile(lake.source, update=folder / "t.gdp") == fresh
        expected = profile(as_table(live))
        assert (fresh["a"], fresh["x"]) == (expected["a"], expected["x"])


def test_equality_deletes_keep_to_their_partition_and_outlive_their_column(tmp_path):
    lake = Iceberg(tmp_path / "t", as_table([(a, b, a) for a in (1, 2, 3) for b in "pq"]), "b")
    lake.add_deletes(as_table([(1, "p", 0)]), by=["a"], partition=["p"])
    lake.add_deletes(as_table([(2, "q", 0)]), by=["a", "b"], partition=["q"])
    assert profile(lake.source, columns=["x"], by="b").groups["p"]["x"].min == 2
    with lake.table.update_spec() as spec:
        spec.remove_field("b")
    lake.add_deletes(as_table([(3, "", 0)]), by=["a"])
    with lake.table.update_schema() as schema:
        schema.delete_column("a")
    p = profile(lake.source)
    assert (p.rows, p["x"].max, list(p)) == (2, 2, ["x"])


def test_a_task_reads_a_delete_file_once(tmp_path, monkeypatch):
    lake = Iceberg(tmp_path / "t", rows(0))
    for start in range(100, 600, 100):
        lake.append(rows(start))
    path, fetched = lake.add_deletes(pa.table({"id": range(0, 600, 2)}), by=["id"]), []
    cat_file = LocalFileSystem.cat_file
    monkeypatch.setattr(
        LocalFileSystem,
        "cat_file",
        lambda self, at, **k: fetched.append(at) or cat_file(self, at, **k),
    )
    assert profile(lake.source).rows == 300
    assert fetched.count(path.as_posix()) == 1


def test_added_files_follow_the_name_mapping(tmp_path):
    lake, stored = Iceberg(tmp_path / "t", rows(0)), tmp_path / "t.gdp"
    pq.write_table(rows(100), tmp_path / "added.parquet")
    lake.table.add_files([str(tmp_path / "added.parquet")])
    with lake.table.update_schema() as schema:
        schema.rename_column("x", "root").rename_column("point.y", "half")
    p = profile(lake.source, update=stored)
    assert (p["root"].n_missing, p["point.half"].max) == (0, 99.5)
    mapping = [{"field-id": 1, "names": ["ID"]}, {"field-id": 3, "names": ["shop"]}]
    with lake.table.transaction() as change:
        change.set_properties({"schema.name-mapping.default": json.dumps(mapping)})
    expected = {"id": 100, "root": 100, "shop": 50, "point.half": 100}
    assert profile(lake.source).missing == profile(lake.source, update=stored).missing == expected


@pytest.mark.parametrize("metadata", ["t/log", "elsewhere/deep/log"])
def test_metadata_may_lie_anywhere(tmp_path, metadata):
    catalog = SqlCatalog("c", uri=f"sqlite:///{tmp_path}/c.db", warehouse=f"file://{tmp_path}")
    catalog.create_namespace("n")
    properties = {"write.metadata.path": f"file://{tmp_path}/{metadata}"}
    table = catalog.create_table(
        "n.t", rows(0).schema, f"file://{tmp_path}/t", properties=properties
    )
    table.append(rows(0))
    table.overwrite(rows(7, 3))
    for source in (table.metadata_location, tmp_path / metadata, tmp_path / metadata.split("/")[0]):
        assert profile(source) == profile(rows(7, 3))


@pytest.mark.parametrize(
    "damage", [lambda blob: blob[:-9], lambda blob: blob[:25] + b"\xff" + blob[26:]]
)
def test_a_broken_vector_is_named_and_never_skipped(tmp_path, damage):
    blob, name = (
        damage(vector_blob([1, 5])),
        "deletion_vector_00000000-0000-0000-0000-000000000000.bin",
    )
    write_parquet(tmp_path / "delta/0.parquet", x=range(9))
    (tmp_path / "delta" / name).write_bytes(b"\1" + blob)
    vector = {"storageType": "u", "pathOrInlineDv": "0" * 20, "offset": 1, "sizeInBytes": 36}
    add = {"path": "0.parquet", "deletionVector": vector | {"cardinality": 2}}
    field = {"name": "x", "type": "long", "nullable": True, "metadata": {}}
    write_log(tmp_path / "delta", [field], add, ["deletionVectors"])
    lake = Iceberg(tmp_path / "t", rows(0))
    (puffin := Path(lake.source, "data/deletes.puffin")).write_bytes(b"PFA1" + blob)
    lake.commit(puffin, 2, DataFileContent.POSITION_DELETES)
    for source, blamed in ((tmp_path / "delta", name), (lake.source, puffin.name)):
        with pytest.raises(ValueError, match=f"^Cannot decode the deletion vector .*{blamed}"):
            profile(source, skip_bad_files=True)


def test_features_that_are_not_read_are_named(tmp_path):
    write_parquet(tmp_path / "delta/0.parquet", x=[1])
    udt = {"type": "udt", "class": "VectorUDT", "pyClass": "VectorUDT", "sqlType": "long"}
    field = {"name": "x", "type": udt, "nullable": True, "metadata": {}}
    write_log(tmp_path / "delta", [field], {"path": "0.parquet"}, [])
    with pytest.raises(ValueError, match="user-defined type"):
        profile(tmp_path / "delta")
    lake = Iceberg(tmp_path / "t", rows(0))
    path = Path(lake.table.metadata_location.removeprefix("file://"))
    sound = path.read_text()
    for old, new, words in (
        ('"double"', '"variant"', "column of type variant"),
        ('"manifest-list":', '"manifests":[],"x":', "no manifest list"),
    ):
        path.write_text(sound.replace(old, new))
        with pytest.raises(ValueError, match=words):
            profile(lake.source)


def test_a_partitions_folder_has_its_rows_wherever_they_lie(tmp_path):
    days = pd.date_range("2024-01-01", periods=100, freq="h", unit="us")
    table = rows(0).append_column("at", pa.array(days))
    lake = Iceberg(tmp_path / "t", table)
    with lake.table.update_spec() as spec:
        spec.add_identity("shop").add_field("at", DayTransform(), "day")
    lake.append(table)
    assert profile(f"{lake.source}/data/shop=a+b", columns=["x"]).rows == 50
    assert profile(f"{lake.source}/data/shop=null/day=2024-01-02").rows == 12
    delta = Delta(
        tmp_path / "d", rows(0).drop_columns("shop").append_column("k", [[1, 2] * 50]), "k"
    )
    (tmp_path / "d/k=1").rename(tmp_path / "d/Xy")
    log = tmp_path / f"d/_delta_log/{0:020}.json"
    log.write_text(log.read_text().replace("k=1/", "Xy/"))
    assert profile(f"{delta.source}/k=1")["id"].max == 98


def test_a_new_column_that_old_files_held_and_a_string_of_bytes(tmp_path):
    write_parquet(tmp_path / "t/0.parquet", word=pa.array([b"a", b"b"]), late=[1.5, 2.5])
    field = {"name": "word", "type": "string", "nullable": True, "metadata": {}}
    write_log(tmp_path / "t", [field], {"path": "0.parquet"}, [])
    assert profile(tmp_path / "t", filters=[("word", ">", "a")]).text["word"].top == [("b", 1)]
    profile(tmp_path / "t", update=tmp_path / "t.gdp")
    first = (tmp_path / f"t/_delta_log/{0:020}.json").read_text().splitlines()[1]
    action = json.loads(first)
    fields = [field, field | {"name": "late", "type": "double"}]
    action["metaData"]["schemaString"] = json.dumps({"type": "struct", "fields": fields})
    (tmp_path / f"t/_delta_log/{1:020}.json").write_text(json.dumps(action))
    assert profile(tmp_path / "t", update=tmp_path / "t.gdp")["late"].max == 2.5


def add_rows(lake, partition, **columns):
    """A data file that holds only these columns, as one that was migrated from Hive does."""
    schema = lake.table.schema().select(*columns).as_arrow()
    path = Path(lake.source, f"data/{uuid.uuid4()}.parquet")
    pq.write_table(table := pa.table(columns, schema), path)
    lake.commit(path, len(table), DataFileContent.DATA, partition=partition)
    return path


@pytest.mark.parametrize("by", [None, ["x"]])
@pytest.mark.parametrize("hit", range(3))
def test_partitions_of_floats_are_compared_by_their_bits(tmp_path, by, hit):
    lake = Iceberg(tmp_path / "t", pa.table({"k": [1.0], "x": [0]}), "k")
    partitions = [float("nan"), 0.0, -0.0]
    paths = [add_rows(lake, [k], k=[k, k], x=[7, 10 + at]) for at, k in enumerate(partitions)]
    places = {"file_path": [f"file://{path}" for path in paths], "pos": [0, 0, 0]}
    lake.add_deletes(pa.table({"x": [7]} if by else places), by, [partitions[hit]])
    assert profile(lake.source)["x"] == profile(pa.table({"x": [0, 7, 7, 10, 11, 12]}))["x"]


def test_a_delete_by_a_dropped_partition_column_that_the_files_lack(tmp_path):
    lake = Iceberg(tmp_path / "t", as_table([(9, "z", 9)]), "b")
    add_rows(lake, ["p"], a=[1, 2], x=[1, 2])
    add_rows(lake, ["q"], a=[1, 2], x=[3, 4])
    lake.add_deletes(as_table([(1, "p", 0)]), by=["a", "b"], partition=["p"])
    with lake.table.update_spec() as spec:
        spec.remove_field("b")
    lake.add_deletes(as_table([(2, "q", 0)]), by=["a", "b"])
    with lake.table.update_schema() as schema:
        schema.delete_column("b")
    assert profile(lake.source)["x"] == profile(pa.table({"x": [2, 3, 9]}))["x"]


def test_a_dot_in_a_name_mapping_is_literal(tmp_path):
    table = pa.table({"a": [{"b": 1}], "flat": [2]})
    lake = Iceberg(tmp_path / "t", table)
    added = write_parquet(Path(lake.source, "data/added.parquet"), a=[{"b": 10}], **{"a.b": [20]})
    lake.commit(added, 1, DataFileContent.DATA)
    mapping = [
        {"field-id": 1, "names": ["a"], "fields": [{"field-id": 3, "names": ["b"]}]},
        {"field-id": 2, "names": ["a.b"]},
    ]
    with lake.table.transaction() as change:
        change.set_properties({"schema.name-mapping.default": json.dumps(mapping)})
    p = profile(lake.source)
    assert (p["a.b"].max, p["flat"].max) == (10, 20)


@given(
    st.lists(st.tuples(keys, st.integers(1, 4)), min_size=1),
    st.lists(keys, min_size=1),
    st.integers(0, 4),
)
def test_the_index_of_deleted_keys_agrees_with_a_search(deletes, tested, sequence):
    def columns(pairs):
        return as_table([(*pair, 0) for pair in pairs]).columns[:2]

    pairs, sequences = zip(*deletes, strict=True)
    index = DeletedKeys(columns(pairs), np.array(sequences))
    dead = index.dead([column.combine_chunks() for column in columns(tested)], sequence)
    assert dead.tolist() == [any(k == row and at > sequence for k, at in deletes) for row in tested]
