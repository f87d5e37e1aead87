"""The record of a smooth density: pieces that are flat in x, or exponential in t.

x is a value less `origin`, and t is asinh(x / scale). Each piece has a closed integral and inverse.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..kernels.jit import Floats
from ..values.types import Number
from .histogram import HistogramRecord

_MAX = float(np.finfo(float).max)


def to_t(x: Floats, scale: float) -> Floats:
    """asinh(x / scale), also where the quotient would overflow."""
    with np.errstate(over="ignore", divide="ignore"):
        far = np.sign(x) * (np.log(np.abs(x) + scale) + math.log(2) - math.log(scale))
        return np.where(np.abs(x) / 1e100 > scale, far, np.arcsinh(x / scale))


def from_t(t: Floats, scale: float) -> Floats:
    with np.errstate(over="ignore"):
        far = np.sign(t) * np.exp(np.abs(t) + math.log(scale) - math.log(2))
        return np.where(np.abs(t) > 200, far, scale * np.sinh(t))


def mean_growth(rise: Any) -> Any:
    """The mean of exp(rise * u) for u from 0 to 1."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where(rise == 0, 1.0, np.expm1(rise) / rise)


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    bins: HistogramRecord  # The curve smooths this histogram.
    origin: Number
    scale: float
    ends: Floats  # The pieces end at these x.
    masses: Floats
    # The log density rises so much over each piece. It is NaN for a piece that is flat in x.
    rises: Floats
    jumps: Floats  # the ends at which the density is not continuous

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Curve):
            return NotImplemented
        pairs = zip(*((c.ends, c.masses, c.rises) for c in (self, other)), strict=True)
        return self.bins == other.bins and all(
            np.array_equal(a, b, equal_nan=True) for a, b in pairs
        )

    def __hash__(self) -> int:
        return hash(self.bins)

    @functools.cached_property
    def below(self) -> Floats:
        below = np.concatenate([[0], np.cumsum(self.masses)])
        return below / below[-1]  # type: ignore[no-any-return]

    def pdf(self, x: Floats) -> Floats:
        piece, share, flat, rise = self._locate(x)
        low, high = self.ends[piece], self.ends[piece + 1]
        with np.errstate(all="ignore"):
            width = to_t(high, self.scale) - to_t(low, self.scale)
            curved = np.exp(rise * share) / mean_growth(rise) / width / np.hypot(x, self.scale)
            density = self.masses[piece] * np.where(flat, 0.5 / (high / 2 - low / 2), curved)
        return np.where((x < low) | (x > high), 0.0, np.minimum(density, _MAX) + 0 * share)

    def cdf(self, x: Floats) -> Floats:
        piece, share, _, rise = self._locate(x)
        part = share * mean_growth(rise * share) / mean_growth(rise)
        return np.minimum(
            self.below[piece] + np.diff(self.below)[piece] * part, self.below[piece + 1]
        )  # type: ignore[no-any-return]

    def quantile(self, shares: Floats) -> Floats:
        filled = np.flatnonzero(np.diff(self.below) > 0)
        piece = filled[np.searchsorted(self.below[filled + 1], shares).clip(max=len(filled) - 1)]
        part = ((shares - self.below[piece]) / np.diff(self.below)[piece]).clip(0, 1)
        low, high, rise = self.ends[piece], self.ends[piece + 1], self.rises[piece]
        with np.errstate(all="ignore"):
            share = np.where(rise == 0, part, np.log1p(part * np.expm1(rise)) / rise).clip(0, 1)
            t = to_t(low, self.scale) * (1 - share) + to_t(high, self.scale) * share
            x = np.where(
                np.isnan(rise), 2 * (low / 2 + part * (high / 2 - low / 2)), from_t(t, self.scale)
            )
        return np.where(part < 1, x.clip(low, high), high)

    def _locate(self, x: Floats) -> tuple[Any, Floats, Any, Floats]:
        """Each value's piece, the share of its width left of the value, and its kind and rise."""
        piece = (np.searchsorted(self.ends, x, "right") - 1).clip(0, len(self.masses) - 1)
        low, high, flat = self.ends[piece], self.ends[piece + 1], np.isnan(self.rises[piece])
        start, at, stop = (
            np.where(flat, v / 2, to_t(v, self.scale)) for v in (low, np.clip(x, low, high), high)
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            share = np.where(stop > start, (at - start) / (stop - start), (x >= high) + 0 * at)
        return piece, share, flat, np.where(flat, 0.0, self.rises[piece])
