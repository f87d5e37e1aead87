"""How far a column has moved, from 0 to 1, less what sampling alone could explain."""

import math
from typing import NamedTuple

import numpy as np

from ..count.summary import SummaryRecord
from ..kernels.jit import Floats
from ..values.arrow_text import to_strings
from .number_changes import CommonCells
from .text_changes import CommonValues, commonest

# This is the chance that two samples of one distribution get a distance above 0.
_FALSE_ALARMS = 1e-4


class TextDrift(NamedTuple):
    distance: float
    value: str | None  # The share of this value changed most.
    shares: tuple[float, float]
    came: list[str]  # the commonest first
    went: list[str]


def number_distance(cells: CommonCells, first: SummaryRecord, second: SummaryRecord) -> float:
    """Kolmogorov and Smirnov's. Infinite values count as one value past all the others."""
    sizes = [part.n + part.n_infinite for part in (first, second)]
    gap = float(np.abs(cells.before / sizes[0] - cells.after / sizes[1]).max())
    return beyond_chance(gap, *sizes)


def text_drift(common: CommonValues) -> TextDrift:
    """The largest change in a value's share. A sketch's error is never taken for a change."""
    first, second = common.first, common.second
    if not first.present or not second.present or not len(common.values):
        return TextDrift(float(bool(first.present) != bool(second.present)), None, (0, 0), [], [])
    before, after = common.before / first.present, common.after / second.present
    slack = [side.error / side.present for side in (first, second)]
    change = np.maximum(after - before - slack[0], before - after - slack[1])
    most = int(change.argmax())

    def only(here: Floats, there: Floats, unseen: float) -> list[str]:
        found = np.flatnonzero((here > unseen) & (there == 0))
        return list(commonest(common.values.take(found), here[found]).commonest)

    return TextDrift(
        beyond_chance(float(change[most]), first.present, second.present),
        to_strings(common.values[most : most + 1])[0],
        (float(before[most]), float(after[most])),
        only(after, before, 2 * slack[0]),
        only(before, after, 2 * slack[1]),
    )


def share_distance(before: float, after: float, first: int, second: int) -> float:
    """Between two shares of `first` and `second` rows. Those near 0 or 1 vary least."""
    pooled = (before * first + after * second) / (first + second)
    return beyond_chance(abs(after - before), first, second, pooled * (1 - pooled))


def beyond_chance(gap: float, first: int, second: int, variance: float = 0.25) -> float:
    """Rescale a gap between two shares so that 0 is the test's critical value, and 1 stays 1."""
    sampling = variance * (1 / max(first, 1) + 1 / max(second, 1))
    chance = math.sqrt(2 * math.log(2 / _FALSE_ALARMS) * sampling)
    if chance >= 1:
        return 0.0
    return max(gap - chance, 0.0) / (1 - chance)
