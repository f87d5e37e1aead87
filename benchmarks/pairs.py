"""Two columns: speed beside Dask and datashader, memory, and accuracy."""

import itertools
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy import stats

from genum_dask import histogram2d

from .measure import peak_megabytes, race, report, share
from .release import over_release

ROWS = 3 * 10**7
_ROUNDS = 11
# No constant was chosen on these. A distance varies by 2% from seed to seed, so it takes many.
_SEEDS = range(100, 120)
_PROBES = 400_000  # So many draws measure a distance to about 0.002.


class Law(NamedTuple):
    draw: Callable[[Any, int], Any]
    pdf: Callable[[Any, Any], Any]


def pairs() -> None:
    """datashader remembers the range of a frame that it has drawn, and then reads it only once.

    So it is timed twice: on frames that are new to it, and on one that it knows.
    """
    import datashader

    def shade(frames: Iterator[Any]) -> Any:
        return datashader.Canvas().points(next(frames), "x", "y")

    for size in (250_000, 1_000_000, 5_000_000):
        with tempfile.TemporaryDirectory() as folder:
            frame, *copies = _frames(Path(folder), size)
            ours, by_dask, new, known = race(
                partial(histogram2d, frame.x, frame.y),
                partial(_by_dask, frame),
                partial(shade, iter(copies)),
                partial(shade, itertools.repeat(frame)),
                rounds=_ROUNDS,
            )
            setup = f"frame = dd.read_parquet({str(Path(folder) / 'data')!r})"
            call = "genum_dask.histogram2d(frame.x, frame.y)"
            over_release(f"two columns in partitions of {size:,}", call, 7, setup)
        work = f"two columns, 3 x 10^7 rows of Parquet in partitions of {size:,}"
        share(work, ours, "`da.histogram2d` with its mins and maxes", by_dask)
        share("the same", ours, "datashader's `Canvas.points`, which finds the range", new)
        share("the same", ours, "`Canvas.points` when it remembers the range", known)


def pair_memory() -> None:
    code = (
        "import dask.array as da, genum_dask\n"
        "x, y = (da.random.default_rng(seed).normal(size={}, chunks=10**6) for seed in (0, 1))\n"
        "genum_dask.histogram2d(x, x + y)"
    )
    peak_megabytes(code.format(10**7))  # so that neither of the others compiles
    small, large = (peak_megabytes(code.format(rows)) for rows in (10**8, 10**9))
    detail = f"{large:.0f} MB; over that at 10^8 rows ({small:.0f} MB)"
    report("peak memory, two columns of 10^9 generated rows", detail, large / small)


def pair_accuracy() -> None:
    for name, law in LAWS.items():
        for power in (4, 6):
            fits = [histogram2d(*law.draw(np.random.default_rng(s), 10**power)) for s in _SEEDS]
            detail = "{} x {} bins; Hellinger distance".format(*fits[0].counts.shape)
            report(f"{name}, 10^{power} rows", detail, np.mean([distance(h, law) for h in fits]))


def distance(h: Any, law: Law) -> float:
    """The Hellinger distance, by draws from both densities, which keep its terms bounded."""
    rng = np.random.default_rng(0)
    shares = (h.counts / h.n).ravel()
    across, up = np.unravel_index(rng.choice(len(shares), _PROBES, p=shares), h.counts.shape)
    own = (rng.uniform(e[at], e[at + 1]) for e, at in ((h.xedges, across), (h.yedges, up)))
    x, y = (np.append(*parts) for parts in zip(own, law.draw(rng, _PROBES), strict=True))
    density = np.pad(h.counts / h.n / np.outer(np.diff(h.xedges), np.diff(h.yedges)), 1)
    p, q = law.pdf(x, y), density[h.xedges.searchsorted(x), h.yedges.searchsorted(y)]
    return float(np.sqrt(np.mean((np.sqrt(p) - np.sqrt(q)) ** 2 / (p + q))))


def _frames(root: Path, size: int) -> list[Any]:
    """The same files under many names: one frame, and another for each run of a race."""
    rng, data = np.random.default_rng(0), root / "data"
    data.mkdir()
    for part in range(ROWS // size):
        x, y = _correlated(rng, size)
        pq.write_table(pa.table({"x": x, "y": y}), data / f"{part:04}.parquet")
    copies = [root / f"copy-{run}" for run in range(_ROUNDS + 1)]
    for copy in copies:
        shutil.copytree(data, copy, copy_function=os.link)
    return [dd.read_parquet(folder) for folder in (data, *copies)]


def _by_dask(frame: Any) -> Any:
    ends = dask.compute(frame.x.min(), frame.x.max(), frame.y.min(), frame.y.max())
    x, y = frame.x.to_dask_array(), frame.y.to_dask_array()
    return da.histogram2d(x, y, bins=(100, 100), range=(ends[:2], ends[2:]))[0].compute()


def _correlated(rng: Any, n: int) -> tuple[Any, Any]:
    x, noise = rng.standard_normal((2, n))
    return x, 0.8 * x + 0.6 * noise


def _correlated_pdf(x: Any, y: Any) -> Any:
    return stats.norm.pdf(x) * stats.norm.pdf(y, 0.8 * x, 0.6)


def _ring(rng: Any, n: int) -> tuple[Any, Any]:
    radius, angle = rng.normal(1, 0.1, n), rng.uniform(0, 2 * np.pi, n)
    return radius * np.cos(angle), radius * np.sin(angle)


def _wide_and_narrow(rng: Any, n: int) -> Any:
    return np.where(rng.random(n) < 0.7, rng.normal(0, 1, (2, n)), rng.normal(1, 0.1, (2, n)))


LAWS = {
    "normal, correlation 0.8": Law(_correlated, _correlated_pdf),
    "a ring of radius 1 and deviation 0.1": Law(
        _ring, lambda x, y: stats.norm.pdf(np.hypot(x, y), 1, 0.1) / (2 * np.pi * np.hypot(x, y))
    ),
    "a wide normal and, with 30%, one ten times narrower": Law(
        _wide_and_narrow,
        lambda x, y: (
            0.7 * stats.norm.pdf(x) * stats.norm.pdf(y)
            + 0.3 * stats.norm.pdf(x, 1, 0.1) * stats.norm.pdf(y, 1, 0.1)
        ),
    ),
    "log-normal, correlation 0.8": Law(
        lambda rng, n: np.exp(_correlated(rng, n)),
        lambda x, y: _correlated_pdf(*np.log(np.maximum([x, y], 1e-99))) / np.maximum(x * y, 1e-99),
    ),
    "independent Cauchy": Law(
        lambda rng, n: rng.standard_cauchy((2, n)),
        lambda x, y: stats.cauchy.pdf(x) * stats.cauchy.pdf(y),
    ),
}
