"""Whole files, read in one request and written so that they are always old or new."""

import contextlib
import os
import posixpath
import uuid
from collections.abc import Iterator
from typing import IO, Any

import fsspec
from fsspec.implementations.local import LocalFileSystem

Path = str | os.PathLike[str]
Options = dict[str, Any] | None


def options_for(path: Path, options: Options) -> Options:
    """A lake's options serve a URL, but not a local file that is named beside it."""
    return options if "://" in os.fspath(path) else None


@contextlib.contextmanager
def _atomic_write(path: Path, options: Options) -> Iterator[IO[bytes]]:
    """Write beside the target and then move, so that the target is always old or new, and whole."""
    filesystem, location = fsspec.core.url_to_fs(os.fspath(path), **(options or {}))
    on_disk = isinstance(filesystem, LocalFileSystem)
    if on_disk:
        location = os.path.realpath(location)  # write through a link, as `open` would
    folder, name = posixpath.split(location)
    if filesystem.isdir(location):
        raise IsADirectoryError(f"{os.fspath(path)} is a folder. Give the name of a file.")
    if on_disk:
        filesystem.makedirs(folder, exist_ok=True)
    draft = posixpath.join(folder, f".{name}.{uuid.uuid4().hex}.tmp")
    try:
        with filesystem.open(draft, "wb") as file:
            yield file
            if on_disk:
                file.flush()
                os.fsync(file.fileno())
        if on_disk:
            os.replace(draft, location)
        else:
            filesystem.cp_file(draft, location)
    finally:
        with contextlib.suppress(OSError):
            filesystem.rm_file(draft)


def read_whole(path: Path, options: Options) -> bytes:
    filesystem, location = fsspec.core.url_to_fs(os.fspath(path), **(options or {}))
    return bytes(filesystem.cat_file(location))


def write_whole(path: Path, options: Options, content: bytes) -> None:
    with _atomic_write(path, options) as file:
        file.write(content)
