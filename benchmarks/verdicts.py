"""Our verdicts on real tables, as the benchmarks and one test count them."""

import dataclasses
import functools
from typing import Any

import numpy as np

from genum_dask import profile, timeline
from genum_dask.alarms.calendar import Calendar
from genum_dask.alarms.column_detector import ColumnWatch
from genum_dask.alarms.findings import Findings, Sitting
from genum_dask.alarms.verdicts import HISTORY
from genum_dask.pickling import record_of

from .columns import table
from .faults import Case, Planted


def flights() -> Any:
    rows = table("flights").rename(columns={"time_hour": "at"})
    return rows.assign(at=rows["at"].dt.tz_convert("America/New_York"))


def night_rates(frame: Any) -> tuple[float, float, int]:
    """The shares of nights with an alarm, and with either grade, once the history is full."""
    found = timeline(frame, by="at", every="day")
    nights = found.periods[HISTORY:]
    alarmed = {alarm.period for alarm in found.alarms}
    told = alarmed | {each.period for each in found.notices if each.changes[0].kind != "stale"}
    return np.isin(nights, list(alarmed)).mean(), np.isin(nights, list(told)).mean(), len(nights)


class _SharingWatch(ColumnWatch):
    """Findings rest on earlier periods alone, so those before a fault are worked out only once."""

    def __init__(self, name: str, calendar: Calendar, place: int, sound: Any) -> None:
        super().__init__(name, calendar)
        self.place, self.sound = place, sound

    def _findings(self, sitting: Sitting) -> Findings:
        return self.sound(sitting) if sitting.place < self.place else super()._findings(sitting)


def our_verdicts(case: Case, planted: list[Planted]) -> tuple[list[bool], list[bool], list[bool]]:
    """Whether each untouched column-period alarms, each fault does, and each is told at all.

    A fault takes the place of its period in the sound timeline, which spares a scan of all.
    No column is private in the whole, though one period alone may make it seem so.
    """
    sound = timeline(case.frame, by="period", every=case.every, history=case.history)
    alarming = {(alarm.period, alarm.column) for alarm in sound.alarms}
    untouched = [
        (period, column) in alarming
        for period in sound.periods[case.history :]
        for column in case.columns
    ]
    calendar, caught, told = record_of(sound).calendar, [], []
    sound_findings = {
        column: functools.cache(ColumnWatch(column, calendar)._findings) for column in case.columns
    }
    for fault in planted:
        place, tables = sound.periods.index(str(fault.period.date())), list(calendar.tables)
        tables[place] = record_of(profile(fault.values.to_frame(), reveal=[fault.column]))
        faulty = dataclasses.replace(calendar, tables=tables)
        watch = _SharingWatch(fault.column, faulty, place, sound_findings[fault.column])
        graded = watch.graded(place)
        caught.append(any(each.is_alarm for each in graded))
        told.append(bool(graded))
    return untouched, caught, told
