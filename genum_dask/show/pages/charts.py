"""A page's histograms: a drawing for each state of the switches and the slider, and its bins."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...changes.change import Change, ShareChange
from ...count.summary import SummaryRecord
from ...fit.curve import Curve
from ...fit.float_bins import can_bend
from ...fit.histogram import HistogramRecord
from ..drawing import Box, Drawing, Mark, Note, Pins
from ..layouts.bars import even_bars_for
from ..layouts.histogram import Layer, drawing_of
from ..layouts.picture import Picture, picture_of, pictures_in_turn
from ..painters.script import Hint, Readout, to_data
from .bin_names import BinNames

# The curve is hidden at first, so it may raise the y axis only to so many times its height.
_CURVE_ROOM = 1.3
_LEAST_BAND = 0.016  # A change's band takes at least this share of the axis, so that it shows.

Chart = dict[str, Any]


@dataclass
class Side:
    """One of the histograms of a chart."""

    bins: HistogramRecord
    summary: SummaryRecord
    curve: Curve | None = None
    series: int = 0  # It has this one's colour.
    name: str = ""

    def __post_init__(self) -> None:
        self.namer = BinNames(self.summary)
        self._names: dict[bytes, list[str]] = {}

    def names(self, edges: Any) -> list[str]:
        if (key := edges.tobytes()) not in self._names:
            self._names[key] = self.namer.names(edges)
        return self._names[key]


def chart(
    title: str, sides: Sequence[Side], changes: Sequence[Change] = (), has_switches: bool = True
) -> Chart:
    """The sides over each other. The slider leads through their levels."""
    histograms = [side.bins for side in sides]
    states = _states(lambda *scales: [picture_of(histograms, *scales)], histograms[0], has_switches)
    pictures = {state: own for state, (own,) in states.items()}
    first, usual = next(iter(pictures.items()))
    drawn = {state: [_data(title, own, sides, changes)] for state, own in pictures.items()}
    for back in range(1, max(len(h.levels) for h in histograms) + 1) if has_switches else ():
        coarser = [h.levels[max(len(h.levels) - back, 0)] if h.levels else h for h in histograms]
        picture = picture_of(coarser, axis=usual.x)
        drawn[first].append(_data(title, picture, sides, changes, has_curves=False))
    return _chart(drawn, sides, has_switches) | {"hasBands": bool(changes)}


def charts_in_turn(
    title: str, histograms: Sequence[HistogramRecord], groups: Iterable[Side]
) -> list[Chart]:
    """A chart for each group, all with the same axes. It holds one group's cells at a time."""
    states = _states(lambda *scales: pictures_in_turn(histograms, *scales), histograms[0], True)
    charts = []
    for index, group in enumerate(groups):
        drawn = {
            state: [_data(title, pictures[index], [group], (), curve_room=0)]
            for state, pictures in states.items()
        }
        charts.append(_chart(drawn, [group], has_switches=True))
    return charts


def _states(
    lay_out: Callable[[str | None, str], list[Picture]], lead: HistogramRecord, has_switches: bool
) -> dict[str, list[Picture]]:
    """The usual one comes first. Two digits name each, and tell whether x and y are bent."""
    usual = lay_out(None, "linear")
    states = {f"{usual[0].x.scale != 'linear':d}0": usual}
    xscales = ("linear", "log")[: 1 + can_bend(lead)] if has_switches else ()
    for x, xscale in enumerate(xscales):
        for y, yscale in enumerate(("linear", "log")):
            if f"{x}{y}" not in states:
                states[f"{x}{y}"] = lay_out(xscale, yscale)
    return states


def _chart(states: dict[str, list[Any]], sides: Sequence[Side], has_switches: bool) -> Chart:
    return {
        "states": states,
        "usual": next(iter(states)),
        "hasSwitches": has_switches,
        "hasCurve": any(side.curve for side in sides),
    }


