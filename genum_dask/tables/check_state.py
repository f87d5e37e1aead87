"""What a stored timeline remembers of earlier runs, besides their counts."""

from typing import NamedTuple

from .groups import Key

# Each is the time of a run, and how long its last whole period had been over; in seconds.
Lags = tuple[tuple[float, float], ...]


class Loss(NamedTuple):
    period: Key
    rows: int  # It had so many.
    is_repair: bool = False  # whether the rows that went were those of an alarm


class Undated(NamedTuple):
    """Rows with no usable date, among the earlier rows and among the new ones."""

    period: Key  # They are reported with this period.
    old: int
    new: int
    old_rows: int
    new_rows: int


class LeftOut(NamedTuple):
    period: Key  # They are reported with this period.
    urls: tuple[str, ...]


class Incidents(NamedTuple):
    """What only an update can see. The counts do not show it afterwards."""

    losses: tuple[Loss, ...] = ()
    undated: Undated | None = None
    left_out: LeftOut | None = None


class Night(NamedTuple):
    """The checks that ran while one period was the latest that was due. They give one verdict."""

    period: Key
    due: str | None = None  # the end of that period as ISO text, if a clock said that it was due
    first: Key = None  # They cover all periods from this one on,
    older: tuple[Key, ...] = ()  # and for these, whose counts have changed.
    alarms: tuple[str, ...] = ()  # the ids of their alarms
    notices: tuple[str, ...] = ()  # the ids of their notices in the older periods
    incidents: Incidents = Incidents()


class CheckState(NamedTuple):
    checked: Key = None  # the last whole period with rows that a check has covered
    reported: tuple[str, ...] = ()  # the ids of that check's alarms, new or not
    # Each is the key of a period that has changed since that check, and the rows that it had.
    changed: tuple[tuple[Key, int], ...] = ()
    lags: Lags = ()
    left_out: tuple[str, ...] = ()  # the files that have been left out since that check
    nights: tuple[Night, ...] = ()  # The one that was run last comes last.
