"""A timeline in words, for the terminal and the page."""

from ..alarms.alarm import Alarm, events
from ..alarms.calendar import skips_periods
from ..alarms.verdicts import Verdicts
from ..sources import registry
from ..tables.groups import Key
from ..tables.periods import EACH_VALUE
from ..tables.traits import Trait
from ..values.labels import counted, printable
from . import words

_NAMED_COLUMNS = 5  # A note names so many, and counts the others.


def verdict(verdicts: Verdicts) -> str:
    """It names the periods that were judged, and never says more than that."""
    calendar = verdicts.calendar
    if not verdicts.judged and not verdicts.alarms:
        filled, least = counted(len(calendar.filled), "period"), calendar.least_history
        return f"Too little history for a verdict: {filled} with rows, and it takes {least + 1}."
    found = counted(len(verdicts.alarms), "alarm") if verdicts.alarms else "No alarm"
    places = sorted({*verdicts.judged, *(calendar.places[each.period] for each in verdicts.alarms)})
    span = _span([calendar.keys[place] for place in places])
    if len(places) <= places[-1] - places[0]:
        span = f"{len(places):,} periods from {span}"
    return f"{found} in {span}."


def facts(verdicts: Verdicts) -> list[str]:
    request, zone = verdicts.table.origin.request, verdicts.calendar.zone
    length = "period" if request.every in (None, EACH_VALUE) else str(request.every)
    as_of, by = verdicts.terms.as_of, f"{request.by} in {zone}" if zone else request.by
    return [
        counted(verdicts.table.rows, "row"),
        f"{counted(len(verdicts.calendar.keys), length)} of {by}",
        f"{counted(len(verdicts.columns), 'column')} watched",
        f"history {verdicts.calendar.history}",
        *([f"as of {as_of.isoformat(' ', 'minutes')}"] if as_of else []),
        *words.source(verdicts.table),
    ]


def notes(verdicts: Verdicts) -> list[str]:
    """What was not judged."""
    found = []
    if verdicts.judged and verdicts.unjudged:
        keys = [verdicts.calendar.keys[place] for place in verdicts.unjudged]
        found.append(f"too little history to judge {_span(keys)}")
    found += _period_notes(verdicts) + _column_notes(verdicts)
    if verdicts.table.bad_files:
        found.append(f"{counted(len(verdicts.table.bad_files), 'file')} could not be read")
    return found


def as_text(verdicts: Verdicts) -> str:
    lines = [verdict(verdicts)]
    for grade, alarms in (("", verdicts.alarms), ("notice: ", verdicts.notices)):
        for first, *others in events(alarms):
            lines.append(grade + _line(verdicts, first))
            lines += [f"  with it, {_line(verdicts, other)}" for other in others]
    lines += [f"note: {note}" for note in notes(verdicts)]
    return "\n".join(map(printable, [*lines, f"({', '.join(facts(verdicts))})"]))


def period_lines(verdicts: Verdicts) -> list[str]:
    """Each period, with its rows and the columns that have an alarm or a notice."""
    calendar, judged = verdicts.calendar, set(verdicts.judged)
    told: dict[Key, dict[str, list[str]]] = {}
    for grade, alarms in (("alarm", verdicts.alarms), ("notice", verdicts.notices)):
        for alarm in (each for each in alarms if each.changes[0].kind != "stale"):
            told.setdefault(alarm.period, {}).setdefault(grade, []).append(alarm.column or "rows")
    key_width = max((len(str(key)) for key in calendar.keys), default=0)
    rows_width = len(f"{max(calendar.rows, default=0):,}")
    lines = []
    for place, (key, rows) in enumerate(zip(calendar.keys, calendar.rows, strict=True)):
        state = "" if place in judged else "too little history"
        if key in told:
            state = "; ".join(f"{grade}: {', '.join(names)}" for grade, names in told[key].items())
        line = f"{key!s:{key_width}}  {rows:{rows_width},} rows  {state}"
        lines.append(printable(line.rstrip()))
    return lines


def _line(verdicts: Verdicts, alarm: Alarm) -> str:
    return (
        f"{alarm} (an earlier check alarmed on it)" if alarm.id in verdicts.repeated else str(alarm)
    )


def _period_notes(verdicts: Verdicts) -> list[str]:
    table, calendar = verdicts.table, verdicts.calendar
    by, found = table.origin.request.by, []

    def rows(keys: list[Key]) -> str:
        return counted(sum(table.groups[key].rows for key in keys if key in table.groups), "row")

    if None in table.groups:
        found.append(f"{rows([None])} in no period, with no usable {by}")
    if strays := [key for key in calendar.strays if key in table.groups]:
        found.append(f"{rows(strays)} in no period, dated far from the others: {_span(strays)}")
    if calendar.future:
        found.append(
            f"{rows(calendar.future)} from the future, not judged: {_span(calendar.future)}"
        )
    if table.origin.request.every in (None, EACH_VALUE) and skips_periods(calendar):
        length = calendar.length
        found.append(f"{by} skips some {length}s; only with every={length!r} are they alarms")
    has_text_files = any(
        registry.rank(url) != registry.COLUMNAR for url in table.origin.files or ()
    )
    if calendar.zone == "UTC" and table.origin.request.zone is None and has_text_files:
        found.append(f"the periods are in UTC, whatever offsets {by} has; zone= (--zone) chooses")
    if verdicts.filling:
        found.append(
            f"{calendar.keys[-1]} is still filling, so it is judged only on the rows that it has "
            "gained, and not on those that it lacks"
        )
    return found


def _column_notes(verdicts: Verdicts) -> list[str]:
    table, calendar = verdicts.table, verdicts.calendar
    latest = calendar.tables[calendar.filled[-1]] if calendar.filled else None
    texts = {name: latest.text[name] for name in verdicts.columns if latest and name in latest.text}
    names = {
        "too little history to judge the values of": verdicts.new_columns,
        "read without text, so watched only for their type:": [
            name for name in verdicts.columns if Trait.UNREAD in table.traits[name]
        ],
        "numbers that are stored as text, so watched as text and not by their size:": [
            name for name, text in texts.items() if "numbers as text" in text.flags
        ],
    }
    return [f"{note} {_some(own)}" for note, own in names.items() if own]


def _span(keys: list[Key]) -> str:
    return " to ".join(dict.fromkeys([str(keys[0]), str(keys[-1])]))


def _some(names: list[str]) -> str:
    listed = ", ".join(names[:_NAMED_COLUMNS])
    if len(names) > _NAMED_COLUMNS:
        return f"{listed} and {len(names) - _NAMED_COLUMNS:,} more"
    return listed
