"""Histograms drawn with characters."""

import shutil
import sys

import numpy as np

from ..fit.bins import Bins
from ..kernels.jit import Floats
from ..values.labels import counted, label, printable
from .ticks import ticks
from .view import View, view_of

_BLOCKS, _ASCII = " ▁▂▃▄▅▆▇█┃─┬", " ...:::##|-+"
_STEM, _RULE, _TICK = 9, 10, 11
_ROWS = 10


def headline(histogram: Bins) -> str:
    bins = len(histogram)
    words = f"{counted(bins, 'bin')} of {counted(histogram.n, 'row')}"
    if bins and histogram.type.kind != "bool":
        low, high = (label(histogram.edges[end].item(), histogram.type) for end in (0, -1))
        words += f" from {low} to {high}"
    tallies = histogram.n_missing, histogram.n_infinite, histogram.n_outside
    for count, kind in zip(tallies, ("missing", "infinite", "out of range"), strict=True):
        words += f", {count:,} {kind}" if count else ""
    return words


def draw(histogram: Bins) -> str:
    title = f"{printable(histogram.name)}: " if histogram.name else ""
    lines = [title + headline(histogram)]
    if not len(histogram):
        return lines[0]
    view, glyphs = view_of(histogram), _glyphs()
    width = max(20, min(shutil.get_terminal_size().columns - 2, 100))
    eighths = np.ceil(_column_heights(view, width) * _ROWS * 8).astype(int)
    rows = [[glyphs[level] for level in np.clip(eighths - 8 * row, 0, 8)] for row in range(_ROWS)]
    for stem in view.stems:
        for row in rows[: round(stem.height * _ROWS)]:
            row[_column(view, stem.x, width)] = glyphs[_STEM]
    rule, names = [glyphs[_RULE]] * width, ""
    for at, name in ticks(histogram, view, width // (13 if histogram.type.unit else 11)):
        column = _column(view, at, width)
        start = max(0, min(column - len(name) // 2, width - len(name)))
        if start > len(names) or not names:
            rule[column], names = glyphs[_TICK], names.ljust(start) + name
    lines += ["".join(row).rstrip() for row in reversed(rows)] + ["".join(rule), names]
    lines += [f"{glyphs[_STEM]} {stem.label} of the rows" for stem in view.stems]
    remarks = [scales(view), view.note]
    return "\n".join(lines + [remark for remark in remarks if remark])


def scales(view: View) -> str:
    """Names the axes that are not linear."""
    axes = [("values", view.x.scale), ("density", view.y.scale)]
    return ", ".join(f"{name} on a {scale} scale" for name, scale in axes if scale != "linear")


def sparkline(histogram: Bins, width: int) -> str:
    if not len(histogram):
        return ""
    view, glyphs = view_of(histogram), _glyphs()
    marks = [glyphs[level] for level in np.ceil(_column_heights(view, width) * 8).astype(int)]
    for stem in view.stems:
        marks[_column(view, stem.x, width)] = glyphs[_STEM]
    return "".join(marks)


def _glyphs() -> str:
    try:
        _BLOCKS.encode(getattr(sys.stdout, "encoding", None) or "utf-8")
    except UnicodeEncodeError:
        return _ASCII
    return _BLOCKS


def _column(view: View, x: float, width: int) -> int:
    return min(int(view.x.share(x) * width), width - 1)


def _column_heights(view: View, width: int) -> Floats:
    """The mean height of the bars in each column of characters, as a share of the tallest."""
    places = view.x.share(view.edges) * width
    heights = view.y.share(view.heights)
    if view.y.scale != "log":  # a peak that is cut off still weighs on its column
        heights = np.minimum(view.heights, view.y.high * 1e200) / view.y.high
    heights = np.where(view.heights > 0, np.maximum(heights, 1e-6), 0)
    area = np.concatenate([[0], np.cumsum(heights * np.diff(places))])
    means = np.diff(np.interp(np.arange(width + 1), places, area))
    return (means / (means.max() or 1)).round(12).clip(0, 1)
