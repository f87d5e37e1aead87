"""The picture of groups that a notebook shows, which needs no matplotlib."""

import math
import textwrap

import numpy as np

from ..fit.grouped import HistogramsRecord
from ..kernels.jit import Floats
from ..values.labels import counted
from . import raster
from .axis import Axis
from .group_text import remarks, title
from .group_view import HEATMAP_LABELS, ROW_FILL, GroupPicture, picture_of_groups
from .svg import BAR, CHARACTER, LINE, LINE_CHARACTERS, PAGE_WIDTH, page, paragraph, path, text
from .ticks import ticks_apart, y_scale

# These are the first colours of matplotlib's cycle, so that `plot` gives each group the same.
_COLOURS = "#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b"
_HEIGHT, _ROW = 240, 16  # the least heights of the axes and of a row, in pixels
_LEGEND_COLUMNS = 2  # Two of the longest labels fit side by side.


class _Frame:
    """Where the axes lie on the page."""

    def __init__(self, drawn: GroupPicture, top: float) -> None:
        self.top, self.left, self.right, self.height = top, 62.0, PAGE_WIDTH - 28.0, _HEIGHT
        self.legend = top + 6
        if drawn.kind == "lines":
            self.top += LINE * math.ceil(len(drawn.labels) / _LEGEND_COLUMNS)
        else:
            self.left = max(14 + CHARACTER * max(map(len, drawn.labels)), 30)
        if drawn.kind == "rows":
            self.right = PAGE_WIDTH - 14 - CHARACTER * len(f"{max(drawn.rows):,}")
            self.height = max(_ROW * len(drawn.labels), _HEIGHT)
        self.base = self.top + self.height

    def across(self, shares: Floats) -> Floats:
        return self.left + (self.right - self.left) * shares


def draw(grouped: HistogramsRecord) -> str:
    drawn = picture_of_groups(grouped)
    heads = textwrap.wrap(title(grouped), LINE_CHARACTERS)
    frame = _Frame(drawn, 16 + LINE * len(heads))
    parts = paragraph(heads, 18)
    parts += {"lines": _lines, "rows": _rows, "heatmap": _heatmap}[drawn.kind](drawn, frame)
    parts.append(path(f"M{frame.left:.1f},{frame.base}H{frame.right:.1f}", "#555"))
    character = CHARACTER / (frame.right - frame.left)
    for at, name in ticks_apart(drawn.picture, 4 if drawn.picture.type.unit else 7, character):
        x = frame.across(drawn.picture.x.share(at))
        parts += [path(f"M{x:.1f},{frame.base}v5", "#555"), text(x, frame.base + 18, name)]
    legends = {
        "lines": [],
        "rows": ["each row is scaled to its own peak, and ends with its rows"],
        "heatmap": ["darker is a greater share of the group's rows, and white is none"],
    }
    notes = textwrap.wrap("; ".join(legends[drawn.kind] + remarks(drawn)), LINE_CHARACTERS)
    parts += paragraph(notes, frame.base + 38)
    return page(parts, round(frame.base + 32 + LINE * len(notes)))


def _lines(drawn: GroupPicture, frame: _Frame) -> list[str]:
    top = 1.05 * drawn.tops[0]
    y_title, y_ticks = y_scale(
        drawn.picture._replace(y=Axis("linear", 0, top)), drawn.errors is not None
    )
    parts = [f'<g transform="rotate(-90)">{text(-frame.top - frame.height / 2, 14, y_title)}</g>']
    for height, name in y_ticks:
        parts.append(
            text(frame.left - 5, frame.base - frame.height * height / top + 4, name, "end")
        )
    for stripe, colour in enumerate(_COLOURS[: len(drawn.labels)]):
        steps, errors = _steps(drawn, stripe, frame, frame.base, frame.height / top, frame.height)
        name = f"{drawn.labels[stripe]} ({counted(drawn.rows[stripe], 'row')})"
        line, column = divmod(stripe, _LEGEND_COLUMNS)
        x = frame.left + column * (frame.right - frame.left) / _LEGEND_COLUMNS
        legend = text(x, frame.legend + LINE * line, name, "start")
        parts += [
            path(steps, colour, 1.5),
            path(errors, colour),
            f'<g fill="{colour}">{legend}</g>',
        ]
    return parts


def _rows(drawn: GroupPicture, frame: _Frame) -> list[str]:
    parts, height = [], frame.height / len(drawn.labels)
    for stripe, name in enumerate(drawn.labels):
        base, peak = frame.top + (stripe + 1) * height, ROW_FILL * height
        steps, errors = _steps(drawn, stripe, frame, base, peak / drawn.tops[stripe], peak)
        xs, filled = frame.across(drawn.bars.cuts), np.flatnonzero(drawn.heights[stripe])
        floor = "".join(f"M{xs[bar]:.1f},{base:.1f}H{xs[bar + 1]:.1f}" for bar in filled)
        parts += [f'<path d="{steps}Z" fill="{BAR}"/>', path(floor, BAR, 0.7)]
        parts += [path(errors, "#222", 0.6), text(frame.left - 6, base - 2, name, "end", 11)]
        parts.append(text(PAGE_WIDTH - 6, base - 2, f"{drawn.rows[stripe]:,}", "end", 11))
    return parts


def _heatmap(drawn: GroupPicture, frame: _Frame) -> list[str]:
    stripes, width = len(drawn.labels), frame.right - frame.left
    bar = drawn.bars.cuts.searchsorted((np.arange(round(width)) + 0.5) / round(width))
    heights = np.pad(drawn.heights, ((0, 0), (1, 1)))[:, bar]
    shades = np.where(heights > 0, np.sqrt(heights / drawn.tops[0]), np.nan)
    parts = [raster.image(shades, frame.left, frame.top, width, frame.height)]
    for stripe in range(0, stripes, math.ceil(stripes / HEATMAP_LABELS)):
        y = frame.top + (stripe + 0.5) * frame.height / stripes
        parts.append(text(frame.left - 6, y + 4, drawn.labels[stripe], "end", 11))
    return parts


def _steps(
    drawn: GroupPicture, stripe: int, frame: _Frame, base: float, scale: float, most: float
) -> tuple[str, str]:
    """The paths of a stripe's bars and of their error bars, which end `most` pixels up."""
    xs, heights = frame.across(drawn.bars.cuts), drawn.heights[stripe] * scale
    ys = base - np.minimum(heights, most)
    moves = "".join(f"V{y:.1f}H{x:.1f}" for x, y in zip(xs[1:], ys, strict=True))
    steps = f"M{xs[0]:.1f},{base:.1f}{moves}V{base:.1f}"
    if drawn.errors is None:
        return steps, ""
    errors = drawn.errors[stripe] * scale
    low, high = (base - (heights + side * errors).clip(0, most) for side in (-1, 1))
    ends = zip(frame.across(drawn.bars.middles()), low, high, strict=True)
    return steps, "".join(f"M{x:.1f},{a:.1f}V{b:.1f}" for x, a, b in ends)
