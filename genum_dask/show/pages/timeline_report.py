"""The page of a timeline: the verdict, the alarms and notices, and then each column over time."""

import statistics
from dataclasses import replace
from typing import Any

import numpy as np

from ...alarms.alarm import Alarm, events
from ...alarms.verdicts import Verdicts, in_report_order
from ...changes.column_state import state_of
from ...formats.atomic import Options, Path
from ...tables.table_stats import TableStats
from ...values.labels import counted, printable
from ..layouts import timeline
from ..painters.script import Hint, Readout, to_data
from ..prose import timeline_text
from .cards import card_of
from .rendering import file_notes, write_page

_FIRST_EVENTS = 12  # So many events show before the list is unfolded.
_LONGEST_CONDITION = 2000  # A longer one lists thousands of values, and is left to the JSON.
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
    readouts = _period_readouts(shown)
    cards = [
        (name, _tally(shown, name), own, _over_time(shown, name, own, readouts))
        for name, own in by_column.items()
    ]
    periods = {
        "keys": [printable(str(key)) for key in shown.calendar.keys],
        "rows": shown.calendar.rows,
        "states": timeline_text.period_states(shown),
        "perColumn": timeline.periods_per_column(shown),
    }
    write_page(
        "timeline.html",
        path,
        options,
        title="Timeline",
        verdict=timeline_text.verdict(verdicts),
        facts=timeline_text.facts(verdicts),
        remarks=timeline_text.notes(verdicts),
        events={title: _events(shown, alarms, findings) for title, alarms in lists.items()},
        first_events=_FIRST_EVENTS,
        cards=cards,
        guide="; ".join(timeline.guide(shown)),
        notes=file_notes([verdicts.table]),
        periods=periods,
    )


def _with_history(check: Verdicts, history: Verdicts) -> Verdicts:
    """Where the check has reported on a period and column, its word stands."""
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
    """A change that lasts is listed in its latest period, whose sentence says since when."""

    def subject(notice: Alarm) -> tuple[Any, ...]:
        since = notice.changes[0].since
        return (notice.id,) if since is None else (notice.column, since)

    latest = {subject(notice): notice for notice in notices}
    return [notice for notice in notices if latest[subject(notice)] is notice]


def _findings(verdicts: Verdicts, lists: dict[str, list[Alarm]]) -> dict[str, dict[str, Any]]:
    """What the page shows of each alarm and notice, by its id."""
    findings: dict[str, dict[str, Any]] = {}
    for title, alarms in lists.items():
        for alarm in reversed(alarms):
            sentences = "; ".join(map(str, alarm.changes))
            if alarm.id in verdicts.repeated:
                sentences += " (an earlier check alarmed on it)"
            is_compared = len(findings) < _MOST_COMPARED
            findings[alarm.id] = {
                "id": alarm.id,
                "period": printable(str(alarm.period)),
                "alarm": alarm,
                "x": timeline.column_of(verdicts, alarm),
                "name": alarm.column,
                "column": "rows" if alarm.column is None else alarm.column,
                "is_alarm": title != "notices",
                "sentences": sentences,
                "line": f"notice: {alarm}" if title == "notices" else str(alarm),
                "where": alarm.where if len(alarm.where or "") <= _LONGEST_CONDITION else "",
                "usual": _beside_usual(verdicts, alarm) if is_compared else None,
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


def _period_readouts(verdicts: Verdicts) -> list[Readout]:
    width, rows = timeline.periods_per_column(verdicts), timeline.rows_by_column(verdicts)
    keys, edges = verdicts.calendar.keys[::width], np.arange(len(rows) + 1.0)
    names = [f"{width} periods from " * (width > 1) + printable(str(key)) for key in keys]
    return [Readout(edges[:-1], edges[1:], names, rows)] if rows else []


def _over_time(
    verdicts: Verdicts, name: str | None, findings: list[Any], readouts: list[Readout]
) -> dict[str, Any]:
    alarms, notices = (
        [each["alarm"] for each in findings if each["is_alarm"] is grade] for grade in (True, False)
    )
    drawing = (
        timeline.of_rows(verdicts, alarms, notices)
        if name is None
        else timeline.of_column(verdicts, name, alarms, notices)
    )
    hints = [Hint(f["x"], f["x"] + 1, f["line"], f"#finding-{f['id']}") for f in findings]
    return to_data(drawing, readouts, hints)


def _beside_usual(verdicts: Verdicts, alarm: Alarm) -> dict[str, Any] | None:
    """The card of its period beside a usual one. None for a finding of no watched column."""
    calendar, name = verdicts.calendar, alarm.column
    period = calendar.tables[calendar.index_of[alarm.period]]
    if name is None or name not in verdicts.columns or period is None:
        return None
    usual = _usual_period(verdicts, alarm, name)
    table = TableStats() if usual is None else calendar.tables[usual] or TableStats()
    if not table.holds(name) and not period.holds(name):
        return None
    sides = ["usual", printable(str(alarm.period))]
    card = card_of(name, [table, period], alarm.changes, sides, has_switches=False)
    about = "usual" if usual is None else f"a usual period, {calendar.keys[usual]}"
    return {"card": card, "sides": [about, sides[1]]}


def _usual_period(verdicts: Verdicts, alarm: Alarm, name: str) -> int | None:
    """Of the sound periods that it was judged by, the one with the median number of rows.

    It is of the same season, such as the same weekday, if there is one.
    """
    calendar = verdicts.calendar
    own = calendar.index_of[alarm.period]
    past = calendar.past(calendar.index_of.get(alarm.changes[0].since, own))
    tables = {at: table for at in past.window if (table := calendar.tables[at])}
    families = {
        at: state_of(table, name).family for at, table in tables.items() if table.holds(name)
    }
    usual = statistics.mode([*filter(None, families.values())] or [None])
    findings = (*verdicts.alarms, *verdicts.notices)
    odd = {calendar.index_of[each.period] for each in findings if each.column in (name, None)}
    candidates = [at for at, family in families.items() if family == usual]
    candidates = [at for at in candidates if at not in odd] or candidates
    for season in past.seasons:
        candidates = [at for at in candidates if at in season] or candidates
    candidates.sort(key=calendar.rows.__getitem__)
    return candidates[len(candidates) // 2] if candidates else None
