"""Profiles, and what is made of them, as Python's own types: the bytes of `.gdp` files."""

import datetime
from typing import Any

from ..alarms import clock, nightly
from ..alarms.incidents import RunDelta
from ..alarms.verdicts import CheckOptions, Judge, Verdicts
from ..changes.drift import Drift, compare
from ..tables.column_stats import ColumnStats
from ..tables.entries import Unbinned
from ..tables.table_stats import TableStats
from ..tables.text_stats import TextStats
from ..values.reasons import HOLDS_TEXT
from . import profiles
from .legacy.pickles import timeline_state
from .profile import records
from .profile.containers import open_zip, to_zip


def to_bytes(profile: TableStats) -> bytes:
    return to_zip(records.encode(profile))


def from_bytes(content: bytes) -> TableStats:
    return profiles.decode(open_zip(content, "This profile"))


def column_to_bytes(column: ColumnStats) -> bytes:
    return to_bytes(TableStats(column.rows, {"": column}))


def column_from_bytes(content: bytes) -> ColumnStats:
    """It is a summary, and so keeps its values."""
    return profiles.decode_as_stored(open_zip(content, "This profile")).columns[""]


def text_to_bytes(text: TextStats) -> bytes:
    other = Unbinned(HOLDS_TEXT, text.present, text.counts, private=text.private)
    return to_bytes(TableStats(text.rows, {}, {"": other}))


def text_from_bytes(content: bytes) -> TextStats:
    return from_bytes(content).text[""]


def drift_to_state(drift: Drift) -> tuple[bytes, bytes, bool | None]:
    return to_bytes(drift.before), to_bytes(drift.after), drift.with_text


def drift_from_state(state: tuple[Any, ...]) -> Drift:
    before, after, with_text = state
    return compare(from_bytes(before), from_bytes(after), map, with_text)


def verdicts_to_state(verdicts: Verdicts) -> tuple[Any, ...]:
    now, history, exclude, as_of, _ = verdicts.options
    times = now.isoformat(), as_of and as_of.isoformat()
    return to_bytes(verdicts.table), history, exclude, *times, tuple(verdicts.delta)


def verdicts_from_state(state: tuple[Any, ...]) -> Verdicts:
    return _judge(state).verdicts()


def check_to_state(verdicts: Verdicts) -> tuple[Any, ...]:
    return verdicts_to_state(verdicts), verdicts.options.strict


def check_from_state(state: tuple[Any, ...]) -> Verdicts:
    """Its table remembers the check, so running that again gives the same verdict."""
    return nightly.check(_judge(*state))


def _judge(state: tuple[Any, ...], strict: bool = False) -> Judge:
    content, history, exclude, now, as_of, delta = timeline_state(state)
    now, as_of = datetime.datetime.fromisoformat(now), clock.parse_as_of(as_of)
    return Judge(
        from_bytes(content), CheckOptions(now, history, exclude, as_of, strict), RunDelta(*delta)
    )
