"""The notes and labels inside matplotlib's axes. This module imports matplotlib.

They are arranged again when the figure is drawn, as only then is the size of the axes known. None
lies above the axes, where the title is the user's.
"""

import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.patheffects import withStroke
from matplotlib.textpath import text_to_path

from ..drawing import Label
from .label_placement import Lettering, Rectangle, place_labels

_LINE_HEIGHT = 1.3  # A line of text is so many times as high as the size of its font.
_HINTING = 1.08  # On a screen, text may be so many times as wide as its outlines.
_INSET = 0.4  # Notes keep this share of a line from the frame.
_SHRINKING = 0.8  # A layout engine may yet leave the axes only this share of their size.


class Words(Artist):
    """It draws nothing itself, but comes first and moves the texts. Each of those has a colour."""

    zorder = -1

    def __init__(
        self,
        ax: Axes,
        notes: Sequence[tuple[str, Any]],
        labels: Sequence[tuple[Label, Any]],
        on_right: bool = False,
        backdrop: str = "white",
    ) -> None:
        super().__init__()
        self.ax, self.on_right, self.state = ax, on_right, object()
        plain: dict[str, Any] = {"fontsize": "small", "parse_math": False, "in_layout": False}
        plain["transform"] = ax.transAxes
        side = "right" if on_right else "left"
        backing = {"facecolor": backdrop, "alpha": 0.7, "edgecolor": "none", "pad": 0.5}
        self.notes = [
            (text, ax.text(0, 1, text, color=colour, ha=side, va="top", bbox=backing, **plain))
            for text, colour in notes
        ]
        plain |= {"ha": "center", "va": "center"}
        plain["path_effects"] = [withStroke(linewidth=2, foreground=ax.get_facecolor())]
        self.labels = [
            (label, ax.text(0, 0, label.text, color=colour, **plain)) for label, colour in labels
        ]
        self.set_in_layout(False)
        ax.add_artist(self)
        self.arrange()

    def remove(self) -> None:
        for _, text in (*self.notes, *self.labels):
            text.remove()
        super().remove()

    def draw(self, renderer: Any) -> None:
        self.arrange()

    def arrange(self) -> None:
        """Only after a change, as moving a text asks for another drawing."""
        ax, frame = self.ax, self.ax.bbox
        if (state := (tuple(frame.size), ax.get_xlim(), ax.get_ylim())) == self.state:
            return
        self.state, lettering, taken = state, _lettering(ax), list[Rectangle]()
        inset = _INSET * lettering.line
        top = frame.height - inset
        for note, text in self.notes:
            lines = _wrapped(note, lettering)
            x = frame.width - inset if self.on_right else inset
            text.set(text="\n".join(lines), position=(x / frame.width, top / frame.height))
            width, height = max(map(lettering.measure, lines)), lettering.line * len(lines)
            left = x - width * self.on_right
            taken.append(Rectangle(left, top - height, left + width, top))
            top -= height
        points = (ax.transData.transform(label[:2]) - frame.min for label, _ in self.labels)
        pairs = zip(self.labels, points, strict=True)
        labels = [label._replace(x=x, y=y) for (label, _), (x, y) in pairs]
        spots = place_labels(labels, lettering, taken)
        for label, (_, text), spot in zip(labels, self.labels, spots, strict=True):
            text.set_visible(spot is not None and 0 <= label.x <= frame.width)
            if spot is not None:
                position = spot.x / frame.width, spot.y / frame.height
                text.set(position=position, rotation=90 * spot.is_upright)


def share_for(ax: Axes, notes: Sequence[str], more_lines: float = 0) -> float:
    """The share of the axes' height that these notes will take."""
    lettering = _lettering(ax)
    narrower = lettering._replace(width=_SHRINKING * lettering.width)
    lines = sum(len(_wrapped(note, narrower)) for note in notes) + 2 * _INSET + more_lines
    return min(lines * lettering.line / lettering.height, 0.6)


def _lettering(ax: Axes) -> Lettering:
    font, pixels = FontProperties(size="small"), ax.figure.dpi / 72

    def measure(text: str) -> float:
        points = text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
        return float(_HINTING * pixels * points)

    line = _LINE_HEIGHT * pixels * font.get_size_in_points()
    return Lettering(ax.bbox.width, ax.bbox.height, line, measure)


def _wrapped(note: str, lettering: Lettering) -> list[str]:
    room = lettering.width - 2 * _INSET * lettering.line
    characters = max(int(len(note) * room / lettering.measure(note)), 1)
    while characters > 1 and max(map(lettering.measure, textwrap.wrap(note, characters))) > room:
        characters -= 1
    return textwrap.wrap(note, characters)
