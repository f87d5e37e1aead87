"""What a page shows of one column: in one table or group, or in two tables side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...changes.change import Change, LengthShift, ShapeShift
from ...changes.column_state import state_of
from ...fit.smoothing import smooth
from ...tables.column_stats import ColumnStats
from ...tables.groups import Key
from ...tables.table_stats import TableStats
from ...tables.text_stats import TextStats
from ...values.labels import value_labels
from ..prose import words
from ..prose.figures import QUANTILES, all_figures
from ..prose.words import why_undrawn
from .charts import Chart, Side, chart, charts_in_turn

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
    charts: list[Chart] = field(default_factory=list)
    top: list[TextLine] = field(default_factory=list)
    rest: str = ""  # the share of the text values that are not in `top`
    commonest: str = ""
    reason: str = ""  # why a side has neither a chart nor text values
    private: str = ""  # If `top` has shapes, this tells why.


def card_of(
    name: str,
    sides: Sequence[TableStats],
    changes: Sequence[Change] = (),
    side_names: Sequence[str] = ("",),
    has_switches: bool = True,
    drawn: Chart | None = None,
) -> Card:
    """A side may lack the column, or hold it in any type. Its chart may be `drawn` already."""
    held = {at: side for at, side in enumerate(sides) if side.holds(name)}
    types = dict.fromkeys(state_of(side, name).type_name for side in held.values())
    last = held[max(held)]
    gaps = last.n_missing(name)
    card = Card(" → ".join(types), {}, {"missing": gaps and gaps / last.rows})
    figures = [_figures(side, name) for side in held.values()]
    for title in dict.fromkeys(title for own in figures for title in own):
        card.figures[title] = [own.get(title, "") for own in figures]
    moved = [change for change in changes if not isinstance(change, LengthShift)]
    columns = {at: side.columns[name] for at, side in held.items() if name in side.columns}
    card.charts = [drawn] if drawn else _charts(name, columns, side_names, moved, has_switches)
    texts = {at: side.text[name] for at, side in held.items() if name in side.text}
    if private := [text for text in texts.values() if text.private]:
        card.private = words.why_private(private[-1], name)
        card.charts += _length_charts(name, texts, side_names, changes)
        texts = {at: text.shapes for at, text in texts.items()}
        changes = [change for change in changes if isinstance(change, ShapeShift)]
    _add_text(card, texts, changes)
    for side in held.values():
        if name in side.others and name not in side.text:
            card.reason = why_undrawn(side, name)
    if name in last.columns:
        column = last.columns[name]
        least, greatest = column.order_statistics[:1], column.order_statistics[-1:]
        values = *least, *column.quantiles.values, *greatest
        card.order |= dict(zip(QUANTILES, values, strict=False), distinct=column.distinct)
        card.flags = column.flags
    elif name in last.text:
        text = last.text[name]
        card.order["distinct"] = text.distinct
        card.flags, card.commonest = text.flags, words.commonest(text, 1, 14)
    return card


def cards_of_groups(name: str, profile: TableStats) -> dict[Key, Card]:
    """Their charts have the same axes, where their values are of the whole column's kind."""
    groups = {key: group for key, group in profile.groups.items() if group.holds(name)}
    family = profile.columns[name].type.family if name in profile.columns else None
    columns = {
        key: column
        for key, group in groups.items()
        if (column := group.columns.get(name)) and column.n and column.type.family == family
    }
    histograms = [column.histogram for column in columns.values()]
    charts = charts_in_turn(name, histograms, map(_side, columns.values())) if columns else []
    drawn = dict(zip(columns, charts, strict=True))
    return {key: card_of(name, [group], drawn=drawn.get(key)) for key, group in groups.items()}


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
        figures |= all_figures(column)
    return figures


def _charts(
    name: str,
    columns: dict[int, ColumnStats],
    side_names: Sequence[str],
    changes: Sequence[Change],
    has_switches: bool,
) -> list[Chart]:
    """Sides whose values cannot share an axis get a chart each."""
    families: dict[str, list[Side]] = {}
    for at, column in columns.items():
        if column.n:
            side = _side(column, has_switches, at, side_names[at])
            families.setdefault(column.type.family, []).append(side)
    charts = []
    for family, sides in families.items():
        moved = [c for c in changes if c.interval and c.interval.type.family == family]
        charts.append(chart(name, sides, moved[: words.SENTENCES], has_switches))
    return charts


def _side(column: ColumnStats, has_curve: bool = True, series: int = 0, name: str = "") -> Side:
    bins, summary = column.histogram, column.summary
    curve = smooth(summary, bins) if has_curve and not bins.values else None
    return Side(bins, summary, curve, series, name)


def _length_charts(
    name: str, texts: dict[int, TextStats], side_names: Sequence[str], changes: Sequence[Change]
) -> list[Chart]:
    sides = [
        Side(text.lengths, text.length_counts, None, at, side_names[at])
        for at, text in texts.items()
        if text.present
    ]
    moved = [change for change in changes if isinstance(change, LengthShift)][: words.SENTENCES]
    return [chart(f"length of {name}", sides, moved, False) | {"ofLengths": True}] if sides else []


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
