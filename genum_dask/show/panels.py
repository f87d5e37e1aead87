"""Histograms and densities on matplotlib's axes, laid out with all that share those axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..fit.axis import SCALES
from ..fit.curve import Curve
from ..fit.histogram import HistogramRecord
from .drawing import Drawing
from .layouts.histogram import Layer, Measure, drawing_of
from .layouts.picture import pictures_of
from .painters.matplotlib_axes import coordinates, set_values_axis, set_y_axis
from .painters.matplotlib_marks import MARGIN, Pen, paint_marks, paint_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Call(NamedTuple):
    """What one call drew. A later call on the same axes draws it again, on axes that suit both."""

    bins: HistogramRecord
    curve: Curve | None
    scales: tuple[str | None, str | None]
    measure: Measure
    pen: Pen

    @property
    def layer(self) -> Layer:
        has_own_fill = bool({"fill", "facecolor", "fc"} & self.pen.style.keys())
        return Layer(self.curve, has_bars=self.curve is None, has_even_bars=not has_own_fill)


def add(ax: Axes, new: Call) -> None:
    calls = {each: _calls_on(each) for each in _linked(ax)}
    _check_fits(new, ax, calls)
    calls[ax].append(new)
    foreign = {each for each, own in calls.items() if _has_other_artists(each, own)}
    before = {each: (each.get_xlim(), each.get_ylim()) for each in foreign}
    drawings: dict[Axes, Drawing] = {}
    for column in _columns(calls):
        drawings |= _laid_out(column, calls, foreign)
    for each, drawing in drawings.items():
        _set_limits(each, drawings, before)
        pens = [call.pen for call in calls[each]]
        paint_marks(each, drawing, pens, is_overlaid=len(pens) > 1 or each in foreign)
        paint_words(each, drawing, pens)
        for call in calls[each]:
            call.pen.main.genum_call = call


def _sharing(ax: Axes, which: str) -> list[Axes]:
    """The axes that share its "x" or its "y", itself included."""
    return list(getattr(ax, f"get_shared_{which}_axes")().get_siblings(ax))


def _linked(ax: Axes) -> list[Axes]:
    """All the axes that a change of this one's limits or scales can reach."""
    linked = [ax]
    for each in linked:
        for which in "xy":
            linked += [other for other in _sharing(each, which) if other not in linked]
    return linked


def _artists(ax: Axes) -> list[Any]:
    return [*ax.patches, *ax.lines, *ax.collections, *ax.images]


def _calls_on(ax: Axes) -> list[Call]:
    return [call for artist in _artists(ax) if (call := getattr(artist, "genum_call", None))]


def _has_other_artists(ax: Axes, calls: list[Call]) -> bool:
    ours = {id(artist) for call in calls for artist in (call.pen.main, *call.pen.others)}
    return any(id(artist) not in ours for artist in _artists(ax))


def _check_fits(new: Call, ax: Axes, calls: dict[Axes, list[Call]]) -> None:
    for other in (call for each in _sharing(ax, "x") for call in calls[each]):
        if other.bins.type.family != new.bins.type.family:
            raise TypeError(
                f"These axes show {other.bins.type} values, and cannot show {new.bins.type} too."
            )
    if calls[ax] and calls[ax][0].measure != new.measure:
        cumulative, density = calls[ax][0].measure.value or (False, True)
        raise ValueError(
            f"These axes were drawn with {cumulative=} and {density=}. Give the same, or draw on "
            "other axes, such as ax.twinx()."
        )


def _columns(calls: dict[Axes, list[Call]]) -> list[list[Axes]]:
    """The axes that have calls, in sets that share their x."""
    drawn = [ax for ax in calls if calls[ax]]
    columns = {tuple(other for other in drawn if other in _sharing(ax, "x")): None for ax in drawn}
    return list(map(list, columns))


def _scale(ax: Axes, which: str, calls: dict[Axes, list[Call]], foreign: set[Axes]) -> str | None:
    """The scale that was asked for. Axes keep one that the caller has set, or has drawn on."""
    sharing = _sharing(ax, which)
    own = [call for each in sorted(sharing, key=lambda each: each is ax) for call in calls[each]]
    if asked := [scale for call in own if (scale := call.scales["xy".index(which)])]:
        return asked[-1]
    now: str = getattr(ax, f"get_{which}scale")().replace("symlog", "asinh")
    is_callers = now != "linear" and (which == "y" or all(call.pen.main is None for call in own))
    return now if now in SCALES and (is_callers or foreign.intersection(sharing)) else None


def _laid_out(
    column: list[Axes], calls: dict[Axes, list[Call]], foreign: set[Axes]
) -> dict[Axes, Drawing]:
    """Gives these axes, which share their x, their scales and ticks."""
    first = column[0]
    is_foreign = bool(foreign.intersection(_sharing(first, "x")))
    bend = first.xaxis.get_transform()
    knee = getattr(bend, "linear_width", getattr(bend, "linthresh", 1.0)) if is_foreign else None
    pictures = pictures_of(
        [[call.bins for call in calls[ax]] for ax in column],
        _scale(first, "x", calls, foreign),
        [_scale(ax, "y", calls, foreign) or "linear" for ax in column],
        knee=knee,
    )
    drawings = {
        ax: drawing_of(picture, [call.layer for call in calls[ax]], calls[ax][0].measure)
        for ax, picture in zip(column, pictures, strict=True)
    }
    x = drawings[first].x
    if x.ticks is not None:
        x = x._replace(ticks=[tick for each in drawings.values() for tick in each.x.ticks or ()])
    for ax, drawing in drawings.items():
        keeps_scale = is_foreign and ax.get_xscale().replace("symlog", "asinh") == x.axis.scale
        set_values_axis(ax, "x", x, keeps_scale)
        set_y_axis(ax, drawing, has_values=False)
    return drawings


def _set_limits(ax: Axes, drawings: dict[Axes, Drawing], before: dict[Axes, Any]) -> None:
    """They suit all the axes that share them, and what the caller has drawn there.

    That comes before the painting, as autoscaling fails on a far outlier's tiny density.
    """
    x, y = drawings[ax].x, drawings[ax].y.axis
    xs = [*coordinates(x, x.axis.at(np.array([-MARGIN, 1 + MARGIN])))]
    xs += [end for other in _sharing(ax, "x") if other in before for end in before[other][0]]
    ours = [drawings[other].y.axis for other in _sharing(ax, "y") if other in drawings]
    ys = [end for axis in ours for end in (axis.low, axis.high)]
    ys += [end for other in _sharing(ax, "y") if other in before for end in before[other][1]]
    left = min(end for end in xs if end > 0 or x.axis.scale != "log")
    ax.set(xlim=(left, max(xs)), ylim=(min(end for end in ys if end > 0) if y.low else 0, max(ys)))
