"""Keeps a timeline's last periods, and lets the files of the earlier ones go."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..alarms.order import in_order
from ..sources.listing import Listing
from ..sources.storage.files import Identity
from ..tables.check_state import CheckState
from ..tables.finish import final_keys
from ..tables.groups import Key
from ..tables.origin import Origin, Segment
from ..tables.periods import EACH_VALUE
from ..tables.segments import is_same


class RetentionNeeds(NamedTuple):
    """What a verdict needs, which `keep` therefore spares."""

    until: datetime.datetime | None = None  # Periods that start later do not count as the last.
    history: int = 0
    check_state: CheckState = (
        CheckState()
    )  # The periods that a check has yet to cover keep their history.


def trimmed(segments: Sequence[Segment], origin: Origin, needs: RetentionNeeds) -> list[Segment]:
    """Without the periods before the last `keep`. Their files stay known, so as not to be read."""
    expired, kept = _expired(segments, origin, needs), []
    for segment in segments:
        groups = {key: group for key, group in segment.scan.groups.items() if key not in expired}
        if len(groups) < len(segment.scan.groups):
            rows = sum(group.rows for group in groups.values())
            segment = segment._replace(scan=replace(segment.scan, rows=rows, groups=groups))
        kept.append(segment)
    return kept


def has_all_periods(segments: Sequence[Segment], origin: Origin) -> Callable[[Segment], bool]:
    """False for those that dropped a period which is wanted again, as when `keep` was raised."""
    expired = _expired(segments, origin, RetentionNeeds())
    return lambda segment: _dropped(segment) <= expired


def without_spent_files(segments: Sequence[Segment], listing: Listing) -> list[Segment]:
    """Forgets the files that have changed or gone, if none of their rows is still counted."""
    kept = []
    for segment in segments:
        scan = segment.scan
        files = {
            url: identity
            for url, identity in segment.files.items()
            if not scan.file_keys[url].isdisjoint(scan.groups)
            or is_same(identity, listing.files.get(url))
        }
        if len(files) == len(segment.files):
            kept.append(segment)
        elif files:
            kept.append(_with_files(segment, files))
    return kept


def partly_dropped(segments: Sequence[Segment]) -> dict[str, bool]:
    """The files with rows in dropped periods, and whether they may have some in kept ones too."""
    files = {}
    for segment in segments:
        dropped = _dropped(segment)
        for url, keys in segment.scan.file_keys.items():
            if not keys.isdisjoint(dropped):
                files[url] = bool(keys - dropped - {None})
    return files


def _with_files(segment: Segment, files: dict[str, Identity]) -> Segment:
    scan = segment.scan
    notes = {url: note for url, note in scan.ledger.notes.items() if url in files}
    keys = {url: scan.file_keys[url] for url in files}
    scan = replace(scan, file_keys=keys, ledger=replace(scan.ledger, notes=notes))
    return segment._replace(files=files, scan=scan)


def _dropped(segment: Segment) -> frozenset[Key]:
    return frozenset().union(*segment.scan.file_keys.values()).difference(segment.scan.groups)


def _expired(segments: Sequence[Segment], origin: Origin, needs: RetentionNeeds) -> set[Key]:
    """The keys of the periods before the last `keep`, as the segments spell them."""
    if origin.keep is None:
        return set()
    keys = final_keys([segment.scan for segment in segments])
    sizes: dict[Key, int] = {}
    for segment in segments:
        for key, group in segment.scan.groups.items():
            sizes[keys[key]] = sizes.get(keys[key], 0) + group.rows
    periods = in_order(sizes, keys.values(), origin.request.every or EACH_VALUE, needs.until)
    stop = min(len(periods) - origin.keep, _first_open(periods, needs.check_state) - needs.history)
    expired = set(periods[: max(stop, 0)])
    return {key for key, final in keys.items() if final in expired}


def _first_open(periods: list[Key], check_state: CheckState) -> int:
    """The index of the first period that is unchecked, or whose verdict stands with an alarm."""
    if check_state.nights and (night := check_state.nights[-1]).alarms and night.first in periods:
        return periods.index(night.first)
    return (
        periods.index(check_state.checked) + 1 if check_state.checked in periods else len(periods)
    )
