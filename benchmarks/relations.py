"""`relate` beside Khiops and optbinning: what its bins gain, how often it errs, and its speed."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

import genum_dask

from . import relation_rivals as rivals
from .columns import table
from .measure import faster, peak_megabytes, race, report, share
from .relation_tables import TUNED, UNSEEN, halves, labelled

# optbinning gets the best of these for each table. Finer pre-bins gained 1% in 40 times the time.
_OPTBINNING = {"numbers": [{}, {"monotonic_trend": None}], "text": [{}, {"cat_cutoff": 0.01}]}
_NULL_RUNS = {200: 16, 2000: 16, 20_000: 8, 10**6: 2}  # For so many rows, so many tables.


def relation_gains() -> None:
    _compare("the numbers of the six tuned tables", TUNED, "numbers")
    _compare("the text of six other tables", UNSEEN, "text")
    _compare("the numbers of those", UNSEEN, "numbers")


def _compare(work: str, tables: Any, kind: str) -> None:
    gains = []
    for name in tables:
        gain = partial(_gain, *labelled(name, kind))
        others = [partial(_optbinning, settings) for settings in _OPTBINNING[kind]]
        gains.append([gain(rivals.ours), gain(rivals.khiops), max(map(gain, others))])
        detail = "{:.1f} millinats; over the better of Khiops ({:.1f}) and optbinning ({:.1f})"
        report(f"{name}, {kind}", detail.format(*gains[-1]), gains[-1][0] / max(gains[-1][1:]))
    ours, khiops, optbinning = np.array(gains).T
    report(work, "our gain over that of Khiops, as a mean", (ours / khiops).mean())
    report(work, "our gain over that of optbinning, as a mean", (ours / optbinning).mean())
    report(work, "the worst table, over the better", (ours / np.maximum(khiops, optbinning)).min())


def _optbinning(settings: dict[str, Any], rows: pd.DataFrame, classes: Any) -> rivals.Binner:
    """It refuses to pool all the values of a column, so such a column goes without that."""
    cutoff = settings.get("cat_cutoff", 0)
    fits = {name: rows[name].value_counts(normalize=True).max() > cutoff for name in rows}
    return rivals.optbinning(rows, classes, {name: settings if fits[name] else {} for name in rows})


def _gain(rows: pd.DataFrame, classes: Any, tool: Any) -> float:
    each = [rivals.gains(tool(rows[s], classes[s]), rows, classes, s) for s in halves(len(rows))]
    return 1000 * float(np.mean(each, axis=0).max())


def independent_columns() -> None:
    rng = np.random.default_rng(0)
    for rows, runs in _NULL_RUNS.items():
        alone, in_pairs = list[bool](), list[bool]()
        for _ in range(runs):
            frame = pd.DataFrame(dict(enumerate([*kinds(rng, rows), *kinds(rng, rows)])))
            relate = partial(genum_dask.relate, reveal=list(frame))
            for target in targets(rng, rows):
                alone += list(relate(frame.assign(y=target), "y").ranking > 0)
            matrix = relate(frame).matrix.to_numpy()
            in_pairs += list((matrix + matrix.T)[np.triu_indices(len(matrix), 1)] > 0)
        for work, found in {"columns with a target": alone, "pairs": in_pairs}.items():
            detail = f"{sum(found)} of {len(found):,} score above 0; in percent"
            report(f"independent {work}, {rows:,} rows", detail, 100 * np.mean(found))


def kinds(rng: np.random.Generator, rows: int) -> Iterator[Any]:
    """Columns of each kind, which know nothing of each other."""
    yield rng.normal(size=rows)
    yield rng.poisson(3, rows)
    yield rng.random(rows) < 0.2
    yield np.where(rng.random(rows) < 0.8, 0, rng.lognormal(0, 2, rows).round(2))
    yield np.where(rng.random(rows) < 0.3, np.nan, rng.standard_cauchy(rows))
    yield rng.integers(0, 10**8, rows).astype("M8[s]")
    yield rng.permutation(rows)
    for codes in (rng.integers(0, 3, rows), rng.integers(0, 50, rows), rng.zipf(1.3, rows)):
        yield pa.array(codes).cast(pa.string()).to_pandas().where(rng.random(rows) > 0.05)
    yield pa.array(rng.permutation(rows)).cast(pa.string()).to_pandas()


def targets(rng: np.random.Generator, rows: int) -> Iterator[Any]:
    yield rng.random(rows) < 0.5
    yield rng.permutation(rows) < 0.03 * rows
    yield pd.Categorical(rng.integers(0, 3, rows))
    yield pd.Categorical(rng.integers(0, 40, rows))
    yield rng.lognormal(size=rows)


def relation_speed() -> None:
    frame = _features(np.random.default_rng(0), 10**6)
    rows, classes = frame.drop(columns=["y", "amount"]), frame.y.to_numpy()
    labelled_rows = rows.assign(y=classes)
    ours, theirs = race(
        lambda: genum_dask.relate(labelled_rows, "y"),
        lambda: rivals.optbinning(rows, classes, {}),
        rounds=3,
    )
    faster("10^6 rows of 10 columns in memory", ours, "optbinning's `BinningProcess`", theirs)
    with tempfile.TemporaryDirectory() as folder:
        _write_features(Path(folder), 10)
        _beside_profile("10^7 rows of 12 columns of Parquet", folder, "y", "amount")
    with tempfile.TemporaryDirectory() as folder:
        _write_flights(Path(folder), 30)
        _beside_profile("the flights' 19 columns, 10^7 rows", folder, "origin", "arr_delay", None)


def _beside_profile(work: str, path: str, *names: str | None) -> None:
    calls = [partial(genum_dask.relate, path, name) for name in names]
    profile, *times = race(partial(genum_dask.profile, path), *calls)
    for name, time in zip(names, times, strict=True):
        asked = "all pairs" if name is None else f"the target `{name}`"
        share(f"{work}, {asked}", time, "`profile`", profile)


def relation_memory() -> None:
    peaks = []
    for files in (10, 100):
        with tempfile.TemporaryDirectory() as folder:
            _write_features(Path(folder), files)
            job = f"import genum_dask\ngenum_dask.relate({folder!r}, {{!r}})"
            peaks.append([peak_megabytes(job.format(name)) for name in ("y", None)])
    for asked, small, large in zip(("with a target", "of all pairs"), *peaks, strict=True):
        detail = f"{large:.0f} MB; over that at 10^7 rows ({small:.0f} MB)"
        report(f"peak memory {asked}, 10^8 rows of 12 columns", detail, large / small)


def _features(rng: np.random.Generator, rows: int) -> pd.DataFrame:
    """Ten columns, of which some tell of a class `y` and of a number `amount`."""
    columns = [rng.normal(size=rows) for _ in range(5)]
    columns += [rng.lognormal(3, 1, rows).round(2) for _ in range(3)]
    columns += [rng.poisson(mean, rows) for mean in (3, 300)]
    level = columns[0] + columns[1] ** 2 / 2 + np.log(columns[5]) / 3 + (columns[8] > 5) - 3
    frame = pd.DataFrame({f"x{index}": column for index, column in enumerate(columns)})
    amounts = np.exp(level / 2 + rng.normal(4, 1, rows)).round(2)
    return frame.assign(y=level > rng.logistic(size=rows), amount=amounts)


def _write_features(folder: Path, files: int) -> None:
    rng = np.random.default_rng(1)
    for file in range(files):
        _features(rng, 10**6).to_parquet(folder / f"{file:03}.parquet")


def _write_flights(folder: Path, copies: int) -> None:
    flights = pa.Table.from_pandas(table("flights"))
    for file in range(copies // 3):
        pq.write_table(pa.concat_tables([flights] * 3), folder / f"{file:03}.parquet")
