"""Stores that fail, lag and keep secrets: real servers on loopback."""

import contextlib
import functools
import http.server
import itertools
import json
import logging
import threading

import dask
import numpy as np
import pandas as pd
import pytest

from genum_dask import Profile, profile
from genum_dask.cli import main
from genum_dask.sources.storage import requests as requests

TABLE = pd.DataFrame({"x": np.random.default_rng(0).standard_normal(3000)})


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(requests, "_WAITS", (0.001,) * 3)


def test_a_lake_on_s3_is_profiled_stored_and_updated(s3):
    store, options = s3.system, s3.options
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
    fresh = profile("s3://lake/t", **nightly | {"update": None})
    assert profile("s3://lake/t", **nightly) == fresh != expected
    store.rm("lake/t/day=1/0")
    with pytest.raises(ValueError, match=r"s3://lake/t/day=1/0 has vanished"):
        profile("s3://lake/t", **nightly)


@pytest.mark.parametrize("status", [500, 503])
@pytest.mark.parametrize("failing", ["0.parquet", "1.csv", "listing"])
def test_a_passing_error_is_retried(s3, status, failing, caplog):
    s3.put({"t/0.parquet": TABLE.to_parquet(), "t/1.csv": TABLE.to_csv(index=False).encode()})
    failures, end = iter([status] * 2), s3.name if failing == "listing" else failing
    s3.fault = lambda method, path: next(failures, None) if path.endswith(end) else None
    with caplog.at_level(logging.INFO, "genum_dask"):
        p = profile(f"{s3.url}/t", storage_options=s3.options, skip_bad_files=True)
    assert (p.rows, p.bad_files, next(failures, None)) == (6000, {}, None)
    assert failing == "listing" or "retried 2 requests" in caplog.text


@pytest.mark.parametrize("rows", [10, 300_000])
@pytest.mark.parametrize(
    ("status", "kind"), [(403, PermissionError), (400, PermissionError), (500, OSError)]
)
def test_a_lasting_error_is_the_stores_and_not_the_files(s3, status, kind, rows):
    frame = pd.DataFrame({"x": np.random.default_rng(0).random(rows)})
    s3.put({"t/0.parquet": frame.to_parquet(), "t/1.parquet": frame.to_parquet()})
    s3.fault = lambda method, path: status if path.endswith("1.parquet") else None
    with pytest.raises(kind, match=r"The store .*1\.parquet"):
        profile(f"{s3.url}/t", storage_options=s3.options, skip_bad_files=True)


def test_a_stored_profile_that_cannot_be_fetched_is_not_damaged_or_absent(s3):
    s3.put({"t/0.parquet": TABLE.to_parquet()})
    nightly = functools.partial(
        profile, f"{s3.url}/t", update=f"{s3.url}/t.gdp", storage_options=s3.options
    )
    nightly()
    s3.fault = lambda method, path: 500 if path.endswith(".gdp") else None
    with pytest.raises(OSError, match="The store failed"):
        nightly()


def test_what_another_process_wrote_is_seen(s3, tmp_path):
    s3.put({"t/0.parquet": TABLE.to_parquet(), "t": b"", "t/day=1/": b""})
    url, load = f"{s3.url}/t", functools.partial(Profile.load, storage_options=s3.options)
    profile(url, update=f"{url}.gdp", storage_options=s3.options)
    profile(TABLE.assign(y=1)).save(tmp_path / "new.gdp")
    s3.put({"t/1.parquet": TABLE.to_parquet(), "t.gdp": (tmp_path / "new.gdp").read_bytes()})
    p = profile(url, storage_options=s3.options)
    assert (p.rows, p.ignored, list(load(f"{url}.gdp"))) == (6000, {}, ["x", "y"])


@pytest.mark.parametrize("end", ["parquet", "csv"])
def test_a_large_file_is_fetched_once(s3, end):
    frame = pd.DataFrame(np.random.default_rng(0).random((60_000, 20))).add_prefix("c")
    content = (
        frame.to_csv(index=False).encode()
        if end == "csv"
        else frame.to_parquet(row_group_size=9000)
    )
    s3.put({f"t/0.{end}": content})
    with dask.config.set(num_workers=4):
        assert profile(f"{s3.url}/t", storage_options=s3.options) == profile(frame)
    assert len(content) <= sum(s3.fetched()) < 1.1 * len(content)


def test_a_wide_file_takes_few_requests_and_an_idle_update_none(s3, tmp_path):
    content = (
        pd.DataFrame(np.random.default_rng(0).random((200, 1000))).add_prefix("c").to_parquet()
    )
    s3.put({"t/0": content, "t/blob": bytes(100)})
    options = {"storage_options": s3.options, "update": tmp_path / "t.gdp"}
    assert len(profile(f"{s3.url}/t", **options)) == 1000
    assert len(s3.requests) < 20
    assert sum(s3.fetched()) < 1.3 * len(content)
    s3.requests.clear()
    assert len(profile(f"{s3.url}/t", **options).ignored) == 1
    assert s3.fetched() == []


@contextlib.contextmanager
def website(folder, statuses=()):
    """It gives no ETag, and knows no ranges."""
    statuses = iter(statuses)

    class Handler(http.server.SimpleHTTPRequestHandler):
        def send_head(self):
            return self.send_error(status) if (status := next(statuses, 0)) else super().send_head()

        def log_message(self, *args):
            pass

    handler = functools.partial(Handler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"127.0.0.1:{server.server_port}"
        server.shutdown()


def test_without_a_stamp_no_file_is_taken_for_unchanged(tmp_path):
    with website(tmp_path, [503, 503]) as host, website(tmp_path) as other:
        for value in (1, 2):
            (tmp_path / "t.csv").write_text(f"x\n{value}\n")
            assert profile(f"http://{host}/t.csv", update=tmp_path / "t.gdp")["x"].max == value
        assert profile([f"http://{name}/t.csv" for name in (host, other)]).rows == 2
        frame = pd.DataFrame({"x": np.random.default_rng(0).random(400_000)})
        frame.to_parquet(tmp_path / "t.parquet", row_group_size=50_000)
        assert profile(f"http://{host}/t.parquet") == profile(frame)


def test_secrets_in_a_url_appear_nowhere(tmp_path, capsys):
    (tmp_path / "t.csv").write_text("x\n1\n")
    (tmp_path / "bad.parquet").write_text("PAR1")
    signed = "http://ann:hush@{}/{}?v=1&X-Amz-Signature=hush"
    outputs = ["--save", f"{tmp_path}/p.gdp", "--html", f"{tmp_path}/p.html", "--verbose"]
    with website(tmp_path) as host, website(tmp_path, itertools.repeat(403)) as closed:
        urls = [signed.format(host, name) for name in ("t.csv", "bad.parquet")]
        assert main(["profile", *urls, "--skip-bad-files", *outputs]) == 0
        assert main(["profile", signed.format(host, "absent.csv")]) == 2
        with pytest.raises(PermissionError) as denied:
            profile(signed.format(closed, "t.csv"))
    stored = Profile.load(tmp_path / "p.gdp")
    assert list(stored.bad_files) == [f"http://{host}/bad.parquet?v=1"]
    texts = *capsys.readouterr(), stored.to_json(), (tmp_path / "p.html").read_text(), denied.value
    assert not any("hush" in str(text) for text in texts)
