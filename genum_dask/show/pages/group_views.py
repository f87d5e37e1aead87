"""The groups of one column of a profile, seen together."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...tables.groups import Key
from ...tables.table_stats import TableStats
from ...values.labels import value_labels
from ..layouts import groups
from ..painters.script import Readout, to_data
from ..prose import words
from .bin_names import BinNames
from .cards import Card

_VALUES = 5  # So many of the table's commonest text values are followed through the groups.
_VALUE_WIDTH = 20  # So many characters of a value head a column.
_FIGURES = "missing", "distinct", "mean", "std", "min", "25%", "median", "75%", "max"


class GroupFigures(NamedTuple):
    heads: list[str]
    # Each group has its label, its rows, and for each head a text and the share to shade.
    lines: list[tuple[str, str, list[tuple[str, float]]]]


def drawn_together(profile: TableStats, name: str) -> dict[str, Any] | None:
    """What `Histograms.plot` draws, for the page's script."""
    if name not in profile.columns or not profile.columns[name].n:
        return None
    grouped = profile.histograms_by_group(name)
    rows = groups.rows_of(grouped)
    edges, size = rows.picture.edges_of(grouped.total), int(np.diff(rows.starts).max(initial=1))
    names = BinNames(profile.columns[name].summary).names(grouped.total.edges)
    readouts = []
    for row, counts in enumerate(np.add.reduceat(grouped.counts, rows.starts).tolist()):
        title = f"{size} groups from " * (size > 1) + rows.labels[row]
        top = len(rows.labels) - row
        band = None if rows.view.kind == "lines" else (top - 1, top)
        readouts.append(Readout(edges[:-1], edges[1:], names, counts, sum(counts), title, band))
    return to_data(groups.drawing_of(grouped, rows), readouts)


def figures_together(profile: TableStats, name: str, cards: Mapping[Key, Card]) -> GroupFigures:
    if name in profile.text:
        return _text_together(profile, name)
    labels, lines = words.group_labels(profile), []
    for key, card in cards.items():
        cells = [(card.figures.get(head, [""])[0], 0.0) for head in _FIGURES]
        lines.append((labels[key], card.figures["rows"][0], cells))
    return GroupFigures(list(_FIGURES), lines)


def _text_together(profile: TableStats, name: str) -> GroupFigures:
    """As on a card, the shares of values are of the rows that have one."""
    values = [value for value, _ in profile.text[name].shown.top(_VALUES)]
    lines, labels = [], words.group_labels(profile)
    for key, group in profile.groups.items():
        text = group.text.get(name)
        present, is_exact = (text.present, text.exact) if text else (0, True)
        if text and profile.text[name].private:
            text, is_exact = text.shapes, True
        counts = text.counts_of(values) if text else [0] * len(values)
        cells = [
            (words.share_and_count(rows, present, is_exact), rows / max(present, 1))
            for rows in (*counts, present - sum(counts))
        ]
        gaps = group.rows - present
        cells.append((words.share_and_count(gaps, group.rows), gaps / max(group.rows, 1)))
        lines.append((labels[key], f"{group.rows:,}", cells))
    return GroupFigures([*value_labels(values, _VALUE_WIDTH), "all others", "missing"], lines)
