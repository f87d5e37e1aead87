"""A profile in one file: the ZIP of its manifest and members."""

import functools
import io
import posixpath
import zipfile
from collections.abc import Callable
from typing import TypeVar

from fsspec.implementations.local import make_path_posix

from ..sources.storage.layouts import MANIFEST, MEMBERS
from ..sources.storage.requests import scrub
from .archive import ZIP_FLAWS, blaming, zipped
from .atomic import Options, load, remove, remove_old_drafts, write_whole
from .members import FIRST_WITH_MEMBERS, FORMAT, Draft, Manifest, parse_manifest

T = TypeVar("T")


class ProfileFile:
    """The checkpoint is a second file beside it, which is hidden so that it is never data."""

    def __init__(self, path: str, options: Options) -> None:
        self.name, self.path, self.options = scrub(path), path, options
        inner, chain, outer = path.partition("::")
        folder, name = posixpath.split(inner if "://" in inner else make_path_posix(inner))
        self.checkpoint = posixpath.join(folder, f".{name}.progress") + chain + outer
        self.has_checkpoint = False

    def claim(self) -> None:
        """A file has no neighbours to respect."""

    def load(self, decode: Callable[[Manifest], T]) -> T:
        return load(self.path, self.options, lambda *read: decode(open_zip(*read)))

    def write(self, draft: Draft) -> None:
        write_whole(self.path, self.options, to_zip(draft))

    def load_checkpoint(self, decode: Callable[[Manifest], T]) -> T:
        def open_checkpoint(content: bytes, subject: str) -> T:
            self.has_checkpoint = True
            return decode(open_zip(content, subject))

        return load(self.checkpoint, self.options, open_checkpoint)

    def write_checkpoint(self, draft: Draft) -> Manifest:
        content = to_zip(draft)
        write_whole(self.checkpoint, self.options, content)
        self.has_checkpoint = True
        manifest = open_zip(content, scrub(self.checkpoint))
        manifest.verifies = False
        return manifest

    def tidy(self) -> None:
        if self.has_checkpoint:
            remove(self.checkpoint, self.options)
        for path in (self.path, self.checkpoint):
            remove_old_drafts(path, self.options)


def to_zip(draft: Draft) -> bytes:
    members = ((f"{MEMBERS}/{name}", read()) for name, read in draft.members.items())
    return zipped(draft.manifest(), members)


def open_zip(content: bytes, subject: str) -> Manifest:
    """The content stays in memory, so the file may be replaced or removed afterwards."""
    with blaming(subject, FORMAT, OSError):
        archive = zipfile.ZipFile(io.BytesIO(content))
        record = parse_manifest(archive.read(MANIFEST), subject)
    if record["version"] < FIRST_WITH_MEMBERS:
        return Manifest(record, subject, archive.read)
    return Manifest(record, subject, functools.partial(_fetch, archive), verifies=True)


def _fetch(archive: zipfile.ZipFile, name: str) -> bytes:
    try:
        return archive.read(f"{MEMBERS}/{name}")
    except KeyError:
        raise FileNotFoundError(name) from None
    except (*ZIP_FLAWS, OSError, ValueError):
        return b"unreadable"  # This has another name, so the manifest tells of the damage.
