"""The picture that a notebook shows, which needs no matplotlib."""

from html import escape
from typing import Any

import numpy as np

from ..fit.curve import Curve
from ..fit.histogram import HistogramRecord
from ..values.labels import printable
from .bars import error_bars
from .characters import headline, remarks
from .curves import AVERAGED, trace, with_room_for
from .labels import place_labels
from .picture import Steps, View
from .ticks import ticks_apart, y_scale
from .view import picture_of

BAR, _FAINT = "#3b75af", "#999"
_LEFT, _WIDTH, _BASE, _HEIGHT = 62, 550, 215, 180
PAGE_WIDTH, CHARACTER, LINE = 640, 6.6, 15  # These are in pixels.
LINE_CHARACTERS = 95  # This many fit across a picture.


def draw(histogram: HistogramRecord, curve: Curve | None = None) -> str:
    picture = picture_of([histogram])
    (view,) = picture.views
    line = trace(curve, picture, view) if curve else None
    picture = with_room_for(picture, [line] if line else [])
    notes = remarks(picture) + ([AVERAGED] if line and line.is_averaged else [])

    def across(at: Any) -> Any:
        return _LEFT + _WIDTH * np.clip(picture.x.share(at), 0, 1)

    def up(height: Any) -> Any:
        return _BASE - _HEIGHT * np.clip(picture.y.share(height), 0, 1)

    xs, (y_title, y_ticks) = (
        across(view.edges),
        y_scale(picture, bool(histogram.weighting.arrays())),
    )

    def outline(steps: View | Steps) -> str:
        places, heights = across(steps.edges), up(steps.heights)
        moves = (f"V{y:.1f}H{x:.1f}" for x, y in zip(places[1:], heights, strict=True))
        return f"M{places[0]:.1f},{_BASE}{''.join(moves)}V{_BASE}"

    title = f"{histogram.title}: " if histogram.title else ""
    parts = [
        text(_LEFT, 18, title + headline(histogram), "start"),
        f'<path d="{outline(view.even or view)}Z" fill="{BAR}" '
        f'opacity="{0.3 if curve or view.even else 1}"/>',
        path(f"M{_LEFT},{_BASE}h{_WIDTH}", "#555"),
        text(_LEFT, _BASE + 38, "; ".join(notes), "start"),
        f'<g transform="rotate(-90)">{text(_HEIGHT / 2 - _BASE, 14, y_title)}</g>',
        *(text(_LEFT - 5, up(height) + 4, name, "end") for height, name in y_ticks),
        *(path(f"M{across(a):.1f},{_BASE + 2}H{across(b):.1f}", _FAINT, 3) for a, b in view.faint),
    ]
    if view.even and not curve:
        parts.append(path(outline(view), BAR, 2))
    at, heights, errors = error_bars(histogram, picture, view)
    ends = zip(across(at), up(heights - errors), up(heights + errors), strict=True)
    parts += [path(f"M{x:.1f},{low:.1f}V{high:.1f}", "#222") for x, low, high in ends]
    if line:
        places, heights, _ = line
        points = (f"{x:.1f},{y:.1f}" for x, y in zip(across(places), up(heights), strict=True))
        parts.append(path(f"M{'L'.join(points)}", BAR, 2))
    most = 5 if histogram.type.unit and not view.bars_are_values else 8
    for place, name in ticks_apart(picture, most, CHARACTER / _WIDTH):
        parts += [
            path(f"M{across(place):.1f},{_BASE}v5", "#555"),
            text(across(place), _BASE + 18, name),
        ]
    if view.bars_are_values:
        parts += [path(f"M{x:.1f},{_BASE - 1}v-{_HEIGHT}", "#fff", 2) for x in xs]
    for _, mark, words, x, y, anchor, upright in place_labels(picture):
        x, y = _LEFT + _WIDTH * x, _BASE - _HEIGHT * y - 5
        written = text(0, 4 * upright, words, "start" if upright else anchor, 12 - 2 * upright)
        parts.append(
            f'<g transform="translate({x:.1f},{y:.1f})rotate({-90 * upright})">{written}</g>'
        )
        if mark.cut:
            parts.append(path(f"M{x - 20:.1f},{up(0.86 * mark.height):.1f}l40,-7", "#fff", 5))
    return page(parts, 262)


def paragraph(lines: list[str], top: float) -> list[str]:
    return [text(8, top + LINE * at, line, "start") for at, line in enumerate(lines)]


def page(parts: list[str], height: int) -> str:
    size = f'width="{PAGE_WIDTH}" height="{height}"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {PAGE_WIDTH} {height}" '
        'font-family="sans-serif" fill="#222" role="img">'
        f'<rect {size} fill="#fff"/>{"".join(parts)}</svg>'
    )


def path(moves: str, colour: str, width: float = 1) -> str:
    return f'<path d="{moves}" fill="none" stroke="{colour}" stroke-width="{width}"/>'


def text(x: Any, y: Any, words: str, anchor: str = "middle", size: int = 12) -> str:
    place = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" font-size="{size}"'
    return f"<text {place}>{escape(printable(words))}</text>"
