"""A lake in an object store: a real moto server on loopback."""

import json

import numpy as np
import pandas as pd
import pytest
import s3fs
from moto.server import ThreadedMotoServer

from genum_dask import Profile, profile
from genum_dask.cli import main

TABLE = pd.DataFrame({"x": np.random.default_rng(0).standard_normal(3000)})


@pytest.fixture
def options(monkeypatch):
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("AWS_DEFAULT_REGION", "us-east-1")
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    yield {"key": "test", "secret": "test", "endpoint_url": endpoint}
    server.stop()


def test_a_lake_on_s3_is_profiled_stored_and_updated(options):
    store = s3fs.S3FileSystem(**options, skip_instance_cache=True)
    store.mkdir("lake")
    store.pipe({"lake/t/day=1/0": TABLE[:1000].to_parquet(), "lake/t/_SUCCESS": b""})
    nightly = {"update": "s3://lake/t.gdp", "storage_options": options}
    assert profile("s3://lake/t", **nightly).rows == 1000

    store.pipe("lake/t/day=2/0.csv", TABLE[1000:].to_csv(index=False).encode())
    expected = profile(TABLE.assign(day=[1] * 1000 + [2] * 2000))
    assert profile("s3://lake/t", **nightly) == expected
    assert Profile.load("s3://lake/t.gdp", storage_options=options) == expected
    assert store.ls("lake", refresh=True) == ["lake/t", "lake/t.gdp"]

    arguments = ["s3://lake/t.gdp", "s3://lake/t/*/0*", "--storage-options", json.dumps(options)]
    assert main(["compare", *arguments, "--fail-above", "0"]) == 0

    store.pipe("lake/t/day=1/0", TABLE[1000:2000].to_parquet())
    with pytest.raises(ValueError, match=r"s3://lake/t/day=1/0 has changed"):
        profile("s3://lake/t", **nightly)
