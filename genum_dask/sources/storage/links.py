"""Which links on disk are files of their own, and which are only other names for a file.

DVC and git-annex keep each content once, and link to it from every place that has it. Each of
those links holds rows of the table. A link such as `latest`, to a file that is listed too,
does not.
"""

import os
import posixpath
from collections.abc import Mapping
from typing import NamedTuple

from fsspec.implementations.local import make_path_posix

from .files import DataFile
from .store import Entry, real_path


class Targets(NamedTuple):
    """Where a link leads."""

    first: str  # This may be a link again.
    last: str


def own_path(entry: Entry) -> str:
    """Links to folders are followed, unless that would change the `key=value` parts of the path."""
    path = _located(entry.path) if entry.is_link else entry.real
    if path == entry.path:
        return path
    parts = entry.path.split("/")
    keys = [part for part in parts[:-1] if "=" in part]
    if set(keys) <= set(path.split("/")):
        return path
    start = parts.index(keys[0])
    return posixpath.join(real_path("/".join(parts[:start]) + "/"), *parts[start:])


def targets_of(entry: Entry) -> Targets:
    if not entry.is_link:
        return Targets(entry.real, entry.real)
    target = os.path.join(posixpath.dirname(entry.path), os.readlink(entry.path))
    return Targets(_located(make_path_posix(target)), entry.real)


def without_aliases(
    files: Mapping[str, DataFile], links: Mapping[str, Targets]
) -> dict[str, DataFile]:
    """`links` has those of the files that are not at their real paths. Both are by URL."""

    def content(url: str) -> str:
        return links[url].last if url in links else url

    most_keys: dict[str, int] = {}
    for url, file in files.items():
        most_keys[content(url)] = max(most_keys.get(content(url), 0), len(file.keys))

    def is_alias(url: str, file: DataFile) -> bool:
        return len(file.keys) < most_keys[content(url)] or any(
            target in files and files[target].keys == file.keys for target in links.get(url, ())
        )

    return {url: file for url, file in files.items() if not is_alias(url, file)}


def by_sole_target(files: Mapping[str, DataFile], links: Mapping[str, Targets]) -> dict[str, str]:
    """Earlier releases knew a link by its target. This gives its URL, where it can be only one."""
    urls: dict[str, list[str]] = {}
    for url in links.keys() & files.keys():
        urls.setdefault(links[url].last, []).append(url)
    return {last: own[0] for last, own in urls.items() if len(own) == 1 and last not in files}


def _located(path: str) -> str:
    """With all its links followed but the last."""
    folder, name = posixpath.split(path)
    return posixpath.join(real_path(folder), name)
