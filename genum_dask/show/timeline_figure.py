"""A column over time, drawn with matplotlib."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from ..alarms.verdicts import Verdicts
from ..values.labels import counted
from .heatmap import Heatmap, heatmap_of, period_ticks, periods_per_stripe
from .matplotlib_axes import current_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INK, _ALARM, _ABSENT = "#17466f", "#d62f2f", "0.85"
_TICK_GAP = 0.04  # Labels overprint if they are nearer than this share of the height.


def plot_timeline(verdicts: Verdicts, name: str, ax: Axes | None) -> Axes:
    ax = ax or current_axes()
    from matplotlib.colors import LinearSegmentedColormap

    heatmap = heatmap_of(verdicts, name)
    height, width = heatmap.shares.shape
    colours = LinearSegmentedColormap.from_list("rows", ["white", "#79aede", _INK])
    ink = np.ma.masked_where(np.isnan(heatmap.shares), heatmap.ink())
    ax.pcolormesh(ink, cmap=colours.with_extremes(bad=_ABSENT), vmin=0, vmax=1, rasterized=True)
    ax.hlines(heatmap.rules, 0, width, "0.6", linewidth=0.6)
    _mark_alarms(ax, heatmap)
    across, up = period_ticks(verdicts), heatmap.labels(_TICK_GAP)
    ax.set_xticks([at for at, _ in across], [text for _, text in across], parse_math=False)
    ax.set_yticks([at * height for at, _ in up], [text for _, text in up], parse_math=False)
    ax.tick_params(labelsize="small")
    ax.set(xlim=(0, max(width, 1)), ylim=(min(up[0][0] * height, 0), height))
    scale = "" if heatmap.scale == "linear" else f" ({heatmap.scale} scale)"
    ax.set_ylabel(name + scale + " (shapes)" * heatmap.has_shapes, parse_math=False)
    ax.set_xlabel(_legend(verdicts, name), fontsize="small", color="0.3", parse_math=False)
    return ax


def _mark_alarms(ax: Axes, heatmap: Heatmap) -> None:
    from matplotlib.patches import Rectangle

    height, width = heatmap.shares.shape
    room = max(width / 250, 0.0)  # This keeps the frame from covering a thin stripe.
    for stripe, low, high in heatmap.boxes:
        corner, size = (stripe - room, low), (1 + 2 * room, high - low + 1)
        ax.add_patch(
            Rectangle(corner, *size, fill=False, edgecolor=_ALARM, zorder=3, clip_on=False)
        )
    stripes = sorted({box.stripe + 0.5 for box in heatmap.boxes})
    tops = [height * 1.02] * len(stripes)
    ax.plot(stripes, tops, "v", color=_ALARM, markersize=6, clip_on=False, label="alarm")


def _legend(verdicts: Verdicts, name: str) -> str:
    alarms = sum(alarm.column == name for alarm in verdicts.alarms)
    parts = ["darker is a greater share of the period's rows", f"red: {counted(alarms, 'alarm')}"]
    if not all(verdicts.calendar.rows):
        parts.append("grey: no rows")
    if periods_per_stripe(verdicts) > 1:
        parts.append(f"{periods_per_stripe(verdicts)} periods to a stripe")
    if name not in verdicts.columns or not verdicts.judged:
        parts[1] = "not judged"
    return textwrap.fill("; ".join(parts), 90)
