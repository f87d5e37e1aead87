"""The drawing of one histogram or several, with their densities, in any measure of height."""

import enum
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...fit.axis import Axis
from ...fit.curve import Curve
from ...fit.histogram import HistogramRecord
from ...values.labels import compact, label, percent, whole_label
from ...values.types import FLOAT, ColumnType
from ..drawing import Drawing, Label, Line, Mark, Note, PlotAxis, Segments, Steps, levels, uprights
from ..prose.titles import histogram_title
from ..ticks import days_per_unit, even_ticks
from .bars import NARROWEST, Bars, ValueBar
from .curves import trace, with_room_for
from .picture import LOG_Y_DETAIL, Picture, Rebinning, peak, picture_of, visible

_FAINT = 0.012  # A bar below this share of the height gets a line beneath it, so that it shows.
_POINTS = 300  # A line through so many points follows a bent axis smoothly.
_MOST_IN_PAIRS = 12  # So many value bars of several histograms have room for all their labels.
_PER = {"D": "day", "s": "second", "ms": "millisecond", "us": "microsecond", "ns": "nanosecond"}
_PALE = "line: the bins; pale bars: the same rows in even steps"


class Measure(enum.Enum):
    """What the y axis tells."""

    SHARES = None  # of the rows, for a round width
    # The values of the others are the options `cumulative` and `density` of `plot`.
    DENSITY = False, True
    ROWS = False, False  # for a round width
    SHARE_BELOW = True, True
    ROWS_BELOW = True, False
    SHARE_ABOVE = -1, True
    ROWS_ABOVE = -1, False

    @staticmethod
    def of(cumulative: Any, density: Any) -> "Measure":
        """As in matplotlib, any negative number sums from the right."""
        return Measure((-1 if cumulative and cumulative < 0 else bool(cumulative), bool(density)))

    @property
    def direction(self) -> int:
        """1 if it sums the rows from the left, -1 if from the right, and otherwise 0."""
        return int(self.value[0]) if self.value else 0

    @property
    def is_in_rows(self) -> bool:
        return self.value is not None and not self.value[1]

    def summed(self, below: Any, total: Any) -> Any:
        """A cumulative measure, from the counts below some values."""
        rows = below if self.direction > 0 else total - below
        return rows if self.is_in_rows else rows / total

    def summed_title(self, noun: str) -> str:
        side = "up to here" if self.direction > 0 else "from here on"
        return f"{'share of the ' * (not self.is_in_rows)}{noun} {side}"


class Layer(NamedTuple):
    """What is drawn of one of a picture's histograms."""

    curve: Curve | None = None
    has_bars: bool = True
    has_even_bars: bool = True


def alone(bins: HistogramRecord, curve: Curve | None = None) -> Drawing:
    return drawing_of(picture_of([bins]), [Layer(curve, has_even_bars=curve is None)])


def coarse(histograms: Sequence[HistogramRecord], narrowest: float) -> Drawing:
    """For a medium with few columns."""
    return drawing_of(picture_of(histograms, narrowest=narrowest, even_bars=False))


def drawing_of(
    picture: Picture,
    layers: Sequence[Layer] = (),
    measure: Measure = Measure.SHARES,
    curve_room: float = math.inf,
) -> Drawing:
    """A curve raises the y axis only if it is at most `curve_room` times as high."""
    layers = layers or [Layer()] * len(picture.bars)
    if measure.direction:
        return _cumulative(picture, measure)
    lines = {
        series: trace(layer.curve, picture, bars)._replace(series=series)
        for series, (layer, bars) in enumerate(zip(layers, picture.bars, strict=True))
        if layer.curve
    }
    low = [line for line in lines.values() if line.y.max() <= curve_room * picture.y.high]
    y, factors = y_axis(picture._replace(y=with_room_for(picture.y, low)), measure)
    with_bars = [series for series, layer in enumerate(layers) if layer.has_bars]
    marks: list[Mark] = []
    for series in with_bars:
        marks += _bar_marks(picture, series, factors[series], layers[series].has_even_bars)
    marks += [line._replace(y=line.y * factors[series]) for series, line in lines.items()]
    labels = [
        _label(picture, series, bar, factors[series], len(with_bars) > 1)
        for series in with_bars
        for bar in picture.bars[series].labelled
    ]
    if len(with_bars) == 1 or len(labels) <= _MOST_IN_PAIRS:
        marks += labels
    notes = _notes(picture, with_bars or list(lines))  # A line would repeat the notes of its bars.
    if any(isinstance(mark, Steps) and mark.look == "pale" for mark in marks):
        notes.append(Note(_PALE))
    return Drawing(picture.x_axis(), y, marks, notes, histogram_title(picture.histograms[0]))


