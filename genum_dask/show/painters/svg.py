"""Paints a drawing as SVG, for notebooks. It needs no matplotlib."""

import base64
import math
import struct
import textwrap
import zlib
from html import escape
from typing import Any, NamedTuple

import numpy as np

from ...kernels.jit import Floats
from ...values.labels import printable
from ..drawing import Box, Drawing, Label, Line, Mark, Mesh, Pins, PlotAxis, Segments, Steps
from ..ticks import ticks, ticks_apart
from . import style
from .label_placement import Lettering, place_labels

# The first colours of matplotlib's cycle, so that `plot` gives each series the same.
_COLOURS = "#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b"
_VIRIDIS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]]
# Even stops of matplotlib's colour maps, and the names of their ends.
_PALETTES = {
    "viridis": (_VIRIDIS, "purple", "yellow"),
    "viridis_r": (_VIRIDIS[::-1], "yellow", "purple"),
    "Blues": ([[247, 251, 255], [107, 174, 214], [8, 48, 107]], "white", "blue"),
}
_WIDTH, _CHARACTER, _LINE, _ROW = 640, 6.6, 15, 16  # in pixels
_HEIGHT, _MESH_HEIGHT = 210, 340
_LINE_CHARACTERS = 95  # This many fit across a picture.
_LEGEND_COLUMNS = 2  # Two of the longest labels fit side by side.
_AXIS = "#555"


class _Frame(NamedTuple):
    """Where the axes lie on the page."""

    drawing: Drawing
    left: float
    top: float
    width: float
    height: float

    @property
    def base(self) -> float:
        return self.top + self.height

    def x(self, at: Any) -> Any:
        return self.left + self.width * np.clip(self.drawing.x.axis.share(at), 0, 1)

    def y(self, at: Any) -> Any:
        return self.base - self.height * np.clip(self.drawing.y.axis.share(at), 0, 1)


def paint(drawing: Drawing) -> str:
    heads = textwrap.wrap(drawing.title, _LINE_CHARACTERS)
    top = 16 + _LINE * len(heads)
    frame = _frame(drawing, top + _LINE * math.ceil(len(drawing.legend) / _LEGEND_COLUMNS))
    parts = _paragraph(heads, 18) + _legend(frame, top + 6)
    parts += [_mark(frame, mark) for mark in drawing.marks] + _axes(frame) + _labels(frame)
    keys = [mesh.key(*_PALETTES[mesh.palette][1:]) for mesh in drawing.all(Mesh) if mesh.title]
    notes = keys + drawing._replace(notes=drawing.all_notes()).footnotes()
    lines = textwrap.wrap("; ".join(notes), _LINE_CHARACTERS)
    below = frame.base + (56 if drawing.x.title else 38)
    height = round(below - 6 + _LINE * len(lines))
    size = f'width="{_WIDTH}" height="{height}"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {_WIDTH} {height}" '
        f'font-family="sans-serif" fill="#222" role="img"><rect {size} fill="{style.BACKGROUND}"/>'
        f"{''.join(parts + _paragraph(lines, below))}</svg>"
    )


def thumbnail(drawing: Drawing, width: int = 120, height: int = 24) -> str:
    """Its bars and pins alone, for the cell of a table, on any background."""
    pins = drawing.all(Pins)
    frame = _Frame(drawing, 0, 9 * bool(pins), width, height - 9 * bool(pins))
    bars = [
        f'<path d="{_outline(frame, steps, least=0.7)}" fill="{_colour(steps.series)}" '
        f'opacity="{0.75 if steps.series else 1}"/>'
        for steps in drawing.all(Steps)
    ]
    marks = "".join(bars + [_mark(frame, each) for each in pins])
    return f'<svg width="{width}" height="{height}" role="img">{marks}</svg>'


