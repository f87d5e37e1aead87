"""A filter gives the same profile whether or not files and row groups are ruled out first."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import feather, orc

from genum_dask import profile
from genum_dask.sources import listing
from genum_dask.sources.readers.parquet import reader

from ..lakes import Delta, Iceberg

KEYS = ["01234", "1234", "1.10", "1.1", "null", "20"]
FRAME = pd.DataFrame(
    {
        "key": np.repeat(KEYS, 4),
        "at": pd.date_range("2024-01-01", periods=24, freq="6h", tz="Asia/Tokyo", unit="us"),
        "x": (np.arange(24) / 10).astype(np.float32),
    }
)
VALUES = {
    "key": [*KEYS, "1"],
    "at": ["2024-01-02", "2024-01-02 06:00", "2024-01-03 20:00", "2024-01-04T00:00:00+00:00"],
    "x": [0.1, 0.7, 1.5, 9],
}
conditions = st.sampled_from(list(VALUES)).flatmap(
    lambda name: st.tuples(
        st.just(name),
        st.sampled_from(["==", "!=", "<", "<=", ">", ">="]),
        st.sampled_from(VALUES[name]),
    )
)
WRITERS = {
    "parquet": lambda table, path: pq.write_table(table, path, row_group_size=2),
    "orc": lambda table, path: orc.write_table(table, path),
    "feather": feather.write_feather,
    "csv": lambda table, path: table.to_pandas().to_csv(path, index=False, quoting=2),
    "jsonl": lambda table, path: table.to_pandas().to_json(
        path, orient="records", lines=True, date_format="iso"
    ),
}


@pytest.fixture(scope="module", params=[*WRITERS, Delta, Iceberg])
def source(request, tmp_path_factory):
    """Plain files hold their folders' keys too: one as text, and one as finer times."""
    folder = tmp_path_factory.mktemp("lake")
    table = pa.Table.from_pandas(FRAME, preserve_index=False)
    if request.param in (Delta, Iceberg):
        table = table.set_column(1, "at", table["at"].cast(pa.timestamp("us", "UTC")))
        lake = request.param(folder / "t", table, "key")
        for path in folder.rglob("*.parquet"):  # as by a writer that kept its own zone
            own = pq.ParquetFile(path).read()
            place = own.schema.get_field_index("at")
            zoned = own.schema.field(place).with_type(pa.timestamp("us", "Asia/Tokyo"))
            pq.write_table(own.cast(own.schema.set(place, zoned)), path, row_group_size=2)
        return lake.source
    for number, key in enumerate(KEYS):
        path = folder / f"key={key}/at=2024-01-0{number + 1}/0.{request.param}"
        path.parent.mkdir(parents=True)
        WRITERS[request.param](table.slice(4 * number, 4), path)
    return folder


@settings(max_examples=25)
@given(st.lists(st.lists(conditions, min_size=1, max_size=2), min_size=1, max_size=2))
def test_pruning_changes_nothing(source, filters):
    pruned = profile(source, filters=filters)
    with pytest.MonkeyPatch.context() as patch:
        for module in (listing, reader):
            patch.setattr(module, "may_pass", lambda *_: True)
        assert pruned == profile(source, filters=filters)


def test_nanoseconds_are_not_lost_from_the_statistics(tmp_path):
    pq.write_table(pa.table({"at": pa.array([1500], pa.timestamp("ns"))}), tmp_path / "0.parquet")
    assert profile(tmp_path, filters=[("at", ">", "1970-01-01 00:00:00.0000012")]).rows == 1
