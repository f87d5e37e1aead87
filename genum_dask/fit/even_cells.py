"""The even cells in which the rows of two columns are counted for their picture."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..values.types import Number, Plain
from .axis import Axis, knee_near
from .float_bins import (
    FloatBins,
    can_bend,
    offset_of,
    on_shared_axis,
    to_axis,
    with_room_for_spikes,
)
from .histogram import HistogramRecord

# With this many cells for each unit of the rows' cube root, noise hides no shape.
_CELLS_PER_ROOT = 2.2
_LEAST_CELLS, _MOST_CELLS = 40, 256
_JUNK = 0.04  # Up to this share of the rows on each side may be junk. The rest are the core.
_LEAST_CORE = 0.2  # A core on less of the axis is too small to see.
# Rows beyond this many widths of the core are no tail of it, as even Cauchy's reach only 20.
_JUNK_DISTANCE, _JUNK_SHARE = 50, 0.002
_REACH = 2  # Without the junk, the axis reaches up to this many widths of the core beyond it.


class EvenCells(NamedTuple):
    """The cells of the picture along one axis, on which they look equally wide."""

    edges: Plain
    scale: str = "linear"
    knee: float = 1.0
    offset: int = 0  # It is taken from all values, where a float cannot hold them.


def even_cells(bins: HistogramRecord) -> EvenCells:
    """They lie on the axis of the column's own picture, and are whole steps wide."""
    if not len(bins):
        return EvenCells(bins.edges)
    axis, offset = _axis_without_junk(replace(bins, values=()))
    axis, step = _without_a_dip(axis, bins), bins.recording_step
    wanted = min(max(round(_CELLS_PER_ROOT * bins.n ** (1 / 3)), _LEAST_CELLS), _MOST_CELLS)
    xs = axis.at(np.linspace(0, 1, wanted + 1)).tolist()
    is_whole = bins.edges.dtype.kind != "f"
    edges: list[Number] = [round(at) + offset for at in xs] if is_whole else xs
    if step and (axis.high - axis.low) / 2**40 < step:
        edges = _on_steps(bins, edges, axis.scale == "linear")
    if axis.scale == "log" and edges[0] <= 0:
        edges[0] = math.ceil(axis.low) if is_whole else axis.low
    plain = _within_the_type(edges, bins)
    return EvenCells(plain, axis.scale if len(plain) > 2 else "linear", axis.knee, offset)


def bins_as_cells(bins: HistogramRecord) -> EvenCells:
    """For bins that the user gave. Their axis is a log one if they are more even on that."""
    edges, scale = bins.edges, "linear"
    if len(bins) > 1 and edges[0] > 0 and can_bend(bins):
        widths, ratios = bins.half_widths(), np.diff(np.log(edges.astype(float)))
        if ratios.min() / ratios.max() > widths.min() / widths.max():
            scale = "log"
    return EvenCells(edges, scale, offset=offset_of(bins))


def _own_axis(bins: HistogramRecord) -> tuple[FloatBins, Axis]:
    floats, axis = on_shared_axis([bins])
    return floats[0], with_room_for_spikes(floats, axis)


def _axis_without_junk(bins: HistogramRecord) -> tuple[Axis, int]:
    """And its offset. A few rows from all over would take an axis that cuts only 0.5%."""
    (floats, own), offset = _own_axis(bins), offset_of(bins)
    counts = bins.counts.copy()
    for value, count in bins.dominant:
        counts[bins.bin_of(value)] -= count
    if counts.sum() <= 0:
        return own, offset
    edges = np.array([to_axis(edge, bins.type, bins.type, offset) for edge in bins.edges.tolist()])
    shares = np.append(0, np.cumsum(counts)) / counts.sum()
    low = edges[shares.searchsorted(_JUNK, "right") - 1]
    high = edges[shares.searchsorted(1 - _JUNK)]
    far_low, far_high = np.interp([_JUNK_SHARE, 1 - _JUNK_SHARE], shares, edges)
    is_lost = own.share(high) - own.share(low) < _LEAST_CORE
    if not is_lost and far_high - far_low < _JUNK_DISTANCE * (high - low):
        return own, offset
    reach = _REACH * (high - low)
    is_near = (edges >= low - reach) & (edges <= high + reach)
    for x, *_ in floats.spikes:  # A value that holds many rows is no junk.
        at = edges.searchsorted(x, "right")
        is_near[max(at - 1, 0) : at + 1] = True
    first, last = np.flatnonzero(is_near)[[0, -1]]
    kept = bins.edges[first : last + 1]
    dominant = tuple(pair for pair in bins.dominant if kept[0] <= pair[0] <= kept[-1])
    core = replace(bins, edges=kept, counts=bins.counts[first:last], dominant=dominant)
    _, trimmed = _own_axis(core)
    return (trimmed, offset_of(core)) if is_lost or trimmed.scale == "linear" else (own, offset)


def _without_a_dip(axis: Axis, bins: HistogramRecord) -> Axis:
    """An asinh axis that bends well inside a peak at zero would part it into two clouds."""
    if axis.scale != "asinh":
        return axis
    low, high = np.interp([0.25, 0.75], bins.below() / bins.n, bins.edges.astype(float))
    if not low < 0 < high:
        return axis
    return axis._replace(knee=max(axis.knee, knee_near(high - low, max(-axis.low, axis.high))))


def _on_steps(bins: HistogramRecord, edges: list[Number], is_even: bool) -> list[Number]:
    """Otherwise the cells would hold more and fewer values in turn."""
    step = bins.recording_step
    anchor = bins.edges[np.abs(bins.edges.astype(float) - edges[len(edges) // 2]).argmin()].item()
    steps = [(edge - anchor) / step for edge in edges]
    least, greatest = ((value - anchor) / step for value in bins.extremes)
    first = max(math.floor(steps[0] + 0.01), math.floor(least))
    last = max(min(math.ceil(steps[-1] - 0.01), math.floor(greatest) + 1), first + 1)
    if is_even:
        width = max(round((last - first) / (len(edges) - 1)), 1)
        width += (last - first) / width > _MOST_CELLS
        return [anchor + at * step for at in range(first, last + width, width)]
    inner = [at for at in map(round, steps) if first < at < last]
    return [anchor + at * step for at in (first, *inner, last)]


def _within_the_type(edges: list[Number], bins: HistogramRecord) -> Plain:
    if bins.edges.dtype.kind != "f":
        least, greatest = bins.type.limits
        edges = [min(max(edge, least), greatest) for edge in edges]
    distinct = np.unique(np.array(edges, bins.edges.dtype))
    return distinct if len(distinct) > 1 else bins.edges[[0, -1]]
