"""Paints a drawing with characters: its bars or its mesh, its ticks and its words."""

import shutil
import sys
import textwrap

import numpy as np

from ...kernels.jit import Floats
from ..drawing import Drawing, Label, Mesh, PlotAxis, Segments, Steps
from ..ticks import ticks

_BLOCKS, _ASCII_BLOCKS = " ▁▂▃▄▅▆▇█.≈─┬", " ,,::::##.~-+"
_FULL, _FAINT, _BREAK, _RULE, _TICK = range(8, 13)
_SHADES, _ASCII_SHADES = "·░▒▓█", ".:+*#"
_BAR_LINES, _MOST_COLUMNS = 10, 100
_MESH_LINES, _MESH_COLUMNS = 20, 72  # A character is twice as high as wide: nearly 16 by 9.


def width_for(margin: int = 2) -> int:
    """The columns that bars may take, if words take `margin` more."""
    return max(20, min(_columns() - margin, _MOST_COLUMNS))


def wrapped(text: str) -> str:
    return "\n".join(textwrap.wrap(text, _columns()))


def paint(drawing: Drawing) -> str:
    notes = drawing.footnotes()
    if meshes := drawing.all(Mesh):
        shades = _printable(_SHADES, _ASCII_SHADES)
        lines = _mesh_lines(drawing, meshes[0], shades)
        notes = [meshes[0].key(shades[0], shades[-1])] * bool(meshes[0].title) + notes
    elif drawing.right:
        lines = _row_lines(drawing, drawing.right)
    elif drawing.x.ticks and len(drawing.x.ticks) == len(drawing.all(Label)):
        lines, notes = _sideways_lines(drawing), [note.text for note in drawing.notes]
    else:
        lines = _column_lines(drawing) + [label.caption for label in drawing.all(Label)]
    head, foot = wrapped(drawing.title).splitlines(), wrapped("; ".join(notes)).splitlines()
    return "\n".join(head + lines + foot)


def sparklines(drawing: Drawing, width: int) -> list[str]:
    """One line for each set of bars, all on one scale."""
    means = [_mean_heights(drawing, steps, width) for steps in drawing.all(Steps)]
    top = max(each.max() for each in means)
    return [_sparkline(each, top) for each in means]


def _columns() -> int:
    return max(shutil.get_terminal_size().columns, 40)


def _printable(glyphs: str, otherwise: str) -> str:
    try:
        glyphs.encode(getattr(sys.stdout, "encoding", None) or "utf-8")
    except UnicodeEncodeError:
        return otherwise
    return glyphs


def _glyphs() -> str:
    return _printable(_BLOCKS, _ASCII_BLOCKS)


def _mean_heights(drawing: Drawing, steps: Steps, width: int) -> Floats:
    """In each column of characters."""
    edges = drawing.x.axis.share(steps.edges).clip(0, 1) * width
    areas = np.minimum(steps.heights / drawing.y.axis.high, 1) * np.diff(edges)
    return np.diff(np.interp(np.arange(width + 1), edges, np.append(0, np.cumsum(areas))))


def _eighths(means: Floats, top: float, lines: int) -> list[int]:
    """-1 where there is something, but too little to see."""
    heights = (means / (top or 1)).round(12).clip(0, 1)
    eighths = np.round(heights * lines * 8).astype(int)
    return list(np.where((heights > 0) & (eighths == 0), -1, eighths).tolist())


def _sparkline(means: Floats, top: float) -> str:
    glyphs = _glyphs()
    return "".join(glyphs[_FAINT if level < 0 else level] for level in _eighths(means, top, 1))


def _column_lines(drawing: Drawing) -> list[str]:
    width, glyphs = width_for(), _glyphs()
    means = _mean_heights(drawing, drawing.all(Steps)[0], width)
    eighths = np.array(_eighths(means, means.max(), _BAR_LINES))
    cells = np.clip(eighths - 8 * np.arange(_BAR_LINES)[:, None], 0, 8)
    cells[0, eighths < 0] = _FAINT
    if any(each.look == "break" for each in drawing.all(Segments)):
        cells[-2, cells[-1] == _FULL] = _BREAK
    lines = ["".join(glyphs[cell] for cell in line).rstrip() for line in cells[::-1]]
    return lines + _axis_lines(drawing.x, width)


def _sideways_lines(drawing: Drawing) -> list[str]:
    """Where each bar has a tick and a label."""
    labels, names, glyphs = drawing.all(Label), dict(drawing.x.ticks or ()), _glyphs()
    indent, tallest = max(map(len, names.values())), max(labels, key=lambda label: label.y)
    room = max(width_for() - indent - len(tallest.caption) - 3, 5)
    return [
        f"{names[label.x]:>{indent}} "
        f"{glyphs[_FULL] * round(room * label.y / tallest.y) or glyphs[_FAINT]} {label.caption}"
        for label in labels
    ]


def _row_lines(drawing: Drawing, right: PlotAxis) -> list[str]:
    names, ends = ([text for _, text in side.ticks or ()] for side in (drawing.y, right))
    indent, digits = max(map(len, names)), max(map(len, ends))
    width, lines = width_for(indent + digits + 4), []
    for name, steps, end in zip(names, drawing.all(Steps), ends, strict=True):
        means = _mean_heights(drawing, steps, width)
        lines.append(f"{name:>{indent}} {_sparkline(means, means.max())} {end:>{digits}}")
    return lines + _axis_lines(drawing.x, width, indent + 1)


def _mesh_lines(drawing: Drawing, mesh: Mesh, shades: str) -> list[str]:
    def overlaps(shown: PlotAxis, edges: Floats, characters: int) -> Floats:
        """The share of each character that each cell covers."""
        cuts, starts = shown.axis.share(edges) * characters, np.arange(characters)[:, None]
        return np.asarray(np.diff((cuts - starts).clip(0, 1), axis=1).round(9))

    names = {
        min(int(drawing.y.axis.share(at) * _MESH_LINES), _MESH_LINES - 1): name
        for at, name in ticks(drawing.y, 6)
    }
    indent = max(map(len, names.values()), default=0)
    width = min(width_for(indent + 3), _MESH_COLUMNS)
    up, across = overlaps(drawing.y, mesh.y, _MESH_LINES), overlaps(drawing.x, mesh.x, width)
    levels = mesh.shades(up @ np.nan_to_num(mesh.values) @ across.T) * len(shades)
    cells = np.nan_to_num(np.minimum(levels, len(shades) - 1), nan=-1).astype(int)
    lines = [
        f"{names.get(line, ''):>{indent}} {''.join((shades + ' ')[at] for at in cells[line])}"
        for line in reversed(range(_MESH_LINES))
    ]
    return [*map(str.rstrip, lines), *_axis_lines(drawing.x, width, indent + 1)]


def _axis_lines(x: PlotAxis, width: int, indent: int = 0) -> list[str]:
    """The rule of the x axis, and the labels of its ticks."""
    glyphs = _glyphs()
    rule, names = [glyphs[_RULE]] * width, ""
    for at, name in ticks(x, max(width // 11, 2)):
        column = min(int(x.axis.share(at) * width), width - 1)
        start = max(0, min(column - len(name) // 2, width - len(name)))
        if start > len(names) or not names:
            rule[column], names = glyphs[_TICK], names.ljust(start) + name
    return [" " * indent + line for line in ("".join(rule), names)]
