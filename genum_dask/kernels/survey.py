"""Single passes over a summary's cells, which prepare its fit."""

import numpy as np

from .jit import Floats, Ints, Sums, kernel


@kernel
def rows_below(counts: Ints) -> Ints:
    """The rows left of each cell, and then all rows."""
    below, rows = np.empty(len(counts) + 1, np.int64), 0
    for i in range(len(counts)):
        below[i] = rows
        rows += counts[i]
    below[len(counts)] = rows
    return below


@kernel
def just_above(values: Floats, least_gap: float) -> Floats:
    """For each value, one that is greater by one or two of its last places, or by `least_gap`."""
    above = np.empty(len(values))
    for i in range(len(values)):
        above[i] = values[i] + max(abs(values[i]) * 2.0**-52, least_gap)
    return above


@kernel
def sample_cells(counts: Ints, size: int) -> tuple[Ints, Floats]:
    """The cells at `size` even ranks, or all if they are no more, and the weight of each.

    The two commonest cells weigh no more than the third.
    """
    first = second = third = 0
    for count in counts:
        if count > third:
            third = min(count, second)
            first, second = max(count, first), max(second, min(count, first))
    cap = third or second or first
    total = 0
    for count in counts:
        total += min(count, cap)
    picked, weights = np.empty(size, np.int64), np.empty(size)
    found = picks = passed = 0
    next_rank = int(0.5 * (total / size))
    for cell in range(len(counts)):
        weight = min(counts[cell], cap)
        if len(counts) > size:
            passed += weight
            weight = 0
            while picks < size and next_rank < passed:
                picks, weight = picks + 1, weight + 1
                next_rank = int((picks + 0.5) * (total / size))
        if weight:
            picked[found], weights[found] = cell, weight
            found += 1
    return picked[:found], weights[:found]


@kernel
def hopeful_trials(values: Floats, weights: Floats, trials: Sums, noise: float, bar: float) -> Ints:
    """The trials that less than `bar` of the weight lies off, even at twice the `noise`.

    A trial is a step, a point of its lattice, and how far off a value may be, in steps.
    """
    hopeful, found = np.empty(len(trials), np.int64), 0
    for trial in range(len(trials)):
        step, anchor = trials[trial, 0], trials[trial, 1]
        tolerance, off = trials[trial, 2] + 2 * (noise / step), 0.0
        for i in range(len(values)):
            position = (values[i] - anchor) / step
            off += 0.0 if abs(position - np.rint(position)) <= tolerance else weights[i]
            if off >= bar:
                break
        if off < bar:
            hopeful[found] = trial
            found += 1
    return hopeful[:found]
