"""Other ways to say that a period is broken. Each gives a score, and gets its best threshold."""

import contextlib
import io
import logging
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from .faults import Case, Planted

_FLOOR = 1e-4  # of a bin's share, as is usual for PSI


class Scores(NamedTuple):
    untouched: Any
    faults: Any


def at_best(settings: list[Scores], alarming: float) -> tuple[float, float]:
    """The setting and the threshold that catch most with no more false alarms than this.

    They are chosen with hindsight, on the very faults that they are judged on.
    """
    found = []
    for untouched, faults in settings:
        threshold = np.quantile(untouched, 1 - alarming, method="higher")
        found.append((np.mean(untouched > threshold), np.mean(faults > threshold)))
    return max(found, key=lambda pair: pair[1])


def _periods(case: Case, column: str) -> dict[Any, Any]:
    values = case.frame[column]
    if pd.api.types.is_numeric_dtype(values):
        values = values.astype(float)
    return dict(iter(values.groupby(case.frame.period)))


def _by_distance(distance: Callable[[Any, Any], float], case: Case, planted: list[Planted]) -> Any:
    """From the pooled history: as it is, and over the median of the column's own distances."""
    untouched, faults, usual = [], [], {}
    for column in case.columns:
        periods = _periods(case, column)
        keys = list(periods)
        pasts = {
            key: pd.concat(periods[earlier] for earlier in keys[place - case.history : place])
            for place, key in enumerate(keys)
            if place >= case.history
        }
        own = [distance(past, periods[key]) for key, past in pasts.items()]
        usual[column] = np.median(own) or 1.0
        untouched += [(score, usual[column]) for score in own]
        faults += [
            (distance(pasts[fault.period], fault.values), usual[column])
            for fault in planted
            if fault.column == column
        ]
    sides = np.array(untouched).T, np.array(faults).T
    return [Scores(*(side[0] for side in sides)), Scores(*(side[0] / side[1] for side in sides))]


def _shares(past: Any, period: Any) -> tuple[Any, Any]:
    """By decile or by value, with one more share for the missing rows."""
    sides = past, period
    if pd.api.types.is_numeric_dtype(past):
        cuts = past.quantile(np.arange(1, 10) / 10).unique()
        sides = (pd.Series(np.searchsorted(cuts, x)).where(x.notna().to_numpy()) for x in sides)
    counts = [side.value_counts(normalize=True, dropna=False) for side in sides]
    return counts[0].align(counts[1], fill_value=0)


def _psi(past: Any, period: Any) -> float:
    before, after = (side.clip(lower=_FLOOR) for side in _shares(past, period))
    return float(((after - before) * np.log(after / before)).sum())


def _wasserstein(past: Any, period: Any) -> float:
    """In deviations. For text, where every move is as far, it is the share of rows that moved."""
    if not pd.api.types.is_numeric_dtype(past) or not period.count():
        before, after = _shares(past, period)
        return float((after - before).abs().sum() / 2)
    return float(stats.wasserstein_distance(past.dropna(), period.dropna()) / (past.std() or 1))


def _popmon(case: Case, planted: list[Planted]) -> list[Scores]:
    """With a rolling reference: its greatest pull, its red lights, and its yellow and red ones.

    Faults that lie a history apart share a copy of their column, and each copy takes one run.
    Runs are slow, so it is tried on one fault of each kind in each column.
    """
    planted = list({(fault.fault, fault.column): fault for fault in planted}.values())
    copies: list[list[Planted]] = []
    keys = sorted(case.frame.period.unique())
    for fault in planted:
        for copy in copies:
            apart = (abs(keys.index(other.period) - keys.index(fault.period)) for other in copy)
            if copy[0].column == fault.column and min(apart) > case.history + 1:
                copy.append(fault)
                break
        else:
            copies.append([fault])
    frame = case.frame[["period", *case.columns]].copy()
    specs = {column: _bins(frame[column]) for column in case.columns}
    untouched = [_popmon_scores(case, frame, column, specs[column]) for column in case.columns]
    faults = []
    for copy in copies:
        column = copy[0].column
        periods = _periods(case, column) | {fault.period: fault.values for fault in copy}
        spoilt = pd.concat(values.to_frame().assign(period=key) for key, values in periods.items())
        scores = _popmon_scores(case, spoilt, column, specs[column])
        faults += [scores[keys.index(fault.period)] for fault in copy]
    sound = np.concatenate([scores[case.history :] for scores in untouched])
    return [Scores(*pair) for pair in zip(sound.T, np.array(faults).T, strict=True)]


def _bins(values: Any) -> dict[str, float]:
    """Of the sound column, so that a fault does not coarsen them."""
    if not pd.api.types.is_numeric_dtype(values):
        return {}
    low, high = values.quantile([0.05, 0.95])
    return {"bin_width": float(high - low) / 40 or 1.0, "bin_offset": float(low)}


def _popmon_scores(case: Case, frame: Any, column: str, bins: dict[str, float]) -> Any:
    from popmon import Settings, df_stability_metrics

    logging.getLogger().setLevel(logging.WARNING)  # its import lowers it
    values = frame[column]
    values = values.astype(float) if bins else values.fillna("nan").astype(object)
    places = frame.period.rank(method="dense").astype(int).to_numpy()
    days = (np.datetime64("2010-01-04T12") + places.astype("m8[D]")).astype("M8[ns]")
    settings = Settings(time_axis="period", reference_type="rolling", features=["period:x"])
    settings.comparison.window = case.history
    day = {"bin_width": float(pd.Timedelta("1D").value), "bin_offset": 0.0}
    settings.bin_specs = {"period:x": [day, bins]}
    with (
        warnings.catch_warnings(action="ignore"),
        contextlib.redirect_stderr(io.StringIO()),
        pd.option_context("future.infer_string", False),  # popmon predates pandas' text type
    ):
        rows = pd.DataFrame({"period": days, "x": values.to_numpy()})
        store = df_stability_metrics(rows, settings)
    pulls = pd.concat([store["profiles"]["x"], store["comparisons"]["x"]], axis=1).filter(
        like="_pull"
    )
    lights = store["alerts"]["x"]
    greatest = pulls.astype(float).abs().replace(np.inf, 1e300).max(axis=1).fillna(0)
    return np.column_stack([greatest, lights.n_red, lights.n_red + lights.n_yellow])


RIVALS = {
    "popmon": _popmon,
    "Wasserstein": partial(_by_distance, _wasserstein),
    "PSI": partial(_by_distance, _psi),
}
