"""The two containers of a manifest and its members: one ZIP file, or a folder."""

import contextlib
import functools
import io
import os
import posixpath
import re
import threading
import time
import zipfile
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from fsspec.implementations.local import make_path_posix

from ...sources.storage.layouts import MANIFEST, MEMBERS, has_manifest
from ...sources.storage.requests import client_lock, request, scrub
from ...sources.storage.store import Store, is_system_file
from ...tables.lazy import thread_map
from ..archive import ZIP_FLAWS, FormatError, as_format_error, zipped
from ..atomic import (
    TEMPORARY,
    Options,
    Path,
    is_long_ago,
    load,
    modified_at,
    remove,
    remove_at,
    remove_old_temporaries,
    sync_folder,
    write_at,
    write_whole,
)
from .manifest import (
    FIRST_WITH_MEMBERS,
    FORMAT,
    NAME,
    Manifest,
    PendingWrite,
    name_of,
    parse_manifest,
)

T = TypeVar("T")
_CHECKPOINT = ".checkpoint.json"
_RETIRED = ".retired"
_PURGE = ".purge"  # While this file is there, the unused members are yet to go, as after a kill.
_MEMBER_FILE = re.compile(rf"{NAME.pattern}({re.escape(_RETIRED)})?")
# Hidden files are left alone, and are no obstacle. But no profile is started beside one of these.
_OTHER_USES = {".git", ".hg", ".svn", ".hoodie"}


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

    def write(self, pending: PendingWrite) -> None:
        write_whole(self.path, self.options, to_zip(pending))

    def load_checkpoint(self, decode: Callable[[Manifest], T]) -> T:
        def open_checkpoint(content: bytes, subject: str) -> T:
            self.has_checkpoint = True
            return decode(open_zip(content, subject))

        return load(self.checkpoint, self.options, open_checkpoint)

    def write_checkpoint(self, pending: PendingWrite) -> Manifest:
        content = to_zip(pending)
        write_whole(self.checkpoint, self.options, content)
        self.has_checkpoint = True
        manifest = open_zip(content, scrub(self.checkpoint))
        manifest.verifies = False
        return manifest

    def tidy(self) -> None:
        if self.has_checkpoint:
            remove(self.checkpoint, self.options)
        for path in (self.path, self.checkpoint):
            remove_old_temporaries(path, self.options)


def to_zip(pending: PendingWrite) -> bytes:
    members = ((f"{MEMBERS}/{name}", read()) for name, read in pending.members.items())
    return zipped(pending.manifest(), members)


def open_zip(content: bytes, subject: str) -> Manifest:
    """The content stays in memory, so the file may be replaced or removed afterwards."""
    with as_format_error(subject, FORMAT, OSError):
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


class _Contents(NamedTuple):
    """The names in the folder, and in that of its members."""

    top: set[str]
    members: set[str]


