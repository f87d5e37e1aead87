"""The report's charts as plain data, in places from 0 to 1, so that its script only draws them."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..changes.change import Change
from ..fit.curve import Curve
from ..fit.histogram import HistogramRecord
from ..values.labels import exact_label, label
from .curves import trace, with_room_for
from .labels import place_labels
from .picture import Picture
from .placed import can_bend
from .ticks import ticks, y_scale
from .view import picture_of

# The curve is hidden at first, so it may raise the y axis only to so many times its height.
_CURVE_ROOM = 1.3


def chart(
    histograms: dict[int, HistogramRecord],
    curves: list[Curve | None],
    changes: Sequence[Change],
    switches: bool,
    levels: bool,
) -> dict[str, Any]:
    """The histogram of each side on shared axes, in each state of the switches and the slider.

    A state is named by two digits, which tell whether x and y are logarithmic.
    """
    bins = list(histograms.values())
    usual = picture_of(bins)
    is_bent = usual.x.scale != "linear"
    first = f"{is_bent:d}0"
    pictures = {first: usual}
    for log_x in (False, True)[: 1 + can_bend(bins[0])] if switches else ():
        scale = "log" if log_x else "linear"
        if log_x != is_bent:
            pictures[f"{log_x:d}0"] = picture_of(bins, scale)
        pictures[f"{log_x:d}1"] = picture_of(bins, scale, "log")
    spots: dict[Any, Any] = {}
    states = {state: [_drawing(each, bins, curves, spots)] for state, each in pictures.items()}
    for back in range(1, max(len(h.levels) for h in bins) + 1) if switches and levels else ():
        coarser = [h.levels[max(len(h.levels) - back, 0)] if h.levels else h for h in bins]
        states[first].append(_drawing(picture_of(coarser, axis=usual.x), coarser, [], spots))
    return {
        "sides": list(histograms),
        "logX": is_bent,
        "states": states,
        "moved": {state: _bands(picture, changes) for state, picture in pictures.items()},
        "bins": [rows for _, rows in spots.values()],
        "hasSwitches": switches,
        "hasCurve": any(curves),
        "hasBands": bool(changes),
    }


def _bands(picture: Picture, changes: Sequence[Change]) -> list[list[Any]]:
    """Where each interval that gained or lost rows lies. One beyond the axis is at its end."""
    bands = []
    for change in changes:
        if change.interval is not None:
            low, high, column_type = change.interval
            places = np.array([picture.place(end, column_type) for end in (low, high)])
            ends = picture.x.share(places).clip(0, 1).round(4).tolist()
            bands.append([*ends, change.after > change.before, str(change)])
    return bands


def _drawing(
    picture: Picture,
    histograms: list[HistogramRecord],
    curves: list[Curve | None],
    spots: dict[Any, Any],
) -> dict[str, Any]:
    pairs = enumerate(zip(curves, picture.views, strict=False))
    traces = {at: trace(curve, picture, view) for at, (curve, view) in pairs if curve}
    low = [line for line in traces.values() if line.heights.max() <= _CURVE_ROOM * picture.y.high]
    picture = with_room_for(picture, low)

    def across(at: Any) -> Any:
        return np.clip(picture.x.share(np.asarray(at, float)), 0, 1).round(4).tolist()

    def up(heights: Any) -> Any:
        return np.clip(picture.y.share(np.asarray(heights, float)), 0, 1).round(4).tolist()

    y_title, y_ticks = y_scale(picture)
    series = []
    for bins, view in zip(histograms, picture.views, strict=True):
        if view.bars_are_values:
            names, counts = [m.value for m in view.marks], [m.rows for m in view.marks]
            ends, key = view.edges, (id(bins), len(names))
        else:
            ends = np.array([picture.place(edge, bins.type) for edge in bins.edges.tolist()])
            key = id(bins), -1
        if key not in spots:
            names, counts = (
                (names, counts) if view.bars_are_values else (bin_names(bins), bins.counts.tolist())
            )
            spots[key] = len(spots), {"names": names, "counts": counts, "rows": bins.n}
        series.append(
            {
                "x": across(view.edges),
                "y": up(view.heights),
                "faint": across(view.faint),
                "bins": spots[key][0],
                "ends": across(ends),
                "marks": [[across(m.x), up(m.height), m.value, m.rows, m.cut] for m in view.marks],
                "note": "; ".join(view.notes),
            }
        )
        if view.even:
            series[-1]["even"] = {"x": across(view.even.edges), "y": up(view.even.heights)}
    for at, (places, heights, is_averaged) in traces.items():
        series[at] |= {"curve": [across(places), up(heights)], "isAveraged": is_averaged}
    return {
        "series": series,
        "values": picture.views[0].bars_are_values,
        "scale": picture.x.scale,
        "xTicks": [
            [across(at), text] for at, text in ticks(picture, 5 if picture.type.unit else 7)
        ],
        "yTicks": [[up(at), text] for at, text in y_ticks],
        "yTitle": y_title,
        "labels": [
            [f.side, f.text, round(f.x, 4), round(f.y, 4), f.anchor, f.upright]
            for f in place_labels(picture)
        ],
    }


def bin_names(bins: HistogramRecord) -> list[str]:
    """A bin's bounds or, if it has room for one value only, that value."""
    edges = bins.edges.tolist()
    bounds = [exact_label(edge, bins.type) for edge in edges]
    names = [f"[{low}, {high})" for low, high in itertools.pairwise(bounds)]
    names[-1] = names[-1][:-1] + "]"
    for index in np.flatnonzero(bins.half_widths() < 0.55 * bins.recording_step).tolist():
        low, high = edges[index : index + 2]
        if isinstance(low, int):
            names[index] = label((low + high) // 2, bins.type)
        elif high - low > 0.9 * bins.recording_step:
            names[index] = exact_label(
                round(low / 2 + high / 2, 9 - math.floor(math.log10(high - low))) + 0.0, bins.type
            )
    return names
