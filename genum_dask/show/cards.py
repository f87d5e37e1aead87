"""What a page shows of one column: in one table or group, or in two tables side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..changes.change import Change, LengthShift, ShapeShift
from ..changes.column_state import state_of
from ..fit.curve import Curve
from ..fit.smoothing import smooth
from ..tables.column_stats import SHARES, ColumnStats
from ..tables.table_stats import TableStats
from ..tables.text_stats import TextStats
from ..values.labels import label, value_labels
from ..values.types import ColumnType, Number
from . import words
from .charts import chart
from .reasons import why_undrawn

_MARKS = ("min", "1%", "5%", "25%", "median", "75%", "95%", "99%", "max")
_TOP = 10  # So many values of a text column are shown.
_MOVED = 3  # So many values of each change are shown before the commonest.
_VALUE_WIDTH = 60  # So many characters of a value take three lines on a phone.


class Share(NamedTuple):
    side: int
    text: str
    length: float  # Its bar has this share of the longest one's length.


class TextLine(NamedTuple):
    value: str
    has_moved: bool
    shares: list[Share]


@dataclass
class Card:
    type: str
    figures: dict[str, list[str]]  # Each figure has a text for each side, which may be empty.
    order: dict[str, Any]  # The overview sorts by these numbers of the last side.
    flags: list[str] = field(default_factory=list)
    charts: list[dict[str, Any]] = field(default_factory=list)
    top: list[TextLine] = field(default_factory=list)
    rest: str = ""  # the share of the text values that are not in `top`
    commonest: str = ""
    reason: str = ""  # why a side has neither a chart nor text values
    private: str = ""  # If `top` has shapes, this tells why.


def card_of(
    name: str,
    sides: Sequence[TableStats],
    changes: Sequence[Change] = (),
    switches: bool = True,
    levels: bool = True,
) -> Card:
    """A side may lack the column, or hold it in any type.

    A chart has `switches` for its scales and its density, and a slider through its `levels`.
    """
    held = {at: side for at, side in enumerate(sides) if side.holds(name)}
    types = dict.fromkeys(state_of(side, name).type_name for side in held.values())
    last = held[max(held)]
    gaps = last.n_missing(name)
    card = Card(" → ".join(types), {}, {"missing": gaps and gaps / last.rows})
    figures = [_figures(side, name) for side in held.values()]
    for title in dict.fromkeys(title for own in figures for title in own):
        card.figures[title] = [own.get(title, "") for own in figures]
    moved = [change for change in changes if not isinstance(change, LengthShift)]
    _add_numbers(card, [side.columns.get(name) for side in sides], moved, switches, levels)
    texts = {at: side.text[name] for at, side in held.items() if name in side.text}
    if private := [text for text in texts.values() if text.private]:
        card.private = words.why_private(private[-1], name)
        _add_lengths(card, texts, changes)
        texts = {at: text.shapes for at, text in texts.items()}
        changes = [change for change in changes if isinstance(change, ShapeShift)]
    _add_text(card, texts, changes)
    for side in held.values():
        if name in side.others and name not in side.text:
            card.reason = why_undrawn(side, name)
    if name in last.columns:
        column = last.columns[name]
        card.order |= dict(zip(_MARKS, column.quantiles, strict=False), distinct=column.distinct)
        card.flags = column.flags
    elif name in last.text:
        text = last.text[name]
        card.order["distinct"] = text.distinct
        card.flags, card.commonest = text.flags, words.commonest(text, 1, 14)
    return card


def _figures(table: TableStats, name: str) -> dict[str, str]:
    gaps = table.n_missing(name)
    figures = {"rows": f"{table.rows:,}"}
    figures["missing"] = "" if gaps is None else words.share_and_count(gaps, table.rows)
    if name in table.text:
        text = table.text[name]
        figures["distinct"] = words.distinct(text.distinct, text.exact)
        figures["length"] = words.lengths(text)
        figures["placeholders"] = words.placeholders(text, _VALUE_WIDTH)
    elif name in table.columns:
        column = table.columns[name]
        figures["infinite"] = f"{column.n_infinite:,}" if column.n_infinite else ""
        figures["distinct"] = words.distinct(column.distinct, column.exact)
        for title, moment in zip(("mean", "std"), column.typed_moments(), strict=True):
            figures[title] = _moment(*moment) if moment and abs(moment[0]) < float("inf") else ""
        figures |= {title: column.label(share) for share, title in zip(SHARES, _MARKS, strict=True)}
    return figures


def _moment(value: Number, column_type: ColumnType) -> str:
    """A long time is given to the second."""
    second = 10**9 // column_type.tick
    is_long = column_type.unit is not None and abs(value) > 1000 * second
    return label(value - value % second if is_long else value, column_type)


def _add_numbers(
    card: Card,
    columns: list[ColumnStats | None],
    changes: Sequence[Change],
    switches: bool,
    levels: bool,
) -> None:
    """Sides whose values cannot share an axis get a chart each."""
    drawn = {at: column for at, column in enumerate(columns) if column and column.n}
    for family in dict.fromkeys(column.type.family for column in drawn.values()):
        own = {at: column for at, column in drawn.items() if column.type.family == family}
        histograms = {at: c.histogram for at, c in own.items()}
        curves = [_curve(column) if switches else None for column in own.values()]
        moved = [c for c in changes if c.interval and c.interval.type.family == family]
        card.charts.append(chart(histograms, curves, moved[: words.SENTENCES], switches, levels))


def _curve(column: ColumnStats) -> Curve | None:
    return None if column.histogram.values else smooth(column.summary, column.histogram)


def _add_lengths(card: Card, texts: dict[int, TextStats], changes: Sequence[Change]) -> None:
    histograms = {at: text.lengths for at, text in texts.items() if text.present}
    moved = [change for change in changes if isinstance(change, LengthShift)][: words.SENTENCES]
    if histograms:
        drawn = chart(histograms, [None] * len(histograms), moved, switches=False, levels=False)
        card.charts.append(drawn | {"ofLengths": True})


def _add_text(card: Card, texts: dict[int, TextStats], changes: Sequence[Change]) -> None:
    moved = [v for c in changes for v in (*c.values[:_MOVED], *c.replaced[:_MOVED])][:_TOP]
    common = [value for text in texts.values() for value, _ in text.top(_TOP)]
    values = list(dict.fromkeys([*moved, *common])) if texts else []
    counts = {at: dict(zip(values, t.counts_of(values), strict=True)) for at, t in texts.items()}

    def greatest_share(value: str) -> float:
        return max(counts[at][value] / max(text.present, 1) for at, text in texts.items())

    shown = sorted(values, key=lambda value: (value not in moved, -greatest_share(value)))[:_TOP]
    longest = max(map(greatest_share, shown), default=0) or 1
    for value, spelt in zip(shown, value_labels(shown, _VALUE_WIDTH), strict=True):
        shares = []
        for at, text in texts.items():
            rows = counts[at][value]
            length = rows / max(text.present, 1) / longest
            shares.append(Share(at, words.share_and_count(rows, text.present, text.exact), length))
        card.top.append(TextLine(spelt, value in moved, shares))
    rests = {at: t.present - sum(counts[at][value] for value in shown) for at, t in texts.items()}
    if shown and any(rests.values()):
        card.rest = " → ".join(
            words.share_and_count(rests[at], text.present, text.exact) for at, text in texts.items()
        )
