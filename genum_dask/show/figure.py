"""Lays out histograms and densities on matplotlib's axes, and on all that share an axis."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..fit.curve import Curve
from ..fit.histogram import HistogramRecord
from .axis import SCALES
from .curves import with_room_for
from .figure_layers import Layer, Panel, draw_layers
from .figure_words import write_words
from .matplotlib_axes import MARGIN, check_choice, current_axes, set_axes
from .measures import Measure, measured
from .view import pictures_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DENSITY = Measure()


def plot(
    bins: HistogramRecord,
    curve: Curve | None,
    ax: Axes | None,
    xscale: str | None,
    yscale: str | None,
    style: dict[str, Any],
    measure: Measure = _DENSITY,
) -> Axes:
    xscale, yscale = (
        {"auto": None, "symlog": "asinh"}.get(s or "auto", s) for s in (xscale, yscale)
    )
    check_choice("xscale", xscale, SCALES)
    check_choice("yscale", yscale, SCALES[:2])
    ax = ax or current_axes()
    if bins.title or not ax.has_data():
        ax.set_xlabel(bins.title, parse_math=False)
    if bins.weight <= 0:
        ax.text(0.5, 0.5, "no values to bin", ha="center", transform=ax.transAxes)
        return ax
    new = Layer(bins, curve, style, (xscale, yscale), measure)
    layers = {each: _layers_on(each) for each in _linked(ax)}
    _check_fits(new, ax, layers)
    layers[ax].append(new)
    foreign = {each for each, own in layers.items() if _has_other_artists(each, own)}
    before = {each: (each.get_xlim(), each.get_ylim()) for each in foreign}
    panels = [panel for column in _columns(layers) for panel in _laid_out(column, layers, foreign)]
    limits = {panel.ax: _y_limits(panel) for panel in panels}
    for panel in panels:
        panel = _with_limits(panel, limits, before)
        draw_layers(panel, is_overlaid=len(panel.layers) > 1 or panel.ax in foreign)
        write_words(panel)
    return ax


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


def _layers_on(ax: Axes) -> list[Layer]:
    return [layer for artist in _artists(ax) if (layer := getattr(artist, "genum_layer", None))]


def _has_other_artists(ax: Axes, layers: list[Layer]) -> bool:
    ours = {id(artist) for layer in layers for artist in (layer.main, *layer.others)}
    return any(id(artist) not in ours for artist in _artists(ax))


def _check_fits(new: Layer, ax: Axes, layers: dict[Axes, list[Layer]]) -> None:
    for other in (layer for each in _sharing(ax, "x") for layer in layers[each]):
        if other.bins.type.family != new.bins.type.family:
            raise TypeError(
                f"These axes show {other.bins.type} values, and cannot show {new.bins.type} too."
            )
    if layers[ax] and layers[ax][0].measure != new.measure:
        cumulative, density = layers[ax][0].measure
        raise ValueError(
            f"These axes were drawn with {cumulative=} and {density=}. Give the same, or draw on "
            "other axes, such as ax.twinx()."
        )


def _columns(layers: dict[Axes, list[Layer]]) -> list[list[Axes]]:
    """The axes that have layers, in sets that share their x."""
    drawn = [ax for ax in layers if layers[ax]]
    columns = {tuple(other for other in drawn if other in _sharing(ax, "x")): None for ax in drawn}
    return list(map(list, columns))


def _scale(ax: Axes, which: str, layers: dict[Axes, list[Layer]], foreign: set[Axes]) -> str | None:
    """The scale that was asked for. Axes keep one that the caller has set, or has drawn on."""
    sharing = _sharing(ax, which)
    own = [layer for each in sorted(sharing, key=lambda each: each is ax) for layer in layers[each]]
    if asked := [scale for layer in own if (scale := layer.scales["xy".index(which)])]:
        return asked[-1]
    now: str = getattr(ax, f"get_{which}scale")().replace("symlog", "asinh")
    is_callers = now != "linear" and (which == "y" or all(layer.main is None for layer in own))
    return now if now in SCALES and (is_callers or foreign.intersection(sharing)) else None


def _laid_out(
    column: list[Axes], layers: dict[Axes, list[Layer]], foreign: set[Axes]
) -> list[Panel]:
    """Gives these axes, which share their x, their scales and ticks."""
    first = column[0]
    is_foreign = bool(foreign.intersection(_sharing(first, "x")))
    bend = first.xaxis.get_transform()
    knee = getattr(bend, "linear_width", getattr(bend, "linthresh", 1.0)) if is_foreign else None
    pictures = pictures_of(
        [[layer.bins for layer in layers[ax]] for ax in column],
        _scale(first, "x", layers, foreign),
        [_scale(ax, "y", layers, foreign) or "linear" for ax in column],
        knee=knee,
    )
    all_views = [view for picture in pictures for view in picture.views]
    panels = []
    for ax, densities in zip(column, pictures, strict=True):
        own, picture = layers[ax], densities
        is_kept = is_foreign and ax.get_xscale().replace("symlog", "asinh") == picture.x.scale
        place, stretch = set_axes(ax, picture._replace(views=all_views), is_kept)
        if own[0].measure != _DENSITY:
            picture, title = measured(densities, [layer.bins for layer in own], own[0].measure)
            stretch = 1.0
            ax.set_ylabel(title)
        traces = [
            layer.trace(picture, view) for layer, view in zip(own, picture.views, strict=True)
        ]
        panels.append(Panel(ax, own, picture, densities, traces, place, stretch))
    return panels


def _y_limits(panel: Panel) -> tuple[float, float]:
    y = with_room_for(panel.picture, list(filter(None, panel.traces))).y
    return y.low * panel.stretch, y.high * panel.stretch


def _with_limits(panel: Panel, limits: dict[Axes, Any], before: dict[Axes, Any]) -> Panel:
    """Sets limits that suit all the axes that share them, and what the caller has drawn there.

    That comes before the drawing, as autoscaling fails on a far outlier's tiny density.
    """
    ax, picture = panel.ax, panel.picture
    xs = [*panel.place(picture.x.at(np.array([-MARGIN, 1 + MARGIN])))]
    xs += [end for other in _sharing(ax, "x") if other in before for end in before[other][0]]
    ys = [end for other in _sharing(ax, "y") for end in limits.get(other, ())]
    ys += [end for other in _sharing(ax, "y") if other in before for end in before[other][1]]
    left = min(end for end in xs if end > 0 or picture.x.scale != "log")
    low, high = min(end for end in ys if end > 0) if picture.y.low else 0, max(ys)
    ax.set(xlim=(left, max(xs)), ylim=(low, high))
    y = picture.y._replace(low=low / panel.stretch, high=high / panel.stretch)
    return panel._replace(picture=picture._replace(y=y))
