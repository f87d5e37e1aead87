"""The HTML report: a row of the overview and a card for each column."""

from collections.abc import Sequence
from typing import Any

import jinja2

from ..changes.change import Change
from ..changes.columns import state_of
from ..changes.drift import Drift
from ..fit.smooth import Curve
from ..fit.smoothing import smooth
from ..formats.atomic import Options, Path, write_whole
from ..tables.column import SHARES, ColumnStats
from ..tables.table import TableStats
from ..tables.text import TextStats
from ..values.labels import counted, label, percent, printable, told_apart
from ..values.types import ColumnType, Number
from . import words
from .charts import chart
from .reasons import why_uncompared, why_undrawn

_MARKS = ("min", "1%", "5%", "25%", "median", "75%", "95%", "99%", "max")
_TOP = 10  # So many values of a text column are shown.
_MOVED = 3  # So many values of each change are shown before the commonest.
_MOST_FILES = 1000  # So many files of each kind are listed. The JSON has all.
_HEADINGS = {"left out": "Files left out", "ignored": "Files ignored", "note on": "Notes"}


def write_profile(profile: TableStats, path: Path, options: Options) -> None:
    cards = []
    for name in profile.names():
        card = _card(name, [profile])
        if card.get("chart"):
            groups = [(key, g) for key, g in profile.groups.items() if name in g.columns]
            card["groups"] = [chart([g.columns[name].histogram], [None], False) for _, g in groups]
            card["group_titles"] = [words.group_title(profile, key) for key, _ in groups]
        cards.append(card)
    facts = [counted(profile.rows, "row"), counted(len(cards), "column"), *words.source(profile)]
    undrawn = {n: why_undrawn(profile, n) for n in profile.others if n not in profile.text}
    notes = {"Columns without a picture": undrawn} | file_notes([profile])
    _render(path, options, title="Profile", facts=facts, cards=cards, sides=[], notes=notes)


def write_comparison(comparison: Drift, path: Path, options: Options) -> None:
    profiles = [comparison.before, comparison.after]
    cards = []
    for name in comparison.strongest_first():
        changes = comparison.changes.get(name, [])
        card = _card(name, profiles, changes) | {"change": words.change(comparison, name)}
        if name in comparison.distances or name in comparison.text:
            card["distance"] = comparison.distance(name)
        cards.append(card | {"changed": bool(changes)})
    _render(
        path,
        options,
        title="Comparison",
        facts=[words.verdict(comparison)],
        cards=cards,
        sides=list(zip(("before", "after"), words.sides(comparison), strict=True)),
        notes={"Columns not compared": why_uncompared(comparison)} | file_notes(profiles),
    )


def file_notes(profiles: list[TableStats]) -> dict[str, dict[str, str]]:
    notes = {}
    for verb, heading in _HEADINGS.items():
        files = {url: why for p in profiles for url, why in words.file_accounts(p)[verb].items()}
        notes[f"{heading} ({len(files):,})"] = dict(list(files.items())[:_MOST_FILES])
    return notes


def write_page(template: str, path: Path, options: Options, **context: Any) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__), autoescape=True, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = environment.get_template(template).render(context)
    write_whole(path, options, page.encode(errors="replace"))


def _render(path: Path, options: Options, **context: Any) -> None:
    charts = [
        {"whole": card.get("chart"), "groups": card.get("groups")} for card in context["cards"]
    ]
    write_page("report.html", path, options, pictures=charts, **context)


