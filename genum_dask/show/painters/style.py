"""The colours and widths of marks, which matplotlib and SVG share. Pages have theirs in CSS."""

from typing import NamedTuple


class Stroke(NamedTuple):
    colour: str | None  # None is that of its series.
    points: float


BACKGROUND, ALARM, INK = "#ffffff", "#d62f2f", "#404040"
STROKES = {
    "error": Stroke("#262626", 0.8),
    "underline": Stroke("#999999", 2.4),
    "gap": Stroke(BACKGROUND, 1.5),
    "break": Stroke(BACKGROUND, 5),
    "rule": Stroke("#999999", 0.6),
    "stroke": Stroke(None, 0.8),
}
SIGNALS = {
    "alarm": ALARM,
    "notice": "#808080",
    "absent": "#404040",
    "gained": "#1d8a4b",
    "lost": "#b5389a",
}
OUTLINE_POINTS = 1.7
PALE, SHADED = 0.3, 0.18  # the opacities of pale bars and of boxes
