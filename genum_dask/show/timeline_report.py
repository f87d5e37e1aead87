"""The page of a timeline: the verdict, the alarms and notices, and then each column over time."""

import base64
from dataclasses import replace
from typing import Any

import numpy as np

from ..alarms.alarm import Alarm, events
from ..alarms.verdicts import Verdicts, in_report_order
from ..formats.atomic import Options, Path
from ..values.labels import counted, printable
from . import timeline_text
from .heatmap import Heatmap, heatmap_of, period_ticks, periods_per_stripe
from .pages import file_notes, write_page
from .usual import beside_usual

_FIRST_EVENTS = 12  # So many events show before the list is unfolded.
_LONGEST_CONDITION = 2000  # A longer one lists thousands of values, and is left to the JSON.
_TICK_GAP = 0.05  # This share of the height is ten pixels.
_MOST_COMPARED = 200  # So many findings show their values. Each takes about 50 ms and 10 kB.


def write_timeline(
    verdicts: Verdicts, path: Path, options: Options, history: Verdicts | None = None
) -> None:
    """A check gives as `history` the verdicts on all periods, which follow its own."""
    shown = verdicts if history is None else _with_history(verdicts, history)
    reported = {alarm.id for alarm in verdicts.alarms}
    past = [alarm for alarm in shown.alarms if alarm.id not in reported]
    alarms, notices = timeline_text.condensed(verdicts)
    earlier, _ = timeline_text.condensed(replace(shown, alarms=past, notices=[]))
    lists = {"alarms": alarms, "notices": _latest_of_each(notices), "earlier": earlier}
    findings = _findings(shown, lists)
    alarmed = [alarm.column for alarm in shown.alarms]
    names = sorted(verdicts.columns, key=lambda name: name not in alarmed)
    by_column: dict[str | None, list[Any]] = {name: [] for name in [None, *names]}
    for finding in findings.values():
        by_column.get(finding["name"], by_column[None]).append(finding)
    width, keys, rows = periods_per_stripe(shown), shown.calendar.keys, shown.calendar.rows
    marks = [[[f["stripe"], f["is_alarm"], f["line"]] for f in own] for own in by_column.values()]
    heatmaps = {name: heatmap_of(shown, name) for name in names}
    over_time = {
        "periods": [str(key) for key in keys[::width]],
        "periodsPerStripe": width,
        "ticks": period_ticks(shown),
        "rows": [sum(rows[at : at + width]) for at in range(0, len(rows), width)],
        "grids": [None, *map(_grid, heatmaps.values())],
        "marks": marks,
    }
    write_page(
        "timeline.html",
        path,
        options,
        verdict=timeline_text.verdict(verdicts),
        facts=timeline_text.facts(verdicts),
        remarks=timeline_text.notes(verdicts),
        events={title: _events(shown, alarms, findings) for title, alarms in lists.items()},
        first_events=_FIRST_EVENTS,
        cards=[(name, _tally(shown, name), own) for name, own in by_column.items()],
        private=[name for name, heatmap in heatmaps.items() if heatmap.has_shapes],
        notes=file_notes([verdicts.table]),
        over_time=over_time,
    )


def _with_history(check: Verdicts, history: Verdicts) -> Verdicts:
    """Where the check has told of a period and column, its word stands."""
    reported, index_of = (
        {each.id for each in (*check.alarms, *check.notices)},
        check.calendar.index_of,
    )
    others = [
        each for each in history.alarms if each.id not in reported and each.period in index_of
    ]
    alarms = in_report_order([*check.alarms, *others], check.calendar)
    return replace(check, alarms=alarms, judged=sorted({*check.judged, *history.judged}))


def _latest_of_each(notices: list[Alarm]) -> list[Alarm]:
    """A change that lasts is told in its latest period, whose sentence says since when."""

    def subject(notice: Alarm) -> tuple[Any, ...]:
        since = notice.changes[0].since
        return (notice.id,) if since is None else (notice.column, since)

    latest = {subject(notice): notice for notice in notices}
    return [notice for notice in notices if latest[subject(notice)] is notice]


def _findings(verdicts: Verdicts, lists: dict[str, list[Alarm]]) -> dict[str, dict[str, Any]]:
    """What the page shows of each alarm and notice, by its id."""
    findings: dict[str, dict[str, Any]] = {}
    width = periods_per_stripe(verdicts)
    for title, alarms in lists.items():
        for alarm in reversed(alarms):
            sentences = "; ".join(map(str, alarm.changes))
            if alarm.id in verdicts.repeated:
                sentences += " (an earlier check alarmed on it)"
            is_compared = len(findings) < _MOST_COMPARED
            findings[alarm.id] = {
                "id": alarm.id,
                "period": printable(str(alarm.period)),
                "stripe": verdicts.calendar.index_of[alarm.period] // width,
                "name": alarm.column,
                "column": "rows" if alarm.column is None else alarm.column,
                "is_alarm": title != "notices",
                "sentences": sentences,
                "line": f"notice: {alarm}" if title == "notices" else str(alarm),
                "where": alarm.where if len(alarm.where or "") <= _LONGEST_CONDITION else "",
                "usual": beside_usual(verdicts, alarm) if is_compared else None,
            }
    return findings


def _events(verdicts: Verdicts, alarms: list[Alarm], findings: dict[str, Any]) -> list[list[Any]]:
    """The latest comes first."""
    index_of = verdicts.calendar.index_of
    latest_first = sorted(events(alarms), key=lambda event: -index_of[event[0].period])
    return [[findings[alarm.id] for alarm in event] for event in latest_first]


def _tally(verdicts: Verdicts, name: str | None) -> str:
    """The card of the rows also has the alarms of columns that are not watched."""
    if not verdicts.judged:
        return "not judged"
    cards = (each.column if each.column in verdicts.columns else None for each in verdicts.alarms)
    alarms = sum(card == name for card in cards)
    return counted(alarms, "alarm") if alarms else "no alarm"


def _grid(heatmap: Heatmap) -> dict[str, Any]:
    """A byte of ink for each cell, so that a year of 100 columns takes 2 MB."""
    ink = np.round(255 * heatmap.ink()[::-1]).astype(np.uint8)
    return {
        "ink": base64.b64encode(ink.tobytes()).decode(),
        "height": len(ink),
        "ticks": heatmap.labels(_TICK_GAP),
        "rules": heatmap.rules,
        "boxes": heatmap.boxes,
        "scale": heatmap.scale,
    }
