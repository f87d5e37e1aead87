"""The Hellinger distance."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..kernels.jit import Floats
from .curve import Curve
from .histogram import HistogramRecord

Density = Callable[[Any], Any]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_DEPTH = 40
_MOST_PIECES = 200_000
_BATCH = 4096  # So many bins are integrated at once, which bounds the memory.


def to_density(first: HistogramRecord, density: Density) -> float:
    first.require_bins()
    if first.type.unit:
        raise TypeError(f"A histogram of type {first.type} compares only with another histogram.")
    edges, filled = first.float_edges(), first.counts > 0
    left, right = edges[:-1][filled], edges[1:][filled]
    batches = (slice(start, start + _BATCH) for start in range(0, len(left), _BATCH))
    roots = np.concatenate([_integrate_root([density], left[b], right[b]) for b in batches])
    return float(np.sqrt(np.clip(1 - np.sqrt(first.density[filled]) @ roots, 0, 1)))


def curve_to_density(curve: Curve, density: Density) -> float:
    curve.bins.require_bins()
    if curve.bins.type.unit:
        raise TypeError(f"A density of type {curve.bins.type} compares only with another one.")

    def other(x: Any) -> Any:
        return density(x + curve.origin)

    return _between([curve.pdf, other], curve.ends)


def between_curves(first: Curve, second: Curve) -> float:
    first.bins.require_bins()
    second.bins.require_bins()
    ours, theirs = first.bins.type, second.bins.type
    if ours.family != theirs.family:
        raise TypeError(f"A density of {ours} does not compare with one of {theirs}.")
    if first == second:
        return 0.0
    unit = theirs.tick / ours.tick
    shift = (second.origin * theirs.tick - first.origin * ours.tick) / ours.tick

    def other(x: Floats) -> Floats:
        return second.pdf((x - shift) / unit) / unit

    return _between([first.pdf, other], np.union1d(first.ends, second.ends * unit + shift))


def _between(densities: Sequence[Density], ends: Floats) -> float:
    runs = (ends[start : start + _BATCH + 1] for start in range(0, len(ends) - 1, _BATCH))
    overlap = sum(_integrate_root(densities, run[:-1], run[1:]).sum() for run in runs)
    return float(np.sqrt(np.clip(1 - overlap, 0, 1)))


def between_bins(first: HistogramRecord, second: HistogramRecord) -> float:
    first.require_bins()
    second.require_bins()
    if first.type.family != second.type.family:
        raise TypeError(f"A histogram of {first.type} does not compare with one of {second.type}.")
    # Python's numbers compare exactly, whatever the types and units of the edges.
    own = [h.edges.astype(object) * h.type.tick for h in (first, second)]
    edges = np.unique(np.concatenate(own))
    roots = []
    for histogram, ends in zip((first, second), own, strict=True):
        index = np.searchsorted(ends, edges[:-1], "right") - 1
        inside = (index >= 0) & (index < len(histogram))
        index = index.clip(0, len(histogram) - 1)
        share = _spans(edges)[inside] / _spans(ends)[index[inside]]
        mass = np.zeros(len(index))
        mass[inside] = share * histogram.counts[index[inside]] / histogram.weight
        roots.append(np.sqrt(mass))
    return float(min(np.sqrt(((roots[0] - roots[1]) ** 2).sum() / 2), 1.0))


def _spans(edges: Any) -> Floats:
    halves = [(b - a) / 2 if isinstance(b - a, int) else b / 2 - a / 2 for a, b in pairwise(edges)]
    return np.array(halves)


def _root(density: Density, points: Floats) -> Floats:
    try:
        values = np.broadcast_to(np.asarray(density(points), np.float64), points.shape)
    except (TypeError, ValueError):  # The function takes only one number at a time.
        values = np.array([density(point) for point in points.tolist()], np.float64)
    if not (values >= 0).all():
        raise ValueError("The density gave a negative value or NaN.")
    return np.sqrt(np.where(np.isinf(values), 0.0, values))  # A pole has no area.


def _integrate_root(densities: Sequence[Density], left: Floats, right: Floats) -> Floats:
    """The integral of the root of their product over each bin, by adaptive Gauss-Legendre rules.

    The roots are multiplied, as the product of two spikes can overflow.
    """

    def rule(low: Floats, high: Floats) -> Floats:
        half = (high / 2 - low / 2)[:, None]
        points = (low[:, None] + half + half * _NODES).ravel()
        roots = np.prod([_root(density, points) for density in densities], axis=0)
        return (roots.reshape(len(low), -1) * half) @ _WEIGHTS  # type: ignore[no-any-return]

    # A wide bin may hold the density in a sliver at one end, so pieces start small at the ends.
    near = 0.5 ** np.arange(45, 1, -4)
    shares = np.concatenate([[0], near, np.linspace(0, 1, 9)[1:-1], 1 - near[::-1], [1]])
    knots = left[:, None] * (1 - shares) + right[:, None] * shares
    low, high = knots[:, :-1].ravel(), knots[:, 1:].ravel()
    owner = np.repeat(np.arange(len(left)), len(shares) - 1)
    tolerance = 1e-11 * (right / 2 - left / 2) ** (1 - len(densities) / 2)  # in its units
    whole, totals = rule(low, high), np.zeros(len(left))
    for depth in range(_DEPTH):
        middle = low / 2 + high / 2
        first, second = rule(low, middle), rule(middle, high)
        rough = np.abs(first + second - whole) > tolerance[owner]
        rough &= depth + 1 < _DEPTH and np.count_nonzero(rough) < _MOST_PIECES
        totals += np.bincount(owner[~rough], (first + second)[~rough], len(left))
        if not rough.any():
            break
        low, high = np.append(low[rough], middle[rough]), np.append(middle[rough], high[rough])
        whole, owner = np.append(first[rough], second[rough]), np.tile(owner[rough], 2)
    return totals
