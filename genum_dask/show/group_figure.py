"""Groups drawn with matplotlib."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..fit.grouped import HistogramsRecord
from ..kernels.jit import Floats
from ..values.labels import counted
from .axis import SCALES
from .group_view import HEATMAP_LABELS, KINDS, ROW_FILL, GroupPicture, by_name, picture_of_groups
from .matplotlib_axes import MARGIN, check_choice, new_or_current_axes, set_axes, write_above

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROW_INCHES = 0.2  # A row of this height has room for a label in the usual small type.


def plot(grouped: HistogramsRecord, ax: Axes | None, xscale: str | None, kind: str | None) -> Axes:
    check_choice("xscale", xscale, SCALES)
    check_choice("kind", kind, KINDS)
    if not len(grouped.total):
        ax = ax or new_or_current_axes()
        ax.text(0.5, 0.5, "no values to bin", ha="center", transform=ax.transAxes)
        return ax
    drawn = picture_of_groups(grouped, kind, xscale)
    needed = 1 + _ROW_INCHES * len(drawn.labels) if drawn.kind == "rows" else 0
    ax = ax or new_or_current_axes(needed)
    place, stretch = set_axes(ax, drawn.picture, False)
    margin = 0 if drawn.kind == "heatmap" else MARGIN
    ax.set_xlim(*place(drawn.picture.x.at(np.array([-margin, 1 + margin]))))
    ax.set_xlabel(grouped.total.title, parse_math=False)
    edges, middles = (
        place(drawn.picture.x.at(at)) for at in (drawn.bars.cuts, drawn.bars.middles())
    )
    notes = list(drawn.notes)
    if drawn.kind == "lines":
        _draw_lines(ax, drawn, edges, middles, stretch, by_name(grouped))
    else:
        if drawn.kind == "rows":
            _draw_rows(ax, drawn, edges, middles)
            notes.insert(0, "each row is scaled to its own peak")
        else:
            _draw_heatmap(ax, drawn, edges, stretch)
        ax.set_ylabel(by_name(grouped), parse_math=False)
    write_above(ax, notes)
    return ax


def _draw_lines(
    ax: Axes, drawn: GroupPicture, edges: Floats, middles: Floats, stretch: float, by: str
) -> None:
    top = drawn.tops[0] * stretch
    ax.set_ylim(0, 1.08 * top)
    lines = []
    for stripe, heights in enumerate(drawn.heights * stretch):
        line = ax.stairs(heights, edges, linewidth=1.5, label=drawn.labels[stripe])
        lines.append(line)
        if drawn.errors is not None:
            errors = drawn.errors[stripe] * stretch
            ax.errorbar(middles, heights, errors, fmt="none", ecolor=line.get_edgecolor(), lw=0.8)
    names = [
        f"{name} ({counted(n, 'row')})" for name, n in zip(drawn.labels, drawn.rows, strict=True)
    ]
    legend = ax.legend(lines, names, title=by or None, fontsize="small")
    for text in (*legend.get_texts(), legend.get_title()):
        text.set_parse_math(False)


def _draw_rows(ax: Axes, drawn: GroupPicture, edges: Floats, middles: Floats) -> None:
    stripes = len(drawn.labels)
    ax.set_ylim(-0.1, stripes)
    bases = np.arange(stripes)[::-1]
    for stripe, base in enumerate(bases):
        scale = ROW_FILL / drawn.tops[stripe]
        heights = np.minimum(drawn.heights[stripe] * scale, ROW_FILL)
        ax.stairs(base + heights, edges, baseline=base, fill=True, color="C0", linewidth=0)
        is_filled = heights > 0
        ax.hlines(
            [base] * is_filled.sum(), edges[:-1][is_filled], edges[1:][is_filled], "C0", lw=0.7
        )
        if drawn.errors is not None:
            errors = np.where(heights < ROW_FILL * 1.001, drawn.errors[stripe] * scale, 0)
            low, high = (base + (heights + side * errors).clip(0, 1) for side in (-1, 1))
            ax.vlines(middles, low, high, "0.15", linewidth=0.6)
    points = 72 * ax.bbox.height / ax.figure.dpi / stripes
    style: dict[str, Any] = {"fontsize": min(0.8 * points, 9), "parse_math": False}
    ax.set_yticks(bases + 0.35, drawn.labels, **style)
    ax.tick_params(axis="y", length=0)
    sizes = ax.secondary_yaxis("right")
    sizes.set_ticks(bases + 0.35, [f"{rows:,}" for rows in drawn.rows], color="0.4", **style)
    sizes.tick_params(length=0)
    sizes.set_ylabel("rows", color="0.4")


def _draw_heatmap(ax: Axes, drawn: GroupPicture, edges: Floats, stretch: float) -> None:
    from matplotlib import colormaps
    from matplotlib.colors import PowerNorm

    stripes, top = len(drawn.labels), drawn.tops[0] * stretch
    heights = np.ma.masked_equal(drawn.heights * stretch, 0)
    mesh = ax.pcolormesh(
        edges,
        np.arange(stripes + 1),
        heights,
        cmap=colormaps["viridis_r"].with_extremes(bad="white"),
        norm=PowerNorm(0.5, 0, top),
        rasterized=True,
    )
    extend = "max" if heights.max() > top else "neither"
    ax.figure.colorbar(mesh, ax=ax, label=f"{ax.get_ylabel()} in each group", extend=extend)
    ax.set_ylim(stripes, 0)
    named = range(0, stripes, math.ceil(stripes / HEATMAP_LABELS))
    names = [drawn.labels[stripe] for stripe in named]
    ax.set_yticks(np.array(named) + 0.5, names, fontsize="small", parse_math=False)
