"""A scheduler, two workers and a store, each in a network namespace of its own."""

import contextlib
import json
import os
import select
import shutil
import subprocess
import sys
import time
import uuid

import numpy as np
import pandas as pd
import pytest

from genum_dask import Profile, profile

from ..stores import ENVIRONMENT
from ..support import ROOT

HOSTS = {
    "scheduler": "10.77.0.1",
    "first": "10.77.0.2",
    "second": "10.77.0.3",
    "store": "10.77.0.4",
}
FILES = 40
# The store holds the second worker's tenth request back, and the test cuts that worker's link.
STORE = f"""
import json, time
from tests.engines.test_hosts import lake
from tests.stores import bucket
with bucket("{HOSTS["store"]}") as s3:
    s3.put({{name: frame.to_parquet() for name, frame in lake().items()}})
    serve, seen = s3.server.app, []
    def watch(environ, start):
        if environ["REMOTE_ADDR"] == "{HOSTS["second"]}" and len(seen.append(1) or seen) >= 10:
            print("in mid-scan", flush=True)
            time.sleep(600)
        return serve(environ, start)
    s3.server.app = watch
    print(json.dumps([s3.url, s3.options]), flush=True)
    time.sleep(600)
"""
SETTINGS = {
    "DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "5s",
    "DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": "11s",
    "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "5s",
}


def lake():
    rng = np.random.default_rng(0)
    return {
        f"t/day={day % 4}/{day}.parquet": pd.DataFrame(
            {"x": rng.random(9000), "shop": f"s{day % 3}"}
        )
        for day in range(FILES)
    }


def ip(words):
    subprocess.run(["ip", *words.split()], check=True, capture_output=True)


@pytest.fixture
def network():
    """Namespaces on a bridge that is in a namespace too, so that nothing reaches this machine's."""
    prefix, made = f"gd{uuid.uuid4().hex[:8]}", []
    try:
        if not shutil.which("ip"):
            pytest.skip("iproute2 is not installed")
        for name in ("switch", *HOSTS):
            try:
                ip(f"netns add {prefix}{name}")
            except subprocess.CalledProcessError as error:
                pytest.skip(f"no rights to make network namespaces: {error.stderr.decode()}")
            made.append(prefix + name)
        ip(f"-n {prefix}switch link add name bridge0 up type bridge")
        for name, address in HOSTS.items():
            peer = f"peer name eth0 netns {prefix}{name}"
            ip(f"-n {prefix}switch link add name {name} up master bridge0 type veth {peer}")
            for words in (f"addr add {address}/24 dev eth0", "link set eth0 up", "link set lo up"):
                ip(f"-n {prefix}{name} {words}")
        yield prefix
    finally:
        for name in made:
            ip(f"netns delete {name}")


def test_a_workers_link_is_cut_in_mid_scan(network, tmp_path):
    frames = [frame.assign(day=day % 4) for day, frame in enumerate(lake().values())]
    expected = profile(pd.concat(frames), by="day")
    address = f"tcp://{HOSTS['scheduler']}:8786"
    environment = (
        os.environ
        | ENVIRONMENT
        | SETTINGS
        | {"PYTHONPATH": str(ROOT), "NO_PROXY": "*", "no_proxy": "*"}
    )
    with contextlib.ExitStack() as running:

        def start(host, *arguments):
            command = ["ip", "netns", "exec", network + host, sys.executable, *arguments]
            process = running.enter_context(
                subprocess.Popen(
                    command, env=environment, cwd=tmp_path, stdout=subprocess.PIPE, text=True
                )
            )
            running.callback(process.kill)
            return process

        store = start("store", "-c", STORE)
        start(
            "scheduler", "-m", "dask", "scheduler", "--host", HOSTS["scheduler"], "--no-dashboard"
        )
        for name in ("first", "second"):
            alone = ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", HOSTS[name]]
            start(name, "-m", "dask", "worker", address, *alone)
        url, options = json.loads(store.stdout.readline())
        ready = f"import distributed as d; d.Client({address!r}, timeout=60).wait_for_workers(2)"
        assert start("scheduler", "-c", ready).wait(130) == 0
        arguments = ["--by", "day", "--storage-options", json.dumps(options), "--save", "p.gdp"]
        job = start(
            "scheduler",
            "-m",
            "genum_dask",
            "profile",
            f"{url}/t",
            "--scheduler",
            address,
            *arguments,
        )
        deadline = time.monotonic() + 120
        while not select.select([store.stdout], [], [], 0.2)[0]:
            assert job.poll() is None
            assert time.monotonic() < deadline
        assert store.stdout.readline().startswith("in mid-scan")
        ip(f"-n {network}switch link set second down")
        assert job.wait(180) == 0
    assert Profile.load(tmp_path / "p.gdp") == expected
