"""The page of a timeline: its alarms, and then each column over time."""

import base64
from typing import Any

import numpy as np

from ..alarms.alarm import Alarm, events
from ..alarms.verdicts import Verdicts
from ..formats.atomic import Options, Path
from ..values.labels import counted, printable
from . import timeline_text
from .heatmap import heatmap_of, period_ticks, periods_per_stripe
from .report import file_notes, write_page

_FIRST_ALARMS = 12  # So many alarms show before the list is unfolded.
_LONGEST_CONDITION = 2000  # A longer one lists thousands of values, and is left to the JSON.
_TICK_GAP = 0.05  # This share of the height is ten pixels.


def write_timeline(verdicts: Verdicts, path: Path, options: Options) -> None:
    by_column: dict[str | None, list[Any]] = {name: [] for name in [None, *verdicts.columns]}
    for alarm in verdicts.alarms:
        by_column.get(alarm.column, by_column[None]).append(alarm)
    names = sorted(verdicts.columns, key=lambda name: not by_column[name])
    anchors = {name: f"column-{place}" for place, name in enumerate(names)} | {None: "rows"}
    width = periods_per_stripe(verdicts)
    keys, rows = verdicts.calendar.keys, verdicts.calendar.rows
    stripes = {key: place // width for place, key in enumerate(keys)}
    said = {
        name: [[stripes[alarm.period], str(alarm)] for alarm in found]
        for name, found in by_column.items()
    }
    pictures = {
        "periods": [str(key) for key in keys[::width]],
        "periodsPerStripe": width,
        "ticks": period_ticks(verdicts),
        "rows": [sum(rows[at : at + width]) for at in range(0, len(rows), width)],
        "rowAlarms": said[None],
        "columns": [_grid(verdicts, name) | {"alarms": said[name]} for name in names],
    }
    write_page(
        "timeline.html",
        path,
        options,
        verdict=timeline_text.verdict(verdicts),
        facts=timeline_text.facts(verdicts),
        remarks=timeline_text.notes(verdicts),
        alarms=_listed(verdicts, verdicts.alarms, anchors),
        notices=_listed(verdicts, verdicts.notices, anchors),
        first_alarms=_FIRST_ALARMS,
        cards=[(name, _tally(verdicts, len(by_column[name]))) for name in names],
        notes=file_notes([verdicts.table]),
        pictures=pictures,
    )


def _listed(
    verdicts: Verdicts, alarms: list[Alarm], anchors: dict[str | None, str]
) -> list[dict[str, Any]]:
    """The latest first. Only the first of an event names its period."""
    places = verdicts.calendar.places
    return [
        {
            "period": printable(str(alarm.period)),
            "leads": alarm is event[0],
            "column": "rows" if alarm.column is None else alarm.column,
            "anchor": anchors.get(alarm.column, "rows"),
            "sentences": list(map(str, alarm.changes)),
            "where": alarm.where if len(alarm.where) <= _LONGEST_CONDITION else "",
        }
        for event in sorted(events(alarms), key=lambda event: -places[event[0].period])
        for alarm in event
    ]


def _tally(verdicts: Verdicts, alarms: int) -> str:
    if not verdicts.judged:
        return "not judged"
    return counted(alarms, "alarm") if alarms else "no alarm"


def _grid(verdicts: Verdicts, name: str) -> dict[str, Any]:
    """A byte of ink for each cell, so that a year of 100 columns takes 2 MB."""
    heatmap = heatmap_of(verdicts, name)
    ink = np.round(255 * heatmap.ink()[::-1]).astype(np.uint8)
    return {
        "ink": base64.b64encode(ink.tobytes()).decode(),
        "height": len(ink),
        "ticks": heatmap.labels(_TICK_GAP),
        "rules": heatmap.rules,
        "boxes": heatmap.boxes,
        "scale": heatmap.scale,
    }
