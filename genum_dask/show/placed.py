"""A histogram as floats on an axis, with its spikes and far fill values set apart."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..fit.histogram import HistogramRecord
from ..fit.weighting import FREQUENCIES
from ..kernels.jit import Floats
from ..values.types import INSTANTS, ColumnType, Number
from .axis import Mass
from .picture import SPIKE_SHARE, place_of

_MOST_SPIKES = 2  # More labelled spikes would crowd the picture.
_REMOTE = 20  # A repeated value is a fill value if it lies so many widths of the bulk away.


class Placed(NamedTuple):
    """A histogram as floats."""

    bins: HistogramRecord
    mass: Mass
    # Each is a place, a value, its rows, and the ends of its step if it has one.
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


def scaled_to_rows(bins: HistogramRecord) -> HistogramRecord:
    """Sums of sampling weights, scaled to add up to the rows. None is left below zero."""
    if bins.weighting == FREQUENCIES:
        return bins
    factor = bins.n / bins.weight
    dominant = tuple((value, count * factor) for value, count in bins.dominant)
    return replace(bins, counts=bins.counts.clip(0) * factor, dominant=dominant)


def as_floats(bins: HistogramRecord, shown: ColumnType, offset: int, aside_below: float) -> Placed:
    def place(value: Number) -> float:
        return place_of(value, bins.type, shown, offset)

    edges, counts = np.array(list(map(place, bins.edges.tolist()))), bins.counts.astype(float)
    if bins.extremes and edges[0] <= 0 < place(bins.extremes[0]) < edges[1]:
        edges[0] = place(bins.extremes[0])  # A log axis can then show it.
    rest = counts.copy()
    for value, count in bins.dominant:
        rest[bins.bin_of(value)] -= count
    bulk = Mass(edges, rest.clip(0) if rest.max() > 0 else counts)
    low, high = bulk.quantile(0.05), bulk.quantile(0.95)
    if (
        len(others := [place(v) for v, n in bins.values if low <= place(v) <= high]) < 2
        and bins.values
    ):
        others = sorted(place(v) for v, _ in bins.values)
        low, high = (others[1], others[-2]) if len(others) > 3 else (others[0], others[-1])
    spikes, asides = list[Any](), []
    for value, count in bins.dominant:
        index, at = bins.bin_of(value), place(value)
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
    values = np.array(
        [place(value) for value, count in bins.values if (value, count) not in asides]
    )
    mass = Mass(edges, counts, points if counts.any() or points else (float(edges[0]),), bins.n)
    return Placed(bins, mass, spikes, asides, values)
