"""The timeline's verdicts beside rivals', and what it costs."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from genum_dask import profile, timeline

from . import alarm_rivals
from .columns import table
from .faults import held_out_cases, plant, tuning_cases
from .measure import peak_megabytes, race, report, share
from .nights import write_days
from .verdicts import our_verdicts

_SEED = 2  # the rules were chosen on faults from seed 0
_REPEATS = 5  # of each fault in each column
_GROSS = ("times 100", "fill value")


def faults() -> None:
    for case in tuning_cases() + held_out_cases():
        planted = list(plant(case, _REPEATS, _SEED))
        untouched, caught, reported = our_verdicts(case, planted)
        gross = [hit for fault, hit in zip(planted, caught, strict=True) if fault.fault in _GROSS]
        figures = [f"ours {np.mean(untouched):.1%}, {np.mean(caught):.0%}"]
        figures[0] += f" ({np.mean(reported):.0%} with notices)"
        if gross:
            figures[0] += f" (fill values and times 100: {np.mean(gross):.0%})"
        for name, rival in alarm_rivals.RIVALS.items():
            alarming, found = alarm_rivals.at_best(rival(case, planted), np.mean(untouched))
            figures.append(f"{name} {alarming:.1%}, {found:.0%}")
        work = f"{case.name}: {len(untouched):,} untouched, {len(planted)} faults"
        report(work, "; ".join(figures), float(np.mean(caught)))


def same_distribution() -> None:
    rng = np.random.default_rng(_SEED)
    kinds = {
        "normal": lambda n: rng.normal(size=n),
        "cents": lambda n: rng.lognormal(4, 1, n).round(2),
        "counts": lambda n: rng.poisson(3, n),
        "50 codes": lambda n: pd.Categorical.from_codes(
            rng.integers(0, 50, n), map(str, range(50))
        ),
        "Zipf text": lambda n: pd.Series(rng.zipf(1.3, n)).astype("string[pyarrow]"),
    }
    for power, pairs in ((2, 200), (3, 200), (4, 200), (5, 40), (6, 10)):
        changed = 0
        for _ in range(pairs):
            before, after = (
                profile(pd.DataFrame({name: draw(10**power) for name, draw in kinds.items()}))
                for _ in range(2)
            )
            changed += len(before.compare(after).changes)
        tried = pairs * len(kinds)
        work = f"two samples of 10^{power} rows from one distribution"
        report(work, f"{changed} of {tried:,} columns change; in 200", 200 * changed / tried)


def timelines() -> None:
    flights = table("flights")
    flights = flights.assign(date=pd.to_datetime(flights[["year", "month", "day"]]))
    ours, theirs = race(
        partial(timeline, flights, by="date", every="day"),
        partial(profile, flights, by="date"),
        rounds=1,
        warm=False,
    )
    share("timeline of the flights by day", ours, "`profile(by=)`, which fits each day", theirs)
    with tempfile.TemporaryDirectory() as folder:
        lakes = [str(write_days(Path(folder, str(days)), days, 5)) for days in (365, 3650)]
        short, long = race(
            *(partial(timeline, lake, by="at", every="day") for lake in lakes), rounds=1, warm=False
        )
        job = "import genum_dask; genum_dask.timeline({!r}, by='at', every='day')"
        small, large = (peak_megabytes(job.format(lake)) for lake in lakes)
    share("timeline of 3,650 days of 5 columns", long, "365", short)
    report("the same", f"{large:.0f} MB; peak memory over that of 365", large / small)
