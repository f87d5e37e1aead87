"""The sets of text values whose share of the rows has moved.

Text has no order, so the values are sorted by how lopsided they are, and a set of k values among
n pays for its choice: log C(n, k), and log k(k + 1) for its size.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..kernels.jit import Floats, Ints, Mask
from ..tables.text_stats import TextStats
from ..values.arrow_text import to_strings
from .change import MOST_VALUES, Change, ValueSet, ValueShift, strongest_first
from .shares import LEAST_EVIDENCE, evidence_of, lopsidedness


class CommonValues(NamedTuple):
    """The values that either side lists, with each side's counts of them."""

    values: pa.Array
    before: Floats
    after: Floats
    first: TextStats
    second: TextStats


class _Found(NamedTuple):
    indices: Ints
    evidence: float


def common_values(first: TextStats, second: TextStats) -> CommonValues:
    encoded = pa.concat_arrays([first.counts.values, second.counts.values]).dictionary_encode()
    indices = np.split(encoded.indices.to_numpy(), [len(first.counts.values)])
    before, after = (
        np.bincount(at, side.counts.counts, len(encoded.dictionary)).astype(float)
        for at, side in zip(indices, (first, second), strict=True)
    )
    return CommonValues(encoded.dictionary, before, after, first, second)


def text_changes(common: CommonValues) -> list[Change]:
    """First the values that came or went, and then those that moved among the rest."""
    left = np.ones(len(common.values), bool)
    came = _best_set(common, left, common.before + common.first.error == 0, gains=True)
    went = _best_set(common, left, common.after + common.second.error == 0, gains=False)
    changes = []
    if came and went:
        change = _describe(common, came, gains=True)
        changes.append(replace(change, former_text=value_set(common, went.indices)))
    elif came:
        changes.append(_describe(common, came, gains=True))
    elif went:
        changes.append(_describe(common, went, gains=False))
    for found in filter(None, (came, went)):
        left[found.indices] = False
    return strongest_first(changes + _moves(common, left))


def value_set(common: CommonValues, indices: Ints) -> ValueSet:
    rows = common.before[indices] + common.after[indices]
    return commonest(common.values.take(indices), rows)


def commonest(values: pa.Array, rows: Floats | Ints) -> ValueSet:
    listed = pa.table({"rows": rows, "value": values})
    ordered = listed.sort_by([("rows", "descending"), ("value", "ascending")])
    return ValueSet(tuple(to_strings(ordered["value"][:MOST_VALUES])), len(values))


def _moves(common: CommonValues, left: Mask) -> list[Change]:
    """The stronger of the gain and the loss, and then the other if it holds without those rows."""
    changes, directions = [], [True, False]
    while directions:
        sets = [(gains, _best_set(common, left, left, gains)) for gains in directions]
        held = [(gains, found) for gains, found in sets if found and _moved(common, found, gains)]
        if not held:
            break
        gains, found = max(held, key=lambda pair: round(pair[1].evidence, 6))
        changes.append(_describe(common, found, gains))
        left[found.indices] = False
        directions.remove(gains)
    return changes


def _moved(common: CommonValues, found: _Found, gains: bool) -> bool:
    """Whether the set's share of all the rows moved too, and not only that of the rows left."""
    before, after = (counts[found.indices].sum() for counts in _cautious_counts(common, gains))
    rows = common.first.present, common.second.present
    has_gained = after * rows[0] > before * rows[1]
    return bool(has_gained == gains and evidence_of(before, after, *rows)[0] >= LEAST_EVIDENCE)


def _cautious_counts(common: CommonValues, gains: bool) -> tuple[Floats, Floats]:
    """A sketch's counts may be short, so the side with fewer rows is given the most it may have."""
    if gains:
        return common.before + common.first.error, common.after
    return common.before, common.after + common.second.error


def _best_set(
    common: CommonValues,
    left: Mask,
    eligible: Mask,
    gains: bool,
) -> _Found | None:
    """The eligible values that gained or lost most clearly, among the rows of those `left`."""
    all_before = common.first.present - common.before[~left].sum()
    all_after = common.second.present - common.after[~left].sum()
    before, after = _cautious_counts(common, gains)
    excess = after * all_before - before * all_after
    indices = np.flatnonzero(eligible & (excess > 0 if gains else excess < 0))
    if not len(indices):
        return None
    strengths = lopsidedness(before[indices], after[indices], all_before, all_after)
    indices = indices[np.argsort(-strengths, kind="stable")]
    evidence = evidence_of(
        np.cumsum(before[indices]), np.cumsum(after[indices]), all_before, all_after
    )
    evidence -= _choice_costs(common, len(indices))
    size = int(evidence.argmax()) + 1
    if evidence[size - 1] < LEAST_EVIDENCE:
        return None
    return _Found(indices[:size], float(evidence[size - 1]))


def _choice_costs(common: CommonValues, most: int) -> Floats:
    """The cost of naming a set of 1, 2, ... `most` values."""
    choices = max(len(common.values), common.first.distinct, common.second.distinct)
    sizes = np.arange(1.0, most + 1)
    return np.cumsum(np.log((choices - sizes + 1) / sizes)) + np.log(sizes * (sizes + 1))


def _describe(common: CommonValues, found: _Found, gains: bool) -> Change:
    before, after = _cautious_counts(common, gains)
    return ValueShift(
        float(before[found.indices].sum() / common.first.present),
        float(after[found.indices].sum() / common.second.present),
        found.evidence,
        text=value_set(common, found.indices),
    )
