"""Bins and curves as distributions of a user's values. A bin's rows are evenly spread."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.jit import Floats, Ints
from ..values.columns import read_column
from ..values.types import Number
from .bins import Bins
from .smooth import Curve


def pdf(bins: Bins, x: ArrayLike) -> Any:
    index, share = _locate(bins, x)
    inside = (share >= 0) & (share <= 1)
    return np.where(np.isnan(share), np.nan, np.where(inside, bins.density[index], 0.0))[()]


def cdf(bins: Bins, x: ArrayLike) -> Any:
    index, share = _locate(bins, x)
    rows = bins.below()[index] + bins.counts[index] * np.clip(share, 0, 1)
    return (rows / bins.n)[()]


def quantile(bins: Bins, q: ArrayLike) -> Any:
    shares = _shares(bins, q)
    rows, below = shares.ravel() * bins.n, bins.below()
    filled = np.flatnonzero(bins.counts)
    index = filled[np.searchsorted(below[filled + 1], rows).clip(max=len(filled) - 1)]
    share = ((rows - below[index]) / bins.counts[index]).clip(0, 1)
    left, right = bins.edges[index], bins.edges[index + 1]
    if bins.edges.dtype.kind == "f":
        values = (left * (1 - share) + right * share).clip(left, right)
    else:
        parts = zip(left.tolist(), right.tolist(), share.tolist(), strict=True)
        values = np.array([min(a + int((b - a) * s), b) for a, b, s in parts], left.dtype)
    return _shaped(bins, values, shares)


def on_curve(curve: Curve, x: ArrayLike) -> Floats:
    """A user's values as the x of a curve."""
    bins = curve.bins
    bins.require_bins()
    if bins.edges.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return (_numbers(x) - curve.origin).reshape(np.shape(x))
    tick = bins.type.tick
    offsets = [(_exactly(bins, item) - curve.origin * tick) / tick for item in _items(x)]
    return np.array(offsets, float).reshape(np.shape(x))


def curve_quantile(curve: Curve, q: ArrayLike) -> Any:
    bins = curve.bins
    shares = _shares(bins, q)
    offsets = curve.quantile(shares.ravel())
    if bins.edges.dtype.kind == "f":
        return _shaped(bins, offsets + curve.origin, shares)
    least, greatest = bins.type.limits
    whole = [min(max(curve.origin + round(offset), least), greatest) for offset in offsets.tolist()]
    return _shaped(bins, np.array(whole, bins.edges.dtype), shares)


def _shares(bins: Bins, q: ArrayLike) -> Floats:
    bins.require_bins()
    shares = np.asarray(q, np.float64)
    if not ((shares >= 0) & (shares <= 1)).all():
        raise ValueError(f"q must lie between 0 and 1, but is {q!r}.")
    return shares


def _numbers(x: ArrayLike) -> Floats:
    values, given, valid = read_column(np.asarray(x))
    if given.unit:
        raise TypeError(f"x is of type {given}, but the histogram is of numbers.")
    return np.where(True if valid is None else valid, values, np.nan)


def _shaped(bins: Bins, values: Any, shares: Floats) -> Any:
    shown = bins.type.present(values)
    if shares.ndim > 1:
        return np.asarray(shown).reshape(shares.shape)
    return shown if shares.ndim else shown[0]


def _locate(bins: Bins, x: ArrayLike) -> tuple[Ints, Floats]:
    """The bin of each value, or the nearest one, and the share of its width left of it."""
    bins.require_bins()
    edges, shape = bins.edges, np.shape(x)
    if edges.dtype.kind == "f":
        exact = _numbers(x)
    else:  # Python's integers hold any instant in nanoseconds, and any distance
        exact = np.array([_exactly(bins, item) for item in _items(x)], object)
        edges = edges.astype(object) * bins.type.tick
    index = np.searchsorted(edges, np.where(exact == exact, exact, 0), "right") - 1
    index = index.clip(0, len(bins) - 1)
    left, right = edges[index], edges[index + 1]
    with np.errstate(over="ignore", invalid="ignore"):
        if edges.dtype.kind == "f":
            exact, left, right = exact / 2, left / 2, right / 2
        share = ((exact - left) / (right - left)).astype(np.float64)
    return index.reshape(shape), share.reshape(shape)


def _exactly(bins: Bins, item: Any) -> Number:
    from pandas import isna

    return np.nan if isna(item) else bins.type.measure(item, "x")


def _items(x: Any) -> list[Any]:
    return list(np.asarray(x).ravel())
