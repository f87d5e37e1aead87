"""Round places on a picture's x axis, and their labels."""

import math
from typing import Any

import numpy as np

from ..fit.bins import Bins
from ..values.labels import compact, label
from ..values.types import INSTANTS, INT_MAX
from .view import Axis, View


def ticks(histogram: Bins, view: View, most: int) -> list[tuple[float, str]]:
    """At most about `most` round places on the x axis, with their labels."""
    axis, column_type = view.x, histogram.type
    if column_type.kind == "bool":
        return [(at, str(bool(at))) for at in (0.0, 1.0) if axis.low < at < axis.high]
    places: list[Any] = []
    if axis.scale != "linear":
        top = math.ceil(math.log10(max(abs(axis.low), abs(axis.high))))
        bottom = math.floor(math.log10(axis.low if axis.scale == "log" else axis.threshold))
        stride = math.ceil((top - bottom + 1) * (1 + (axis.low < -axis.threshold)) / (most + 3))
        leads = (1, 2, 5) if top - bottom <= 3 and axis.scale == "log" else (1,)
        places = [lead * 10.0**power for power in range(bottom, top + 1, stride) for lead in leads]
        places = [
            at
            for at in sorted([0.0, *places, *(-at for at in places)])
            if axis.low <= at <= axis.high
        ]
    if len(places) < 2 + (axis.scale == "log"):
        places = _even_ticks(histogram, axis, most)
    if column_type.unit:
        places = [at for at in places if abs(int(at)) <= INT_MAX]  # a float's end may round past it
        return [(float(at), label(int(at), column_type)) for at in places]
    digits = 6 + max(0, int(math.log10(max(abs(axis.high), 1e-300) / (axis.high - axis.low) + 1)))
    if view.offset:
        return [(at, f"{at:+,.0f}") for at in places]
    return [(at, compact(at, digits)) for at in places]


def _even_ticks(histogram: Bins, axis: Axis, most: int) -> list[Any]:
    rough, column_type = (axis.high - axis.low) / most, histogram.type
    sizes = [lead * 10.0 ** math.floor(math.log10(rough)) for lead in (1, 2, 5, 10)]
    if column_type.unit:
        day = 86_400e9 / column_type.tick
        if column_type.kind in INSTANTS and rough > 14 * day:
            months = next(
                m
                for m in (1, 2, 3, 6, *(12 * k * 10**p for p in range(20) for k in (1, 2, 5)))
                if m * 30.4 * day >= rough
            )
            first, last = (math.floor(end / day / 30.436875) for end in (axis.low, axis.high))
            starts = np.arange(first // months * months, last + 2, months).astype("M8[M]")
            places = [int(start) * int(day) for start in starts.astype("M8[D]").view(np.int64)]
            return [at for at in places if axis.low <= at <= axis.high]
        seconds = (1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200)
        days = (1, 2, 7, 14, *(k * 10**p for p in range(1, 17) for k in (2, 5, 10)))
        if rough > day / 86_400:
            sizes = [s * day / 86_400 for s in seconds] + [d * day for d in days]
    size = next(size for size in sizes if size >= rough * 0.999)
    if column_type.kind != "float":
        size = max(1, round(size))
    return [k * size for k in range(math.ceil(axis.low / size), math.floor(axis.high / size) + 1)]
