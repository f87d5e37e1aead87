"""Each result's picture in each medium: a layout, handed to a painter."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..fit.axis import SCALES
from ..fit.curve import Curve
from ..fit.grouped import HistogramsRecord
from ..fit.histogram import HistogramRecord
from ..fit.pairs import PairBins
from . import panels
from .drawing import Drawing
from .layouts import groups, histogram, pair
from .layouts.histogram import Measure
from .painters import characters, svg
from .painters.matplotlib_axes import current_axes
from .painters.matplotlib_marks import Pen, paint
from .prose import titles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..alarms.verdicts import Verdicts

_ROOM_FOR_WORDS = 40  # A group's label and its number of rows take up to this many characters.
_ROW_INCHES = 0.2  # A row of this height has room for a label in the usual small type.


def histogram_text(bins: HistogramRecord) -> str:
    if bins.weight <= 0:
        return characters.wrapped(titles.histogram_title(bins))
    return characters.paint(histogram.coarse([bins], 1 / characters.width_for()))


def histogram_svg(bins: HistogramRecord, curve: Curve | None = None) -> str | None:
    return svg.paint(histogram.alone(bins, curve)) if bins.weight > 0 else None


def histogram_plot(
    bins: HistogramRecord,
    curve: Curve | None,
    ax: Axes | None,
    scales: tuple[str | None, str | None],
    style: dict[str, Any],
    measure: Measure = Measure.DENSITY,
) -> Axes:
    xscale, yscale = _checked_scales(*scales)
    ax = ax or current_axes()
    if bins.title or not ax.has_data():
        ax.set_xlabel(bins.title, parse_math=False)
    if bins.weight <= 0:
        return _empty(ax)
    panels.add(ax, panels.Call(bins, curve, (xscale, yscale), measure, Pen(style)))
    return ax


def groups_text(grouped: HistogramsRecord, curves: Sequence[Curve] = ()) -> str:
    if grouped.total.weight <= 0:
        return characters.wrapped(titles.groups_title(grouped))
    narrowest = 1 / characters.width_for(_ROOM_FOR_WORDS)
    return characters.paint(groups.coarse(grouped, narrowest, curves))


def groups_svg(grouped: HistogramsRecord, curves: Sequence[Curve] = ()) -> str | None:
    return svg.paint(groups.alone(grouped, curves)) if grouped.total.weight > 0 else None


def groups_plot(
    grouped: HistogramsRecord, ax: Axes | None, view: groups.View, style: dict[str, Any]
) -> Axes:
    xscale, yscale = _checked_scales(view.xscale, view.yscale)
    _check_choice("kind", view.kind, groups.KINDS)
    if grouped.total.weight <= 0:
        return _empty(ax or current_axes(0))
    rows = groups.rows_of(grouped, view._replace(xscale=xscale, yscale=yscale))
    height = _height_of_rows(len(rows.labels)) if rows.view.kind == "rows" else 0
    return paint(ax or current_axes(height), groups.drawing_of(grouped, rows), **style)


def pair_text(bins: PairBins) -> str:
    if bins.x.weight <= 0:
        return characters.wrapped(titles.pair_title(bins))
    return characters.paint(pair.drawing_of(bins))


def pair_svg(bins: PairBins) -> str | None:
    return svg.paint(pair.drawing_of(bins)) if bins.x.weight > 0 else None


def pair_plot(bins: PairBins, ax: Axes | None, colorbar: bool, style: dict[str, Any]) -> Axes:
    ax = ax or current_axes(0)
    return paint(ax, pair.drawing_of(bins), colorbar, **style) if bins.x.weight > 0 else _empty(ax)


def timeline_plot(verdicts: Verdicts, name: str, ax: Axes | None) -> Axes:
    from .layouts import timeline

    return paint(ax or current_axes(), timeline.alone(verdicts, name))


def rows_plot(drawing: Drawing, ax: Axes | None, style: dict[str, Any]) -> Axes:
    """A figure that is made here is high enough for the names along y."""
    return paint(ax or current_axes(_height_of_rows(len(drawing.y.ticks or ()))), drawing, **style)


def _height_of_rows(rows: int) -> float:
    """In inches, with room for the title and the x axis."""
    return 1.3 + _ROW_INCHES * rows


def _empty(ax: Axes) -> Axes:
    ax.text(0.5, 0.5, "no values to bin", ha="center", transform=ax.transAxes)
    return ax


def _checked_scales(*scales: str | None) -> tuple[str | None, str | None]:
    xscale, yscale = ({"auto": None, "symlog": "asinh"}.get(s or "auto", s) for s in scales)
    _check_choice("xscale", xscale, SCALES)
    _check_choice("yscale", yscale, SCALES[:2])
    return xscale, yscale


def _check_choice(argument: str, value: str | None, known: tuple[str, ...]) -> None:
    if value not in (None, *known):
        raise ValueError(f"Unknown {argument} {value!r}. Use one of {', '.join(map(repr, known))}.")
