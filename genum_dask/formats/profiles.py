"""Loads a profile of any version from its container, and saves one as the current version."""

import contextlib
import functools
from collections.abc import Sequence
from typing import NamedTuple

from ..tables.check_state import CheckState
from ..tables.origin import Origin, Segment
from ..tables.table_stats import TableStats
from .archive import FormatError
from .atomic import Options, Path
from .legacy import versions
from .profile import records
from .profile.containers import ProfileFolder, container_at
from .profile.manifest import FORMAT, VERSION, Manifest, MemberError


class Stored(NamedTuple):
    """What an update starts from."""

    origin: Origin
    segments: list[Segment]
    table: TableStats | None  # None if some of it is lost, and the segments are those that are not
    is_current: bool = True  # whether it has the current format
    check_state: CheckState = CheckState()  # It outlasts the loss of members.


def load_profile(path: Path, options: Options, reveal: Sequence[str] | None = None) -> TableStats:
    return container_at(path, options).load(functools.partial(decode, reveal=reveal))


def save_profile(table: TableStats, path: Path, options: Options) -> None:
    container = container_at(path, options)
    container.claim()
    if isinstance(container, ProfileFolder):  # It must know which members are in use, and sound.
        with contextlib.suppress(FileNotFoundError, FormatError):
            container.load(functools.partial(decode_for_update, rebuild=True))
    container.write(records.encode(table))
    container.tidy()


def decode(manifest: Manifest, reveal: Sequence[str] | None = None) -> TableStats:
    """The private columns of an earlier version are chosen now, but for those to `reveal`."""
    table = decode_as_stored(manifest)
    return table if _is_current(manifest) else versions.made_private(table, reveal)


def decode_as_stored(manifest: Manifest) -> TableStats:
    if "terms" in manifest.record:
        raise FormatError(f"{manifest.subject} is not a {FORMAT}: it holds an unfinished scan.")
    return records.decode(manifest) if _is_current(manifest) else versions.decode(manifest)


def decode_for_update(
    manifest: Manifest, rebuild: bool, reveal: Sequence[str] | None = None
) -> Stored:
    """A rebuild reads every member, and does without those that are missing or damaged."""
    manifest.verifies |= rebuild
    is_current = _is_current(manifest)
    try:
        table = decode(manifest, reveal)
    except MemberError:
        if not rebuild:
            raise
        current = manifest if is_current else versions.Version4(manifest)
        origin, segments, state = records.decode_remains(current)
        return Stored(origin, segments, None, check_state=state)
    return Stored(table.origin, list(table.all_segments()), table, is_current, table.check_state)


def _is_current(manifest: Manifest) -> bool:
    return bool(manifest.record["version"] == VERSION)
