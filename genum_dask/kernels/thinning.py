"""The linear-time pre-merge, which drops candidate cuts where the density is plainly flat."""

import math

import numpy as np

from .jit import Floats, Ints, helper, kernel

_BLOCK = 8  # So many intervals are joined at once while the target is far, which saves passes.


@helper
def _stands_out(count: int, expected: float, threshold: float) -> bool:
    """Whether a Poisson count lies more than `threshold` nats from what is expected."""
    excess = count - expected
    if excess * excess <= threshold * expected:  # This bound spares most logarithms.
        return False
    if count <= 1:  # A lone row stands out only beside a vast gap, as before a far outlier.
        return expected > threshold + count * 4 or expected < count * 1e-9
    return count * math.log(count / expected) - excess > threshold


@kernel
def thin(position: Floats, below: Ints, target: int) -> Ints:
    """The indices of about `target` candidates, or more where the data demand it.

    Each pass joins blocks of adjacent intervals, but keeps an interval that stands out from its
    block. So spikes, gaps and steps survive, however narrow.
    """
    size = len(position)
    kept = np.empty(size, np.int64)
    for i in range(size):
        kept[i] = i
    while size > target:
        block = _BLOCK if size > 4 * _BLOCK * target else 2
        threshold = 4 + math.log(size / target)  # nats, and chance alone must keep few
        last = 0
        for first in range(0, size - 1, block):
            stop = min(first + block, size - 1)
            a, end = np.uint64(kept[first]), np.uint64(kept[stop])
            rows, width = below[end] - below[a], position[end] - position[a]
            for i in range(first + 1, stop + 1):
                b = np.uint64(kept[np.uint64(i)])
                expected = rows * ((position[b] - position[a]) / width)
                stands_out = _stands_out(below[b] - below[a], expected, threshold)
                if stands_out and kept[last] != np.int64(a):
                    last += 1
                    kept[last] = a
                if stands_out or i == stop:
                    last += 1
                    kept[last] = b
                a = b
        stalled = last + 1 > 0.9 * size
        size = last + 1
        if stalled:
            break
    return kept[:size]
