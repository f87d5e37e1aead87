"""An object store: requests and bytes as a moto server counts them, and a store that fails."""

import itertools
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from moto.s3.models import s3_backends

from genum_dask import profile
from tests.stores import Bucket, bucket

from .measure import peak_megabytes, race, report, share


def traffic() -> None:
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.random((70_000, 40))).add_prefix("c")
    wide = pd.DataFrame(rng.random((200, 1000))).add_prefix("c").to_parquet()
    contents = {
        "large.csv": frame.to_csv(index=False).encode(),
        "large.parquet": frame.to_parquet(row_group_size=10_000),
        "wide.parquet": wide,
    }
    with bucket() as s3:
        for name, content in contents.items():
            s3.put({name: content})
            _profile(s3, name)
            work = f"S3: `{name}`, {len(content) / 1e6:.0f} MB in {len(s3.requests)} requests"
            report(work, "bytes fetched over bytes stored", sum(s3.fetched()) / len(content))
        s3.put({f"bare/{number}": frame[:100].to_parquet() for number in range(100)})
        for _ in range(2):
            s3.requests.clear()
            _profile(s3, "bare", update=f"{s3.url}/p.gdp")
        work = f"S3: an update with nothing new, of 100 bare names, in {len(s3.requests)} requests"
        report(work, "requests for data files", len(s3.fetched("bare/")))


def flaky() -> None:
    content = pd.DataFrame({"x": np.random.default_rng(0).random(20_000)}).to_parquet()
    with bucket() as s3:
        s3.put({f"t/{number}.parquet": content for number in range(400)})
        expected, count = _profile(s3, "t"), itertools.count(1)

        def scan(every: int) -> None:
            s3.fault = lambda *_: None if next(count) % every else 503
            if _profile(s3, "t") != expected:
                raise RuntimeError("The failures changed the profile.")

        ours, theirs = race(partial(scan, 20), partial(scan, 10**9), rounds=3)
    share("S3: 1 request in 20 fails, with the client's retries off", ours, "a sound store", theirs)


def prefix() -> None:
    content = pd.DataFrame({"x": np.random.default_rng(0).random(100)}).to_parquet()
    times, peaks = [], []
    for count in (2000, 20_000):
        with bucket() as s3:
            backend = s3_backends["123456789012"][
                "aws"
            ]  # by request, the set-up would take minutes
            for number in range(count):
                backend.put_object(s3.name, f"t/{number}.parquet", content)
            code = (
                f"import genum_dask; genum_dask.profile('{s3.url}/t', storage_options={s3.options})"
            )
            times += race(
                lambda code=code: peaks.append(peak_megabytes(code)), rounds=1, warm=False
            )
    work = f"S3: 20,000 small files under one prefix, in a new process of {peaks[1]:.0f} MB"
    share(work, times[1], "2,000", times[0])


def _profile(s3: Bucket, path: str, **options: Any) -> Any:
    return profile(f"{s3.url}/{path}", storage_options=s3.options, **options)
