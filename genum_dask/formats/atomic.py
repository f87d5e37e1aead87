"""Whole files, read in one request and written so that they are always old or new."""

import contextlib
import functools
import os
import posixpath
import re
import stat
import time
import uuid
from collections.abc import Callable
from typing import Any, TypeVar

import fsspec
from fsspec.implementations.local import LocalFileSystem

from ..sources.storage.requests import request, retrying, scrub
from ..sources.storage.store import Store, real_path
from .archive import FormatError

T = TypeVar("T")
Path = str | os.PathLike[str]
Options = dict[str, Any] | None

TEMPORARY = re.compile(r"\.(.+)\.[0-9a-f]{32}\.tmp")  # A file has this name until it is whole.
_GRACE = 86_400  # A day's seconds outlast any reader or job, and the clocks of any two machines.
# In these stores an object appears whole, or not at all.
_ATOMIC = {"s3", "gs", "gcs", "abfs", "az", "memory"}


def options_for(path: Path, options: Options) -> Options:
    """A lake's options serve a URL, but not a local file that is named beside it."""
    return options if "://" in os.fspath(path) else None


def read_whole(path: Path, options: Options) -> bytes:
    filesystem, location = _locate(path, options)
    if not isinstance(filesystem, LocalFileSystem):
        filesystem.invalidate_cache()  # A listed size may be that of an earlier version.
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
    store = Store(os.fspath(path), options or {})
    if store.has_folder(store.path):
        raise IsADirectoryError(f"{scrub(os.fspath(path))} is a folder. Give the name of a file.")
    write_at(filesystem, location, content, os.fspath(path))
    remove_old_temporaries(path, options)


def remove_old_temporaries(path: Path, options: Options) -> None:
    """Those that killed jobs left beside this file, as far as the store lets them be found."""
    filesystem, location = _locate(path, options)
    if _is_atomic(filesystem):
        return
    if isinstance(filesystem, LocalFileSystem):
        location = real_path(location)
    folder, name = posixpath.split(location)
    with contextlib.suppress(OSError, NotImplementedError):
        for found in request(lambda: filesystem.ls(folder or "/", detail=False), folder):
            temporary = TEMPORARY.fullmatch(posixpath.basename(found))
            if temporary and temporary[1] == name and is_old(filesystem, found):
                remove_at(filesystem, found)


def is_old(filesystem: Any, location: str) -> bool:
    """Whether no job can still be using the file. False where the store cannot tell."""
    return is_long_ago(modified_at(filesystem, location))


def is_long_ago(seconds: float | None) -> bool:
    return seconds is not None and time.time() - seconds > _GRACE


def modified_at(filesystem: Any, location: str) -> float | None:
    """In seconds since 1970. None where the store cannot tell, or fails."""
    try:
        return request(lambda: _modified(filesystem, location), location)
    except OSError:
        return None


def _modified(filesystem: Any, location: str) -> float | None:
    try:
        return float(filesystem.modified(location).timestamp())
    except NotImplementedError:  # WebHDFS gives it only here, in milliseconds.
        milliseconds = filesystem.info(location).get("modificationTime")
        return None if milliseconds is None else float(milliseconds / 1000)


def write_at(filesystem: Any, location: str, content: bytes, subject: str) -> None:
    if isinstance(filesystem, LocalFileSystem):
        try:
            _write_on_disk(location, content)
        except OSError as error:
            if not error.errno:
                raise
            # It would name the temporary file, or no file at all.
            raise OSError(error.errno, error.strerror, subject) from None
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


def _temporary_name(location: str) -> str:
    folder, name = posixpath.split(location)
    return posixpath.join(folder, f".{name}.{uuid.uuid4().hex}.tmp")


def _write_on_disk(location: str, content: bytes) -> None:
    old = os.stat(location) if os.path.exists(location) else None
    if old and not stat.S_ISREG(old.st_mode):  # A pipe or a device must stay one.
        with open(location, "wb") as file:
            file.write(content)
        return
    location = real_path(location)  # It writes through a link, as `open` would.
    os.makedirs(posixpath.dirname(location), exist_ok=True)
    temporary = _temporary_name(location)
    try:
        # It is made with the old file's mode, so it is never more open, even if chmod fails.
        mode = stat.S_IMODE(old.st_mode) if old else 0o666
        with open(temporary, "xb", opener=functools.partial(os.open, mode=mode)) as file:
            if old:
                # Only root may give a file away, and some mounts have one mode for all files.
                with contextlib.suppress(OSError, AttributeError):
                    os.chown(temporary, old.st_uid, old.st_gid)
                with contextlib.suppress(OSError):
                    os.chmod(temporary, mode)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _replace_on_disk(temporary, location)
    finally:
        with contextlib.suppress(OSError):
            os.remove(temporary)


def _replace_on_disk(temporary: str, location: str) -> None:
    """Windows refuses while a reader or a virus scanner has the old file open."""
    retrying(_is_in_use)(os.replace, temporary, location)


def _is_in_use(error: BaseException) -> bool:
    return isinstance(error, PermissionError) and bool(getattr(error, "winerror", None))


def _is_atomic(filesystem: Any) -> bool:
    protocols = filesystem.protocol
    return bool(_ATOMIC & ({protocols} if isinstance(protocols, str) else set(protocols)))


def _write_in_store(filesystem: Any, location: str, content: bytes) -> None:
    if _is_atomic(filesystem):
        filesystem.pipe_file(location, content)
        return
    temporary = _temporary_name(location)
    try:
        filesystem.pipe_file(temporary, content)
        _replace(filesystem, temporary, location)
    except BaseException:
        with contextlib.suppress(Exception):
            filesystem.rm_file(temporary)
        raise


def _replace(filesystem: Any, temporary: str, location: str) -> None:
    """Where a rename does not replace, the old file steps aside until the new one is in place."""
    try:
        _rename(filesystem, temporary, location)
        return
    except Exception:
        if not (_exists(filesystem, location) and _exists(filesystem, temporary)):
            raise
    old = _temporary_name(location)
    _rename(filesystem, location, old)
    try:
        _rename(filesystem, temporary, location)
    except BaseException:
        _rename(filesystem, old, location)
        raise
    remove_at(filesystem, old)


def _rename(filesystem: Any, source: str, target: str) -> None:
    """The client of WebHDFS does not tell when a rename was refused."""
    filesystem.mv(source, target)
    if _exists(filesystem, source):
        raise PermissionError("it did not rename the file")


def _exists(filesystem: Any, location: str) -> bool:
    """fsspec's own `exists` takes any error for an absence."""
    filesystem.invalidate_cache()
    try:
        filesystem.info(location)
    except FileNotFoundError:
        return False
    return True
