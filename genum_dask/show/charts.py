"""The report's charts as plain data, in places from 0 to 1, so that its script only draws them."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..changes.change import Change
from ..fit.histogram import HistogramRecord
from ..fit.smooth import Curve
from ..values.labels import exact_label, label
from .curves import trace
from .labels import place_labels
from .picture import Picture
from .placed import can_bend
from .ticks import ticks, y_scale
from .view import picture_of


def chart(
    histograms: list[HistogramRecord],
    curves: list[Curve | None],
    levels: bool,
    changes: Sequence[Change] = (),
) -> dict[str, Any] | None:
    """The histograms on shared axes, in each state of the switches and of the slider."""
    drawn = [side for side, h in enumerate(histograms) if len(h)]
    drawn = [s for s in drawn if histograms[s].type.family == histograms[drawn[0]].type.family]
    if not drawn:
        return None
    bins, smooth = [histograms[side] for side in drawn], [curves[side] for side in drawn]
    usual = picture_of(bins)
    bent = usual.x.scale != "linear"
    states, spots, moved = {}, dict[Any, Any](), dict[str, Any]()
    for log_x in (bent, not bent) if can_bend(bins[0]) else (False,):
        scale = "log" if log_x else "linear"
        plain = usual if log_x == bent else picture_of(bins, scale)
        states[f"{log_x:d}0"] = [_drawing(plain, bins, smooth, spots)]
        tall = picture_of(bins, scale, "log")
        states[f"{log_x:d}1"] = [_drawing(tall, bins, smooth, spots)]
        moved |= {f"{log_x:d}0": _bands(plain, changes), f"{log_x:d}1": _bands(tall, changes)}
        for back in range(
            1, max(len(h.levels) for h in bins) + 1 if levels and log_x == bent else 0
        ):
            coarser = [h.levels[max(len(h.levels) - back, 0)] if h.levels else h for h in bins]
            states[f"{log_x:d}0"].append(
                _drawing(picture_of(coarser, axis=plain.x), coarser, [], spots)
            )
    return {
        "sides": drawn,
        "logX": bent,
        "states": states,
        "moved": moved,
        "bins": [rows for _, rows in spots.values()],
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
                (names, counts)
                if view.bars_are_values
                else (_bin_names(bins), bins.counts.tolist())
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
    for drawn, curve, view in zip(series, curves, picture.views, strict=False):
        if curve:
            places, heights = trace(curve, picture, view)
            drawn["curve"] = [across(places), up(heights)]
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


def _bin_names(bins: HistogramRecord) -> list[str]:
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
