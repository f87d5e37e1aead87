"""Histograms as floats on a shared axis, with their spikes and far fill values set apart."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..kernels.jit import Floats
from ..values.types import INSTANTS, ColumnType, Number
from .axis import FAR, Axis, Mass, choose_axis, is_crowded
from .histogram import HistogramRecord
from .weighting import FREQUENCIES

SPIKE_SHARE = 0.04  # A value with this share of the rows may get a labelled bar of its own.
# A spike's bar takes between these shares of the axis. A tall one widens, to leave the rest some
# height.
SPIKE_WIDTHS = 0.015, 0.03
_MOST_SPIKES = 2  # More labelled spikes would crowd the picture.
_REMOTE = 20  # A repeated value is a fill value if it lies so many widths of the bulk away.


class FloatBins(NamedTuple):
    """A histogram as floats."""

    bins: HistogramRecord
    mass: Mass
    # Each is an x, a value, its rows, and the ends of its step if it has one.
    spikes: list[tuple[float, Number, int, tuple[float, float] | None]]
    asides: list[tuple[Number, int]]  # fill values that are named, not drawn
    values: Floats


def can_bend(histogram: HistogramRecord) -> bool:
    return not offset_of(histogram) and histogram.type.kind not in (*INSTANTS, "time", "bool")


def offset_of(histogram: HistogramRecord) -> int:
    if histogram.edges.dtype.kind == "f" or histogram.type.unit:
        return 0
    counts = histogram.counts.copy()
    for value, count in histogram.dominant:
        counts[histogram.bin_of(value)] -= count
    middle = histogram.edges[np.argmax(counts if counts.any() else histogram.counts)].item()
    return int(middle) if abs(middle) > 2**50 else 0


def _scaled_to_rows(bins: HistogramRecord) -> HistogramRecord:
    """Sums of sampling weights, scaled to add up to the rows. None is left below zero."""
    if bins.weighting == FREQUENCIES:
        return bins
    factor = bins.n / bins.weight
    dominant = tuple((value, count * factor) for value, count in bins.dominant)
    return replace(bins, counts=bins.counts.clip(0) * factor, dominant=dominant)


def _as_floats(
    bins: HistogramRecord, shown: ColumnType, offset: int, aside_below: float
) -> FloatBins:
    def x_of(value: Number) -> float:
        return to_axis(value, bins.type, shown, offset)

    edges, counts = np.array(list(map(x_of, bins.edges.tolist()))), bins.counts.astype(float)
    if bins.extremes and edges[0] <= 0 < x_of(bins.extremes[0]) < edges[1]:
        edges[0] = x_of(bins.extremes[0])  # A log axis can then show it.
    rest = counts.copy()
    for value, count in bins.dominant:
        rest[bins.bin_of(value)] -= count
    bulk = Mass(edges, rest.clip(0) if rest.max() > 0 else counts)
    low, high = bulk.quantile(0.05), bulk.quantile(0.95)
    if (
        len(others := [x_of(v) for v, n in bins.values if low <= x_of(v) <= high]) < 2
        and bins.values
    ):
        others = sorted(x_of(v) for v, _ in bins.values)
        low, high = (others[1], others[-2]) if len(others) > 3 else (others[0], others[-1])
    spikes, asides = list[Any](), []
    for value, count in bins.dominant:
        index, at = bins.bin_of(value), x_of(value)
        if max(at - high, low - at) / _REMOTE > high - low and count < aside_below * bins.n:
            asides.append((value, count))
        elif count >= SPIKE_SHARE * bins.n and len(spikes) < _MOST_SPIKES:
            reach = bins.recording_step * bins.type.tick / shown.tick / 2
            own = max(edges[index], at - reach), min(edges[index + 1], at + reach)
            spikes.append((at, value, count, own if own[0] < own[1] else None))
        else:
            continue
        counts[index] = max(counts[index] - count, 0)
    points = tuple(end for at, _, _, own in spikes for end in own or (at,))
    values = np.array([x_of(value) for value, count in bins.values if (value, count) not in asides])
    mass = Mass(edges, counts, points if counts.any() or points else (float(edges[0]),), bins.n)
    return FloatBins(bins, mass, spikes, asides, values)


def on_shared_axis(
    histograms: Sequence[HistogramRecord],
    scale: str | None = None,
    cut: bool = True,
    knee: float | None = None,
    axis: Axis | None = None,
    voters: Sequence[bool] | None = None,
) -> tuple[list[FloatBins], Axis]:
    """In the units of the first, which has bins. The `voters` choose the axis, if none is given."""
    lead, offset = histograms[0], offset_of(histograms[0])
    scale = scale if can_bend(lead) else "linear"
    for aside_below in (SPIKE_SHARE, 1):  # Common fill values go aside too, if the rest crowd.
        floats = [
            _as_floats(_scaled_to_rows(h), lead.type, offset, aside_below) for h in histograms
        ]
        masses = [each.mass for each in itertools.compress(floats, voters or [True] * len(floats))]
        x = axis or choose_axis(masses, scale, cut, knee)
        if not any(bins.dominant for bins in histograms) or not is_crowded(masses, x):
            break
    return floats, x


def with_room_for_spikes(rows: list[FloatBins], x: Axis) -> Axis:
    """Longer, where a spike's bar would reach past an end."""
    xs = [float(x.share(at)) for r in rows for at, *_ in r.spikes]
    reach = SPIKE_WIDTHS[1] / 2 * 1.04
    low, high = min([0, *(p - reach for p in xs)]), max([1, *(p + reach for p in xs)])
    return x._replace(
        low=float(x.at(low)) if low else x.low, high=float(x.at(high)) if high > 1 else x.high
    )


def to_axis(value: Number, own: ColumnType, shown: ColumnType, offset: int) -> float:
    return min(max((value - offset) * (own.tick / shown.tick), -FAR), FAR)
