"""A labelled bar for each value, where the values are few."""

from collections.abc import Iterator

import numpy as np

from ..kernels.jit import Floats
from ..values.labels import label, percent
from .axis import Axis, knee_near
from .axis_notes import amount, aside_notes
from .picture import NARROWEST, Mark, View
from .placed import Placed


def _axes_to_try(
    values: Floats, x: Axis, xscale: str | None, fixed: Axis | None, knee: float | None
) -> Iterator[tuple[Axis, Floats]]:
    """Each with the values that it would show."""
    shown = values[(values >= x.low) & (values <= x.high)]
    if fixed:
        yield fixed, shown
        return
    if xscale in (None, "linear"):
        yield Axis("linear", 0, 1), values
        yield Axis("linear", 0, 1), shown
    if xscale != "linear":
        smallest = knee_near(np.abs(values[values != 0]).min() / 2, np.abs(values).max())
        scale = "log" if values[0] > 0 and xscale != "asinh" else "asinh"
        yield Axis(scale, 0, 1, knee or smallest), values


def _bar_width(places: Floats) -> float | None:
    """The least gap between places on an axis, if it is wide enough to see and to compute with."""
    if len(places) < 2:
        return None
    width = float(np.diff(places).min())
    least = max(NARROWEST * np.ptp(places), 1e-290, np.abs(places).max() * 1e-12)
    return width if width > least else None


def value_axis(
    rows: list[Placed], x: Axis, xscale: str | None, fixed: Axis | None, knee: float | None
) -> tuple[Axis, float] | None:
    """The axis on which each value can have a bar, and the bars' width in its units."""
    if not all(len(r.values) for r in rows):
        return None
    values = np.unique(np.concatenate([r.values for r in rows]))
    if len(values) == 1:
        reach = max(abs(values[0]) * 1e-9, 1.0)
        return fixed or Axis("linear", values[0] - 2 * reach, values[0] + 2 * reach), reach
    for axis, some in _axes_to_try(values, x, xscale, fixed, knee):
        warped = axis.warp(some)
        if (width := _bar_width(warped)) is not None:
            if axis.scale == "linear":  # Values that lie steps apart do not touch.
                width = min(width, max(rows[0].bins.recording_step, float(np.ptp(warped)) / 10))
            low, high = axis.unwarp(np.array([warped[0] - width / 2, warped[-1] + width / 2]))
            return fixed or axis._replace(low=float(low), high=float(high)), width
    return None


def value_bars(rows: Placed, x: Axis, width: float) -> View:
    bins = rows.bins
    pairs = [pair for pair in bins.values if pair not in rows.asides]
    shown = [
        (at, *pair) for at, pair in zip(rows.values, pairs, strict=True) if x.low <= at <= x.high
    ]
    marks = [
        Mark(at, count / bins.n / width, label(value, bins.type), percent(count / bins.n), count)
        for at, value, count in shown
    ]
    sides = [x.warp(mark.x) + side * width / 2 for mark in marks for side in (-1, 1)]
    heights = [height for mark in marks for height in (mark.height, 0.0)][:-1]
    notes = aside_notes(rows)
    for words, beyond, end in (
        ("down to", rows.values < x.low, 0),
        ("up to", rows.values > x.high, -1),
    ):
        if count := sum(pair[1] for pair, out in zip(pairs, beyond, strict=True) if out):
            notes.append(f"{amount(count, bins)} {words} {label(pairs[end][0], bins.type)}")
    edges = x.unwarp(np.maximum.accumulate(sides)) if marks else np.array([x.low, x.high])
    return View(edges, np.array(heights or [0.0]), marks, True, [], notes, bins.n)
