"""A smooth density as a line on a picture's axes."""

from collections.abc import Sequence

import numpy as np

from ...fit.axis import Axis
from ...fit.curve import Curve
from ...kernels.jit import Floats
from ..drawing import Line
from .bars import Bars
from .picture import Picture

_POINTS = 300  # So many points lie about two pixels apart.
_MIDDLES = (np.arange(_POINTS - 1) + 0.5) / (_POINTS - 1)
_NEEDLE_WIDTH = 9  # A peak that falls by half within so few points is a needle.
_NEEDLE_SHARE = 0.004  # A needle with a smaller share of the rows does not matter.
_LEAST_NEEDLES = 2  # One needle is a spike of its own, and not a heap.
_SPREAD = 0.6  # A normal kernel of this share of the distance between heaps leaves no ripple.
_SPREADS = 2.0, 14.0  # In points, these are the narrowest kernel and the widest that keeps a shape.
_OWN_SHARE = 0.1  # A value with this share of the rows stays a spike among heaps.
_STEEP_SHARE = 0.01  # Two points with this share of the rows between them need more points there.
_TALLEST = 2.0  # A line may raise the y axis to so many times the height that the bars need.
_AVERAGED = "the line averages over heaped values"


def trace(curve: Curve, picture: Picture, drawn: Bars) -> Line:
    """The density, with both sides of each jump. The needles of heaped values are averaged."""
    own = curve.bins.type
    origin, unit = picture.x_of(curve.origin, own), own.tick / picture.type.tick
    xs = (picture.x.at(np.linspace(0, 1, _POINTS)) - origin) / unit
    if picture.y.scale == "linear" and not drawn.are_values:
        masses = np.diff(curve.cdf(xs))
        spikes, rest = _spikes(masses, picture, drawn)
        if min(len(_needles(masses)), len(needles := _needles(rest))) >= _LEAST_NEEDLES:
            averaged = spikes + _averaged(rest, _heap_distance(needles))
            heights = averaged * len(masses) / picture.x.length
            return Line(picture.x.at(_MIDDLES), heights, note=_AVERAGED)
    sides = [np.nextafter(curve.jumps, end) for end in (-np.inf, np.inf)]
    more = np.concatenate([*sides, _bends(curve, xs)])
    xs = np.sort(np.append(xs, more[(more >= xs[0]) & (more <= xs[-1])]))
    x, heights = xs * unit + origin, curve.pdf(xs) / unit
    if picture.y.scale == "log":
        return Line(x, heights)
    with np.errstate(over="ignore"):
        return Line(x, np.minimum(heights * picture.x.stretch(x), 100 * picture.y.high))


def masses(curve: Curve, picture: Picture, xs: Floats, has_tails: bool) -> Floats:
    """Its shares between some values of the picture's x. Its tails lie beyond all the rows."""
    if not len(curve.bins):
        return np.zeros(len(xs) - 1)
    own = curve.bins.type
    origin, unit = picture.x_of(curve.origin, own), own.tick / picture.type.tick
    if not has_tails:
        xs = xs.clip(*picture.edges_of(curve.bins)[[0, -1]])
    return np.diff(curve.cdf((xs - origin) / unit))


def with_room_for(y: Axis, lines: Sequence[Line]) -> Axis:
    """A narrow peak is higher than its bars, which are averages. A spike still leaves the top."""
    top = y.high
    for line in lines:
        peak = line.y.max()
        if peak > _TALLEST * y.high:
            peak = min(np.quantile(line.y, 0.98), _TALLEST * y.high)
        top = max(top, 1.05 * float(peak))
    return y._replace(high=top)


def _bends(curve: Curve, xs: Floats) -> Floats:
    """The ends of the pieces that hold more rows than a straight line between `xs` could."""
    is_heavy = np.diff(curve.cdf(xs)) > _STEEP_SHARE
    ends = np.setdiff1d(curve.ends, curve.jumps)
    return ends[is_heavy.take(xs.searchsorted(ends) - 1, mode="clip")]


def _needles(masses: Floats) -> list[tuple[int, float]]:
    """The index of each narrow peak, and the share of the rows that stands above its foot."""
    needles, reach = [], _NEEDLE_WIDTH // 2 + 1
    padded = np.pad(masses, reach)
    for at in np.flatnonzero(np.diff(masses, prepend=0) > 0).tolist():
        near = padded[at : at + 2 * reach + 1]
        foot = max(near[:reach].min(), near[reach + 1 :].min())
        is_top = masses[at] >= near[reach - 1 : reach + 2].max()
        excess = float((near[reach - 1 : reach + 2] - foot).clip(0).sum())
        if is_top and masses[at] > 2 * foot and excess > _NEEDLE_SHARE:
            needles.append((at, excess))
    return needles


def _heap_distance(needles: list[tuple[int, float]]) -> float:
    """In points: how far it usually is from a heap to the next that is at least half as large."""
    xs, sizes = np.array(needles).T
    apart = np.abs(xs[:, None] - xs)
    apart[(apart == 0) | (sizes < sizes[:, None] / 2)] = np.inf
    nearest = apart.min(axis=1)
    paired = np.isfinite(nearest)
    if not paired.any():
        return float(np.diff(xs).min())
    return float(np.average(nearest[paired], weights=sizes[paired]))


def _spikes(masses: Floats, picture: Picture, drawn: Bars) -> tuple[Floats, Floats]:
    """The rows of the large spikes, each as wide as its bar if it has one, and the other rows."""
    spikes, rest = np.zeros(len(masses)), masses.copy()
    for bar in drawn.labelled:
        if bar.rows >= _OWN_SHARE * drawn.rows:
            under = np.abs(_MIDDLES - picture.x.share(bar.x)) <= bar.width / 2 + _MIDDLES[0]
            spikes[under] = min(bar.rows / drawn.rows, rest[under].sum()) / max(under.sum(), 1)
            rest[under] = rest[under].sum() / max(under.sum(), 1) - spikes[under]
    for at, share in _needles(rest):
        if share >= _OWN_SHARE:
            under = np.abs(np.arange(len(masses)) - at) <= 1
            spikes[under] += rest[under]
            rest[under] = 0
    return spikes, rest.clip(0)


def _averaged(masses: Floats, distance: float) -> Floats:
    """Each point's rows are spread by a normal kernel, mirrored where the rows end."""
    first, last = np.flatnonzero(masses > 1e-9)[[0, -1]]
    points = np.arange(first, last + 1)
    sources = np.array([points, 2 * first - 1 - points, 2 * last + 1 - points])
    gaps = (points[:, None, None] - sources) / np.clip(_SPREAD * distance, *_SPREADS)
    kernel = np.exp(-0.5 * gaps**2).sum(axis=1)
    averaged = np.zeros(len(masses))
    averaged[points] = (kernel / kernel.sum(axis=0)) @ masses[points]
    return averaged
