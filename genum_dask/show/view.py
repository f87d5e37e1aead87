"""How to show a histogram: the axes, the stems and the limits that every picture shares."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..fit.bins import Bins
from ..kernels.jit import Floats
from ..values.labels import counted, label, percent
from ..values.types import INSTANTS, Number

_READABLE = 0.15  # the least share of the axis that the central 90% of the rows may take
_CROWDED = 0.25  # the greatest share of the rows that a hundredth of a linear axis may hold
_HAIRLINE = 0.002  # a bin on less of the axis than this cannot be seen
_REMOTE = 5
_MOST_STEMS = 3
_FAR = 1e300  # matplotlib's own arithmetic overflows beyond


class Axis(NamedTuple):
    scale: str  # "linear", "log" or "symlog"
    low: float
    high: float
    threshold: float = 1.0  # where symlog turns linear

    def warp(self, x: Any) -> Any:
        if self.scale == "log":
            return np.log10(np.maximum(x, self.low))
        if self.scale == "symlog":
            return np.sign(x) * (np.log10(np.abs(x) + self.threshold) - math.log10(self.threshold))
        return x

    def share(self, x: Any) -> Any:
        """Where x lies along the axis, from 0 to 1."""
        low, high = self.warp(self.low), self.warp(self.high)
        return (self.warp(np.clip(x, self.low, self.high)) - low) / (high - low)


class Stem(NamedTuple):
    bin: int
    x: float
    height: float  # as a share of the picture's
    label: str


class View(NamedTuple):
    edges: Floats  # less `offset`
    offset: int  # not 0 for integers too large for a float
    heights: Floats  # densities, with 0 for a bin drawn as a stem
    x: Axis
    y: Axis
    stems: list[Stem]
    note: str  # tells of what lies beyond the axes, or of the offset


def view_of(histogram: Bins, like: Bins | None = None) -> View:
    """`like` is a histogram in the same picture, whose unit and offset are taken."""
    like = histogram if like is None else like
    offset = 0
    if like.edges.dtype.kind != "f" and not like.type.unit:
        rest = like.counts.copy()
        rest[list(_own_bins(like))] = 0
        middle = like.edges[np.argmax(rest if rest.any() else like.counts)].item()
        offset = middle if abs(middle) > 2**50 else 0
    stretch = histogram.type.tick / like.type.tick

    def place(value: Number) -> float:
        return min(max((value - offset) * stretch, -_FAR), _FAR)

    plain = histogram.edges
    edges = np.array([place(edge) for edge in plain.tolist()])
    counts, density = histogram.counts, np.minimum(histogram.density / stretch, _FAR)
    owners = _own_bins(histogram)
    plainly = np.ones(len(counts), bool)
    plainly[list(owners)] = False
    tallest = density[plainly].max(initial=0)
    stemmed = {i for i in owners if density[i] > 3 * tallest and histogram.type.kind != "bool"}
    remote = _remote(edges, counts * plainly, list(owners))
    body = np.where(np.isin(np.arange(len(counts)), [*stemmed, *remote]), 0, counts)
    body = body if body.any() else counts
    bendable = not offset and histogram.type.kind not in (*INSTANTS, "time")
    x, readable = _x_axis(edges, body, list(owners), bendable)
    asides = {}
    if remote and not readable:  # a far fill value is better named than drawn
        asides = {index: owners.pop(index) for index in remote}
        x, _ = _x_axis(edges, body, list(owners), bendable)
    seen = np.diff(x.share(edges))
    visible = seen > _HAIRLINE
    stemmed = {i for i in owners if i in stemmed or not visible[i]}
    heights = np.where(np.isin(np.arange(len(counts)), list(stemmed)), 0.0, density)
    most = max((owners[i][1] for i in stemmed), default=1)
    stems = [
        Stem(index, place(value), 0.35 + 0.55 * count / most, _share(histogram, value, count))
        for index, (value, count) in sorted(owners.items())
        if index in stemmed
    ]
    beyond = int(counts[(edges[:-1] < x.low) | (edges[1:] > x.high)].sum())
    beyond -= sum(count for _, count in asides.values())
    notes = [f"{_share(histogram, *aside)}, off the axis" for aside in asides.values()]
    if beyond > 0:
        low, high = (label(plain[end].item(), histogram.type) for end in (0, -1))
        notes += [f"{counted(beyond, 'far row')} not shown", f"all lie in {low} to {high}"]
    elif offset:
        notes.append(f"values less {offset:,}")
    y = _y_axis(heights, seen, x)
    if ((heights > y.high) & (seen > 0)).any():
        notes.append("the narrowest peaks are cut off")
    return View(edges, offset, heights, x, y, stems, "; ".join(notes))


def bent_axis(low: float, high: float, edges: Floats, counts: Any) -> Axis:
    """Logarithmic or, where values reach zero, symlog that is linear up to about their median."""
    if low > 0:
        return Axis("log", low, high)
    below = np.concatenate([[0], np.cumsum(counts)]) / counts.sum()
    middle = np.median(np.abs(np.interp(np.linspace(0.02, 0.98, 25), below, edges)))
    middle = max(middle, max(-low, high) * 1e-12 * (middle < 1e-30), 1e-300)
    return Axis("symlog", low, high, 10.0 ** math.floor(math.log10(middle) + 0.3))


def _own_bins(histogram: Bins) -> dict[int, tuple[Number, int]]:
    """By bin, the dominant value that makes up most of it."""
    edges, counts = histogram.edges, histogram.counts
    owners = {}
    for value, count in histogram.dominant:
        index = min(int(np.searchsorted(edges, edges.dtype.type(value), "right")), len(counts)) - 1
        if count >= 0.8 * counts[index]:
            owners[index] = (value, count)
    if len(owners) > _MOST_STEMS:  # a heaped column: its lesser heaps are part of its shape
        return {
            i: own for i, own in list(owners.items())[:_MOST_STEMS] if own[1] > 0.1 * histogram.n
        }
    return owners


def _share(histogram: Bins, value: Number, count: int) -> str:
    return f"{label(value, histogram.type)}: {percent(count / histogram.n)}"


def _remote(edges: Floats, rest: Any, bins: list[int]) -> list[int]:
    """Those of the bins that lie many times the width of the rest of the rows away from them."""
    if np.count_nonzero(rest) == 0:
        return []
    low, high = np.interp([0.05, 0.95], np.concatenate([[0], np.cumsum(rest)]) / rest.sum(), edges)
    return [i for i in bins if max(edges[i] - high, low - edges[i + 1]) > _REMOTE * (high - low)]


def _x_axis(edges: Floats, counts: Any, keep: list[int], bendable: bool) -> tuple[Axis, bool]:
    """The plainest axis that shows the bins to keep, and whether the bulk is readable on it.

    The far tails are left off where that makes it so.
    """
    below = np.concatenate([[0], np.cumsum(counts)]) / counts.sum()
    core = np.interp([0.05, 0.95], below, edges)

    def crowding(axis: Axis) -> float:
        """The most rows on a hundredth of the axis, as a share of all."""
        return float(np.diff(np.interp(np.linspace(0, 1, 101), axis.share(edges), below)).max())

    def options(low: float, high: float) -> list[Axis]:
        if low == high:
            return [Axis("linear", low - max(abs(low) * 1e-9, 1), high + max(abs(low) * 1e-9, 1))]
        linear = Axis("linear", low, high)
        if not bendable:
            return [linear]
        bent = bent_axis(low, high, edges, counts)
        if bent.warp(low) == bent.warp(high):  # too narrow, and too far from zero, to bend
            return [linear]
        squeezed = crowding(linear) > max(_CROWDED, 3 * crowding(bent))
        return [bent] if squeezed or _is_power_law(edges, counts) else [linear, bent]

    first, last = 0, len(counts)
    for tail in (0, 1e-4, 1e-3, 1e-2, 0.04):
        if tail:
            first = min(int(np.searchsorted(below, tail, "right")) - 1, *keep, last - 1)
            last = max(int(np.searchsorted(below, 1 - tail)), *(i + 1 for i in keep), first + 1)
        axes = options(float(edges[first]), float(edges[last]))
        for axis in axes:
            if np.diff(axis.share(core))[0] >= (_READABLE if axis.scale == "linear" else 0.1):
                return axis, True
    return options(float(edges[0]), float(edges[-1]))[-1], False


def _is_power_law(edges: Floats, counts: Any) -> bool:
    """Whether the density falls along a line on log-log axes, or is at least straightest there.

    Over a short range a power law is as straight on semi-log axes, so a close fit is enough.
    """
    filled = (counts > 0) & (np.diff(edges) > 0)
    if np.count_nonzero(filled) < 4 or edges[0] <= 0 or edges[-1] / 3 < edges[0]:
        return False
    x = (np.log(edges[:-1]) + np.log(edges[1:]))[filled] / 2
    y = np.log(counts[filled]) - np.log(np.diff(edges)[filled])
    spread = np.cov([y, x, np.exp(x - x[-1])], aweights=counts[filled], ddof=0)
    if not spread.diagonal().all():
        return False
    straight, exponential = spread[0, 1:] / np.sqrt(spread[0, 0] * spread.diagonal()[1:])
    return bool(straight < -0.99 or straight < min(-0.97, exponential))


def _y_axis(heights: Floats, seen: Floats, x: Axis) -> Axis:
    """A hairline counts only as tall as it would be if spread over a width that can be seen."""
    shown = (heights > 0) & (seen > 0)
    if not shown.any():
        return Axis("linear", 0.0, float(heights.max()) * 1.1 or 1.0)
    top = max(float((heights * np.minimum(seen / _HAIRLINE, 1)).max()), 1e-300)
    bottom = float(heights[shown].min())
    if x.scale != "linear" and top > (5 if x.scale == "log" else 100) * bottom:
        spare = (math.log10(top) - math.log10(bottom)) * 0.08
        return Axis("log", max(bottom / 10**spare, 1e-305), top * 10 ** min(spare, 5))
    return Axis("linear", 0.0, top * 1.12)
