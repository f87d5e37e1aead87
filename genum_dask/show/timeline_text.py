"""A timeline in words, for the terminal and the page."""

from ..alarms.columns import LEAST_HISTORY
from ..alarms.verdicts import Verdicts
from ..tables.periods import EACH_VALUE
from ..values.labels import counted, printable
from . import words


def verdict(verdicts: Verdicts) -> str:
    """It names the periods that were judged, and never says more than that."""
    keys, judged = verdicts.calendar.keys, verdicts.judged
    if not judged:
        least = min(LEAST_HISTORY, verdicts.calendar.history)
        filled = counted(sum(map(bool, verdicts.calendar.rows)), "period")
        return f"Too little history for a verdict: {filled} with rows, and it takes {least + 1}."
    span = " to ".join(dict.fromkeys(str(keys[at]) for at in (judged[0], judged[-1])))
    found = counted(len(verdicts.alarms), "alarm") if verdicts.alarms else "No alarm"
    return f"{found} in {span}."


def facts(verdicts: Verdicts) -> list[str]:
    request = verdicts.table.origin.request
    length = "period" if request.every in (None, EACH_VALUE) else str(request.every)
    return [
        counted(verdicts.table.rows, "row"),
        f"{counted(len(verdicts.calendar.keys), length)} of {request.by}",
        f"{counted(len(verdicts.columns), 'column')} watched",
        f"history {verdicts.calendar.history}",
        *words.source(verdicts.table),
    ]


def notes(verdicts: Verdicts) -> list[str]:
    keys, unjudged = verdicts.calendar.keys, verdicts.unjudged
    if not verdicts.judged or not unjudged:
        return verdicts.notes
    span = " to ".join(dict.fromkeys(str(keys[at]) for at in (unjudged[0], unjudged[-1])))
    return [f"too little history to judge {span}", *verdicts.notes]


def as_text(verdicts: Verdicts) -> str:
    lines = [verdict(verdicts), *map(str, verdicts.alarms)]
    lines += [f"note: {note}" for note in notes(verdicts)]
    return "\n".join(map(printable, [*lines, f"({', '.join(facts(verdicts))})"]))


def period_lines(verdicts: Verdicts) -> list[str]:
    """Each period, with its rows and the columns that alarm."""
    calendar, judged = verdicts.calendar, set(verdicts.judged)
    alarming: dict[object, list[str]] = {}
    for alarm in verdicts.alarms:
        alarming.setdefault(alarm.period, []).append(alarm.column or "rows")
    key_width = max((len(str(key)) for key in calendar.keys), default=0)
    rows_width = len(f"{max(calendar.rows, default=0):,}")
    lines = []
    for place, (key, rows) in enumerate(zip(calendar.keys, calendar.rows, strict=True)):
        state = "" if place in judged else "too little history"
        if key in alarming:
            state = f"alarm: {', '.join(alarming[key])}"
        line = f"{key!s:{key_width}}  {rows:{rows_width},} rows  {state}"
        lines.append(printable(line.rstrip()))
    return lines
