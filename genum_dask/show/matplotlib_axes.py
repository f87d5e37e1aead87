"""Finds matplotlib's axes, and gives them the scales and ticks of a picture."""

from __future__ import annotations

import functools
import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..values.labels import compact
from ..values.types import INSTANTS
from .picture import Picture
from .ticks import ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MARGIN = 0.015  # This share of the axis is left free on each side of the bars.
_NOTE_LINE = 70  # This many characters of the notes fit over the axes.
_PER = {"D": "day", "s": "second", "ms": "millisecond", "us": "microsecond", "ns": "nanosecond"}
# matplotlib knows the years 1 to 9999. These are their ends, in days from 1970.
_DATE_LIMITS = -719_162.0, 2_932_896.0


def current_axes() -> Axes:
    return _pyplot().gca()  # type: ignore[no-any-return]


def new_or_current_axes(least_height: float = 0) -> Axes:
    """A figure that is made here has at least this height in inches, and room for its labels."""
    pyplot = _pyplot()
    if not pyplot.get_fignums():
        width, height = pyplot.rcParams["figure.figsize"]
        pyplot.figure(figsize=(width, max(height, least_height)), layout="constrained")
    return current_axes()


def check_choice(argument: str, value: str | None, known: tuple[str, ...]) -> None:
    if value not in (None, *known):
        raise ValueError(f"Unknown {argument} {value!r}. Use one of {', '.join(map(repr, known))}.")


def _pyplot() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Plots need matplotlib: pip install matplotlib") from error
    return pyplot


def write_above(ax: Axes, notes: list[str]) -> None:
    """The notes are the title on the right, as the one in the middle is the user's."""
    words = textwrap.fill("; ".join(notes), _NOTE_LINE)
    ax.set_title(words, loc="right", fontsize="small", color="0.3", parse_math=False)


def set_axes(ax: Axes, picture: Picture, foreign: bool) -> tuple[Callable[[Any], Any], float]:
    """Returns the map from the picture's x to matplotlib's, and the factor for the heights.

    `foreign` axes, on which the caller has drawn, keep their x scale.
    """
    if ax.get_yscale() != picture.y.scale:
        ax.set_yscale(picture.y.scale)
    place, days = set_value_axis(ax, "x", picture, foreign)
    unit = "D" if days else picture.type.unit
    if picture.x.scale != "linear" and picture.y.scale == "linear":
        ax.set_ylabel("density (per factor of 10)")
    else:
        ax.set_ylabel(f"density (per {_PER[unit]})" if unit else "density")
    return place, 1 / days if days else 1.0


def set_value_axis(
    ax: Axes, which: str, picture: Picture, foreign: bool = False
) -> tuple[Callable[[Any], Any], float | None]:
    """Makes the axis "x" or "y" that of the picture's values.

    Returns the map to matplotlib's coordinates and, if those are days, the days in a unit.
    """
    from matplotlib import dates

    from .matplotlib_ticks import DatesApart, NamedTicks, NumbersApart

    x, column_type, axis = picture.x, picture.type, getattr(ax, f"{which}axis")
    if not foreign:
        bend = {"linear_width": x.knee} if x.scale == "asinh" else {}
        getattr(ax, f"set_{which}scale")(x.scale, **bend)
    days, values = column_type.tick / 86_400e9, picture.views[0].bars_are_values
    has_dates = _DATE_LIMITS[0] <= x.low * days and x.high * days <= _DATE_LIMITS[1] + 1
    if column_type.kind in INSTANTS and has_dates:
        zone = column_type.scalar(0).tzinfo if column_type.zone else None
        axis.axis_date(zone)
        locator = DatesApart(tz=zone, minticks=3, maxticks=8)
        axis.set_major_locator(locator)
        axis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))
        epoch = float(dates.date2num(np.datetime64(0, "s")))
        return lambda at: np.clip(at * days, *_DATE_LIMITS) + epoch, days
    if column_type.unit or picture.offset or values or x.scale != "linear":
        most = 7 if values else 6
        named = ticks(picture, 5 if column_type.unit else most)
        axis.set_major_locator(NamedTicks([at for at, _ in named]))
        axis.set_major_formatter(functools.partial(_name_of, dict(named)))
        axis.set_ticks([], minor=True)
    else:
        if not foreign:
            axis.set_major_locator(NumbersApart())
        axis.set_major_formatter(lambda at, _: compact(at, 12))
    return lambda at: at, None


def _name_of(names: dict[float, str], at: float, _: object) -> str:
    return names.get(at) or compact(at, 12)
