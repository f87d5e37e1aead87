"""The logarithm of the gamma function, several times faster than the C library's."""

import math

import numpy as np

from .jit import Floats, helper, kernel

# Small counts are looked up, in steps so fine that a straight line between them serves.
# Larger ones need fewer steps, and the largest get Stirling's formula.
_FINE_ROWS, _FINE_STEPS, _TABLE_ROWS, _COARSE_STEPS = 128, 32, 2048, 4
_FINE = np.array([math.lgamma(1 + at / _FINE_STEPS) for at in range(_FINE_ROWS * _FINE_STEPS + 1)])
_COARSE = np.array(
    [math.lgamma(1 + at / _COARSE_STEPS) for at in range(_TABLE_ROWS * _COARSE_STEPS + 1)]
)


@helper
def _looked_up(table: Floats, at: float) -> float:
    step = np.uint64(at)
    left, right = table[step], table[step + np.uint64(1)]
    return float(left + (right - left) * (at - step))


@helper
def log_gamma(z: float) -> float:
    if z < 1:
        return _looked_up(_FINE, z * _FINE_STEPS) - math.log(z)
    if z < _FINE_ROWS:
        return _looked_up(_FINE, (z - 1) * _FINE_STEPS)
    if z < _TABLE_ROWS:
        return _looked_up(_COARSE, (z - 1) * _COARSE_STEPS)
    return (z - 0.5) * math.log(z) - z + 0.5 * math.log(2 * math.pi) + 1 / (12 * z)


@kernel
def log_gammas(values: Floats) -> Floats:
    found = np.empty(len(values))
    for i in range(len(values)):
        found[i] = log_gamma(values[i])
    return found
