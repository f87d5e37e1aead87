"""Results as the compact tables that a notebook shows.

They set no background and inherit the text's colour, so they suit light and dark themes.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from jinja2 import Environment, PackageLoader

from ..alarms.verdicts import Verdicts
from ..changes.drift import Drift
from ..fit.histogram import HistogramRecord
from ..tables.column_stats import ColumnStats
from ..tables.table_stats import TableStats
from ..tables.text_stats import TextStats
from ..values.labels import counted, percent, printable, value_labels
from . import timeline_text, words
from .characters import small_pictures
from .reasons import why_undrawn

_MOST_ROWS = 25  # This many rows fill a screen.
_TOP = 10  # So many values of a text column are shown.
_BARS = 40  # A small picture has so many bars.
_MOST_PERIODS = 400  # The picture of a timeline has a bar for each of so many latest periods.
_LEAST_HEIGHT = 0.03  # A bar that has rows is at least this high, so that it can be seen.
_AXES = {"log": "log axis", "cut": "cut short", "": ""}
_TEMPLATES = Environment(
    loader=PackageLoader("genum_dask.show"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    finalize=lambda value: printable(value) if type(value) is str else value,
)


class Bars(NamedTuple):
    """A small picture: an SVG path for each layer, over a box `width` wide and 1 high."""

    paths: list[str]
    width: int
    note: str = ""
    pixels: int = 120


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


def column(stats: ColumnStats) -> str:
    shares = {"min": 0.0, "1%": 0.01, "25%": 0.25, "median": 0.5, "75%": 0.75, "99%": 0.99}
    shares["max"] = 1.0
    name = stats.packed.record["name"]
    row = [_bars([stats.histogram]), *map(stats.label, shares.values())]
    facts = f"{counted(stats.rows, 'row')} of {stats.type}, {stats.n_missing:,} missing"
    return _render(f"{name}: {facts}", ["values", *shares], [row], words.flags(stats))


def text(stats: TextStats) -> str:
    top = stats.shown.top(_TOP)
    names = value_labels([value for value, _ in top], 60)
    rows = []
    for name, (_, count) in zip(names, top, strict=True):
        bar = Bars([f"M0,.15h{100 * count / top[0][1]:.1f}v.7H0Z"], 100)
        rows.append([name, f"{count:,}", percent(count / stats.shown.present), bar])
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
        distance, picture = "", Bars([], 0)
        if name in drift.distances or name in drift.text:
            distance = f"{drift.distance(name):.3f}"
        if name in drift.distances:
            picture = _bars([side.columns[name].histogram for side in (drift.before, drift.after)])
        rows.append([name, distance, picture, words.change(drift, name)])
    notes = _more(len(names), "column", "to_pandas() and to_html(path) have all")
    if uncompared := list(drift.uncompared()):
        notes.append(f"{counted(len(uncompared), 'column')} not compared, such as {uncompared[0]}")
    heads = ["column", "distance", "before (blue), after (orange)", "change"]
    return _render(f"{words.verdict(drift)}.", heads, rows, notes)


def timeline(verdicts: Verdicts) -> str:
    keys, sizes = verdicts.calendar.keys[-_MOST_PERIODS:], verdicts.calendar.rows[-_MOST_PERIODS:]
    alarming = {alarm.period for alarm in verdicts.alarms}
    # A mark is this wide, so that it can be seen among many periods.
    width = max(1, len(keys) / 150)
    places = [at + (1 - width) / 2 for at, key in enumerate(keys) if key in alarming]
    marks = "".join(f"M{at:.1f},0h{width:.1f}v.3h-{width:.1f}Z" for at in places)
    heights = 0.65 * np.array(sizes) / max([1, *sizes])
    picture = None
    if keys:
        note = f"rows from {keys[0]} to {keys[-1]}; alarms in orange"
        picture = Bars([_outline(heights), marks], len(keys), note, pixels=400)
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


def _profile_row(table: TableStats, name: str) -> list[Any]:
    missing = words.missing_share(table, name)
    if name in table.columns:
        stats = table.columns[name]
        return [
            name,
            stats.type.kind,
            missing,
            words.distinct(stats.distinct, stats.exact),
            *map(stats.label, (0.0, 0.5, 1.0)),
            _bars([stats.histogram]),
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


def _bars(histograms: list[HistogramRecord]) -> Bars:
    layers, axis = small_pictures(histograms, _BARS)
    return Bars([_outline(heights) for heights in layers], _BARS, _AXES[axis])


def _outline(heights: Any) -> str:
    shown = np.where(heights > 0, np.maximum(heights, _LEAST_HEIGHT), 0)
    return "M0,1" + "".join(f"V{1 - height:.2f}h1" for height in shown) + "V1Z"


def _more(total: int, noun: str, advice: str) -> list[str]:
    if total <= _MOST_ROWS:
        return []
    return [f"And {counted(total - _MOST_ROWS, noun)} more: {advice}."]


def _render(
    title: str,
    heads: Sequence[str],
    rows: Sequence[Sequence[Any]],
    notes: Sequence[str],
    picture: Bars | None = None,
) -> str:
    template = _TEMPLATES.get_template("notebook.html")
    return template.render(title=title, heads=heads, rows=rows, notes=notes, picture=picture)
