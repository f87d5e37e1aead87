"""Groups and sampling weights: their speed beside Dask and xhistogram, and their accuracy."""

import itertools
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import xarray as xr
from scipy import stats

from genum_dask import density, hellinger, histogram

from .columns import table
from .measure import peak_megabytes, race, report, share
from .partitions import fixed_bins
from .release import over_release

ROWS, PARTITION = 3 * 10**7, 10**6
_SEEDS = range(100, 120)  # No constant was chosen on these.
_SAMPLED_ROWS = 20_000
_ALIKE_SIZES = 10, 30, 100, 300, 1000


def groups() -> None:
    with tempfile.TemporaryDirectory() as folder:
        frame = dd.read_parquet(_write(Path(folder)))
        ours, theirs = race(partial(histogram, frame.x, by=frame.word), partial(_by_dask, frame))
        peer = "Dask's min, max and `groupby([key, bin]).size()`"
        share("20 text keys, 3 x 10^7 rows of Parquet", ours, peer, theirs)

        calls = [
            partial(histogram, frame.x, by=frame[key], max_groups=10_000) for key in ("k4", "k3")
        ]
        many, fewer = race(*calls)
        share("10,000 groups on the same rows", many, "1,000 groups", fewer)
        code = (
            f"import dask.dataframe as dd, genum_dask; frame = dd.read_parquet({folder!r})\n"
            "genum_dask.histogram(frame.x, by=frame.k4, max_groups=10_000)"
        )
        report("the same", "peak memory in MB", peak_megabytes(code))
        for work, key in (
            ("20 text keys", "word"),
            ("1,000 groups", "k3"),
            ("10,000 groups", "k4"),
        ):
            call = f"genum_dask.histogram(frame.x, by=frame.{key}, max_groups=10_000)"
            over_release(work, call, 7, f"frame = dd.read_parquet({folder!r})")


def fields() -> None:
    from xhistogram.xarray import histogram as xhistogram

    rng, latitude = np.random.default_rng(0), np.linspace(-89.5, 89.5, 180)
    season = 10 * np.sin(np.arange(240) * np.pi / 6)[:, None, None] * (latitude / 90)[:, None]
    climate = 250 + 50 * np.cos(np.radians(latitude))[:, None]
    values = (climate + season + rng.normal(0, 3, (240, 180, 360))).astype("f4")
    coordinates = {"time": np.arange(240), "lat": latitude, "lon": np.arange(360)}
    air = xr.DataArray(values, coordinates, name="air").chunk(time=12)
    area = np.cos(np.radians(air.lat))

    def by_xhistogram() -> Any:
        edges = np.linspace(*map(float, dask.compute(air.min(), air.max())), 101)
        return xhistogram(air, bins=[edges], dim=["lat", "lon"], weights=area).compute()

    ours, theirs = race(partial(histogram, air, by="time", weights=area), by_xhistogram)
    share("240 time steps of 180 x 360, with area weights", ours, "min, max and xhistogram", theirs)


def sampling_weights() -> None:
    rng = np.random.default_rng(0)
    for size in (250_000, 1_000_000, 5_000_000):
        x = da.from_array(rng.standard_normal(ROWS), size)
        weights = da.from_array(rng.lognormal(size=ROWS), size)
        calls = partial(histogram, x, weights=weights), partial(fixed_bins, x, weights)
        ours, theirs = race(*calls, rounds=15)
        work = f"sampling weights, 3 x 10^7 rows in chunks of {size:,}"
        share(work, ours, "min, max and `da.histogram`", theirs)
        setup = (
            "import dask.array as da, numpy as np; rng = np.random.default_rng(0)\n"
            f"x = da.from_array(rng.standard_normal({ROWS}), {size})\n"
            f"weights = da.from_array(rng.lognormal(size={ROWS}), {size})"
        )
        over_release("the same", "genum_dask.histogram(x, weights=weights)", 15, setup)


def given_bins() -> None:
    rng = np.random.default_rng(0)
    x = da.from_array(rng.standard_normal(ROWS), PARTITION)
    weights = da.from_array(rng.lognormal(size=ROWS), PARTITION)
    even = np.linspace(-4, 4, 100)
    for kind, edges in {"even": even, "uneven": np.sinh(even / 2)}.items():
        ours, theirs = race(
            partial(histogram, x, bins=edges, weights=weights),
            da.histogram(x, edges, weights=weights)[0].compute,
        )
        work = f"100 given {kind} edges, 3 x 10^7 rows with weights"
        share(work, ours, "`da.histogram` on them", theirs)
    ours, theirs = race(
        partial(histogram, x, bins=even, weights=weights),
        da.histogram(x, 99, (-4, 4), weights=weights)[0].compute,
    )
    share("the even ones", ours, "`da.histogram` with a count and a range", theirs)


def weighted_accuracy() -> None:
    for name, draw in WEIGHTED.items():
        curves = []
        for seed in _SEEDS:
            values, weights = draw(np.random.default_rng(seed), _SAMPLED_ROWS)
            curves.append(density(values, weights=weights, weighting="sampling"))
        fits = [curve.histogram for curve in curves]
        distances = [distance_from_normal(h) for h in fits]
        detail = f"{np.mean([len(h) for h in fits]):.0f} bins; Hellinger distance"
        report(f"20,000 rows of a normal target: {name}", detail, float(np.mean(distances)))
        smooth = np.mean([hellinger(curve, stats.norm) for curve in curves])
        detail = f"{smooth:.3f}; over that of the histogram"
        report("the same, by `density`", detail, float(smooth / np.mean(distances)))


