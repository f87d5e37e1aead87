"""A continuous curve through bins that no spline fits, which keeps the rows of each bin.

On many rows a spline loses to the flat bins over every small bump, and bins that are one step wide
fit their rows perfectly. Such a staircase is still no sign that the density jumps.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.jit import Floats, Mask
from .curve import from_t, mean_growth, to_t

_ROUNDS = 40  # Each round halves the error of the areas, unless one bin towers over its neighbour.
_TOLERANCE = 1e-3  # A bin's area may be wrong by this share before it is scaled to its rows.


class Pieces(NamedTuple):
    """As a `Curve` has them, but with rows in place of shares."""

    ends: Floats
    rows: Floats
    rises: Floats


def through_bins(edges: Floats, counts: Floats, scale: float) -> tuple[Pieces, Mask]:
    """The log density is straight in t from the middle of each bin to that of the next.

    Also gives the bins for which there is no such curve, as a mask.
    """
    t = to_t(edges, scale)
    middles, halves = t[:-1] / 2 + t[1:] / 2, np.diff(t) / 2
    with np.errstate(all="ignore"):
        logs = np.log(counts / halves / 2)
        for _ in range(_ROUNDS):
            slopes = np.diff(logs) / np.diff(middles)
            rises = np.column_stack([np.append(slopes[0], slopes), np.append(slopes, slopes[-1])])
            rises *= halves[:, None]
            rows = (np.exp(logs) * halves)[:, None] * mean_growth(rises * [-1, 1])
            errors = np.log(counts / rows.sum(axis=1))
            logs += errors
        rows *= np.exp(errors)[:, None]
    ends = np.append(np.column_stack([edges[:-1], from_t(middles, scale)]), edges[-1])
    is_sound = (np.abs(errors) < _TOLERANCE) & (np.diff(ends) > 0).reshape(-1, 2).all(axis=1)
    return Pieces(ends, rows.ravel(), rises.ravel()), ~is_sound
