"""Results as the compact tables that a notebook shows.

They set no background and inherit the text's colour, so they suit light and dark themes.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ...alarms.verdicts import Verdicts
from ...changes.drift import Drift
from ...fit.histogram import HistogramRecord
from ...relations.records import RelationsRecord
from ...tables.column_stats import ColumnStats
from ...tables.table_stats import TableStats
from ...tables.text_stats import TextStats
from ...values.labels import counted, percent, value_labels
from ..drawing import Steps
from ..layouts import relations as relations_layout
from ..layouts import timeline as timeline_layout
from ..layouts.histogram import caveat, small
from ..painters.svg import paint, thumbnail
from ..prose import relation_text, timeline_text, words
from ..prose.figures import quantile_figures
from ..prose.words import why_undrawn
from .rendering import render

_MOST_ROWS = 25  # This many rows fill a screen.
_TOP = 10  # So many values of a text column are shown.
_BARS = 40  # A small picture has so many bars.
_AXES = {"log": "log axis", "cut": "cut short", "": ""}
_FIGURES = "min", "1%", "25%", "median", "75%", "99%", "max"


class Thumbnail(NamedTuple):
    svg: str
    note: str = ""


def profile(table: TableStats) -> str:
    names = table.names()
    facts = [counted(table.rows, "row"), counted(len(names), "column"), *words.source(table)]
    if table.groups:
        facts.append(f"{counted(len(table.groups), 'group')} by {table.origin.request.by}")
    notes = _more(len(names), "column", "to_pandas(text=True) and to_html(path) have all")
    notes += words.private_notes(table)
    for verb, files in words.file_accounts(table).items():
        notes += [f"{verb} {url}: {why}" for url, why in list(files.items())[:3]]
        if len(files) > 3:
            notes.append(f"{verb} {len(files):,} in all")
    return _render(
        f"Profile: {', '.join(facts)}",
        ["column", "type", "missing", "distinct", "min", "median", "max", "values", "flags"],
        [_profile_row(table, name) for name in names[:_MOST_ROWS]],
        notes,
    )


def open_table(facts: str, names: list[str], types: dict[str, str]) -> str:
    """Only a lake has `types`."""
    notes = _more(len(names), "column", "table.columns has all")
    if types:
        notes.append(
            "These are the columns and types in the first rows of its first and last file."
        )
    rows = [[name, types.get(name, "")][: 1 + bool(types)] for name in names[:_MOST_ROWS]]
    return _render(f"Table: {facts}", ["column", "type"][: 1 + bool(types)], rows, notes)


def column(stats: ColumnStats) -> str:
    name, figures = stats.packed.record["name"], quantile_figures(stats)
    row = [_thumbnail([stats.histogram]), *(figures[title] for title in _FIGURES)]
    facts = f"{counted(stats.rows, 'row')} of {stats.type}, {stats.n_missing:,} missing"
    return _render(f"{name}: {facts}", ["values", *_FIGURES], [row], words.flags(stats))


def text(stats: TextStats) -> str:
    top = stats.shown.top(_TOP)
    names = value_labels([value for value, _ in top], 60)
    rows = []
    for name, (_, count) in zip(names, top, strict=True):
        rows.append([name, f"{count:,}", percent(count / stats.shown.present), count / top[0][1]])
    notes = list(stats.flags)
    if stats.private:
        notes[0] = words.why_private(stats, None)
        notes.append(f"Lengths: {words.lengths(stats)}.")
        notes += [
            f"Placeholders: {listed}." for listed in [words.placeholders(stats, 60)] if listed
        ]
    elif not stats.exact:
        notes.append(f"Rare values are left out, and a count may be short by {stats.error:,}.")
    distinct = words.distinct(stats.distinct, stats.exact)
    title = f"Text: {counted(stats.rows, 'row')}, {stats.n_missing:,} missing, {distinct} distinct"
    return _render(
        title, ["shape" if stats.private else "commonest", "rows", "share", ""], rows, notes
    )


def comparison(drift: Drift) -> str:
    names, rows = drift.strongest_first(), []
    for name in names[:_MOST_ROWS]:
        distance, picture = "", Thumbnail("")
        if name in drift.distances or name in drift.text:
            distance = f"{drift.distance(name):.3f}"
        if name in drift.distances:
            sides = drift.before, drift.after
            picture = _thumbnail([side.columns[name].histogram for side in sides])
        rows.append([name, distance, picture, words.change(drift, name)])
    notes = _more(len(names), "column", "to_pandas() and to_html(path) have all")
    if uncompared := list(drift.uncompared()):
        notes.append(f"{counted(len(uncompared), 'column')} not compared, such as {uncompared[0]}")
    heads = ["column", "distance", "before (blue), after (orange)", "change"]
    return _render(f"{words.verdict(drift)}.", heads, rows, notes)


def timeline(verdicts: Verdicts) -> str:
    picture = None
    if keys := verdicts.calendar.keys:
        drawn = thumbnail(timeline_layout.of_rows(verdicts, verdicts.alarms, []), 400, 34)
        picture = Thumbnail(drawn, f"rows from {keys[0]} to {keys[-1]}; alarms in red")
    alarms, _ = timeline_text.condensed(verdicts)
    rows = [
        [str(period), name or "(rows)", "; ".join(map(str, changes[: words.SENTENCES]))]
        for period, name, changes in reversed(alarms[-_MOST_ROWS:])
    ]
    notes = _more(len(alarms), "earlier alarm", "to_pandas() and to_html(path) have all")
    if verdicts.notices:
        notes.append(
            f"{counted(len(verdicts.notices), 'notice')}; the latest is {verdicts.notices[-1]}"
        )
    notes += timeline_text.notes(verdicts)[:_TOP]
    title = timeline_text.verdict(verdicts)
    return _render(title, ["period", "column", "change"], rows, notes, picture)


def relations(record: RelationsRecord) -> str:
    if record.target is None:
        heads, rows = relation_text.pairs(record)
        notes = _more(len(rows), "pair", "pairs and matrix have all") + relation_text.notes(record)
        picture = None
        if rows and len(record.names) <= _MOST_ROWS:
            picture = Thumbnail(paint(relations_layout.of_pairs(record)._replace(title="")))
        return _render(relation_text.title(record), heads, rows[:_MOST_ROWS], notes, picture)
    heads, rows = relation_text.ranking(record)
    notes = _more(len(rows), "column", "ranking and to_html(path) have all")
    best = record.ranked()[0].score or 1
    shown = [
        [*row[:2], column.score / best, *row[2:]]
        for row, column in zip(rows[:_MOST_ROWS], record.ranked(), strict=False)
    ]
    heads.insert(2, "")
    return _render(relation_text.title(record), heads, shown, notes + relation_text.notes(record))


def relation(record: RelationsRecord) -> str:
    """Of its one column."""
    assert record.target is not None
    drawing = relations_layout.of_column(record.columns[0], record.target)
    heads, rows = relation_text.bins(record.columns[0], record.target)
    notes = _more(len(rows), "bin", "to_pandas() has all") + relation_text.notes(record)
    picture = Thumbnail(paint(drawing._replace(title="")))
    return _render(drawing.title, heads, rows[:_MOST_ROWS], notes, picture)


def _profile_row(table: TableStats, name: str) -> list[Any]:
    missing = words.missing_share(table, name)
    if name in table.columns:
        stats = table.columns[name]
        return [
            name,
            stats.type.kind,
            missing,
            words.distinct(stats.distinct, stats.exact),
            *map(quantile_figures(stats).get, ("min", "median", "max")),
            _thumbnail([stats.histogram]),
            ", ".join(words.flags(stats)),
        ]
    if name in table.text:
        counts = table.text[name]
        distinct = words.distinct(counts.distinct, counts.exact)
        commonest = words.commonest(counts, 2, 16)
        if counts.private:
            commonest = "; ".join(filter(None, [commonest, f"length {words.lengths(counts)}"]))
        return [name, "text", missing, distinct, "", "", "", commonest, ", ".join(counts.flags)]
    return [name, "", missing, "", "", "", "", why_undrawn(table, name), ""]


def _thumbnail(histograms: list[HistogramRecord]) -> Thumbnail:
    drawing, shown = small(histograms, _BARS)
    if drawing is None:
        return Thumbnail("")
    steps: list[Any] = [each._replace(series=shown[each.series]) for each in drawing.all(Steps)]
    return Thumbnail(thumbnail(drawing._replace(marks=steps)), _AXES[caveat(drawing)])


def _more(total: int, noun: str, advice: str) -> list[str]:
    if total <= _MOST_ROWS:
        return []
    return [f"And {counted(total - _MOST_ROWS, noun)} more: {advice}."]


def _render(
    title: str,
    heads: Sequence[str],
    rows: Sequence[Sequence[Any]],
    notes: Sequence[str],
    picture: Thumbnail | None = None,
) -> str:
    return render(
        "notebook.html", title=title, heads=heads, rows=rows, notes=notes, picture=picture
    )
