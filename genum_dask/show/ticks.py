"""Round values along an axis, and their labels."""

import math
from typing import Any

import numpy as np

from ..fit.axis import Axis
from ..values.labels import compact, is_local, label
from ..values.types import INSTANTS, INT_MAX, ColumnType
from .drawing import PlotAxis

CHARACTER_WIDTH = 0.65  # A digit is about this share of its font's size wide.
_TIME_TICKS = 0.78  # The labels of times are long, so only this share of the ticks fit.
# matplotlib knows the years 1 to 9999. These are their ends, in days from 1970.
DATE_LIMITS = -719_162.0, 2_932_896.0


def ticks(shown: PlotAxis, most: int) -> list[tuple[float, str]]:
    """The axis' own, or about `most` round values with their labels. Times get fewer."""
    axis, column_type = shown.axis, shown.type
    if shown.ticks is not None:
        return list(shown.ticks)
    most = round(most * _TIME_TICKS) if column_type.unit else most
    xs: list[Any] = []
    if axis.scale != "linear":
        top = math.ceil(math.log10(max(abs(axis.low), abs(axis.high))))
        bottom = math.floor(math.log10(axis.low if axis.scale == "log" else axis.knee))
        stride = math.ceil(axis.length / most)
        leads: tuple[int, ...] = (1,)
        if axis.length < most / 3:
            leads = 1, 2, 5
        elif axis.length < most / 2:
            leads = 1, 3
        xs = [lead * 10.0**power for power in range(bottom, top + 1, stride) for lead in leads]
        xs = [at for at in [0.0, *xs, *(-at for at in xs)] if axis.low <= at <= axis.high]
        xs = [at for at, _ in _spaced([(at, "") for at in xs], axis, 0.55 / most)]
    if len(xs) < 3 and is_local(max(-axis.low, axis.high), column_type):
        xs = _local_ticks(column_type, axis, most)
    elif len(xs) < 3:
        xs = even_ticks(column_type, axis, most)
    if column_type.unit:
        # A float's end may round past it.
        xs = [at for at in xs if abs(int(at)) <= INT_MAX]
        return [(float(at), label(int(at), column_type)) for at in xs]
    digits = 6 + max(0, int(math.log10(max(abs(axis.high), 1e-300) / (axis.high - axis.low) + 1)))
    return [(at, f"{at:+,.0f}" if shown.offset else compact(at, digits)) for at in xs]


def ticks_apart(shown: PlotAxis, most: int, character: float) -> list[tuple[float, str]]:
    """`ticks`, less those that would overlap if a character takes this share of the axis."""
    named = ticks(shown, most)
    shares = shown.axis.share(np.array([at for at, _ in named]))
    return named[:: stride_apart(shares, [text for _, text in named], character)]


def stride_apart(shares: Any, labels: list[str], character: float) -> int:
    """The least stride through labels at these shares of an axis that leaves a gap between them."""
    halves = np.array([len(text) + 1 for text in labels]) * character / 2
    for stride in range(1, len(labels)):
        if (np.diff(shares[::stride]) >= halves[::stride][1:] + halves[::stride][:-1]).all():
            return stride
    return max(len(labels), 1)


def _spaced(named: list[tuple[float, str]], axis: Axis, gap: float) -> list[tuple[float, str]]:
    """Those that lie this share of the axis from all that come before them in the list."""
    kept: list[tuple[float, str]] = []
    for at, text in named:
        if all(abs(axis.share(at) - axis.share(other)) >= gap * 0.999 for other, _ in kept):
            kept.append((at, text))
    return sorted(kept)


def days_per_unit(shown: PlotAxis) -> float | None:
    """None unless it has instants that a calendar of the years 1 to 9999 can show."""
    days, (first, last) = shown.type.tick / 86_400e9, DATE_LIMITS
    is_known = first <= shown.axis.low * days and shown.axis.high * days <= last + 1
    return days if shown.type.kind in INSTANTS and is_known else None


def _local_ticks(column_type: ColumnType, axis: Axis, most: int) -> list[int]:
    """The instants at which the zone's clock shows round times."""
    second = 10**9 // column_type.tick

    def offset(instant: float) -> int:
        return int(column_type.scalar(int(instant)).utcoffset().total_seconds()) * second

    lead = offset(axis.low)
    walls = even_ticks(column_type, Axis("linear", axis.low + lead, axis.high + lead), most)
    # The clocks may be changed along the axis, so each tick looks up its own offset, in two steps.
    xs = {int(wall) - offset(wall - offset(wall - lead)) for wall in walls}
    return sorted(at for at in xs if axis.low <= at <= axis.high)


def even_ticks(column_type: ColumnType, axis: Axis, most: int) -> list[Any]:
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
            xs = [int(start) * int(day) for start in starts.astype("M8[D]").view(np.int64)]
            return [at for at in xs if axis.low <= at <= axis.high]
        seconds = (1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200)
        days = (1, 2, 7, 14, *(k * 10**p for p in range(1, 17) for k in (2, 5, 10)))
        if rough > day / 86_400:
            sizes = [s * day / 86_400 for s in seconds] + [d * day for d in days]
    size = next(size for size in sizes if size >= rough * 0.999)
    if column_type.kind != "float":
        size = max(1, round(size))
    return [k * size for k in range(math.ceil(axis.low / size), math.floor(axis.high / size) + 1)]