class ProfileFolder:
    """One read or one update of a folder. An update only adds to it, until it swaps the manifest.

    A member that leaves the manifest gets a marker beside it, which tells when it was retired. It
    stays for a day from then, for those who still read an earlier manifest. But once a profile
    withholds more than before, every unused member may hold private values, and goes at once.
    """

    def __init__(self, store: Store, options: Options, path: str) -> None:
        self.store, self.options, self.path = store, options, path
        self.name = store.url(store.path)
        self.contents = _Contents(set(), set())
        self.present: set[str] | None = None if store.web else set()
        self.listing = threading.Lock()
        self.opened: list[Manifest] = []  # Their members are in use, or were until now.
        self.written: set[str] = set()
        self.current: set[str] | None = None  # the members of the manifest that was written
        self.withheld: list[str] = []  # as in the manifest that was opened

    def claim(self) -> None:
        """Raises unless the folder is free to be written to."""
        self.contents = top, members = self._list()
        self.present = members
        foreign = {name for name in top if name not in (MANIFEST, _CHECKPOINT, MEMBERS)}
        foreign |= {f"{MEMBERS}/{name}" for name in members if not _MEMBER_FILE.fullmatch(name)}
        if MANIFEST in top and MEMBERS not in top and not has_manifest(self.store, self.store.path):
            foreign.add(MANIFEST)
        for path in sorted(foreign):
            name = posixpath.basename(path)
            if not is_system_file(name) or (name in _OTHER_USES and MEMBERS not in top):
                raise FileExistsError(
                    f"{self.name} holds {path}, which is no part of a stored profile. Give the "
                    "profile a folder of its own, or the name of a file."
                )

    def load(self, decode: Callable[[Manifest], T]) -> T:
        try:
            manifest = self._open(MANIFEST)
        except FileNotFoundError:
            raise FileNotFoundError(f"{self.name} holds no finished profile.") from None
        self.withheld = manifest.record.get("withheld", [])
        return decode(manifest)

    def load_checkpoint(self, decode: Callable[[Manifest], T]) -> T:
        if _CHECKPOINT not in self.contents.top:
            raise FileNotFoundError(_CHECKPOINT)
        manifest = self._open(_CHECKPOINT)
        manifest.verifies = True
        return decode(manifest)

    def write_checkpoint(self, pending: PendingWrite) -> Manifest:
        self._write_members(pending)
        self._write(_CHECKPOINT, content := pending.manifest())
        return Manifest(parse_manifest(content, self.name), self.name, self._fetch)

    def write(self, pending: PendingWrite) -> None:
        self._write_members(pending)
        before, self.contents = self.contents, self._list()
        if lost := pending.members.keys() - self.contents.members:
            raise OSError(
                f"{self.name} lost its member {MEMBERS}/{min(lost)} while this job ran, so the "
                "earlier profile stands. Run the job again."
            )
        # If no manifest was opened, any member may be in use. So may those of a job beside this.
        in_use = self._sound() if self.opened else before.members
        in_use = in_use | (self.contents.members - before.members)
        retired = [name for name in in_use - pending.members.keys() if NAME.fullmatch(name)]
        if not set(pending.record["withheld"]) <= set(self.withheld):
            self._write(_PURGE, b"\n")
            self.contents.top.add(_PURGE)
        if _PURGE not in self.contents.top:
            thread_map(self._retire, retired)
        self._write(MANIFEST, pending.manifest())
        self.written |= in_use | pending.members.keys()
        self.written |= {name + _RETIRED for name in retired}
        self.current = set(pending.members)

    def tidy(self) -> None:
        """Removes a checkpoint that is done with, and what nobody has needed for a day."""
        top, members = self.contents
        if _CHECKPOINT in top and self.current is None and _PURGE not in top:
            return  # A job beside this one may be using it.
        if _CHECKPOINT in top:
            remove_at(self.store.system, self._location(_CHECKPOINT))
        self.store.system.invalidate_cache()
        if _PURGE in top:
            self._purge()
            return
        unused = members - self._sound()
        unused_members = [name for name in unused if NAME.fullmatch(name)]
        thread_map(self._remove_member, unused_members)
        leftovers = [name for name in top if _is_own_temporary(name)]
        for name in unused:
            if _is_own_temporary(name) or (
                name.endswith(_RETIRED) and _MEMBER_FILE.fullmatch(name)
            ):
                leftovers.append(f"{MEMBERS}/{name}")
        thread_map(self._remove_if_old, leftovers)

    def _purge(self) -> None:
        """Removes all that the manifest does not name, however new it is."""
        top, members = self.contents
        current = self.opened[0].named if self.current is None else self.current
        paths = [name for name in top if _is_own_temporary(name)]
        for name in members - current:
            if _MEMBER_FILE.fullmatch(name) or _is_own_temporary(name):
                paths.append(f"{MEMBERS}/{name}")
        thread_map(self._remove, paths)
        self._remove(_PURGE)

    def _open(self, name: str) -> Manifest:
        path = self.path.rstrip("/") + "/" + name
        record = load(path, self.options, lambda content, _: parse_manifest(content, self.name))
        if record["version"] < FIRST_WITH_MEMBERS:
            raise FormatError(f"{self.name} is an unpacked archive. Give the .gdp file itself.")
        self.opened.append(Manifest(record, self.name, self._fetch, self._has))
        return self.opened[-1]

    def _has(self, name: str) -> bool:
        """The list is made again if it lacks the member, which may be newer than the list."""
        with self.listing:
            if self.present is not None and name not in self.present:
                try:
                    self.present = self._names(MEMBERS)
                except PermissionError:  # A reader can do without the right to list.
                    self.present = None
            return self.present is None or name in self.present

    def _sound(self) -> set[str]:
        """The files among the members that this job has found in use, or has written."""
        return self.written.union(*(manifest.named for manifest in self.opened))

    def _write_members(self, pending: PendingWrite) -> None:
        """A file that merely has the name is written again: it may be damaged, or about to go."""
        new = pending.members.keys() - self._sound()
        if not self.store.is_flat:
            request(lambda: self.store.system.makedirs(self._location(MEMBERS), True), self.name)
        thread_map(lambda name: self._write(f"{MEMBERS}/{name}", pending.members[name]()), new)
        if self.store.local:
            sync_folder(self._location(MEMBERS))
        self.written |= new

    def _remove_member(self, name: str) -> None:
        path = f"{MEMBERS}/{name}"
        if name + _RETIRED not in self.contents.members or self._is_old(path + _RETIRED):
            self._remove_if_old(path)

    def _remove_if_old(self, path: str) -> None:
        if self._is_old(path):
            self._remove(path)

    def _remove(self, path: str) -> None:
        with client_lock(self.store.system):
            remove_at(self.store.system, self._location(path))

    def _is_old(self, path: str) -> bool:
        with client_lock(self.store.system):
            modified = modified_at(self.store.system, self._location(path))
        if modified is None and _MEMBER_FILE.fullmatch(name := posixpath.basename(path)):
            modified = self._retired_at(name.removesuffix(_RETIRED))
        return is_long_ago(modified)

    def _retire(self, name: str) -> None:
        """The marker holds its own time, for stores that keep none, such as FTP."""
        self._write(f"{MEMBERS}/{name}{_RETIRED}", b"%d" % time.time())

    def _retired_at(self, name: str) -> int | None:
        """A member whose marker is absent or tells no time is retired from now."""
        with contextlib.suppress(OSError):
            with contextlib.suppress(FileNotFoundError, ValueError):
                return int(self._fetch(name + _RETIRED))
            self._retire(name)
        return None

    def _fetch(self, name: str) -> bytes:
        """A range spares S3's client a request for the size, but an empty object has none."""
        if name == name_of(b""):
            return b""
        system, path = self.store.system, f"{MEMBERS}/{name}"
        start = 0 if self.store.is_flat else None
        with client_lock(system):
            return bytes(
                request(
                    lambda: system.cat_file(self._location(path), start=start),
                    f"{self.name}/{path}",
                )
            )

    def _write(self, path: str, content: bytes) -> None:
        with client_lock(self.store.system):
            write_at(self.store.system, self._location(path), content, f"{self.name}/{path}")

    def _list(self) -> _Contents:
        top = self._names("")
        return _Contents(top, self._names(MEMBERS) if MEMBERS in top else set())

    def _names(self, path: str) -> set[str]:
        """With the hidden ones. A folder that is not there is empty."""
        folder, system = self._location(path).rstrip("/") or "/", self.store.system
        system.invalidate_cache()
        try:
            if self.store.local:
                return set(os.listdir(folder))
            with client_lock(system):
                found = request(lambda: system.ls(folder, detail=False), self.name)
        except FileNotFoundError:
            return set()
        inside = [name.strip("/") for name in found if name.strip("/") != folder.strip("/")]
        return set(map(posixpath.basename, inside))

    def _location(self, path: str) -> str:
        return posixpath.join(self.store.path, path)


def _is_own_temporary(name: str) -> bool:
    """Whether a job that was killed left it."""
    pending = TEMPORARY.fullmatch(name)
    return bool(
        pending
        and (pending[1] in (MANIFEST, _CHECKPOINT, _PURGE) or _MEMBER_FILE.fullmatch(pending[1]))
    )


Container = ProfileFile | ProfileFolder


def container_at(path: Path, options: Options) -> Container:
    """A path that ends in a slash, or is a folder, holds the members as they are."""
    path = os.fspath(path)
    store = Store(path, options or {})
    if path.endswith(("/", os.sep)) or (not store.chained and store.has_folder(store.path)):
        return ProfileFolder(store, options, path)
    return ProfileFile(path, options)
