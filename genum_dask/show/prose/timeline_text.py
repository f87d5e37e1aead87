"""A timeline in words, for the terminal and the page."""

import itertools
from dataclasses import replace

from ...alarms.alarm import Alarm, events, stretches
from ...alarms.calendar import skips_periods
from ...alarms.verdicts import Verdicts
from ...changes.change import StaleFeed
from ...sources.readers import registry
from ...tables.groups import Key
from ...tables.periods import EACH_VALUE
from ...tables.traits import Trait
from ...values.labels import counted, printable
from . import words

_NAMED_COLUMNS = 5  # A note names so many, and counts the others.
_LISTED_GAP = 2  # A weekend's absent periods get a line each, and a longer gap gets one.


def verdict(verdicts: Verdicts) -> str:
    """It names the periods that were judged, and never says more than that."""
    calendar = verdicts.calendar
    if not verdicts.judged and not verdicts.alarms:
        filled, least = counted(len(calendar.filled), "period"), calendar.least_history
        return f"Too little history for a verdict: {filled} with rows, and it takes {least + 1}."
    indices = sorted(
        {*verdicts.judged, *(calendar.index_of[each.period] for each in verdicts.alarms)}
    )
    span = _span([calendar.keys[index] for index in indices])
    if len(indices) <= indices[-1] - indices[0]:
        span = f"{len(indices):,} periods from {span}"
    lasting = _lasting(verdicts)
    if verdicts.alarms:
        return (
            f"{counted(len(verdicts.alarms), 'alarm')} in {span}{lasting and f', and {lasting}'}."
        )
    return f"No new alarm in {span}, but {lasting}." if lasting else f"No alarm in {span}."


def condensed(verdicts: Verdicts) -> tuple[list[Alarm], list[Alarm]]:
    """The alarms and the notices, with one finding for each stretch of absent periods."""
    alarming = {alarm.id for alarm in verdicts.alarms}
    shown: dict[str, Alarm | None] = {}
    for stretch in stretches([*verdicts.alarms, *verdicts.notices], verdicts.calendar):
        last = max(reversed(stretch), key=lambda each: each.id in alarming)
        if earlier := stretch[: stretch.index(last)]:
            shown |= dict.fromkeys(each.id for each in earlier)
            since = replace(last.changes[0], since=earlier[0].period)
            shown[last.id] = last._replace(changes=[since])
    alarms, notices = (
        [own for each in findings if (own := shown.get(each.id, each))]
        for findings in (verdicts.alarms, verdicts.notices)
    )
    return alarms, notices


def facts(verdicts: Verdicts) -> list[str]:
    request, zone = verdicts.table.origin.request, verdicts.calendar.zone
    length = "period" if request.every in (None, EACH_VALUE) else str(request.every)
    as_of, by = verdicts.options.as_of, f"{request.by} in {zone}" if zone else request.by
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
        keys = [verdicts.calendar.keys[index] for index in verdicts.unjudged]
        found.append(f"too little history to judge {_span(keys)}")
    found += _period_notes(verdicts) + _column_notes(verdicts)
    if verdicts.table.bad_files:
        found.append(f"{counted(len(verdicts.table.bad_files), 'file')} could not be read")
    unnamed = [each for each in (*verdicts.alarms, *verdicts.notices) if each.where is None]
    names = list(dict.fromkeys(each.column or "the rows" for each in unnamed))
    if private := list(filter(verdicts.table.origin.withholds, names)):
        found.append(
            f"there is no SQL condition for {_some(private)}: it would need private values"
        )
    if others := [name for name in names if name not in private]:
        found.append(
            f"there is no SQL condition for {_some(others)}: SQL cannot tell apart names that "
            "differ only in case, and reads text times only in the ISO form"
        )
    return found


def as_text(verdicts: Verdicts) -> str:
    lines = [verdict(verdicts)]
    for grade, alarms in zip(("", "notice: "), condensed(verdicts), strict=True):
        for first, *others in events(alarms):
            lines.append(grade + _line(verdicts, first))
            lines += [f"  with it, {_line(verdicts, other)}" for other in others]
    lines += [f"note: {note}" for note in notes(verdicts)]
    return "\n".join(map(printable, [*lines, f"({', '.join(facts(verdicts))})"]))


def period_states(verdicts: Verdicts) -> list[str]:
    """For each period, the columns that have an alarm or a notice. Empty if it was sound."""
    reported: dict[Key, dict[str, list[str]]] = {}
    for grade, alarms in (("alarm", verdicts.alarms), ("notice", verdicts.notices)):
        for alarm in (each for each in alarms if not isinstance(each.changes[0], StaleFeed)):
            names = reported.setdefault(alarm.period, {}).setdefault(grade, [])
            names.append(alarm.column or "rows")
    judged, states = set(verdicts.judged), []
    for index, key in enumerate(verdicts.calendar.keys):
        grades = [f"{grade}: {', '.join(names)}" for grade, names in reported.get(key, {}).items()]
        states.append("; ".join(grades) or ("" if index in judged else "too little history"))
    return states


def period_lines(verdicts: Verdicts) -> list[str]:
    """Each period, with its rows and its state."""
    calendar, state = verdicts.calendar, period_states(verdicts).__getitem__
    key_width = max((len(str(key)) for key in calendar.keys), default=0)
    rows_width = len(f"{max(calendar.rows, default=0):,}")
    lines = []
    for is_absent, run in itertools.groupby(
        calendar.index_of.values(), lambda at: not calendar.rows[at]
    ):
        indices = list(run)
        for own in (
            [indices] if is_absent and len(indices) > _LISTED_GAP else [[at] for at in indices]
        ):
            span = _span([calendar.keys[index] for index in own])
            states = "; ".join(filter(None, dict.fromkeys(map(state, own))))
            line = f"{span:{key_width}}  {calendar.rows[own[0]]:{rows_width},} rows  {states}"
            lines.append(printable(line.rstrip()))
    return lines


def _lasting(verdicts: Verdicts) -> str:
    """Of the changes that are only notices by now, and that the last whole period still has."""
    calendar = verdicts.calendar
    latest = min(calendar.filled[-1 - verdicts.filling :], default=0)
    lasting = [
        each
        for each in verdicts.notices
        if each.changes[0].since is not None and calendar.index_of[each.period] >= latest
    ]
    if not lasting:
        return ""
    since = min((each.changes[0].since for each in lasting), key=calendar.index_of.__getitem__)
    names = list(dict.fromkeys(each.column or "the rows" for each in lasting))
    return f"a change in {_some(names)} has lasted since {since}"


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
    is_text = has_text_files or Trait.TEXT in table.traits.get(calendar.by[0], Trait.NUMBERS)
    if calendar.zone == "UTC" and table.origin.request.zone is None and is_text:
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
        "private, so watched by shapes, lengths and repeats; reveal= (--reveal) watches values:": [
            name for name, text in texts.items() if text.private
        ],
        "numbers that are stored as text, so watched as text and not by their size:": [
            name for name, text in texts.items() if "numbers as text" in text.flags
        ],
    }
    return [f"{note} {_some(own)}" for note, own in names.items() if own]


def _span(keys: list[Key]) -> str:
    return " to ".join(dict.fromkeys([str(keys[0]), str(keys[-1])]))


def _some(names: list[str]) -> str:
    return words.some(names, _NAMED_COLUMNS)
