"""Where a profile is kept: in one file, or in a folder."""

import contextlib
import functools
import os
from collections.abc import Sequence

from ..sources.storage.store import Store
from ..tables.table_stats import TableStats
from . import profile_records
from .atomic import Options, Path
from .profile_file import ProfileFile
from .profile_folder import ProfileFolder
from .versions import FormatError

Container = ProfileFile | ProfileFolder


def container_at(path: Path, options: Options) -> Container:
    """A path that ends in a slash, or is a folder, holds the members as they are."""
    path = os.fspath(path)
    place = Store(path, options or {})
    if path.endswith(("/", os.sep)) or (not place.chained and place.has_folder(place.path)):
        return ProfileFolder(place, options, path)
    return ProfileFile(path, options)


def load_profile(path: Path, options: Options, reveal: Sequence[str] | None = None) -> TableStats:
    return container_at(path, options).load(
        functools.partial(profile_records.decode, reveal=reveal)
    )


def save_profile(table: TableStats, path: Path, options: Options) -> None:
    container = container_at(path, options)
    container.claim()
    if isinstance(container, ProfileFolder):  # It must know which members are in use, and sound.
        with contextlib.suppress(FileNotFoundError, FormatError):
            container.load(functools.partial(profile_records.decode_for_update, rebuild=True))
    container.write(profile_records.encode(table))
    container.tidy()
