"""The picture that a notebook shows, which needs no matplotlib."""

from html import escape

import numpy as np

from ..fit.bins import Bins
from ..values.labels import printable
from .characters import headline, scales
from .ticks import ticks
from .view import view_of

BAR_COLOUR, STEM_COLOUR = "#3b75af", "#c8501e"
_LEFT, _WIDTH, _BASE, _HEIGHT = 40, 560, 215, 180


def draw(histogram: Bins) -> str:
    view = view_of(histogram)
    xs = _LEFT + _WIDTH * view.x.share(view.edges)
    ys = _BASE - _HEIGHT * np.where(view.heights > 0, view.y.share(view.heights), 0)
    outline = "".join(f"V{y:.1f}H{x:.1f}" for x, y in zip(xs[1:], ys, strict=True))
    title = f"{histogram.name}: " if histogram.name else ""
    parts = [
        _text(_LEFT, 18, title + headline(histogram), "start"),
        f'<path d="M{xs[0]:.1f},{_BASE}{outline}V{_BASE}Z" fill="{BAR_COLOUR}"/>',
        f'<path d="M{_LEFT},{_BASE}h{_WIDTH}" stroke="#555"/>',
        _text(_LEFT, _BASE + 38, "; ".join(filter(None, [scales(view), view.note])), "start"),
    ]
    for at, name in ticks(histogram, view, 4 if histogram.type.unit else 7):
        x = _LEFT + _WIDTH * view.x.share(at)
        parts += [f'<path d="M{x:.1f},{_BASE}v4" stroke="#555"/>', _text(x, _BASE + 17, name)]
    for stem in view.stems:
        x, top = _LEFT + _WIDTH * view.x.share(stem.x), _BASE - _HEIGHT * stem.height
        parts += [
            f'<path d="M{x:.1f},{_BASE}V{top:.1f}" stroke="{STEM_COLOUR}" stroke-width="2"/>',
            _text(x, top - 5, stem.label),
        ]
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" width="640" height="262" viewBox="0 0 640 262" '
        'font-family="sans-serif" font-size="12" fill="#222" role="img">'
        f'<rect width="640" height="262" fill="#fff"/>{"".join(parts)}</svg>'
    )


def _text(x: float, y: float, words: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(printable(words))}</text>'
