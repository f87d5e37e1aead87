"""The groups of one column of a profile, seen together."""

from typing import Any, NamedTuple

import numpy as np

from ..tables.table_stats import TableStats
from ..values.labels import value_labels
from . import words
from .axis import Axis
from .charts import bin_names
from .group_view import picture_of_groups
from .ticks import ticks, y_scale

_VALUES = 5  # So many of the table's commonest text values are followed through the groups.
_VALUE_WIDTH = 20  # So many characters of a value head a column.


class TextTable(NamedTuple):
    heads: list[str]
    # Each group has its label, its rows, and the words and the share for each head.
    lines: list[tuple[str, str, list[tuple[str, float]]]]


def numbers_together(profile: TableStats, name: str) -> dict[str, Any] | None:
    """The picture that `Histograms.plot` draws, as plain data in places from 0 to 1."""
    if name not in profile.columns or not profile.columns[name].n:
        return None
    grouped = profile.histograms_by_group(name)
    drawn = picture_of_groups(grouped)
    picture, total = drawn.picture, grouped.total
    ends = np.array([picture.place(edge, total.type) for edge in total.edges.tolist()])
    y_title, y_ticks = y_scale(picture._replace(y=Axis("linear", 0, drawn.tops[0])))
    return {
        "kind": drawn.kind,
        "labels": drawn.labels,
        "rows": drawn.rows,
        "cuts": drawn.bars.cuts.round(4).tolist(),
        "heights": np.minimum(drawn.heights / drawn.tops[:, None], 1).round(4).tolist(),
        "ends": picture.x.share(ends).clip(0, 1).round(4).tolist(),
        "names": bin_names(total),
        "counts": np.add.reduceat(grouped.counts, drawn.starts).tolist(),
        "groupsPerStripe": int(np.diff(drawn.starts).max(initial=1)),
        "scale": picture.x.scale,
        "xTicks": [[float(picture.x.share(at)), text] for at, text in ticks(picture, 6)],
        "yTicks": [[at / drawn.tops[0], text] for at, text in y_ticks],
        "yTitle": y_title,
        "notes": drawn.notes,
    }


def text_together(profile: TableStats, name: str) -> TextTable | None:
    """As on a card, the shares of values are of the rows that have one."""
    if name not in profile.text:
        return None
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
    return TextTable([*value_labels(values, _VALUE_WIDTH), "all others", "missing"], lines)