def _data(
    title: str,
    picture: Picture,
    sides: Sequence[Side],
    changes: Sequence[Change],
    has_curves: bool = True,
    curve_room: float = _CURVE_ROOM,
) -> dict[str, Any]:
    layers = [Layer(side.curve if has_curves else None) for side in sides]
    drawing = _of_sides(drawing_of(picture, layers, curve_room=curve_room), sides)
    bands, hints = _bands(picture, drawing, changes)
    drawing = drawing._replace(x=drawing.x._replace(title=title), marks=[*bands, *drawing.marks])
    readouts = [each for at, side in enumerate(sides) for each in _readouts(picture, at, side)]
    sizes = [
        len(bars.labelled) if bars.are_values else len(bins)
        for bins, bars in zip(picture.histograms, picture.bars, strict=True)
    ]
    noun = ("value" if picture.bars[0].are_values else "bin") + "s" * (sizes != [1])
    return to_data(drawing, readouts, hints) | {"detail": f"{' / '.join(map(str, sizes))} {noun}"}


def _of_sides(drawing: Drawing, sides: Sequence[Side]) -> Drawing:
    """In the sides' colours, and with their names in the notes."""
    marks: list[Any] = list(drawing.marks)
    marks = [mark._replace(series=sides[mark.series].series) for mark in marks]
    notes = [
        note if note.series is None else Note(f"{sides[note.series].name}: {note.text}")
        for note in drawing.notes
    ]
    return drawing._replace(marks=marks, notes=notes)


def _bands(
    picture: Picture, drawing: Drawing, changes: Sequence[Change]
) -> tuple[list[Mark], list[Hint]]:
    """Each interval that gained or lost rows. One beyond the axis is at its end."""
    x, y, marks, hints = picture.x, drawing.y.axis, list[Mark](), []
    for change in changes:
        if isinstance(change, ShareChange) and change.interval is not None:
            ends = [picture.x_of(end, change.interval.type) for end in change.interval[:2]]
            shares = x.share(np.array(ends)).clip(0, 1)
            reach = max(np.ptp(shares), _LEAST_BAND) / 2
            middle = np.clip(shares.mean(), reach, 1 - reach)
            left, center, right = x.at(middle + np.array([-reach, 0, reach]))
            look: Any = "gained" if change.is_gain else "lost"
            marks += [Box(left, y.low, right, y.high, look), Pins(np.array([center]), look)]
            hints.append(Hint(left, right, str(change)))
    return marks, hints


def _readouts(picture: Picture, index: int, side: Side) -> list[Readout]:
    """Each true bin however narrow it is drawn, each labelled value, and each pale bar."""
    bins, bars, x = picture.histograms[index], picture.bars[index], picture.x
    values = [side.namer.of_spike(bar.value) for bar in bars.labelled]
    rows = [bar.rows for bar in bars.labelled]
    if bars.are_values:
        return [Readout(bars.edges[::2], bars.edges[1::2], values, rows, bins.n, side.name)]
    edges, counts = picture.edges_of(bins), bins.counts.tolist()
    readouts = [Readout(edges[:-1], edges[1:], side.names(bins.edges), counts, bins.n, side.name)]
    if bars.labelled:
        middles, widths = np.array([(x.share(bar.x), bar.width) for bar in bars.labelled]).T
        left, right = x.at(middles - widths / 2), x.at(middles + widths / 2)
        readouts.append(Readout(left, right, values, rows, bins.n, side.name, is_on_top=True))
    if bars.even and (even := even_bars_for(bins, x)):
        plain = np.array(even.edges)
        if bins.edges.dtype.kind != "f":
            plain = np.append(np.ceil(plain[:-1]), np.floor(plain[-1])).astype(bins.edges.dtype)
        edges = np.array([picture.x_of(edge, bins.type) for edge in plain.tolist()])
        title, counts = f"{side.name} pale bar".strip(), side.namer.counts(plain)
        readouts.append(Readout(edges[:-1], edges[1:], side.names(plain), counts, bins.n, title))
    return readouts
