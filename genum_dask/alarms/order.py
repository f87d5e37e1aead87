"""The order of a timeline's keys, and those among them that are wrong dates."""

import datetime
import itertools
import re
import statistics
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pyarrow as pa

from ..sources.csv_options import AmbiguousError, Conventions
from ..sources.readers.csv import parsing
from ..tables.groups import Key
from ..tables.instants import from_digits
from ..tables.periods import EACH_VALUE
from ..values import group_keys
from ..values.reasons import Reason

SHORTEST = {
    "hour": datetime.timedelta(hours=1),
    "day": datetime.timedelta(days=1),
    "week": datetime.timedelta(days=7),
    "month": datetime.timedelta(days=28),
}
LONG_GAP = datetime.timedelta(days=366)  # No more of a gap is listed, period by period.
_STRAY_SHARE = 0.05  # Less than this share of a period's rows, beyond a gap, is misdated.
_FEW_ROWS = 5  # So are so few in a small table, unless that is half a period's.
_RECENT = 7  # The median of so many periods tells how many rows one has.

Period = tuple[datetime.datetime, Key]  # A period is its start and its key.


def long_while(every: str) -> datetime.timedelta:
    """No holiday stops a feed for longer than a week, or than seven longer periods."""
    return 7 * max(SHORTEST[every], SHORTEST["day"])


def with_starts(keys: Iterable[Key]) -> list[Period] | None:
    """In order. None unless all spell an instant."""
    keys = group_keys.in_order(keys)
    starts = _starts_of(keys)
    if starts is None:
        return None
    return sorted(zip(starts, keys, strict=True), key=lambda period: period[0])


def in_order(
    sizes: Mapping[Key, int],
    dropped: Iterable[Key],
    every: str,
    until: datetime.datetime | None = None,
) -> list[Key]:
    """The periods that have these rows and those that were dropped, the oldest first.

    Those are left out that only seem to be the latest: wrong dates after all the others, a few
    rows that came early, and periods that start after `until`.
    """
    keys = {*sizes, *dropped} - {None}
    periods = with_starts(keys)
    if periods is None:
        return sorted(keys, key=natural_order)
    held = [period for period in periods if period[1] in sizes]
    sound = without_strays(held, sizes, every)[0] if every != EACH_VALUE and held else held
    if until is not None:  # Zones differ by too little to matter to what is kept.
        wall = until.replace(tzinfo=None)
        sound = [period for period in sound if period[0].replace(tzinfo=None) <= wall] or sound
    sound = sound[: before_thin_end([sizes[key] for _, key in sound])]
    return [key for start, key in periods if not (key in sizes and start > sound[-1][0])]


def before_thin_end(rows: Sequence[int]) -> int:
    """How many periods precede the last ones that have only a handful of rows each.

    Together those have fewer than one period, so a table that has shrunk for good is soon whole.
    """
    full, total, most, largest = len(rows), 0, 0, max(rows, default=0)
    for index in range(len(rows) - 1, 0, -1):
        total, most = total + rows[index], max(most, rows[index])
        if total >= largest:
            break
        usual = statistics.median(rows[max(index - _RECENT, 0) : index])
        if most < _handful(usual) and total < usual:
            full = index
    return full


def _handful(usual: float) -> float:
    return max(_STRAY_SHARE * usual, min(_FEW_ROWS, usual / 2))


def natural_order(key: Key) -> tuple[bool, object]:
    """So that batch-9 comes before batch-10."""
    if not isinstance(key, str):
        return False, key
    parts = re.split(r"(\d+)", key)
    return True, [int(part) if index % 2 else part for index, part in enumerate(parts)]


def without_strays(
    periods: list[Period], sizes: Mapping[Key, int], every: str
) -> tuple[list[Period], list[Period]]:
    """Sets apart wrong dates, such as 1970-01-01, which would be the first or the latest period."""
    runs = _runs(periods, long_while(every))

    def rows(run: list[Period]) -> list[int]:
        return [sizes[key] for _, key in run]

    main = max(runs, key=lambda run: (len(run), sum(rows(run))))
    handful = _handful(statistics.median(rows(main)))
    far = max(main[-1][0] - main[0][0], LONG_GAP)

    def is_stray(run: list[Period], neighbour: list[Period]) -> bool:
        apart = max(run[0][0] - neighbour[-1][0], neighbour[0][0] - run[-1][0])
        is_small = statistics.median(rows(run)) < handful
        return run is not main and (is_small or (apart > far and len(run) <= 2))

    while len(runs) > 1 and is_stray(runs[0], runs[1]):
        del runs[0]
    while len(runs) > 1 and is_stray(runs[-1], runs[-2]):
        del runs[-1]
    # At the end, one absent period before a handful is enough. It would hide the latest period.
    runs = _runs(list(itertools.chain(*runs)), 1.5 * SHORTEST[every])
    while len(runs) > 1 and (handful := handful - sum(rows(runs[-1]))) > 0:
        del runs[-1]
    sound = list(itertools.chain(*runs))
    return sound, [period for period in periods if not sound[0][0] <= period[0] <= sound[-1][0]]


def _runs(periods: list[Period], gap: datetime.timedelta) -> list[list[Period]]:
    runs = [periods[:1]]
    for earlier, later in itertools.pairwise(periods):
        if later[0] - earlier[0] > gap:
            runs.append([])
        runs[-1].append(later)
    return runs


def _starts_of(keys: list[Key]) -> list[datetime.datetime] | None:
    if keys and all(type(key) is int and 0 < key < 10**10 for key in keys):
        instants, _ = from_digits(np.array(keys), np.ones(len(keys), bool))
        return instants.values.view("M8[s]").tolist() if np.all(instants.valid) else None
    words = [key for key in keys if isinstance(key, str)]
    if not words or len(words) < len(keys):
        return None
    try:
        starts = [datetime.datetime.fromisoformat(word) for word in words]
    except ValueError:
        return _spelt_starts(words)
    return starts if len({start.tzinfo is None for start in starts}) == 1 else None


def _spelt_starts(words: list[str]) -> list[datetime.datetime] | None:
    try:
        parsed = parsing.parse(pa.array(words), Conventions())
    except AmbiguousError:
        return None
    if isinstance(parsed, Reason) or not pa.types.is_temporal(parsed.type):
        return None
    if pa.types.is_time(parsed.type):
        return None
    return list(parsed.cast(pa.timestamp("us"), safe=False).to_pylist())
