"""Bins and curves as distributions of a user's values. A bin's rows are evenly spread."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..count.ranks import check_shares
from ..kernels.jit import Floats, Ints
from ..values.probes import exact_values, float_values
from .curve import Curve
from .histogram import HistogramRecord


def pdf(bins: HistogramRecord, x: ArrayLike) -> Any:
    index, share = _locate(bins, x)
    density = replace(bins, edges=bins.support()).density
    inside = (share >= 0) & (share <= 1)
    return np.where(np.isnan(share), np.nan, np.where(inside, density[index], 0.0))[()]


def cdf(bins: HistogramRecord, x: ArrayLike) -> Any:
    index, share = _locate(bins, x)
    rows = bins.below()[index] + bins.counts[index] * np.clip(share, 0, 1)
    return (rows / bins.weight)[()]


def quantile(bins: HistogramRecord, q: ArrayLike) -> Any:
    bins.require_shares(monotone=True)
    shares = check_shares(q)
    rows, below = shares.ravel() * bins.weight, bins.below()
    filled = np.flatnonzero(bins.counts)
    index = filled[np.searchsorted(below[filled + 1], rows).clip(max=len(filled) - 1)]
    share = ((rows - below[index]) / bins.counts[index]).clip(0, 1)
    is_last = shares.ravel() == 1  # Beside a huge weight, a float loses the last bins' rows.
    index[is_last], share[is_last] = filled[-1], 1
    edges = bins.support()
    left, right = edges[index], edges[index + 1]
    if bins.edges.dtype.kind == "f":
        values = (left * (1 - share) + right * share).clip(left, right)
    else:
        parts = zip(left.tolist(), right.tolist(), share.tolist(), strict=True)
        values = np.array([min(a + int((b - a) * s), b) for a, b, s in parts], left.dtype)
    if bins.shares_edges and bins.extremes:
        values = values.clip(*bins.extremes)
    return bins.type.shaped(values, shares.shape)


def on_curve(curve: Curve, x: ArrayLike) -> Floats:
    """A user's values as the x of a curve."""
    bins = curve.bins
    bins.require_bins()
    if bins.edges.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return (float_values(x) - curve.origin).reshape(np.shape(x))
    tick = bins.type.tick
    offsets = [(item - curve.origin * tick) / tick for item in exact_values(x, bins.type)]
    return np.array(offsets, float).reshape(np.shape(x))


def curve_quantile(curve: Curve, q: ArrayLike) -> Any:
    bins = curve.bins
    bins.require_bins()
    shares = check_shares(q)
    offsets = curve.quantile(shares.ravel())
    if bins.edges.dtype.kind == "f":
        return bins.type.shaped(offsets + curve.origin, shares.shape)
    least, greatest = bins.type.limits
    whole = [min(max(curve.origin + round(offset), least), greatest) for offset in offsets.tolist()]
    return bins.type.shaped(np.array(whole, bins.edges.dtype), shares.shape)


def _locate(bins: HistogramRecord, x: ArrayLike) -> tuple[Ints, Floats]:
    """The bin of each value, or the nearest one, and the share of its width left of it."""
    bins.require_shares()
    edges, shape = bins.support(), np.shape(x)
    if edges.dtype.kind == "f":
        exact = float_values(x)
    else:  # Python's integers hold any instant in nanoseconds, and any distance.
        exact = exact_values(x, bins.type)
        edges = edges.astype(object) * bins.type.tick
    index = np.searchsorted(edges, np.where(exact == exact, exact, 0), "right") - 1
    index = index.clip(0, len(bins) - 1)
    left, right = edges[index], edges[index + 1]
    with np.errstate(over="ignore", invalid="ignore"):
        if edges.dtype.kind == "f":
            exact, left, right = exact / 2, left / 2, right / 2
        share = ((exact - left) / (right - left)).astype(np.float64)
    return index.reshape(shape), share.reshape(shape)