def _frame(drawing: Drawing, top: float) -> _Frame:
    def room_for(shown: PlotAxis) -> float:
        return _CHARACTER * max((len(name) for _, name in ticks(shown, 7)), default=0)

    left = max(30 + room_for(drawing.y), 62)
    right = 14 + room_for(drawing.right) if drawing.right else 28
    rows = len(drawing.right.ticks or ()) if drawing.right else 0
    height = _MESH_HEIGHT if drawing.all(Mesh) else max(_HEIGHT, _ROW * rows)
    return _Frame(drawing, round(left), top, round(_WIDTH - left - right), height)


def _legend(frame: _Frame, top: float) -> list[str]:
    parts = []
    for series, name in enumerate(frame.drawing.legend):
        line, column = divmod(series, _LEGEND_COLUMNS)
        x, y = frame.left + column * frame.width / _LEGEND_COLUMNS, top + _LINE * line
        parts.append(f'<g fill="{_colour(series)}">{_text(x, y, name, "start")}</g>')
    return parts


def _axes(frame: _Frame) -> list[str]:
    x, y, right = frame.drawing.x, frame.drawing.y, frame.drawing.right
    parts = [_path(f"M{frame.left},{frame.base}h{frame.width}", _AXIS)]
    for at, name in ticks_apart(x, 7, _CHARACTER / frame.width):
        parts.append(_path(f"M{frame.x(at):.1f},{frame.base}v5", _AXIS))
        parts.append(_text(frame.x(at), frame.base + 18, name))
    parts += [_text(frame.left - 6, frame.y(at) + 4, name, "end") for at, name in ticks(y, 7)]
    for at, name in ticks(right, 7) if right else ():
        parts.append(_text(_WIDTH - 6, frame.y(at) + 4, name, "end"))
    parts.append(_text(frame.left + frame.width / 2, frame.base + 36, x.title))
    return [*parts, _upright(10, frame.top + frame.height / 2, y.title)]


def _labels(frame: _Frame) -> list[str]:
    labels = [
        label._replace(x=frame.x(label.x) - frame.left, y=frame.base - frame.y(label.y))
        for label in frame.drawing.all(Label)
    ]
    lettering = Lettering(frame.width, frame.height, 13, lambda text: 1.15 * _CHARACTER * len(text))
    parts = []
    for label, spot in zip(labels, place_labels(labels, lettering), strict=True):
        if spot is not None:
            x, y = frame.left + spot.x, frame.base - spot.y
            parts.append(
                _upright(x, y, label.text) if spot.is_upright else _text(x, y + 4, label.text)
            )
    halo = f'stroke="{style.BACKGROUND}" stroke-width="2" paint-order="stroke"'
    return [f"<g {halo}>{''.join(parts)}</g>"]


def _mark(frame: _Frame, mark: Mark) -> str:
    match mark:
        case Steps():
            return _steps(frame, mark)
        case Line():
            points = zip(frame.x(mark.x), frame.y(mark.y), strict=True)
            moves = "L".join(f"{x:.1f},{y:.1f}" for x, y in points)
            return _path(f"M{moves}", _colour(mark.series), 2)
        case Segments():
            return _segments(frame, mark)
        case Mesh():
            return _image(frame, mark)
        case Box():
            return _box(frame, mark)
        case Pins():
            moves = "".join(f"M{x:.1f},{frame.top - 1}l-4,-8h8Z" for x in frame.x(mark.x))
            return f'<path d="{moves}" fill="{style.SIGNALS[mark.look]}"/>'
    return ""  # Labels come last.


def _outline(frame: _Frame, steps: Steps, least: float = 0) -> str:
    """A bar that has rows is at least `least` pixels high."""
    xs, base = frame.x(steps.edges), frame.y(steps.base)
    ys = np.minimum(frame.y(steps.base + steps.heights), base - least * (steps.heights > 0))
    moves = "".join(f"V{y:.1f}H{x:.1f}" for x, y in zip(xs[1:], ys, strict=True))
    return f"M{xs[0]:.1f},{base:.1f}{moves}V{base:.1f}"


