"""What share of the rows a set usually holds, and how much that moves from period to period."""

import math

import numpy as np

from .jit import Floats, Table, helper, kernel

_MAD_TO_DEVIATION = 1.4826  # for a normal distribution
_SAMPLING_OUTLIER = 4.0  # deviations: sampling alone is normal, and has no heavy tail to allow for


@helper
def _median(values: Floats) -> float:
    """Sorts in place, by insertion: there are a few dozen values, and it compiles quickly."""
    for i in range(1, len(values)):
        value, place = values[i], i
        while place > 0 and values[place - 1] > value:
            values[place] = values[place - 1]
            place -= 1
        values[place] = value
    return (values[(len(values) - 1) // 2] + values[len(values) // 2]) / 2


@kernel
def usual_shares(counts: Table, rows: Table, outlier: float) -> tuple[Floats, Floats, Floats]:
    """For each set (a column of the tables), over the periods (their rows) that are no outliers.

    Returns its pooled share, the rows behind that, and the variance between periods beyond
    sampling. That is of asin(sqrt(share)), to which a sample of n rows adds 1 / 4n at any share.
    An outlier lies more than `outlier` robust deviations from the median.
    """
    periods, sets = counts.shape
    shares, pooled, variances = np.zeros(sets), np.zeros(sets), np.zeros(sets)
    angles, noise, scratch = np.empty(periods), np.empty(periods), np.empty(periods)
    places = np.empty(periods, np.int64)
    for s in range(sets):
        size = 0
        for p in range(periods):
            if rows[p, s] > 0:
                angles[size] = scratch[size] = math.asin(math.sqrt(counts[p, s] / rows[p, s]))
                noise[size], places[size] = 0.25 / rows[p, s], p
                size += 1
        if size == 0:
            continue
        middle = _median(scratch[:size])
        for i in range(size):
            scratch[i] = abs(angles[i] - middle)
        spread = (_MAD_TO_DEVIATION * _median(scratch[:size])) ** 2
        kept, inside, excess = 0, 0.0, 0.0
        for i in range(size):
            square = (angles[i] - middle) ** 2
            if square <= outlier**2 * spread + _SAMPLING_OUTLIER**2 * noise[i]:
                kept += 1
                inside += counts[places[i], s]
                pooled[s] += rows[places[i], s]
                excess += square - noise[i]
        shares[s] = inside / pooled[s]
        variances[s] = max(excess, 0.0) / max(kept - 1, 1)
    return shares, pooled, variances
