"""Finds matplotlib's axes, and gives them the scales, ticks and titles of a drawing."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any

import numpy as np

from ...values.labels import compact
from ..drawing import Drawing, PlotAxis
from ..ticks import DATE_LIMITS, days_per_unit, ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROW_POINTS = 9  # The names of rows are at most this large, and smaller where the rows are many.


def current_axes(least_height: float | None = None) -> Axes:
    """With a height in inches, a figure that is made here has that, and room for its labels."""
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Plots need matplotlib: pip install matplotlib") from error
    if least_height is not None and not pyplot.get_fignums():
        width, height = pyplot.rcParams["figure.figsize"]
        pyplot.figure(figsize=(width, max(height, least_height)), layout="constrained")
    return pyplot.gca()


def coordinates(shown: PlotAxis, values: Any) -> Any:
    """matplotlib counts dates in days."""
    from matplotlib import dates

    if (days := days_per_unit(shown)) is None:
        return values
    return np.clip(np.multiply(values, days), *DATE_LIMITS) + dates.date2num(np.datetime64(0, "s"))


def set_values_axis(ax: Axes, which: str, shown: PlotAxis, keeps_scale: bool = False) -> None:
    """Makes the axis "x" or "y" one of a column's values, or of things with names."""
    from matplotlib import dates

    from .matplotlib_ticks import DatesApart, NamedTicks, NumbersApart

    scale, axis = shown.axis.scale, getattr(ax, f"{which}axis")
    if not keeps_scale:
        bend = {"linear_width": shown.axis.knee} if scale == "asinh" else {}
        getattr(ax, f"set_{which}scale")(scale, **bend)
    if days_per_unit(shown):
        zone = shown.type.scalar(0).tzinfo if shown.type.zone else None
        axis.axis_date(zone)
        locator = DatesApart(tz=zone, minticks=3, maxticks=8)
        axis.set_major_locator(locator)
        axis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))
    elif shown.ticks is not None or shown.type.unit or shown.offset or scale != "linear":
        named = dict(ticks(shown, 7 if shown.type.unit else 6))
        axis.set_major_locator(NamedTicks(list(named)))
        axis.set_major_formatter(functools.partial(_name_of, named))
        axis.set_ticks([], minor=True)
    else:
        if not keeps_scale:
            axis.set_major_locator(NumbersApart())
        axis.set_major_formatter(functools.partial(_name_of, {}))


def set_y_axis(ax: Axes, drawing: Drawing, has_values: bool) -> None:
    """Heights keep matplotlib's own ticks."""
    if has_values or drawing.y.ticks is not None:
        set_values_axis(ax, "y", drawing.y)
    elif ax.get_yscale() != drawing.y.axis.scale:
        ax.set_yscale(drawing.y.axis.scale)
    ax.set_ylabel(drawing.y.title, parse_math=False)
    if drawing.y.ticks is not None:
        ax.tick_params(axis="y", labelsize="small")
    if drawing.right:
        at, names = zip(*drawing.right.ticks or (), strict=True)
        size = min(0.7 * 72 * ax.bbox.height / ax.figure.dpi / len(at), _ROW_POINTS)
        ax.tick_params(axis="y", length=0, labelsize=size)
        right = ax.secondary_yaxis("right")
        right.set_ticks(at, names, color="0.4", fontsize=size, parse_math=False)
        right.tick_params(length=0)
        right.set_ylabel(drawing.right.title, color="0.4")


def _name_of(names: dict[float, str], at: float, _: object) -> str:
    """A dollar sign would start a formula."""
    return names[at].replace("$", r"\$") if at in names else compact(at, 12)
