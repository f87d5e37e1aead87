"""Relations in words, and as the tables that the terminal, a notebook and the page all show."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ...kernels.jit import Ints
from ...relations.estimates import estimates_of, is_a_leak, leaks_of
from ...relations.records import ColumnRecord, NumberBins, RelationsRecord, TargetRecord, TextBins
from ...values.arrow_text import from_escaped, to_strings
from ...values.key_names import key_labels
from ...values.labels import (
    LEAST_DIGITS,
    counted,
    figure_label,
    percent,
    rounded_label,
    value_labels,
)
from ...values.types import FLOAT
from .words import some

_SHOWN_CLASSES = 6  # Pictures have so many colours.
_NAMED_VALUES, _VALUE_WIDTH = 4, 24  # A group's label then fits beside its bar.
_NAMED_COLUMNS = 8
_MISSING = "(missing)"


class Listing(NamedTuple):
    heads: list[str]
    rows: list[list[str]]


def title(record: RelationsRecord) -> str:
    columns, rows = counted(len(record.names), "column"), counted(record.rows, "row")
    if record.target is None:
        return f"{counted(len(record.strongest_pairs()), 'related pair')} of {columns}, in {rows}"
    related = sum(column.score > 0 for column in record.columns)
    kind = f"{len(record.target.classes)} classes" if record.target.classes else "a number"
    return f"{record.target.name} ({kind}) is related to {related:,} of {columns}, in {rows}"


def column_title(column: ColumnRecord, target: TargetRecord) -> str:
    saved = percent(column.score) if column.score else "nothing"
    return f"{column.name} saves {saved} of the description of {target.name}"


def flags(record: RelationsRecord, column: ColumnRecord) -> list[str]:
    raised = {"likely leak": is_a_leak(column), "private": column.name in record.private}
    return [flag for flag, is_raised in raised.items() if is_raised]


def notes(record: RelationsRecord) -> list[str]:
    lines = []
    if record.target and record.n_unlabelled:
        lines.append(f"left out {counted(record.n_unlabelled, 'row')} with no {record.target.name}")
    if leaks := leaks_of(record):
        lines.append(
            f"nearly the target, and so perhaps not known before it: {some(leaks, _NAMED_COLUMNS)}"
        )
    if record.private:
        names = some(list(record.private), _NAMED_COLUMNS)
        lines.append(
            f"private, so only gaps and placeholders are related: {names}. reveal= (--reveal) uses "
            "a column's values."
        )
    lines += [f"skipped {name}: {why}" for name, why in record.skipped.items()]
    return lines + [f"column {name}: {note}" for name, note in record.notes.items()]


def ranking(record: RelationsRecord) -> Listing:
    """A target of several classes has no lowest and highest bin."""
    assert record.target is not None
    heads, rows = ["lowest", "highest"] * (len(record.target.classes) <= 2), []
    for column in record.ranked():
        ends = _ends(column, record.target) if heads and column.score else [""] * len(heads)
        size, flagged = np.count_nonzero(column.rows), ", ".join(flags(record, column))
        rows.append([column.name, percent(column.score), str(size), *ends, flagged])
    return Listing(["column", "saves", "bins", *heads, "flags"], rows)


def _ends(column: ColumnRecord, target: TargetRecord) -> list[str]:
    filled, labels = np.flatnonzero(column.rows), bin_labels(column)
    values, errors, _ = (own[..., -1] for own in estimates_of(column, target))
    indices = filled[[values[filled].argmin(), values[filled].argmax()]]
    return [f"{_figures(target, values[i], errors[i])[0]} for {labels[i]}" for i in indices]


def pairs(record: RelationsRecord) -> Listing:
    names, matrix = record.names, record.matrix
    rows = [
        [names[a], percent(matrix[a][b]), names[b], percent(matrix[b][a])]
        for a, b in record.strongest_pairs()
    ]
    return Listing(["column", "saves", "of", "conversely"], rows)


def bins(column: ColumnRecord, target: TargetRecord) -> Listing:
    """Those that have rows."""
    shown, labels, rows = shown_classes(column, target), bin_labels(column), column.rows
    values, errors, _ = estimates_of(column, target)
    lines = []
    for i in np.flatnonzero(rows):
        figures = (_figures(target, values[i, c], errors[i, c]) for c in shown)
        lines.append([labels[i], f"{rows[i]:,}", *map(" \u00b1 ".join, figures)])
    heads = class_labels(target, shown) if len(shown) > 1 else [measure(target)]
    return Listing([column.name, "rows", *heads], lines)


def shown_classes(column: ColumnRecord, target: TargetRecord) -> Ints:
    """The last of two classes, or the commonest of more. A number has only its mean."""
    if len(target.classes) <= 2:
        return np.array([len(target.classes) // 2])
    return np.sort(np.argsort(-column.table.sum(axis=0), kind="stable")[:_SHOWN_CLASSES])


def class_labels(target: TargetRecord, shown: Ints) -> list[str]:
    labels = _labels(key_labels(target.classes))
    return [labels[index] for index in shown]


def measure(target: TargetRecord) -> str:
    if not target.classes:
        return f"mean of {target.name}"
    if len(target.classes) > 2:
        return f"share of each {target.name}"
    return f"share of {target.name} = {class_labels(target, np.array([1]))[0]}"


def bin_labels(column: ColumnRecord) -> list[str]:
    own = column.bins
    return [*(_intervals(own) if isinstance(own, NumberBins) else _groups(own)), _MISSING]


def are_single_values(bins: NumberBins) -> list[bool]:
    """Whether each bin has had only one value."""
    outer = {0, len(bins) - 1} if bins.has_infinite else ()
    ends = zip(bins.lows, bins.highs, strict=True)
    return [low == high and index not in outer for index, (low, high) in enumerate(ends)]


def _intervals(bins: NumberBins) -> list[str]:
    cuts = [figure_label(cut, bins.type) for cut in bins.cuts]
    labels = [f"[{left}, {right})" for left, right in itertools.pairwise(cuts)]
    labels = [f"< {cuts[0]}", *labels, f">= {cuts[-1]}"] if cuts else ["(any value)"]
    return [
        figure_label(low, bins.type) if is_single else label
        for label, low, is_single in zip(labels, bins.lows, are_single_values(bins), strict=True)
    ]


def _groups(bins: TextBins) -> list[str]:
    if not any(bins.groups):
        return ["(any value)"] * len(bins)
    named = iter(_labels([value for group in bins.groups for value in group[:_NAMED_VALUES]]))
    labels = []
    for index, group in enumerate(bins.groups):
        names = list(itertools.islice(named, min(len(group), _NAMED_VALUES)))
        while len(names) > 1 and len(", ".join(names)) > _VALUE_WIDTH:
            names.pop()
        more = f" +{len(group) - len(names):,}" if len(group) > len(names) else ""
        parts = ", ".join(names) + more, "(other)" * (index == bins.pooled)
        labels.append(", ".join(filter(None, parts)))
    return labels


def _labels(values: list[str]) -> list[str]:
    return value_labels(to_strings(from_escaped(values)), _VALUE_WIDTH)


def _figures(target: TargetRecord, value: float, error: float) -> list[str]:
    """The value, in the digits that its error leaves, and that error if it has one."""
    if target.classes:
        decimals = max(-math.floor(math.log10(100 * error)), 1)
        return [f"{100 * value:.{decimals}f}%", f"{100 * error:.{decimals}f}"]
    digits = LEAST_DIGITS
    if value and error > 0:
        digits = max(math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2, 1)
    text = rounded_label(float(value), FLOAT, digits)
    return [text] if math.isnan(error) else [text, rounded_label(float(error), FLOAT, 2)]
