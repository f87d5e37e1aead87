"""Paths and URLs in a store: what is there, and what a profile calls it.

Every path has fsspec's form: absolute, and with forward slashes on Windows too. A path that the
operating system gives goes through `make_path_posix`, so that `posixpath` serves for all.
"""

import datetime
import fnmatch
import functools
import os
import posixpath
import re
import stat
from collections.abc import Iterator
from typing import Any, NamedTuple

import fsspec
from fsspec.implementations.local import LocalFileSystem, make_path_posix

from .files import DataFile
from .requests import request, scrub

_STAMPS = ("ETag", "etag", "generation", "mtime", "LastModified", "last_modified", "created")
_FLAT = {"s3", "gs", "gcs", "abfs", "az", "oss"}  # In these stores one listing covers a whole tree.
_HOSTED = {"ftp", "sftp", "ssh", "hdfs", "webhdfs", "smb"}
_WILD = re.compile(r"[*?\[]")
_LOGS = ("_delta_log", ".hoodie", "_spark_metadata")
_LITTER = {"desktop.ini", "thumbs.db", "$recycle.bin", "system volume information"}  # Windows
_LITTER |= {"__macosx", "icon\r", "lost+found", "@eadir", "__pycache__"}
_LITTER_ENDS = ".crc", "_$folder$", ":Zone.Identifier"
COMMIT_MARKER = re.compile(r"_(?P<state>started|committed)_(?P<write>(vacuum)?-?\d+)")


class Entry(NamedTuple):
    path: str
    size: int = 0
    stamp: str = ""
    folder: bool = False
    real: str = ""  # On disk, this is the path with its links followed.
    is_link: bool = False


class Store:
    """The store that a source lies in. An error of the store is never taken for an absence."""

    def __init__(self, source: str, options: dict[str, Any]) -> None:
        self.options = options
        try:
            self.system, path = fsspec.core.url_to_fs(source, **options)
        except (OSError, EOFError) as error:  # Some clients connect at once.
            raise OSError(scrub(f"Cannot open {source}: {error}")) from None
        self.local = isinstance(self.system, LocalFileSystem)
        protocols = self.system.protocol
        self.protocols = {protocols} if isinstance(protocols, str) else set(protocols)
        self.is_flat = bool(self.protocols & _FLAT)
        self.web = "http" in self.protocols
        self.path: str = path if self.web or self.local else path.rstrip("/") or path
        inner, _, outer = source.partition("::")
        self.chained = bool(outer) and not self.local
        self.prefix, self.suffix = "", ""
        if self.chained and "://" in inner:
            self.suffix = "::" + (scrub(outer) if "://" in outer else real_path(outer))
        elif self.protocols & _HOSTED and (host := re.match(r"\w+://[^/]+", scrub(source))):
            self.prefix = host[0]
        self.system.invalidate_cache()  # Object stores keep listings, which would hide new files.

    def url(self, path: str) -> str:
        if self.local:
            return real_path(path)
        if self.prefix:
            return f"{self.prefix}/{path.lstrip('/')}"
        return scrub(self.system.unstrip_protocol(path)) + self.suffix

    def file(self, entry: Entry, **more: Any) -> DataFile:
        url = entry.real or self.url(entry.path)
        return DataFile(self.system, entry.path, url, entry.size, entry.stamp, **more)

    def read(self, path: str) -> bytes:
        return bytes(request(lambda: self.system.cat_file(path), self.url(path)))

    def entry(self, path: str) -> Entry | None:
        try:
            if self.local and has_wildcard(path) and not os.path.lexists(path):
                return None  # Windows does not call such a name absent, but invalid.
            if self.local:
                return request(lambda: _on_disk(path, real_path(path), os.path.islink(path)), path)
            if self.web and path.endswith("/"):
                return Entry(path, folder=True)
            if self.is_flat and self.has_folder(path):  # An object may share its name.
                return Entry(path, folder=True)
            return _entry(path, request(lambda: self.system.info(path), self.url(path)))
        except (FileNotFoundError, NotADirectoryError):
            return None

    def has_folder(self, path: str) -> bool:
        """False too where the user may not look, as above the prefix that they were granted."""
        if self.web:
            return False
        try:
            return request(functools.partial(self._is_folder, path), self.url(path))
        except (FileNotFoundError, NotADirectoryError, PermissionError):
            return False

    def children(self, folder: str) -> list[Entry]:
        if self.local:
            return request(lambda: _scan_folder(folder), folder)
        listed = request(lambda: self.system.ls(folder, detail=True), self.url(folder))
        below = folder.strip("/") + "/" if folder.strip("/") else ""
        return [
            _entry(name, info)
            for info in listed
            if (name := info["name"].rstrip("/")).lstrip("/").startswith(below)
            and not (self.web and "?" in name)
        ]

    def below(self, folder: str, above: tuple[str, ...] = ()) -> Iterator[Entry]:
        """The files at any depth. Of a hidden folder that is a log, at least the folder."""
        if self.is_flat:
            found = request(lambda: self.system.find(folder, detail=True), self.url(folder))
            parents = {posixpath.dirname(name) for name in found}
            for name, info in found.items():
                marker = name.endswith("/") or (name in parents and not info["size"])
                if info["type"] != "directory" and not marker and name != folder:
                    yield _entry(name, info)
            return
        for entry in self.children(folder):
            name = posixpath.basename(entry.path)
            if not entry.folder or name in _LOGS:
                yield entry
            elif not is_marker(name) and (entry.real or entry.path) not in above:
                yield from self.below(entry.path, (*above, self.url(folder)))

    def matches(self, pattern: str) -> tuple[str, list[Entry]]:
        """The folder before the first wildcard, and what the pattern matches."""
        if not _WILD.search(pattern.partition("?")[0] if self.web else pattern):
            return pattern, []
        root = posixpath.dirname(_WILD.split(pattern)[0])
        if self.web or self.is_flat:  # Their clients list a whole tree, and hide no error.
            found = request(lambda: self.system.glob(pattern, detail=True), self.url(pattern))
            return root, [_entry(name, info) for name, info in found.items()]
        entries = [Entry(root, folder=True)] if not root or self.has_folder(root) else []
        for part in pattern[len(root) :].strip("/").split("/"):
            folders = [entry.path for entry in entries if entry.folder]
            if part == "**":
                entries = [entry for folder in folders for entry in self._folders(folder)]
            else:
                listed = (entry for folder in folders for entry in self.children(folder))
                entries = [
                    entry
                    for entry in listed
                    if fnmatch.fnmatchcase(posixpath.basename(entry.path), part)
                ]
        return root, entries

    def _is_folder(self, path: str) -> bool:
        """Most clients' `isdir` would take an error for an absence. That of S3 does not."""
        if self.local:
            return stat.S_ISDIR(os.stat(path).st_mode)
        if "s3" in self.protocols:
            return bool(self.system.isdir(path))
        return bool(self.system.info(path)["type"] == "directory")

    def _folders(self, folder: str) -> Iterator[Entry]:
        yield Entry(folder, folder=True)
        for entry in self.children(folder):
            if entry.folder and not entry.is_link and not is_marker(posixpath.basename(entry.path)):
                yield from self._folders(entry.path)


