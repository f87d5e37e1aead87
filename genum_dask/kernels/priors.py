"""The prior of G-Enum: what it costs to have K bins on a grid, before any row is placed."""

import math

import numpy as np

from .jit import Floats, helper, kernel

# Rissanen's code is looked up for up to this many bins, because it takes four logarithms.
_TABLE_SIZE = 4096


@helper
def log_star(k: float) -> float:
    """Rissanen's universal code for integers, in nats."""
    bits = math.log2(2.865064)
    while k > 1:
        k = math.log2(k)
        bits += k
    return bits * math.log(2)


_LOG_STARS = np.array([log_star(k) for k in range(_TABLE_SIZE)])


@kernel
def enum_prior(rows: float, cells: float, size: int) -> Floats:
    """log* K + log C(rows + K - 1, K - 1) + log C(cells + K - 1, K - 1), for K below `size`.

    The binomials are summed term by term, which is exact for any number of rows. No bins at all is
    never allowed.
    """
    prior = np.empty(size)
    prior[0], binomials = np.inf, 0.0
    for bins in range(1, size):
        code = _LOG_STARS[np.uint64(bins)] if bins < _TABLE_SIZE else log_star(float(bins))
        prior[bins] = code + binomials
        if cells < 1e250:
            binomials += math.log((bins + rows) * (bins + cells) / (bins * bins))
        else:  # The product would overflow.
            binomials += math.log(1 + rows / bins) + math.log(cells / bins)
    return prior
