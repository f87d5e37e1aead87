"""A drawing as plain data for the pages' script, `templates/paint.js`, which paints it.

All positions are shares of their axis, from 0 to 1.
"""

import base64
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...kernels.jit import Floats
from ..drawing import Box, Drawing, Label, Line, Mark, Mesh, Pins, PlotAxis, Segments, Steps
from ..ticks import ticks


class Readout(NamedTuple):
    """Intervals of x that can be read by pointer or keyboard, each with a name and its rows."""

    left: Floats
    right: Floats
    names: Sequence[str]
    counts: Sequence[int]
    total: int | None = None  # If given, each count is given as a share of it too.
    title: str = ""
    band: tuple[float, float] | None = None  # It lies between these values of y, if not at all.
    is_on_top: bool = False  # whether it takes the pointer from the others


class Hint(NamedTuple):
    """A sentence that is read with the intervals between two values of x."""

    left: float
    right: float
    text: str
    link: str = ""  # Its pin leads here.


def to_data(
    drawing: Drawing, readouts: Sequence[Readout] = (), hints: Sequence[Hint] = ()
) -> dict[str, Any]:
    x, y = drawing.x, drawing.y
    return {
        "x": _axis(x),
        "y": _axis(y),
        "right": drawing.right and _axis(drawing.right),
        "marks": [_mark(x, y, mark) for mark in drawing.marks],
        "notes": [
            *(mesh.key("faint", "strong") for mesh in drawing.all(Mesh) if mesh.title),
            *drawing.footnotes(),
        ],
        "legend": drawing.legend,
        "readouts": [
            each._asdict()
            | {"left": _shares(x, each.left), "right": _shares(x, each.right)}
            | {"band": _shares(y, each.band) if each.band else [0, 1]}
            for each in readouts
        ],
        "hints": [[*_shares(x, hint[:2]), *hint[2:]] for hint in hints],
    }


def _shares(shown: PlotAxis, values: Any) -> Any:
    return np.clip(shown.axis.share(np.asarray(values, float)), 0, 1).round(4).tolist()


def _axis(shown: PlotAxis) -> dict[str, Any]:
    named = [[round(float(shown.axis.share(at)), 4), text] for at, text in ticks(shown, 7)]
    return {"title": shown.title, "ticks": named}


def _mark(x: PlotAxis, y: PlotAxis, mark: Mark) -> dict[str, Any]:
    data: dict[str, Any] = {"type": type(mark).__name__}
    data |= {name: getattr(mark, name) for name in ("series", "look") if hasattr(mark, name)}
    match mark:
        case Steps():
            heights, base = _shares(y, mark.base + mark.heights), _shares(y, mark.base)
            return data | {"x": _shares(x, mark.edges), "y": heights, "base": base}
        case Line():
            return data | {"x": _shares(x, mark.x), "y": _shares(y, mark.y), "note": mark.note}
        case Segments() | Box():
            return data | {"x": _shares(x, [mark.x0, mark.x1]), "y": _shares(y, [mark.y0, mark.y1])}
        case Mesh():  # With a byte for each cell, a year of 100 columns takes 2 MB.
            ink = np.nan_to_num(np.maximum(255 * mark.shades(mark.values), 20)).round()
            cells = base64.b64encode(ink.astype(np.uint8).tobytes()).decode()
            return data | {"left": _shares(x, mark.x), "y": _shares(y, mark.y), "cells": cells}
        case Pins():
            return data | {"x": _shares(x, mark.x)}
        case Label():
            spot = {"x": _shares(x, mark.x), "y": _shares(y, mark.y)}
            return data | spot | {"text": mark.text, "room": mark.room}