def _steps(frame: _Frame, steps: Steps) -> str:
    moves, colour = _outline(frame, steps), _colour(steps.series)
    if steps.look == "outline":
        return _path(moves, colour, style.OUTLINE_POINTS)
    opacity = style.PALE if steps.look == "pale" or frame.drawing.all(Line) else 1
    return f'<path d="{moves}" fill="{colour}" opacity="{opacity}"/>'


def _segments(frame: _Frame, mark: Segments) -> str:
    colour, points = style.STROKES[mark.look]
    down = 2 * (mark.look == "underline")
    xs, ys = frame.x(np.array([mark.x0, mark.x1])), frame.y(np.array([mark.y0, mark.y1])) + down
    ends = zip(*xs, *ys, strict=True)
    moves = "".join(f"M{x0:.1f},{y0:.1f}L{x1:.1f},{y1:.1f}" for x0, x1, y0, y1 in ends)
    return _path(moves, colour or _colour(mark.series), points)


def _box(frame: _Frame, box: Box) -> str:
    left, right, top, bottom = frame.x(box.x0), frame.x(box.x1), frame.y(box.y1), frame.y(box.y0)
    moves = f"M{left:.1f},{top:.1f}H{right:.1f}V{bottom:.1f}H{left:.1f}Z"
    if box.look == "alarm":
        return _path(moves, style.ALARM)
    return f'<path d="{moves}" fill="{style.SIGNALS[box.look]}" opacity="{style.SHADED}"/>'


def _image(frame: _Frame, mesh: Mesh) -> str:
    """A shape for each cell would be too many. It has a line of pixels for each row at least."""

    def cells(edges: Floats, start: float, pixels: int, size: float) -> Any:
        return edges.searchsorted(start + (np.arange(pixels) + 0.5) * size / pixels)

    lines = max(round(frame.height), len(mesh.values))
    rows = cells(frame.y(mesh.y)[::-1], frame.top, lines, frame.height)
    columns = cells(frame.x(mesh.x), frame.left, round(frame.width), frame.width)
    shades = np.pad(mesh.shades(mesh.values)[::-1], 1, constant_values=np.nan)[rows][:, columns]
    stops = np.array(_PALETTES[mesh.palette][0])
    channels = [np.interp(shades, np.linspace(0, 1, len(stops)), each) for each in stops.T]
    png = _png(np.nan_to_num(np.stack([*channels, 255 + 0 * shades], axis=-1)).round())
    return (
        f'<image x="{frame.left}" y="{frame.top}" width="{frame.width}" height="{frame.height}" '
        'preserveAspectRatio="none" style="image-rendering:pixelated" '
        f'href="data:image/png;base64,{base64.b64encode(png).decode()}"/>'
    )


def _png(rgba: Floats) -> bytes:
    def chunk(kind: bytes, content: bytes) -> bytes:
        checksum = struct.pack(">I", zlib.crc32(kind + content))
        return struct.pack(">I", len(content)) + kind + content + checksum

    lines = b"".join(b"\0" + row.tobytes() for row in rgba.astype(np.uint8))
    header = struct.pack(">IIBBBBB", rgba.shape[1], rgba.shape[0], 8, 6, 0, 0, 0)
    chunks = chunk(b"IHDR", header), chunk(b"IDAT", zlib.compress(lines)), chunk(b"IEND", b"")
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunks)


def _colour(series: int) -> str:
    return _COLOURS[series % len(_COLOURS)]


def _paragraph(lines: list[str], top: float) -> list[str]:
    return [_text(8, top + _LINE * at, line, "start") for at, line in enumerate(lines)]


def _path(moves: str, colour: str, width: float = 1) -> str:
    return f'<path d="{moves}" fill="none" stroke="{colour}" stroke-width="{width}"/>'


def _upright(x: float, y: float, words: str) -> str:
    return f'<g transform="rotate(-90)">{_text(-y, x + 4, words)}</g>'


def _text(x: float, y: float, words: str, anchor: str = "middle") -> str:
    where = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" font-size="12"'
    return f"<text {where}>{escape(printable(words))}</text>"
