"""Histograms drawn with characters."""

import shutil
import sys
import textwrap

import numpy as np

from ..fit.histogram import HistogramRecord
from ..kernels.jit import Floats
from ..values.labels import counted, label, printable
from .picture import Picture, View
from .ticks import ticks
from .view import picture_of

_BLOCKS, _ASCII = " ▁▂▃▄▅▆▇█.≈─┬", " ,,::::##.~-+"
_FAINT, _BREAK, _RULE, _TICK = range(9, 13)
_ROWS = 10


def headline(histogram: HistogramRecord) -> str:
    bins = len(histogram)
    words = f"{counted(bins, 'bin')} of {counted(histogram.n, 'row')}"
    if bins and histogram.type.kind != "bool":
        low, high = (label(histogram.edges[end].item(), histogram.type) for end in (0, -1))
        words += f" from {low} to {high}"
    return words + tallies(histogram)


def tallies(histogram: HistogramRecord) -> str:
    """The words that follow the number of rows: their weight, and the rows that are not binned."""
    words = histogram.weighting.remark(histogram.weight)
    counts = histogram.n_missing, histogram.n_infinite, histogram.n_outside
    for count, kind in zip(counts, ("missing", "infinite", "out of range"), strict=True):
        words += f", {count:,} {kind}" if count else ""
    return words


def draw(histogram: HistogramRecord) -> str:
    columns = shutil.get_terminal_size().columns
    title = f"{printable(histogram.title)}: " if histogram.title else ""
    lines = textwrap.wrap(title + headline(histogram), max(columns, 40))
    if histogram.weight <= 0:
        return "\n".join(lines)
    width, glyphs = max(20, min(columns - 2, 100)), _glyphs()
    picture = picture_of([histogram], narrowest=1 / width, even_bars=False)
    (view,), (heights,) = picture.views, _column_heights(picture, width)
    if view.bars_are_values:
        return "\n".join(lines + _value_lines(view, width, glyphs) + view.notes)
    eighths = np.round(heights * _ROWS * 8).astype(int)
    rows = [[glyphs[level] for level in np.clip(eighths - 8 * row, 0, 8)] for row in range(_ROWS)]
    for faint in np.flatnonzero((heights > 0) & (eighths == 0)):
        rows[0][faint] = glyphs[_FAINT]
    if any(mark.cut for mark in view.marks):
        rows[-2] = [
            glyphs[_BREAK] if top == glyphs[8] else cell
            for cell, top in zip(rows[-2], rows[-1], strict=True)
        ]
    lines += ["".join(row).rstrip() for row in reversed(rows)] + axis_lines(picture, width)
    whole = histogram.weighting.noun
    for mark in view.marks:
        ending = ", cut short" if mark.cut else ""
        lines.append(f"{mark.value}: {mark.share} of the {whole}{ending}")
    return "\n".join(lines + textwrap.wrap("; ".join(remarks(picture)), width))


def axis_lines(picture: Picture, width: int) -> list[str]:
    """The rule of the x axis, and the labels of its ticks."""
    glyphs = _glyphs()
    rule, names = [glyphs[_RULE]] * width, ""
    for at, name in ticks(picture, width // (13 if picture.type.unit else 11)):
        column = min(int(picture.x.share(at) * width), width - 1)
        start = max(0, min(column - len(name) // 2, width - len(name)))
        if start > len(names) or not names:
            rule[column], names = glyphs[_TICK], names.ljust(start) + name
    return ["".join(rule), names]


def remarks(picture: Picture) -> list[str]:
    """Names an axis that is not linear, and what lies beyond it."""
    scale = [f"{picture.x.scale} scale"] if picture.x.scale != "linear" else []
    return scale + [note for view in picture.views for note in view.notes]


def small_pictures(histograms: list[HistogramRecord], width: int) -> tuple[list[Floats], str]:
    """The heights of `width` bars for each, on shared axes; none for one that cannot share them.

    Also gives "log" if the axis is bent, or "cut" if it leaves rows out.
    """
    drawn = [h for h in histograms if len(h)]
    drawn = [h for h in drawn if h.type.family == drawn[0].type.family]
    if not drawn:
        return [np.empty(0)] * len(histograms), ""
    picture = picture_of(drawn, narrowest=1 / (2 * width), even_bars=False)
    heights = dict(zip(map(id, drawn), _column_heights(picture, width), strict=True))
    axis = ""
    if picture.x.scale != "linear":
        axis = "log"
    elif any(view.notes or any(mark.cut for mark in view.marks) for view in picture.views):
        axis = "cut"
    return [heights.get(id(h), np.empty(0)) for h in histograms], axis


def sparklines(histograms: list[HistogramRecord], width: int) -> tuple[list[str], str]:
    """`small_pictures`, as one line of characters for each."""
    pictures, axis = small_pictures(histograms, width)
    return list(map(sparkline, pictures)), axis


def sparkline(heights: Floats) -> str:
    """Heights from 0 to 1, as a character each."""
    glyphs = _glyphs()
    return "".join(glyphs[_level(height)] for height in heights)


def _level(height: float) -> int:
    eighths = round(8 * height)
    return _FAINT if height > 0 and not eighths else eighths


def _glyphs() -> str:
    return _BLOCKS if can_print(_BLOCKS) else _ASCII


def can_print(glyphs: str) -> bool:
    try:
        glyphs.encode(getattr(sys.stdout, "encoding", None) or "utf-8")
    except UnicodeEncodeError:
        return False
    return True


def _value_lines(view: View, width: int, glyphs: str) -> list[str]:
    names = max(len(mark.value) for mark in view.marks)
    most = max(mark.rows for mark in view.marks)
    room = max(width - names - len(f"{most:,}") - 11, 5)
    return [
        f"{mark.value:>{names}} {glyphs[8] * round(room * mark.rows / most) or glyphs[_FAINT]} "
        f"{mark.rows:,} ({mark.share})"
        for mark in view.marks
    ]


def _column_heights(picture: Picture, width: int) -> list[Floats]:
    """The mean height of the bars in each column of characters, as a share of the tallest."""
    means = []
    for view in picture.views:
        places = picture.x.share(view.edges).clip(0, 1) * width
        area = np.concatenate(
            [[0], np.cumsum(np.minimum(view.heights / picture.y.high, 1) * np.diff(places))]
        )
        means.append(np.diff(np.interp(np.arange(width + 1), places, area)))
    top = max(mean.max() for mean in means) or 1
    return [(mean / top).round(12).clip(0, 1) for mean in means]
