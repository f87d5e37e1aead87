"""Round places on a picture's x axis, and their labels."""

import math
from typing import Any

import numpy as np

from ..values.labels import compact, is_local, label
from ..values.types import INSTANTS, INT_MAX, ColumnType
from .axis import Axis
from .picture import Picture

CHARACTER_WIDTH = 0.65  # A digit is about this share of its font's size wide.


def ticks(picture: Picture, most: int) -> list[tuple[float, str]]:
    """About `most` round places on the x axis, with their labels. Or each value that has a bar."""
    axis, column_type = picture.x, picture.type
    if picture.views[0].bars_are_values:
        marks = sorted(
            {mark.x: mark.value for view in picture.views for mark in view.marks}.items()
        )
        room = 8 * most / max((len(text) + 1 for _, text in marks), default=1)
        return spaced(marks, axis, 1 / room)
    places: list[Any] = []
    if axis.scale != "linear":
        top = math.ceil(math.log10(max(abs(axis.low), abs(axis.high))))
        bottom = math.floor(math.log10(axis.low if axis.scale == "log" else axis.knee))
        stride = math.ceil(axis.length / most)
        leads: tuple[int, ...] = (1,)
        if axis.length < most / 3:
            leads = 1, 2, 5
        elif axis.length < most / 2:
            leads = 1, 3
        places = [lead * 10.0**power for power in range(bottom, top + 1, stride) for lead in leads]
        places = [
            at for at in [0.0, *places, *(-at for at in places)] if axis.low <= at <= axis.high
        ]
        places = [at for at, _ in spaced([(at, "") for at in places], axis, 0.55 / most)]
    if len(places) < 3 and is_local(max(-axis.low, axis.high), column_type):
        places = _local_ticks(column_type, axis, most)
    elif len(places) < 3:
        places = _even_ticks(column_type, axis, most)
    if column_type.unit:
        # A float's end may round past it.
        places = [at for at in places if abs(int(at)) <= INT_MAX]
        return [(float(at), label(int(at), column_type)) for at in places]
    digits = 6 + max(0, int(math.log10(max(abs(axis.high), 1e-300) / (axis.high - axis.low) + 1)))
    return [(at, f"{at:+,.0f}" if picture.offset else compact(at, digits)) for at in places]


def ticks_apart(picture: Picture, most: int, character: float) -> list[tuple[float, str]]:
    """`ticks`, less those that would overlap if a character takes this share of the axis."""
    named = ticks(picture, most)
    shares = picture.x.share(np.array([at for at, _ in named]))
    return named[:: stride_apart(shares, [text for _, text in named], character)]


def stride_apart(shares: Any, labels: list[str], character: float) -> int:
    """The least stride through labels at these shares of an axis that leaves a gap between them."""
    halves = np.array([len(text) + 1 for text in labels]) * character / 2
    for stride in range(1, len(labels)):
        if (np.diff(shares[::stride]) >= halves[::stride][1:] + halves[::stride][:-1]).all():
            return stride
    return max(len(labels), 1)


def spaced(named: list[tuple[float, str]], axis: Axis, gap: float) -> list[tuple[float, str]]:
    """Those that lie this share of the axis from all that come before them in the list."""
    kept: list[tuple[float, str]] = []
    for at, text in named:
        if all(abs(axis.share(at) - axis.share(other)) >= gap * 0.999 for other, _ in kept):
            kept.append((at, text))
    return sorted(kept)


def y_scale(picture: Picture, sampled: bool = False) -> tuple[str, list[tuple[float, str]]]:
    """The title and the ticks of a y axis in shares of the rows, rather than in densities."""
    y = picture.y
    if y.scale == "log":
        powers = range(
            math.floor(math.log10(y.high)),
            math.ceil(math.log10(y.low)) - 1,
            -math.ceil(y.length / 4),
        )
        return "density", [(10.0**power, compact(10.0**power, 3)) for power in powers]
    width, per = unit_width(picture)
    shares = _even_ticks(ColumnType("float"), Axis("linear", 0, y.high * width), 6)
    whole = "weight" if sampled else "rows"
    return f"{whole}{per}", [(share / width, f"{100 * share:.4g}%") for share in shares[1:]]


def unit_width(picture: Picture) -> tuple[float, str]:
    """A round width, in the units that the heights are for, and the words that state it."""
    x, view = picture.x, picture.views[0]
    if picture.y.scale == "log":  # The heights are true densities on any x axis.
        x = Axis("linear", 0, x.length * float(x.stretch(x.at(0.5))))
    elif view.bars_are_values:
        return float(np.diff(x.warp(view.edges[:2]))[0]), ""
    if x.scale == "asinh":
        return x.length / 50, " per 2% of the axis"
    if x.scale == "log":
        return math.log10(1.1), " per 10% step"
    unit = ColumnType("duration", picture.type.unit) if picture.type.unit else picture.type
    width = [*_even_ticks(unit, Axis("linear", 0, x.length), 80), 1][1]
    return width, f" per {label(int(width), unit) if unit.unit else compact(width, 6)}"


def _local_ticks(column_type: ColumnType, axis: Axis, most: int) -> list[int]:
    """The instants at which the zone's clock shows round times."""
    second = 10**9 // column_type.tick

    def offset(instant: float) -> int:
        return int(column_type.scalar(int(instant)).utcoffset().total_seconds()) * second

    lead = offset(axis.low)
    walls = _even_ticks(column_type, Axis("linear", axis.low + lead, axis.high + lead), most)
    # The clocks may be changed along the axis, so each tick looks up its own offset, in two steps.
    places = {int(wall) - offset(wall - offset(wall - lead)) for wall in walls}
    return sorted(at for at in places if axis.low <= at <= axis.high)


def _even_ticks(column_type: ColumnType, axis: Axis, most: int) -> list[Any]:
    rough = (axis.high - axis.low) / most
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