def group_accuracy() -> None:
    for name, draw in GROUPED.items():
        gaps = [worst_cdf_gap(*draw(np.random.default_rng(seed))) for seed in _SEEDS[:5]]
        report(name, "worst gap between a group's CDF and that of its bins", float(np.mean(gaps)))
    flights = table("flights").dropna(subset="air_time")
    gap = worst_cdf_gap(flights.air_time.to_numpy(), flights.dest.to_numpy(), step=1, least=1000)
    report("the flights' air time by destination", "the same, of those with 1,000 flights", gap)
    wages = table("AER/CPS1988")
    alone, grouped = histogram(wages.wage), histogram(wages.wage, by=wages.region)
    report("heaped wages by region", f"bins, where the column has {len(alone)}", len(grouped.total))


def alike_groups() -> None:
    """Keys that are independent of the values should add no bins."""
    for name, draw in _COLUMNS.items():
        ratios = []
        for groups, rows, seed in itertools.product(_ALIKE_SIZES, _ALIKE_SIZES, _SEEDS[:5]):
            rng = np.random.default_rng([seed, groups, rows])
            values, keys = draw(rng, groups * rows), rng.integers(0, groups, groups * rows)
            ratios.append(len(histogram(values, by=keys).total) / len(histogram(values)))
        work = f"{name} rows in 10 to 1,000 alike groups of 10 to 1,000 rows"
        report(work, f"bins over the column's own, the most of {len(ratios)}", max(ratios))


def worst_cdf_gap(values: Any, keys: Any, step: float = 0, least: int = 1) -> float:
    """Values on a step are compared half-way between steps, where the bins have their edges."""
    hs, gaps = histogram(values, by=keys), []
    for key, h in hs.items():
        if h.n >= least:
            distinct, repeats = np.unique(values[keys == key], return_counts=True)
            after = np.cumsum(repeats) / h.n
            gaps.append(np.abs(h.cdf(distinct + step / 2) - after).max())
            gaps.append(np.abs(h.cdf(distinct - step / 2) - after + repeats / h.n).max())
    return float(max(gaps))


def distance_from_normal(h: Any) -> float:
    if (h.counts >= 0).all():
        return hellinger(h, stats.norm)
    # The root of a normal density is a multiple of that of a wider one. Negative bins count as 0.
    roots = np.diff(stats.norm(0, 2**0.5).cdf(h.edges)) * (8 * np.pi) ** 0.25
    kept = h.counts.clip(0)
    return float(np.sqrt(1 - np.sqrt(kept / kept.sum() / h.widths) @ roots))


def _importance(rng: Any, n: int) -> tuple[Any, Any]:
    values = rng.normal(0, 2, n)
    return values, stats.norm.pdf(values) / stats.norm(0, 2).pdf(values)


def _shape_in_weights(rng: Any, n: int) -> tuple[Any, Any]:
    values = rng.uniform(-5, 5, n)
    return values, stats.norm.pdf(values)


def _halves(rng: Any) -> tuple[Any, Any]:
    values = rng.random(100_000)
    return values, values > 0.5


def _narrow_group(rng: Any) -> tuple[Any, Any]:
    keys = np.arange(10**6) < 1500
    return np.where(keys, rng.normal(1, 0.02, 10**6), rng.standard_normal(10**6)), keys


WEIGHTED: dict[str, Callable[[Any, int], tuple[Any, Any]]] = {
    "equal weights of 1,234.5": lambda rng, n: (rng.standard_normal(n), np.full(n, 1234.5)),
    "log-normal weights, sigma 1.5": lambda rng, n: (rng.normal(size=n), rng.lognormal(0, 1.5, n)),
    "importance weights, from twice the deviation": _importance,
    "uniform rows on [-5, 5], with the shape in the weights": _shape_in_weights,
    "weights of 1, a fifth of them negative": lambda rng, n: (
        rng.standard_normal(n),
        np.where(rng.random(n) < 0.2, -1.0, 1.0),
    ),
}
_COLUMNS: dict[str, Callable[[Any, int], Any]] = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "uniform": lambda rng, n: rng.random(n),
    "log-normal": lambda rng, n: rng.lognormal(size=n),
    "Poisson": lambda rng, n: rng.poisson(20, n),
}
GROUPED = {
    "two groups, on the halves of a uniform law": _halves,
    "a group of 1,500 rows, 50 times narrower than the other million": _narrow_group,
}


def _by_dask(frame: Any) -> Any:
    low, high = dask.compute(frame.x.min(), frame.x.max())
    binned = frame[["word"]].assign(bin=((frame.x - low) * (100 / (high - low))).astype("int64"))
    return binned.groupby(["word", "bin"]).size().compute()


def _write(folder: Path) -> Path:
    rng, words = np.random.default_rng(0), pa.array([f"shop {n:02}" for n in range(20)])
    for part in range(ROWS // PARTITION):
        key = rng.integers(0, 10_000, PARTITION)
        columns = {"x": rng.normal(key % 20 / 10, 1 + key % 7 / 7), "word": words.take(key % 20)}
        columns |= {"k3": key % 1000, "k4": key}
        pq.write_table(pa.table(columns), folder / f"{part:04}.parquet")
    return folder
