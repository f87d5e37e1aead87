"""Histograms and densities drawn with matplotlib."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..fit.histogram import HistogramRecord
from ..fit.smooth import Curve
from ..kernels.jit import Floats
from .axis import FAR, SCALES
from .bars import error_bars
from .curves import trace
from .labels import place_labels
from .matplotlib_axes import MARGIN, check_choice, current_axes, set_axes
from .measures import Measure, measured, running_total
from .picture import Picture, Steps, View
from .view import picture_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BACKING = {"facecolor": "white", "alpha": 0.7, "edgecolor": "none", "pad": 0.5}
_FIRM_LINE, _FAINT_BARS = 1.8, 0.3  # These are a width in points, and an opacity.
_DENSITY = Measure()
_ALIGNED = {"start": "left", "middle": "center", "end": "right"}


@dataclass
class _Layer:
    """What one call drew. A later call on the same axes draws it again, on axes that suit both."""

    bins: HistogramRecord
    curve: Curve | None
    style: dict[str, Any]
    scales: tuple[str | None, str | None]
    measure: Measure
    main: Any = None
    # The bins look like this where they stand alone.
    look: dict[str, Any] = field(default_factory=dict)
    colour: Any = None
    others: list[Any] = field(default_factory=list)

    @property
    def is_line(self) -> bool:
        return self.curve is not None or self.measure.cumulative

    def trace(self, picture: Picture, view: View) -> tuple[Floats, Floats] | None:
        if self.measure.cumulative:
            return running_total(self.bins, picture, self.measure)
        return trace(self.curve, picture, view) if self.curve else None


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
    artists = [*ax.patches, *ax.lines, *ax.collections, *ax.images]
    layers = [layer for artist in artists if (layer := getattr(artist, "genum_layer", None))]
    if layers and layers[0].bins.type.family != bins.type.family:
        raise TypeError(
            f"These axes show {layers[0].bins.type} values, and cannot show {bins.type} too."
        )
    if layers and layers[0].measure != measure:
        cumulative, density = layers[0].measure
        raise ValueError(
            f"These axes were drawn with {cumulative=} and {density=}. Give the same, or draw on "
            "other axes, such as ax.twinx()."
        )
    ours = {id(artist) for layer in layers for artist in (layer.main, *layer.others)}
    foreign = any(id(artist) not in ours for artist in artists)
    layers.append(_Layer(bins, curve, style, (xscale, yscale), measure))
    # Axes on which the caller has drawn, or has set a scale, keep their scales.
    now = ax.get_xscale().replace("symlog", "asinh"), ax.get_yscale()
    chosen = [
        next((layer.scales[i] for layer in reversed(layers) if layer.scales[i]), None)
        or (
            now[i]
            if now[i] in SCALES and (foreign or (now[i] != "linear" and (i or len(layers) == 1)))
            else None
        )
        for i in (0, 1)
    ]
    bend = ax.xaxis.get_transform()
    knee = getattr(bend, "linear_width", getattr(bend, "linthresh", 1.0)) if foreign else None
    picture = picture_of(
        [layer.bins for layer in layers], chosen[0], chosen[1] or "linear", knee=knee
    )
    _draw(ax, layers, picture, foreign and now == (picture.x.scale, picture.y.scale))
    return ax


def _draw(ax: Axes, layers: list[_Layer], picture: Picture, foreign: bool) -> None:
    before = ax.get_xlim(), ax.get_ylim()
    place, stretch = set_axes(ax, picture, foreign)
    densities, measure = picture, layers[0].measure
    if measure != _DENSITY:
        picture, title = measured(picture, [layer.bins for layer in layers], measure)
        stretch = 1.0
        ax.set_ylabel(title)
    xs = place(picture.x.at(np.array([-MARGIN, 1 + MARGIN])))
    ys = [picture.y.low * stretch, picture.y.high * stretch]
    traces = [layer.trace(picture, view) for layer, view in zip(layers, picture.views, strict=True)]
    for _, heights in filter(None, traces):
        ys[1] = max(ys[1], min(1.05 * np.quantile(heights, 0.98) * stretch, 2 * ys[1]))
    if foreign:
        xs = min(xs[0], before[0][0]), max(xs[1], before[0][1])
        ys = [min(ys[0], before[1][0]) if ys[0] else 0, max(ys[1], before[1][1])]
    # The limits are set before drawing, as autoscaling fails on a far outlier's tiny density.
    ax.set(xlim=xs, ylim=ys)
    reach = FAR * min(picture.x.knee, 1)  # matplotlib divides by the knee.
    bars = [layer for layer in layers if not layer.is_line]
    for layer, view, density, line in zip(
        layers, picture.views, densities.views, traces, strict=True
    ):
        for artist in layer.others:
            artist.remove()
        layer.others = []
        if line:
            layer.main = (
                layer.main
                or ax.plot(
                    [],
                    [],
                    **{"color": f"C{len(layers) - 1}"} | layer.style
                    if "c" not in layer.style
                    else layer.style,
                )[0]
            )
            layer.main.set_data(place(line[0]), line[1] * stretch)
        else:
            edges = place(view.edges.clip(-reach, reach))
            _draw_bins(ax, layer, Steps(edges, view.heights * stretch), len(layers) > 1 or foreign)
            if view.even and not {"fill", "facecolor", "fc"} & layer.style.keys():
                _draw_even_bars(
                    ax, layer, Steps(place(view.even.edges), view.even.heights * stretch)
                )
            layer.others += _draw_marks(ax, view, picture, place, stretch)
            factor = stretch * view.heights.max() / (density.heights.max() or 1)
            layer.others += _draw_errors(
                ax, error_bars(layer.bins, densities, density), place, factor
            )
        layer.main.genum_layer = layer
    _write(ax, layers, picture, place, stretch, bool(bars))


def _draw_bins(ax: Axes, layer: _Layer, steps: Steps, shared: bool) -> None:
    if layer.main is None:
        style: dict[str, Any] = {"fill": True} | layer.style
        layer.main = ax.stairs([0], steps.edges[:2], **style)
        layer.look = {"fill": layer.main.get_fill(), "linewidth": layer.main.get_linewidth()}
        layer.colour = (
            layer.main.get_facecolor() if layer.main.get_fill() else layer.main.get_edgecolor()
        )
    layer.main.set(**layer.look)
    layer.main.set_data(steps.heights, steps.edges)
    if "alpha" not in layer.style:
        layer.main.set_alpha(0.55 if shared else 0.9)


def _draw_even_bars(ax: Axes, layer: _Layer, steps: Steps) -> None:
    """The bins become a firm line over them."""
    colour = layer.colour[:3]
    layer.main.set(fill=False, linewidth=_FIRM_LINE, alpha=layer.style.get("alpha", 1.0))
    layer.main.set_edgecolor(layer.style.get("edgecolor", colour))
    faint: dict[str, Any] = {
        "fill": True,
        "color": colour,
        "alpha": _FAINT_BARS,
        "linewidth": 0,
        "zorder": 0.9,
    }
    layer.others.append(ax.stairs(steps.heights, steps.edges, **faint))


def _draw_errors(
    ax: Axes, bars: tuple[Floats, Floats, Floats], place: Callable[[Any], Any], factor: float
) -> list[Any]:
    at, heights, errors = bars
    if not len(at):
        return []
    low, high = (heights - errors).clip(0) * factor, (heights + errors) * factor
    return [ax.vlines(place(at), low, high, "0.15", linewidth=0.9)]


def _draw_marks(
    ax: Axes, view: View, picture: Picture, place: Callable[[Any], Any], stretch: float
) -> list[Any]:
    from matplotlib.transforms import offset_copy

    along, drawn = ax.get_xaxis_transform(), list[Any]()
    if view.faint:
        under = offset_copy(along, ax.get_figure(root=True), y=-1.8, units="points")
        starts, stops = place(np.array(view.faint).T)
        drawn.append(
            ax.hlines(
                [0] * len(starts),
                starts,
                stops,
                "0.6",
                linewidth=2.4,
                transform=under,
                clip_on=False,
            )
        )
    if view.bars_are_values:
        drawn.append(
            ax.vlines(place(view.edges), 0, 1, [ax.get_facecolor()], linewidth=1.5, transform=along)
        )
    for mark in view.marks:
        if mark.cut:
            reach = max(np.diff(picture.x.share(view.edges))[np.argmax(view.heights)], 0.03) * 0.7
            xs = place(picture.x.at(picture.x.share(mark.x) + np.array([-reach, reach])))
            ys = mark.height * stretch * np.array([0.86, 0.9])
            drawn += ax.plot(xs, ys, color=ax.get_facecolor(), linewidth=5)
    return drawn


def _write(
    ax: Axes,
    layers: list[_Layer],
    picture: Picture,
    place: Callable[[Any], Any],
    stretch: float,
    bars: bool,
) -> None:
    """The labels of the bars and, inside the axes since the title is the user's, the notes."""
    from matplotlib.patheffects import withStroke

    shown = [i for i, layer in enumerate(layers) if not layer.is_line or not bars]
    colours = {
        i: layers[i].main.get_color() if layers[i].is_line else layers[i].colour[:3] for i in shown
    }
    inks = colours if len(shown) > 1 else dict.fromkeys(shown, "0.25")
    written = layers[-1].others
    for found in (
        place_labels(picture._replace(views=[picture.views[i] for i in shown])) if bars else ()
    ):
        at = place(found.mark.x), picture.y.at(found.y) * stretch
        written.append(
            ax.annotate(
                found.text,
                at,
                (0, 2),
                textcoords="offset points",
                ha=_ALIGNED[found.anchor],
                va="bottom",
                rotation=90 * found.upright,
                fontsize="x-small" if found.upright else "small",
                color=inks[shown[found.side]],
                path_effects=[withStroke(linewidth=2, foreground=ax.get_facecolor())],
            )
        )
    places = [picture.x.share(v.edges[np.argmax(v.heights)]) for v in picture.views]
    right, lines = max(places) < 0.6 or min(places) < 0.3, 0
    right = right and not layers[0].measure.cumulative
    for i in shown:
        if notes := picture.views[i].notes:
            written.append(
                ax.annotate(
                    "\n".join(notes),
                    (int(right), 1),
                    (-4 if right else 4, -4 - 11 * lines),
                    xycoords="axes fraction",
                    textcoords="offset points",
                    ha="right" if right else "left",
                    va="top",
                    fontsize="small",
                    color=inks[i],
                    bbox=_BACKING,
                )
            )
            lines += len(notes)
