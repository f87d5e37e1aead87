"""The changes in a private column: its shapes, its lengths, and its commonest value's share."""

import math
from dataclasses import replace

import numpy as np

from ..kernels.shapes import shape_keys
from ..tables.text_stats import TextStats
from ..values.arrow_text import text_buffers
from ..values.shape_names import spell_shapes
from .change import Change, CommonestShift, LengthShift, ShapeShift, Shift, ValueSet, ValueShift
from .distances import TextDrift, number_distance, share_distance, text_drift
from .number_changes import common_cells, number_changes
from .shares import LEAST_EVIDENCE, evidence_of
from .text_changes import common_values, commonest, text_changes


def private_changes(first: TextStats, second: TextStats) -> tuple[list[Change], TextDrift]:
    """The drift names no value. Its distance is the greatest of the three."""
    changes, distances = [], [float(bool(first.present) != bool(second.present))]
    if first.has_all_shapes and second.has_all_shapes:
        shapes = common_values(first.shapes, second.shapes)
        changes += [named(each, second) for each in as_kind(ShapeShift, text_changes(shapes))]
        distances.append(text_drift(shapes).distance)
    if first.present and second.present:
        lengths = first.length_counts, second.length_counts
        cells = common_cells(*lengths)
        changes += as_kind(LengthShift, number_changes(cells))
        distances.append(number_distance(cells, *lengths))
        for change in _commonest_changes(first, second):
            changes.append(change)
            sizes = first.present, second.present
            distances.append(share_distance(change.before, change.after, *sizes))
    return changes, TextDrift(max(distances), None, (0.0, 0.0), [], [])


def as_kind(kind: type[Shift], changes: list[Change]) -> list[Change]:
    return [kind.of(change) for change in changes]


def named(change: Change, text: TextStats) -> Change:
    """New shapes that only the placeholders of `text` have are a change in those values."""
    values, counts, _ = text.counts
    if not isinstance(change, ShapeShift) or change.before or not len(values):
        return change
    shapes = spell_shapes(shape_keys(*text_buffers(values)))
    is_among = np.isin(shapes.to_pylist(), change.values)
    if counts[is_among].sum() != round(change.after * text.present):
        return change
    listed = commonest(values.filter(is_among), counts[is_among])
    return ValueShift.of(replace(change, text=listed, former_text=ValueSet()))


def commonest_change(text: TextStats, before: float, evidence: float) -> Change:
    """It names the value only if that is a placeholder."""
    rows = text.bounds.commonest[0]
    values = tuple(value for value, count in text.top(1) if count == rows)
    shares = before, rows / text.present
    return CommonestShift(*shares, evidence, text=ValueSet(values, len(values)), rows=rows)


def _commonest_changes(first: TextStats, second: TextStats) -> list[Change]:
    """Only a gain counts: in a larger sample, even values that all differ have a smaller share."""
    before, after = first.bounds.commonest[1], second.bounds.commonest[0]
    evidence = float(evidence_of(before, after, first.present, second.present)[0])
    evidence -= math.log(second.distinct)  # This pays for the choice of the value.
    if evidence < LEAST_EVIDENCE or after * first.present <= before * second.present:
        return []
    return [replace(commonest_change(second, before / first.present, evidence), rows=None)]
