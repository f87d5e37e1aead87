"""Whole files, read in one request and written so that they are always old or new."""

import contextlib
import os
import posixpath
import re
import stat
import uuid
from collections.abc import Callable
from typing import Any, TypeVar

import fsspec
from fsspec.implementations.local import LocalFileSystem

from ..sources.store import request, scrub
from .versions import FormatError

T = TypeVar("T")
Path = str | os.PathLike[str]
Options = dict[str, Any] | None

DRAFT = re.compile(r"\.(.+)\.[0-9a-f]{32}\.tmp")  # A file has this name until it is whole.
_ATOMIC = {"s3", "gs", "gcs", "abfs", "az", "memory"}  # an object appears whole, or not at all


def options_for(path: Path, options: Options) -> Options:
    """A lake's options serve a URL, but not a local file that is named beside it."""
    return options if "://" in os.fspath(path) else None


def read_whole(path: Path, options: Options) -> bytes:
    filesystem, location = _locate(path, options)
    if not isinstance(filesystem, LocalFileSystem):
        filesystem.invalidate_cache()  # a listed size may be that of an earlier version
    return bytes(request(lambda: filesystem.cat_file(location), os.fspath(path)))


def load(path: Path, options: Options, decode: Callable[[bytes, str], T]) -> T:
    """A client that fetches by size can mix two versions of a file that was just rewritten."""
    content = read_whole(path, options)
    while True:
        try:
            return decode(content, scrub(os.fspath(path)))
        except FormatError:
            earlier, content = content, read_whole(path, options)
            if content == earlier:
                raise


def write_whole(path: Path, options: Options, content: bytes) -> None:
    filesystem, location = _locate(path, options)
    if filesystem.isdir(location):
        raise IsADirectoryError(f"{scrub(os.fspath(path))} is a folder. Give the name of a file.")
    write_at(filesystem, location, content, os.fspath(path))


def write_at(filesystem: Any, location: str, content: bytes, subject: str) -> None:
    if isinstance(filesystem, LocalFileSystem):
        try:
            _write_on_disk(location, content)
        except OSError as error:
            if error.errno and not error.filename:  # The error of a full disk names no file.
                error.filename = subject
            raise
    else:
        request(lambda: _write_in_store(filesystem, location, content), subject)


def remove(path: Path, options: Options) -> None:
    remove_at(*_locate(path, options))


def remove_at(filesystem: Any, location: str) -> None:
    """If it is there, and may be removed."""
    with contextlib.suppress(OSError, NotImplementedError):
        request(lambda: filesystem.rm_file(location), location)


def sync_folder(folder: str) -> None:
    """Makes the names in a folder on disk outlast a loss of power, where the system can."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _locate(path: Path, options: Options) -> tuple[Any, str]:
    return fsspec.core.url_to_fs(os.fspath(path), **(options or {}))  # type: ignore[no-any-return]


def _draft(location: str) -> str:
    folder, name = posixpath.split(location)
    return posixpath.join(folder, f".{name}.{uuid.uuid4().hex}.tmp")


def _write_on_disk(location: str, content: bytes) -> None:
    old = os.stat(location) if os.path.exists(location) else None
    if old and not stat.S_ISREG(old.st_mode):  # a pipe or a device must stay one
        with open(location, "wb") as file:
            file.write(content)
        return
    location = os.path.realpath(location)  # write through a link, as `open` would
    os.makedirs(os.path.dirname(location), exist_ok=True)
    draft = _draft(location)
    try:
        with open(draft, "xb") as file:
            if old:
                with contextlib.suppress(OSError, AttributeError):  # only root may give a file away
                    os.chown(draft, old.st_uid, old.st_gid)
                os.chmod(draft, stat.S_IMODE(old.st_mode))
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, location)
    finally:
        with contextlib.suppress(OSError):
            os.remove(draft)


def _write_in_store(filesystem: Any, location: str, content: bytes) -> None:
    protocols = filesystem.protocol
    if _ATOMIC & ({protocols} if isinstance(protocols, str) else set(protocols)):
        filesystem.pipe_file(location, content)
        return
    draft = _draft(location)
    try:
        filesystem.pipe_file(draft, content)
        filesystem.mv(draft, location)
    except BaseException:
        with contextlib.suppress(Exception):
            filesystem.rm_file(draft)
        raise