def y_axis(picture: Picture, measure: Measure) -> tuple[PlotAxis, list[float]]:
    """Also gives, for each histogram, the factor from the heights of its bars to this measure."""
    y, factors = picture.y, [1.0] * len(picture.bars)
    noun = max(bins.weighting.noun for bins in picture.histograms)
    if measure is Measure.DENSITY:
        days = days_per_unit(picture.x_axis())
        unit, factor = "D" if days else picture.type.unit, 1 / (days or 1)
        title = f"density (per {_PER[unit]})" if unit else "density"
        if picture.x.scale != "linear" and y.scale == "linear":
            title = "density (per factor of 10)"
        y = y._replace(low=y.low * factor, high=y.high * factor)
        return PlotAxis(y, title), [factor] * len(factors)
    width, per = _unit_width(picture)
    if measure is Measure.ROWS:
        factors = [bins.weight * width for bins in picture.histograms]
        peaks = np.array([peak(bars, picture.x) or 1.0 for bars in picture.bars])
        y = y._replace(low=y.low * min(factors), high=y.high * max(peaks * factors) / max(peaks))
        return PlotAxis(y, noun + per), factors
    if y.scale == "log":
        first, last = math.floor(math.log10(y.high)), math.ceil(math.log10(y.low))
        powers = (10.0**power for power in range(first, last - 1, -math.ceil(y.length / 4)))
        return PlotAxis(y, "density", ticks=[(at, compact(at, 3)) for at in powers]), factors
    shares = even_ticks(FLOAT, Axis("linear", 0, y.high * width), 6)[1:]
    ticks = [(share / width, f"{100 * share:.4g}%") for share in shares]
    return PlotAxis(y, noun + per, ticks=ticks), factors


def _unit_width(picture: Picture) -> tuple[float, str]:
    """A round width, in the units that the heights are for, and the words that state it."""
    x, bars = picture.x, picture.bars[0]
    if picture.y.scale == "log":  # The heights are true densities on any x axis.
        x = Axis("linear", 0, x.length * float(x.stretch(x.at(0.5))))
    elif bars.are_values:
        return float(np.diff(x.warp(bars.edges[:2]))[0]), ""
    if x.scale == "asinh":
        return x.length / 50, " per 2% of the axis"
    if x.scale == "log":
        return math.log10(1.1), " per 10% step"
    unit = ColumnType("duration", picture.type.unit) if picture.type.unit else picture.type
    width = [*even_ticks(unit, Axis("linear", 0, x.length), 80), 1][1]
    return width, f" per {label(int(width), unit) if unit.unit else compact(width, 6)}"


def _notes(picture: Picture, noted: Sequence[int]) -> list[Note]:
    return [
        Note(text, series if len(noted) > 1 else None)
        for series in noted
        for text in picture.bars[series].notes
    ]


def _bar_marks(picture: Picture, series: int, factor: float, has_even_bars: bool) -> list[Mark]:
    bars, x = picture.bars[series], picture.x
    steps = Steps(bars.edges, bars.heights * factor, series)
    marks: list[Mark] = [steps]
    if bars.even and has_even_bars:
        pale = bars.even._replace(heights=bars.even.heights * factor, series=series)
        marks = [steps._replace(look="outline"), pale]
    strokes = [_underline(bars, picture), _error_bars(picture, series, factor)]
    if bars.are_values:
        strokes.append(uprights(bars.edges, 0.0, steps.heights.max(), "gap"))
    for bar in (bar for bar in bars.labelled if bar.cut):
        reach = 0.7 * max(bar.width, 0.03)
        x0, x1 = x.at(x.share(bar.x) + np.array([[-reach], [reach]]))
        y0, y1 = bar.height * factor * np.array([[0.86], [0.9]])
        strokes.append(Segments(x0, y0, x1, y1, "break"))
    return marks + [each for each in strokes if each and len(each.x0)]


