"""Profiles and their parts as the bytes of a `.gdp` file, which is also how they pickle."""

import datetime
from typing import Any

from ..alarms import clock, nightly
from ..alarms.incidents import News
from ..alarms.verdicts import Judge, Terms, Verdicts
from ..changes.drift import Drift, compare
from ..tables.column_stats import ColumnStats
from ..tables.entries import Other
from ..tables.table_stats import TableStats
from ..tables.text_stats import TextStats
from ..values.reasons import HOLDS_TEXT
from . import profile_records
from .profile_file import open_zip, to_zip


def to_bytes(profile: TableStats) -> bytes:
    return to_zip(profile_records.encode(profile))


def from_bytes(content: bytes) -> TableStats:
    return profile_records.decode(open_zip(content, "This profile"))


def column_to_bytes(column: ColumnStats) -> bytes:
    return to_bytes(TableStats(column.rows, {"": column}))


def column_from_bytes(content: bytes) -> ColumnStats:
    """It is a summary, and so keeps its values."""
    return profile_records.decode_as_stored(open_zip(content, "This profile")).columns[""]


def text_to_bytes(text: TextStats) -> bytes:
    other = Other(HOLDS_TEXT, text.present, text.counts, private=text.private)
    return to_bytes(TableStats(text.rows, {}, {"": other}))


def text_from_bytes(content: bytes) -> TextStats:
    return from_bytes(content).text[""]


def drift_to_state(drift: Drift) -> tuple[bytes, bytes, bool | None]:
    return to_bytes(drift.before), to_bytes(drift.after), drift.with_text


def drift_from_state(state: tuple[Any, ...]) -> Drift:
    return compare(from_bytes(state[0]), from_bytes(state[1]), map, *state[2:])


def verdicts_to_state(verdicts: Verdicts) -> tuple[Any, ...]:
    now, history, exclude, as_of, _ = verdicts.terms
    times = now.isoformat(), as_of and as_of.isoformat()
    return to_bytes(verdicts.table), history, exclude, *times, tuple(verdicts.news)


def verdicts_from_state(state: tuple[Any, ...]) -> Verdicts:
    return _judge(state).verdicts()


def check_to_state(verdicts: Verdicts) -> tuple[Any, ...]:
    return verdicts_to_state(verdicts), verdicts.terms.strict


def check_from_state(state: tuple[Any, ...]) -> Verdicts:
    """Its table remembers the check, so running that again gives the same verdict."""
    return nightly.check(_judge(*state))


def _judge(state: tuple[Any, ...], strict: bool = False) -> Judge:
    """Earlier releases kept no times and no news."""
    content, history, exclude, *later = state
    now, as_of, news = later or (clock.now().isoformat(), None, ())
    now, as_of = datetime.datetime.fromisoformat(now), clock.parse_as_of(as_of)
    return Judge(from_bytes(content), Terms(now, history, exclude, as_of, strict), News(*news))
