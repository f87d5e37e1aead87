"""The page of relations: the ranking and a card for each column, or the pairs and their matrix."""

from typing import Any

import numpy as np

from ...formats.atomic import Options, Path
from ...relations.records import ColumnRecord, NumberBins, RelationsRecord, TargetRecord
from ...values.labels import percent
from ..layouts import relations
from ..painters.script import Readout, to_data
from ..prose import relation_text
from .rendering import write_page


def write_relations(record: RelationsRecord, path: Path, options: Options) -> None:
    cards = []
    for column in record.ranked():
        assert record.target is not None
        card = {"name": column.name, "score": column.score, "saves": percent(column.score)}
        card["flags"] = relation_text.flags(record, column)
        cards.append(card | _contents(column, record.target))
    write_page(
        "relations.html",
        path,
        options,
        title="Relations",
        headline=relation_text.title(record),
        remarks=relation_text.notes(record),
        overview=(relation_text.ranking if record.target else relation_text.pairs)(record),
        cards=cards,
        names=record.names,
        matrix=[[(share, percent(share)) for share in row] for row in record.matrix],
    )


def _contents(column: ColumnRecord, target: TargetRecord) -> dict[str, Any]:
    bins, drawing = relation_text.bins(column, target), relations.of_column(column, target)
    names = [
        "\n".join([row[0], *map("{}: {}".format, bins.heads[2:], row[2:])]) for row in bins.rows
    ]
    rows, total = column.rows[column.rows > 0].tolist(), int(column.rows.sum())
    if isinstance(column.bins, NumberBins):
        readouts = [Readout(*relations.spans(column), names, rows, total)]
    else:
        left, right = np.array([drawing.x.axis.low]), np.array([drawing.x.axis.high])
        readouts = [
            Readout(left, right, [name], [own], total, band=(-row - 0.5, 0.5 - row))
            for row, (name, own) in enumerate(zip(names, rows, strict=True))
        ]
    return {"bins": bins, "chart": to_data(drawing, readouts)}