def _underline(bars: Bars, picture: Picture) -> Segments | None:
    """Beneath the stretches that hold rows, but are too low to see."""
    if picture.y.scale == "log":
        return None
    is_faint = visible(bars, picture.x) & (bars.heights < _FAINT * picture.y.high)
    ends = bars.edges[np.flatnonzero(np.diff(is_faint, prepend=False, append=False))]
    ends = ends.clip(picture.x.low, picture.x.high)
    return levels(ends[::2], ends[1::2], 0.0, "underline")


def _error_bars(picture: Picture, series: int, factor: float) -> Segments | None:
    """A standard error above and below each bar. Only sampling weights get them."""
    bins, bars, x = picture.histograms[series], picture.bars[series], picture.x
    if (variances := bins.weighting.arrays().get("variances")) is None:
        return None
    narrowest = NARROWEST / (LOG_Y_DETAIL if picture.y.scale == "log" else 1)
    rebinning = Rebinning.of(bins, picture, narrowest)
    at, errors = x.at(rebinning.middles()), rebinning.errors(variances / bins.weight / bins.weight)
    if picture.y.scale == "log":
        errors = errors / x.stretch(at)
    heights = bars.heights.take(bars.edges.searchsorted(at, "right") - 1, mode="clip")
    shown = (errors > 0) & (np.diff(rebinning.cuts) > 0.99 * narrowest)
    for bar in (bar for bar in bars.labelled if bar.cut):
        shown &= np.abs(rebinning.middles() - x.share(bar.x)) > bar.width / 2
    low, high = (heights - errors).clip(0) * factor, (heights + errors) * factor
    return uprights(at[shown], low[shown], high[shown], "error")


def _label(picture: Picture, series: int, bar: ValueBar, factor: float, is_shared: bool) -> Label:
    bins, bars = picture.histograms[series], picture.bars[series]
    share, y = percent(bar.rows / bars.rows), bar.height * factor
    if bars.are_values:
        room = None if is_shared else float(np.diff(picture.x.share(bars.edges[:2]))[0])
        return Label(bar.x, y, share, f"{bar.rows:,} ({share})", series, room)
    text = f"{whole_label(bar.value, bins.type)}: {share}"
    caption = f"{text} of the {bins.weighting.noun}{', cut short' * bar.cut}"
    return Label(bar.x, y, text, caption, series)


def _cumulative(picture: Picture, measure: Measure) -> Drawing:
    marks: list[Mark] = []
    evenly = picture.x.at(np.linspace(0, 1, _POINTS))
    least, top = math.inf, 0.0
    for series, bins in enumerate(picture.histograms):
        edges, sums = picture.edges_of(bins), measure.summed(bins.below(), bins.below()[-1])
        shown = (edges >= evenly[0]) & (edges <= evenly[-1])
        xs = np.concatenate([edges[shown], evenly])
        ys = np.concatenate([sums[shown], np.interp(evenly, edges, sums)])
        order = np.lexsort((measure.direction * ys, xs))
        marks.append(Line(xs[order], ys[order], series))
        least, top = min(least, sums[sums > 0].min()), max(top, sums.max())
    y = Axis(picture.y.scale, least / 3 if picture.y.scale == "log" else 0, 1.03 * top)
    noun = max(bins.weighting.noun for bins in picture.histograms)
    title = measure.summed_title(noun)
    return Drawing(picture.x_axis(), PlotAxis(y, title), marks, _notes(picture, range(len(marks))))


def small(histograms: Sequence[HistogramRecord], bars: int) -> tuple[Drawing | None, list[int]]:
    """For the cell of a table. Also gives the indices of those that can share its axes."""
    filled = [index for index, bins in enumerate(histograms) if len(bins)]
    shown = [at for at in filled if histograms[at].type.family == histograms[filled[0]].type.family]
    return coarse([histograms[at] for at in shown], 1 / (2 * bars)) if shown else None, shown


def caveat(drawing: Drawing) -> str:
    """In a word: "log" if its x axis is bent, or "cut" if it leaves rows out."""
    if drawing.x.axis.scale != "linear":
        return "log"
    return "cut" if drawing.notes or any(s.look == "break" for s in drawing.all(Segments)) else ""
