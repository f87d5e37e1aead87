"""Our verdicts on real tables, as the benchmarks and one test count them."""

import dataclasses
import functools
from typing import Any

import numpy as np

from genum_dask import profile, timeline
from genum_dask.alarms.calendar import Calendar
from genum_dask.alarms.column_detector import ColumnDetector
from genum_dask.alarms.findings import Evaluation, Findings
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
    reported = alarmed | {each.period for each in found.notices if each.changes[0].kind != "stale"}
    return (
        np.isin(nights, list(alarmed)).mean(),
        np.isin(nights, list(reported)).mean(),
        len(nights),
    )


class _SharingWatch(ColumnDetector):
    """Findings rest on earlier periods alone, so those before a fault are worked out only once."""

    def __init__(self, name: str, calendar: Calendar, index: int, sound: Any) -> None:
        super().__init__(name, calendar)
        self.index, self.sound = index, sound

    def _findings(self, evaluation: Evaluation) -> Findings:
        return (
            self.sound(evaluation)
            if evaluation.period < self.index
            else super()._findings(evaluation)
        )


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
    calendar, caught, reported = record_of(sound).calendar, [], []
    sound_findings = {
        column: functools.cache(ColumnDetector(column, calendar)._findings)
        for column in case.columns
    }
    for fault in planted:
        index, tables = sound.periods.index(str(fault.period.date())), list(calendar.tables)
        tables[index] = record_of(profile(fault.values.to_frame(), reveal=[fault.column]))
        faulty = dataclasses.replace(calendar, tables=tables)
        watch = _SharingWatch(fault.column, faulty, index, sound_findings[fault.column])
        graded = watch.graded(index)
        caught.append(any(each.is_alarm for each in graded))
        reported.append(bool(graded))
    return untouched, caught, reported
