"""The picture of two columns that a notebook shows, which needs no matplotlib."""

import textwrap

import numpy as np

from ..fit.pairs import PairBins
from ..kernels.jit import Ints
from . import raster
from .pair_view import Side, picture_of_pair, title
from .svg import CHARACTER, LINE, LINE_CHARACTERS, PAGE_WIDTH, page, paragraph, path, text
from .ticks import ticks, ticks_apart

_HEIGHT = 340  # With more pixels than there can be cells, no cell is skipped.


def draw(pair: PairBins) -> str:
    drawn, heads = picture_of_pair(pair), textwrap.wrap(title(pair), LINE_CHARACTERS)
    y_ticks = ticks(drawn.y.picture, 7)
    left = round(32 + CHARACTER * max((len(name) for _, name in y_ticks), default=0))
    top, width = 16 + LINE * len(heads), PAGE_WIDTH - 36 - left
    base = top + _HEIGHT
    pixels = drawn.counts[_cells(drawn.y, _HEIGHT)[::-1]][:, _cells(drawn.x, width)]
    parts = [
        *paragraph(heads, 18),
        raster.image(1 - drawn.shades(pixels), left, top, width, _HEIGHT),
    ]
    parts.append(path(f"M{left},{top}V{base}h{width}", "#555"))
    for at, name in ticks_apart(drawn.x.picture, 4 if pair.x.type.unit else 7, CHARACTER / width):
        x = left + width * drawn.x.picture.x.share(at)
        parts += [path(f"M{x:.1f},{base}v5", "#555"), text(x, base + 18, name)]
    for at, name in y_ticks:
        y = base - _HEIGHT * drawn.y.picture.x.share(at)
        parts += [path(f"M{left},{y:.1f}h-5", "#555"), text(left - 8, y + 4, name, "end")]
    parts.append(text(left + width / 2, base + 36, drawn.x.title))
    parts.append(f'<g transform="rotate(-90)">{text(-top - _HEIGHT / 2, 14, drawn.y.title)}</g>')
    words = "; ".join([drawn.legend("purple", "yellow"), *drawn.remarks()])
    notes = textwrap.wrap(words, LINE_CHARACTERS)
    return page(parts + paragraph(notes, base + 56), base + 50 + LINE * len(notes))


def _cells(side: Side, pixels: int) -> Ints:
    """The cell under each pixel."""
    return side.cuts()[1:-1].searchsorted((np.arange(pixels) + 0.5) / pixels)
