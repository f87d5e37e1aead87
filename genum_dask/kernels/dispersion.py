"""What a measure or a share usually is, and how much it moves from period to period."""

import math

import numpy as np

from .jit import Floats, Table, helper, kernel

_MAD_TO_DEVIATION = 1.4826  # This factor holds for a normal distribution.
# A period that lies more robust deviations from the median is taken as broken. Real swings have
# heavy tails: at 4, storms are forgotten, and the flights' false alarms rise by half.
_OUTLIER = 10.0
# An outlier lies so many deviations of sampling away, which has no heavy tail to allow for.
_SAMPLING_OUTLIER = 4.0


@helper
def _median(values: Floats) -> float:
    """Sorts in place, by insertion: there are a few dozen values, and it compiles quickly."""
    for i in range(1, len(values)):
        value, index = values[i], i
        while index > 0 and values[index - 1] > value:
            values[index] = values[index - 1]
            index -= 1
        values[index] = value
    return (values[(len(values) - 1) // 2] + values[len(values) // 2]) / 2


@helper
def _mark_sound(values: Floats, noise: Floats, sound: Floats) -> tuple[float, float]:
    """The median, and the variance about it beyond `noise`. `sound` gets 0 for each outlier."""
    size = len(values)
    for i in range(size):
        sound[i] = values[i]
    middle = _median(sound[:size])
    for i in range(size):
        sound[i] = abs(values[i] - middle)
    reach = (_OUTLIER * _MAD_TO_DEVIATION * _median(sound[:size])) ** 2
    kept, excess = 0.0, 0.0
    for i in range(size):
        square = (values[i] - middle) ** 2
        sound[i] = square <= reach + _SAMPLING_OUTLIER**2 * noise[i]
        kept += sound[i]
        excess += sound[i] * (square - noise[i])
    return middle, max(excess, 0.0) / max(kept - 1, 1)


@kernel
def usual_value(values: Floats, noise: float) -> tuple[float, float, Floats]:
    """The median, the deviation of those that are no outliers, and 1 for each of those.

    The deviation is never less than `noise`.
    """
    variances, sound = np.empty(len(values)), np.empty(len(values))
    for i in range(len(values)):
        variances[i] = noise**2
    middle, excess = _mark_sound(values, variances, sound)
    return middle, math.sqrt(excess + noise**2), sound


@kernel
def usual_shares(counts: Table, rows: Table) -> tuple[Floats, Floats, Floats]:
    """For each set (a column of the tables), over the periods (their rows) that are no outliers.

    Returns its pooled share, the rows behind that, and the variance between periods beyond
    sampling. That is of asin(sqrt(share)), to which a sample of n rows adds 1 / 4n at any share.
    """
    periods, sets = counts.shape
    shares, pooled, variances = np.zeros(sets), np.zeros(sets), np.zeros(sets)
    angles, noise, sound = np.empty(periods), np.empty(periods), np.empty(periods)
    indices = np.empty(periods, np.int64)
    for s in range(sets):
        size = 0
        for p in range(periods):
            if rows[p, s] > 0:
                angles[size] = math.asin(math.sqrt(counts[p, s] / rows[p, s]))
                noise[size], indices[size] = 0.25 / rows[p, s], p
                size += 1
        if size == 0:
            continue
        _, variances[s] = _mark_sound(angles[:size], noise, sound)
        for i in range(size):
            shares[s] += sound[i] * counts[indices[i], s]
            pooled[s] += sound[i] * rows[indices[i], s]
        shares[s] /= pooled[s]
    return shares, pooled, variances