def real_path(path: str) -> str:
    """Of a path on disk: with its links followed."""
    return str(make_path_posix(os.path.realpath(make_path_posix(path))))


def has_wildcard(path: str) -> bool:
    return bool(_WILD.search(path))


def is_marker(name: str) -> bool:
    """Whether readers of lakes pass over a file or folder of this name."""
    return is_system_file(name) or (name.startswith("_") and "=" not in name)


def is_system_file(name: str) -> bool:
    """Whether a system or a tool may leave it in any folder, whatever that is used for."""
    return name.startswith(".") or name.endswith(_LITTER_ENDS) or name.lower() in _LITTER


def _entry(path: str, info: dict[str, Any]) -> Entry:
    if isinstance(info.get("created"), datetime.datetime):  # A listing gives it as a number.
        info = info | {"created": info["created"].timestamp()}
    stamp = next((str(info[key]) for key in _STAMPS if info.get(key)), "")
    return Entry(path, int(info.get("size") or 0), stamp, info["type"] == "directory")


def _on_disk(path: str, real: str, is_link: bool) -> Entry:
    status = os.stat(path)
    is_folder = stat.S_ISDIR(status.st_mode)
    return Entry(path, status.st_size, str(status.st_mtime), is_folder, real, is_link)


def _scan_folder(folder: str) -> list[Entry]:
    """fsspec's walk would pass over a folder that cannot be listed."""
    real, entries = real_path(folder), []
    with os.scandir(folder) as found:
        items = list(found)
    for item in items:
        path, is_link = posixpath.join(folder, item.name), item.is_symlink()
        if COMMIT_MARKER.fullmatch(item.name):  # Its name is all that counts, and it may go soon.
            entries.append(Entry(path))
        elif item.is_dir() or not is_marker(item.name):
            target = real_path(path) if is_link else posixpath.join(real, item.name)
            entries.append(_on_disk(path, target, is_link))
    return entries
