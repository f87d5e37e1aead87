"""Two columns drawn with matplotlib."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..fit.pairs import PairBins
from .matplotlib_axes import new_or_current_axes, set_value_axis, write_above
from .pair_view import picture_of_pair

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot(pair: PairBins, ax: Axes | None, colorbar: bool, style: dict[str, Any]) -> Axes:
    ax = ax or new_or_current_axes()
    from matplotlib.colors import LogNorm

    if not len(pair.x):
        ax.text(0.5, 0.5, "no values to bin", ha="center", transform=ax.transAxes)
        return ax
    drawn = picture_of_pair(pair)
    across = set_value_axis(ax, "x", drawn.x.picture)[0](drawn.x.edges)
    up = set_value_axis(ax, "y", drawn.y.picture)[0](drawn.y.edges)
    if not {"norm", "vmin", "vmax"} & style.keys():
        style = style | {"norm": LogNorm(drawn.least, drawn.greatest)}
    elif "norm" not in style:
        style = style | {"norm": "log"}
    style = {"rasterized": True} | style
    mesh = ax.pcolormesh(across, up, np.ma.masked_equal(drawn.counts, 0), **style)
    ax.set(xlim=across[[0, -1]], ylim=up[[0, -1]])
    ax.set_xlabel(drawn.x.title, parse_math=False)
    ax.set_ylabel(drawn.y.title, parse_math=False)
    if colorbar:
        ax.figure.colorbar(mesh, ax=ax, label=f"{drawn.noun} in a cell")
    write_above(ax, drawn.notes)
    return ax
