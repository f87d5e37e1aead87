"""Drift between two profiles."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..count.counts import Counts
from ..kernels.jit import Floats
from ..values.text import to_strings
from ..values.types import convert, unite
from .entries import HOLDS_TEXT
from .finish import Mapper
from .table import TableStats
from .text import TextStats

_FALSE_ALARMS = 1e-4  # the chance that two samples of one distribution get a distance above 0
_MOST_VALUES = 100  # that are listed as having come or gone
_UNCOUNTED = "has no text counts in one of the profiles"


class TextDrift(NamedTuple):
    distance: float
    value: str | None  # whose share changed most
    shares: tuple[float, float]
    came: list[str]  # the commonest first
    went: list[str]


@dataclass(frozen=True, repr=False)
class Drift:
    distances: dict[str, float]
    missing: dict[str, tuple[float, float]]
    added: list[str]
    removed: list[str]
    before: TableStats
    after: TableStats
    text: dict[str, TextDrift] = field(default_factory=dict)
    with_text: bool = False

    def drifted(self, threshold: float, text: bool | None = None) -> list[str]:
        """The columns that went, or whose distance or change in missing share is above this."""
        if not threshold >= 0:
            raise ValueError(f"The threshold must be a number from 0 to 1, but is {threshold!r}.")
        text = self.with_text if text is None else text
        if text and (
            blind := [name for name, why in self.uncompared().items() if why == _UNCOUNTED]
        ):
            raise ValueError(f"Column {blind[0]!r} {_UNCOUNTED}. Rebuild that profile, with text.")
        gone = [name for name in self.before.text if name not in self.after.others] if text else []
        names = [*self.distances, *(self.text if text else ())]
        return self.removed + gone + [name for name in names if self.score(name) > threshold]

    def missing_shares(self, name: str) -> tuple[float, float]:
        return _missing_share(self.before, name), _missing_share(self.after, name)

    def distance(self, name: str) -> float:
        return self.text[name].distance if name in self.text else self.distances[name]

    def missing_change(self, name: str) -> float:
        before, after = self.missing_shares(name)
        return _beyond_chance(abs(after - before), self.before.rows, self.after.rows)

    def score(self, name: str) -> float:
        return max(self.distance(name), self.missing_change(name))

    def farthest_first(self) -> list[str]:
        return sorted([*self.distances, *self.text], key=lambda name: -self.score(name))

    def uncompared(self) -> dict[str, str]:
        """The columns that are binned on neither side and have no text drift, with the reason."""
        before, after, reasons = self.before, self.after, {}
        for name in {**before.others, **after.others}:
            if name in self.text or name in before.columns or name in after.columns:
                continue
            if name not in before.others or name not in after.others:
                reasons[name] = f"is only in the {'first' if name in before.others else 'second'}"
            elif before.skipped[name] == after.skipped[name] == HOLDS_TEXT:
                reasons[name] = _UNCOUNTED
            else:
                reasons[name] = (before if name in after.text else after).skipped[name]
        return reasons


def compare(
    before: TableStats, after: TableStats, mapper: Mapper = map, text: bool = False
) -> Drift:
    shared = [name for name in before.columns if name in after.columns]
    distances = mapper(
        lambda name: distance(before.columns[name].summary, after.columns[name].summary), shared
    )
    return Drift(
        dict(zip(shared, distances, strict=True)),
        {name: (_missing_share(before, name), _missing_share(after, name)) for name in shared},
        [name for name in after.columns if name not in before.columns],
        [name for name in before.columns if name not in after.columns],
        before,
        after,
        {n: text_drift(before.text[n], after.text[n]) for n in before.text if n in after.text},
        text,
    )


def text_drift(first: TextStats, second: TextStats) -> TextDrift:
    """The largest change in a value's share. A sketch's error is never taken for a change."""
    values = pa.concat_arrays([first.counts.values, second.counts.values]).dictionary_encode()
    if not first.present or not second.present or not len(values):
        return TextDrift(float(bool(first.present) != bool(second.present)), None, (0, 0), [], [])
    places = np.split(values.indices.to_numpy(), [len(first.counts.values)])
    before, after = (
        np.bincount(at, side.counts.counts, len(values.dictionary)) / side.present
        for at, side in zip(places, (first, second), strict=True)
    )
    slack = [side.error / side.present for side in (first, second)]
    change = np.maximum(after - before - slack[0], before - after - slack[1])
    most = int(change.argmax())

    def only(here: Floats, there: Floats, unseen: float) -> list[str]:
        found = np.flatnonzero((here > unseen) & (there == 0))
        listed = pa.table({"share": -here[found], "value": values.dictionary.take(found)})
        return to_strings(
            listed.sort_by([("share", "ascending"), ("value", "ascending")])["value"][:_MOST_VALUES]
        )

    return TextDrift(
        _beyond_chance(float(change[most]), first.present, second.present),
        to_strings(values.dictionary[most : most + 1])[0],
        (float(before[most]), float(after[most])),
        only(after, before, 2 * slack[0]),
        only(before, after, 2 * slack[1]),
    )


def _missing_share(profile: TableStats, name: str) -> float:
    return (profile.n_missing(name) or 0) / max(profile.rows, 1)


def distance(first: Counts, second: Counts) -> float:
    """Infinite values count as one value past all the others."""
    sizes = [part.n + part.n_infinite for part in (first, second)]
    if not first.n or not second.n:
        return float(first.n != second.n)
    if first.type.family != second.type.family:
        return 1.0
    ends = [end * part.type.tick for part in (first, second) for end in part.extremes()]
    common = unite({first.type, second.type}, min(ends), max(ends))
    sides = []
    for part, size in zip((first, second), sizes, strict=True):
        low, high, counts = part.cells()
        low, high = (convert(values, part.type, common) for values in (low, high))
        sides.append((low, high, np.concatenate([[0], np.cumsum(counts)]) / size))
    # At the end of a cell one CDF is known, and the other is at most the cells begun by then.
    gap = max(
        float((cdf[1:] - other_cdf[np.searchsorted(other_low, high, "right")]).max())
        for (_, high, cdf), (other_low, _, other_cdf) in (sides, sides[::-1])
    )
    return _beyond_chance(gap, *sizes)


def _beyond_chance(gap: float, first: int, second: int) -> float:
    """Rescale a gap between two shares so that 0 is the test's critical value, and 1 stays 1."""
    chance = math.sqrt(math.log(2 / _FALSE_ALARMS) / 2 * (1 / max(first, 1) + 1 / max(second, 1)))
    return max(gap - chance, 0.0) / (1 - chance) if chance < 1 else 0.0
