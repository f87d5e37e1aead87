"""The picture that a notebook shows, which needs no matplotlib."""

from html import escape
from typing import Any

import numpy as np

from ..fit.bins import Bins
from ..fit.smooth import Curve
from ..values.labels import printable
from .characters import headline, remarks
from .curves import trace
from .labels import place_labels
from .ticks import ticks, y_scale
from .view import Steps, View, picture_of

_BAR, _FAINT = "#3b75af", "#999"
_LEFT, _WIDTH, _BASE, _HEIGHT = 62, 550, 215, 180


def draw(histogram: Bins, curve: Curve | None = None) -> str:
    picture = picture_of([histogram])
    (view,) = picture.views

    def across(at: Any) -> Any:
        return _LEFT + _WIDTH * np.clip(picture.x.share(at), 0, 1)

    def up(height: Any) -> Any:
        return _BASE - _HEIGHT * np.clip(picture.y.share(height), 0, 1)

    xs, (y_title, y_ticks) = across(view.edges), y_scale(picture)

    def outline(steps: View | Steps) -> str:
        places, heights = across(steps.edges), up(steps.heights)
        moves = (f"V{y:.1f}H{x:.1f}" for x, y in zip(places[1:], heights, strict=True))
        return f"M{places[0]:.1f},{_BASE}{''.join(moves)}V{_BASE}"

    title = f"{histogram.name}: " if histogram.name else ""
    parts = [
        _text(_LEFT, 18, title + headline(histogram), "start"),
        f'<path d="{outline(view.even or view)}Z" fill="{_BAR}" '
        f'opacity="{0.3 if curve or view.even else 1}"/>',
        _line(f"M{_LEFT},{_BASE}h{_WIDTH}", "#555"),
        _text(_LEFT, _BASE + 38, "; ".join(remarks(picture)), "start"),
        f'<g transform="rotate(-90)">{_text(_HEIGHT / 2 - _BASE, 14, y_title)}</g>',
        *(_text(_LEFT - 5, up(height) + 4, name, "end") for height, name in y_ticks),
        *(_line(f"M{across(a):.1f},{_BASE + 2}H{across(b):.1f}", _FAINT, 3) for a, b in view.faint),
    ]
    if view.even and not curve:
        parts.append(_line(outline(view), _BAR, 2))
    if curve:
        places, heights = trace(curve, picture, view)
        points = (f"{x:.1f},{y:.1f}" for x, y in zip(across(places), up(heights), strict=True))
        parts.append(_line(f"M{'L'.join(points)}", _BAR, 2))
    for at, name in ticks(picture, 5 if histogram.type.unit and not view.bars_are_values else 8):
        parts += [
            _line(f"M{across(at):.1f},{_BASE}v5", "#555"),
            _text(across(at), _BASE + 18, name),
        ]
    if view.bars_are_values:
        parts += [_line(f"M{x:.1f},{_BASE - 1}v-{_HEIGHT}", "#fff", 2) for x in xs]
    for _, mark, text, x, y, anchor, upright in place_labels(picture):
        x, y = _LEFT + _WIDTH * x, _BASE - _HEIGHT * y - 5
        written = _text(0, 4 * upright, text, "start" if upright else anchor, 12 - 2 * upright)
        parts.append(
            f'<g transform="translate({x:.1f},{y:.1f})rotate({-90 * upright})">{written}</g>'
        )
        if mark.cut:
            parts.append(_line(f"M{x - 20:.1f},{up(0.86 * mark.height):.1f}l40,-7", "#fff", 5))
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" width="640" height="262" viewBox="0 0 640 262" '
        'font-family="sans-serif" fill="#222" role="img">'
        f'<rect width="640" height="262" fill="#fff"/>{"".join(parts)}</svg>'
    )


def _line(path: str, colour: str, width: int = 1) -> str:
    return f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}"/>'


def _text(x: Any, y: Any, words: str, anchor: str = "middle", size: int = 12) -> str:
    place = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" font-size="{size}"'
    return f"<text {place}>{escape(printable(words))}</text>"