def _card(name: str, profiles: list[TableStats], changes: Sequence[Change] = ()) -> dict[str, Any]:
    """`figures` has a text for each side, and `order` the last side's number to sort by."""
    profiles = [side for side in profiles if name in side.columns or name in side.others]
    gaps = [profile.n_missing(name) for profile in profiles]
    shares = [
        None if n is None else n / max(p.rows, 1) for n, p in zip(gaps, profiles, strict=True)
    ]
    card: dict[str, Any] = {"name": name, "flags": [], "order": {"missing": shares[-1]}}
    card["figures"] = {"missing": ["" if share is None else percent(share) for share in shares]}
    if any(change.kind in ("added", "removed") for change in changes):
        card |= {"type": state_of(profiles[0], name).type_name, "reason": "in one side only"}
    elif all(name in profile.columns for profile in profiles):
        _add_numbers(card, [profile.columns[name] for profile in profiles], changes)
    elif all(name in profile.text for profile in profiles):
        _add_text(card, [profile.text[name] for profile in profiles], changes)
    else:
        unbinned = next(profile for profile in profiles if name in profile.others)
        card |= {"type": "", "reason": why_undrawn(unbinned, name)}
    return card


def _add_numbers(
    card: dict[str, Any], columns: list[ColumnStats], changes: Sequence[Change]
) -> None:
    figures, last = card["figures"], columns[-1]
    if any(column.n_infinite for column in columns):
        figures["infinite"] = [f"{column.n_infinite:,}" for column in columns]
    figures["distinct"] = [words.distinct(column.distinct, column.exact) for column in columns]
    for place, title in enumerate(("mean", "std")):
        moments = (column.typed_moments()[place] for column in columns)
        figures[title] = [_moment(*m) if m and abs(m[0]) < float("inf") else "" for m in moments]
    for share, title in zip(SHARES, _MARKS, strict=True):
        figures[title] = [column.label(share) for column in columns]
    card["order"] |= dict(zip(_MARKS, last.marks, strict=False)) | {"distinct": last.distinct}
    card["type"] = " → ".join(dict.fromkeys(str(column.type) for column in columns))
    card["flags"] = last.flags
    card["chart"] = chart(
        [c.histogram for c in columns], list(map(_curve, columns)), True, changes[: words.SENTENCES]
    )
    card["smooth"] = any(map(_is_smoothed, columns))


def _moment(value: Number, column_type: ColumnType) -> str:
    """A long time is given to the second."""
    second = 10**9 // column_type.tick
    long = column_type.unit is not None and abs(value) > 1000 * second
    return label(value - value % second if long else value, column_type)


def _is_smoothed(column: ColumnStats) -> bool:
    return len(column.histogram) > 0 and not column.histogram.values


def _curve(column: ColumnStats) -> Curve | None:
    return smooth(column.summary, column.histogram) if _is_smoothed(column) else None


def _add_text(card: dict[str, Any], texts: list[TextStats], changes: Sequence[Change]) -> None:
    figures, last = card["figures"], texts[-1]
    figures["distinct"] = [words.distinct(text.distinct, text.exact) for text in texts]
    figures["length"] = [
        " to ".join(dict.fromkeys(f"{n:,}" for n in t.lengths.extremes)) for t in texts
    ]
    tops = [text.top(_TOP) for text in texts]
    moved = [v for c in changes for v in (*c.values[:_MOVED], *c.replaced[:_MOVED])][:_TOP]
    values = list(dict.fromkeys([*moved, *(value for top in tops for value, _ in top)]))
    shares = dict(
        zip(values, zip(*(text.shares(values) for text in texts), strict=True), strict=True)
    )
    shown = sorted(values, key=lambda value: (value not in moved, -max(shares[value])))[:_TOP]
    rest = [max(1 - sum(shares[value][side] for value in shown), 0) for side in range(len(texts))]
    longest = max((max(shares[value]) for value in shown), default=1)
    card["top"] = [
        (
            printable(text) or "(empty)",
            value in moved,
            [(percent(share), 100 * share / longest) for share in shares[value]],
        )
        for value, text in zip(shown, told_apart(shown, 60), strict=True)
    ]
    card["rest"] = " → ".join(map(percent, rest)) if max(rest) > 1e-12 and shown else ""
    card["order"]["distinct"] = last.distinct
    card |= {"type": "text", "flags": last.flags, "commonest": words.commonest(last, 1, 14)}
