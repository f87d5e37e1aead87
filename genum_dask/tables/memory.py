"""What a stored timeline remembers of earlier runs, besides their counts."""

from typing import NamedTuple

from .groups import Key


class Memory(NamedTuple):
    checked: Key = None  # the last whole period with rows that a check has answered for
    told: tuple[str, ...] = ()  # the ids of that check's alarms
    # Each is the key of a period that has changed since that check, and the rows that it had.
    changed: tuple[tuple[Key, int], ...] = ()
    # Each is the time of a run, and how long its last whole period had been over; in seconds.
    lags: tuple[tuple[float, float], ...] = ()
