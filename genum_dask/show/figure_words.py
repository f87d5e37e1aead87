"""The labels and the notes on matplotlib's axes."""

import textwrap
from typing import Any

import numpy as np

from .curves import AVERAGED
from .figure_layers import Panel
from .labels import Lettering, Span, place_labels
from .ticks import CHARACTER_WIDTH

_BACKING = {"facecolor": "white", "alpha": 0.7, "edgecolor": "none", "pad": 0.5}
_ALIGNED = {"start": "left", "middle": "center", "end": "right"}
_LINE_HEIGHT = 1.35  # A line of text is so many times as high as the size of its font.


def write_words(panel: Panel) -> None:
    """Where there are bars, only they get labels and notes, as a line would repeat theirs."""
    layers = panel.layers
    bars = [at for at, layer in enumerate(layers) if not layer.is_line]
    inks: dict[int, Any] = dict.fromkeys(bars or range(len(layers)), "0.25")
    for at in inks if len(inks) > 1 else ():
        inks[at] = layers[at].colour[:3] if bars else layers[at].main.get_color()
    notes = [(note, inks[at]) for at in inks for note in panel.picture.views[at].notes]
    if any(line and line.is_averaged for line in panel.traces):
        notes.append((AVERAGED, "0.25"))
    taken = _write_notes(panel, notes)
    if bars:
        _write_labels(panel, inks, taken)


def _points() -> float:
    from matplotlib.font_manager import FontProperties

    return float(FontProperties(size="small").get_size_in_points())


def _lettering(panel: Panel) -> Lettering:
    box, pixels = panel.ax.bbox, _points() * panel.ax.figure.dpi / 72
    return Lettering(
        CHARACTER_WIDTH * pixels / box.width, _LINE_HEIGHT * pixels / box.height, pixels / box.width
    )


def _write_notes(panel: Panel, notes: list[tuple[str, Any]]) -> list[Span]:
    """They lie inside the axes, as the title is the user's. Gives the places of their lines."""
    picture, lettering, taken = panel.picture, _lettering(panel), list[Span]()
    peaks = [picture.x.share(view.edges[np.argmax(view.heights)]) for view in picture.views]
    is_right = (max(peaks) < 0.6 or min(peaks) < 0.3) and not panel.layers[0].measure.cumulative
    for note, ink in notes:
        lines = textwrap.wrap(note, max(int(1 / lettering.character), 20))
        written = panel.ax.annotate(
            "\n".join(lines),
            (int(is_right), 1),
            (-4 if is_right else 4, -4 - _LINE_HEIGHT * _points() * len(taken)),
            xycoords="axes fraction",
            textcoords="offset points",
            ha="right" if is_right else "left",
            va="top",
            fontsize="small",
            color=ink,
            bbox=_BACKING,
        )
        panel.layers[-1].others.append(written)
        for line in lines:
            size = lettering.character * (len(line) + 1)
            left = 1 - size if is_right else 0
            taken.append((left, left + size, 1 - lettering.line * (len(taken) + 1.5)))
    return taken


def _write_labels(panel: Panel, inks: dict[int, Any], taken: list[Span]) -> None:
    from matplotlib.patheffects import withStroke

    ax, picture, shown = panel.ax, panel.picture, list(inks)
    labelled = picture._replace(views=[picture.views[at] for at in shown])
    for label in place_labels(labelled, _lettering(panel), taken):
        written = ax.annotate(
            label.text,
            (panel.place(label.mark.x), picture.y.at(label.y) * panel.stretch),
            (0, 2),
            textcoords="offset points",
            ha=_ALIGNED[label.anchor],
            va="bottom",
            rotation=90 * label.upright,
            fontsize="x-small" if label.upright else "small",
            color=inks[shown[label.side]],
            path_effects=[withStroke(linewidth=2, foreground=ax.get_facecolor())],
        )
        panel.layers[-1].others.append(written)
