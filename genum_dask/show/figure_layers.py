"""The artists of one histogram or density on matplotlib's axes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..fit.curve import Curve
from ..fit.histogram import HistogramRecord
from ..kernels.jit import Floats
from .axis import FAR
from .bars import error_bars
from .curves import Trace, trace
from .measures import Measure, running_total
from .picture import Picture, Steps, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIRM_LINE, _FAINT_BARS = 1.8, 0.3  # These are a width in points, and an opacity.


@dataclass
class Layer:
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

    def trace(self, picture: Picture, view: View) -> Trace | None:
        if self.measure.cumulative:
            return Trace(*running_total(self.bins, picture, self.measure))
        return trace(self.curve, picture, view) if self.curve else None


class Panel(NamedTuple):
    """One set of axes, with all that is drawn on it."""

    ax: Axes
    layers: list[Layer]
    picture: Picture  # Its heights are in the layers' measure.
    densities: Picture
    traces: list[Trace | None]
    place: Callable[[Any], Any]  # This maps the picture's x to matplotlib's.
    stretch: float  # This factor takes the picture's heights to matplotlib's.


def draw_layers(panel: Panel, is_overlaid: bool) -> None:
    ax, layers, picture, densities, traces, place, stretch = panel
    for at, layer in enumerate(layers):
        for artist in layer.others:
            artist.remove()
        layer.others = []
        if line := traces[at]:
            if layer.main is None:
                colour: dict[str, Any] = {} if "c" in layer.style else {"color": f"C{at}"}
                (layer.main,) = ax.plot([], [], **colour | layer.style)
            layer.main.set_data(place(line.places), line.heights * stretch)
        else:
            _draw_bars(panel, layer, picture.views[at], densities.views[at], is_overlaid)
        layer.main.genum_layer = layer


def _draw_bars(panel: Panel, layer: Layer, view: View, density: View, is_overlaid: bool) -> None:
    ax, place, stretch = panel.ax, panel.place, panel.stretch
    reach = FAR * min(panel.picture.x.knee, 1)  # matplotlib divides by the knee.
    edges = place(view.edges.clip(-reach, reach))
    _draw_bins(ax, layer, Steps(edges, view.heights * stretch), is_overlaid)
    if view.even and not {"fill", "facecolor", "fc"} & layer.style.keys():
        _draw_even_bars(ax, layer, Steps(place(view.even.edges), view.even.heights * stretch))
    layer.others += _draw_marks(ax, view, panel.picture, place, stretch)
    factor = stretch * view.heights.max() / (density.heights.max() or 1)
    errors = error_bars(layer.bins, panel.densities, density)
    layer.others += _draw_errors(ax, errors, place, factor)


def _draw_bins(ax: Axes, layer: Layer, steps: Steps, shared: bool) -> None:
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


def _draw_even_bars(ax: Axes, layer: Layer, steps: Steps) -> None:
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
