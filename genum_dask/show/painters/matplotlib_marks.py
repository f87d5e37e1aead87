"""Paints a drawing on matplotlib's axes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ...fit.axis import FAR
from ..drawing import Box, Drawing, Label, Line, Mesh, Pins, Segments, Steps
from . import style
from .matplotlib_axes import coordinates, set_values_axis, set_y_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MARGIN = 0.015  # This share of the axis is left free on each side of bars.
_STRIP = "0.94"  # Over a mesh, white would say that there are no rows.


@dataclass
class Pen:
    """The artists of one series. The main one has the user's style, and outlasts a repainting."""

    style: dict[str, Any] = field(default_factory=dict)
    main: Any = None
    colour: Any = None
    solid: dict[str, Any] = field(default_factory=dict)  # how its bars look when they are solid
    others: list[Any] = field(default_factory=list)


def paint(ax: Axes, drawing: Drawing, colorbar: bool = True, **main_style: Any) -> Axes:
    """On axes of its own. The notes get a strip at the top, where they hide no mark."""
    from .matplotlib_text import Words, share_for

    x, y, meshes = drawing.x, drawing.y, drawing.all(Mesh)
    set_values_axis(ax, "x", x)
    set_y_axis(ax, drawing, has_values=bool(meshes))
    ax.set_xlabel(x.title, parse_math=False)
    margin = 0 if meshes else MARGIN
    ax.set_xlim(*coordinates(x, x.axis.at(np.array([-margin, 1 + margin]))))
    ax.set_ylim(*coordinates(y, [y.axis.low, y.axis.high]))
    pens = [Pen(main_style | {"label": name}) for name in drawing.legend] or [Pen(main_style)]
    paint_marks(ax, drawing, pens)
    if colorbar and meshes and meshes[0].title:
        extend = "max" if np.nanmax(meshes[0].values, initial=0) > meshes[0].high else "neither"
        ax.figure.colorbar(pens[0].main, ax=ax, label=meshes[0].title, extend=extend)
    strip, notes = 0.0, "; ".join(note.text for note in drawing.all_notes())
    if notes:
        strip = share_for(ax, [notes], more_lines=len(drawing.all(Pins)[:1]))
        low, top, high = coordinates(y, [y.axis.low, y.axis.high, y.axis.at(1 / (1 - strip))])
        ax.set_ylim(low, high)
        if meshes:
            ax.axhspan(top, high, color=_STRIP, linewidth=0, zorder=0)
    Words(
        ax,
        [(notes, style.INK)] * bool(notes),
        _labels(drawing, pens),
        backdrop=_STRIP if meshes else "white",
    )
    if drawing.legend:
        _add_legend(ax, drawing, pens, 1 - strip)
    return ax


def paint_words(ax: Axes, drawing: Drawing, pens: Sequence[Pen]) -> None:
    """The notes go in the upper corner that is farther from the peaks."""
    from .matplotlib_text import Words

    tops = [line.x[np.argmax(line.y)] for line in drawing.all(Line)]
    tops = [steps.edges[np.argmax(steps.heights)] for steps in drawing.all(Steps)] or tops
    peaks = drawing.x.axis.share(np.array(tops))
    notes = [
        (note.text, style.INK if note.series is None else pens[note.series].colour)
        for note in drawing.all_notes()
    ]
    on_right = bool(peaks.max() < 0.6 or peaks.min() < 0.3)
    pens[-1].others.append(Words(ax, notes, _labels(drawing, pens), on_right))


def paint_marks(ax: Axes, drawing: Drawing, pens: Sequence[Pen], is_overlaid: bool = False) -> None:
    """It replaces what the pens have painted before."""
    for pen in pens:
        while pen.others:
            pen.others.pop().remove()
    started: set[int] = set()
    for mark in drawing.marks:
        series = getattr(mark, "series", 0)
        pen = pens[series]
        match mark:
            case Steps():
                _steps(ax, drawing, mark, pen, series not in started, is_overlaid)
                started.add(series)
            case Line():
                _line(ax, drawing, mark, pen)
            case Mesh():
                pen.main = _mesh(ax, drawing, mark, pen.style)
            case Segments():
                pen.others.append(_segments(ax, drawing, mark, pen))
            case Box():
                pen.others.append(_box(ax, drawing, mark))
            case Pins():
                pen.others.append(_pins(ax, drawing, mark))


def _labels(drawing: Drawing, pens: Sequence[Pen]) -> list[tuple[Label, Any]]:
    is_shared = len({steps.series for steps in drawing.all(Steps)}) > 1
    return [
        (
            label._replace(x=coordinates(drawing.x, label.x)),
            pens[label.series].colour if is_shared else style.INK,
        )
        for label in drawing.all(Label)
    ]


def _add_legend(ax: Axes, drawing: Drawing, pens: Sequence[Pen], top: float) -> None:
    handles, title = [pen.main for pen in pens], drawing.legend_title or None
    box = 0, 0, 1, top
    legend = ax.legend(handles, drawing.legend, title=title, fontsize="small", bbox_to_anchor=box)
    for text in (*legend.get_texts(), legend.get_title()):
        text.set_parse_math(False)


def _steps(
    ax: Axes, drawing: Drawing, steps: Steps, pen: Pen, is_main: bool, is_overlaid: bool
) -> None:
    reach = FAR * min(drawing.x.axis.knee, 1)  # matplotlib divides by the knee.
    edges = coordinates(drawing.x, steps.edges.clip(-reach, reach))
    if pen.main is None:
        filled: dict[str, Any] = {"fill": True} | pen.style
        pen.main = ax.stairs([0], edges[:2], **filled)
        pen.solid = {"fill": pen.main.get_fill(), "linewidth": pen.main.get_linewidth()}
        pen.colour = (pen.main.get_facecolor if pen.solid["fill"] else pen.main.get_edgecolor)()[:3]
    patch = pen.main
    if not is_main:
        patch = ax.stairs([0], edges[:2], fill=True, color=pen.colour, linewidth=0, zorder=0.9)
        pen.others.append(patch)
    patch.set_data(steps.base + steps.heights, edges, steps.base)
    if steps.look == "pale":
        patch.set_alpha(style.PALE)
    elif steps.look == "outline":
        points = pen.style.get("linewidth", pen.style.get("lw", style.OUTLINE_POINTS))
        patch.set(fill=False, linewidth=points, alpha=pen.style.get("alpha", 1.0))
        patch.set_edgecolor(pen.style.get("edgecolor", pen.colour))
    else:
        patch.set(**pen.solid, alpha=pen.style.get("alpha", 0.55 if is_overlaid else 0.9))


def _line(ax: Axes, drawing: Drawing, line: Line, pen: Pen) -> None:
    if pen.main is None:
        colour: dict[str, Any] = {} if "c" in pen.style else {"color": f"C{line.series}"}
        (pen.main,) = ax.plot([], [], **colour | pen.style)
        pen.colour = pen.main.get_color()
    pen.main.set_data(coordinates(drawing.x, line.x), line.y)


def _mesh(ax: Axes, drawing: Drawing, mesh: Mesh, given: dict[str, Any]) -> Any:
    from matplotlib.colors import LogNorm, PowerNorm

    norm: Any = LogNorm(mesh.low, mesh.high)
    if mesh.scale != "log":
        norm = PowerNorm(0.5 if mesh.scale == "sqrt" else 1, mesh.low, mesh.high)
    if {"vmin", "vmax"} & given.keys():
        norm = "log" if mesh.scale == "log" else "linear"
    own: dict[str, Any] = {"norm": norm, "rasterized": True}
    if mesh.palette != "viridis":  # That is matplotlib's default, which the user may have changed.
        own["cmap"] = mesh.palette
    x, y = coordinates(drawing.x, mesh.x), coordinates(drawing.y, mesh.y)
    return ax.pcolormesh(x, y, np.ma.masked_invalid(mesh.values), **own | given)


def _segments(ax: Axes, drawing: Drawing, mark: Segments, pen: Pen) -> Any:
    from matplotlib.collections import LineCollection
    from matplotlib.transforms import offset_copy

    colour, points = style.STROKES[mark.look]
    xs = coordinates(drawing.x, np.array([mark.x0, mark.x1]))
    ends = np.stack([xs, [mark.y0, mark.y1]]).transpose(2, 1, 0)
    own = ax.get_facecolor() if colour == style.BACKGROUND else colour or pen.colour
    lines = LineCollection(list(ends), colors=[own], linewidths=points)
    if mark.look == "underline":
        under = offset_copy(ax.get_xaxis_transform(), ax.get_figure(root=True), 0, -1.8, "points")
        lines.set(transform=under, clip_on=False)
    return ax.add_collection(lines, autolim=False)


def _box(ax: Axes, drawing: Drawing, box: Box) -> Any:
    from matplotlib.patches import Rectangle

    left, right = coordinates(drawing.x, [box.x0, box.x1])
    patch = Rectangle((left, box.y0), right - left, box.y1 - box.y0, color=style.SIGNALS[box.look])
    if box.look == "alarm":
        patch.set(fill=False, zorder=3, clip_on=False)
    else:
        patch.set(alpha=style.SHADED, linewidth=0)
    return ax.add_patch(patch)


def _pins(ax: Axes, drawing: Drawing, pins: Pins) -> Any:
    from matplotlib.transforms import offset_copy

    above = offset_copy(ax.transData, ax.get_figure(root=True), 0, 5, "points")
    xs, ys = coordinates(drawing.x, pins.x), [drawing.y.axis.high] * len(pins.x)
    look: dict[str, Any] = {"color": style.SIGNALS[pins.look], "label": pins.look}
    return ax.plot(xs, ys, "v", markersize=6, clip_on=False, transform=above, **look)[0]
