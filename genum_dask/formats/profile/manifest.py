"""A manifest and its members, which are named by their content and so never change."""

import hashlib
import json
import re
import zlib
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ...sources.storage.layouts import MEMBERS
from ...tables.lazy import thread_map
from ..archive import FormatError, as_format_error, check_header

FORMAT, VERSION = "genum_dask.profile", 5
FIRST_WITH_MEMBERS = 4  # Earlier versions are ZIP files whose manifest has all the records.
NAME = re.compile(r"[0-9a-f]{32}")  # the first 128 bits of the content's SHA-256
_GZIP = 31  # This value of zlib's `wbits` gives a file that `zcat` reads.
Record = dict[str, Any]


class MemberError(FormatError):
    """A member is missing or damaged. A rebuild can make it again."""


def name_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


class PendingWrite(NamedTuple):
    """What is to be stored. A member that is stored already is read only if it must be copied."""

    record: Record
    members: dict[str, Callable[[], bytes]]

    def add(self, content: bytes) -> str:
        name = name_of(content)
        self.members[name] = lambda: content
        return name

    def add_json(self, record: Record) -> str:
        return self.add(zlib.compress(json.dumps(record, allow_nan=False).encode(), 1, _GZIP))

    def manifest(self) -> bytes:
        record = {"format": FORMAT, "version": VERSION, **self.record}
        return json.dumps(record | {"checksum": _checksum(record)}).encode()


class Manifest:
    """An open manifest, through which its members are read.

    `fetch` gives a member's content or raises FileNotFoundError. `has` tells whether a member
    is there, or may be. With `verifies`, each is read as soon as it
    is named, so that no damage stays unseen.
    """

    def __init__(
        self,
        record: Record,
        subject: str,
        fetch: Callable[[str], bytes],
        has: Callable[[str], bool] = lambda _: True,
        verifies: bool = False,
    ) -> None:
        self.record, self.subject = record, subject
        self.fetch, self.has, self.verifies = fetch, has, verifies
        self.named: set[str] = set()  # `require` has accepted these members.

    def require(self, names: Iterable[str]) -> None:
        """Raises unless they are all there."""
        new = [name for name in dict.fromkeys(map(self._checked, names)) if name not in self.named]
        for name in new:
            if not self.has(name):
                raise _flaw(self.subject, name, "is missing")
        if self.verifies:
            thread_map(lambda name: len(self.read(name)), new)
        self.named.update(new)

    def read(self, name: str) -> bytes:
        try:
            content = self.fetch(self._checked(name))
        except FileNotFoundError:
            flaw = "is missing, or was removed by an update since the profile was opened"
            raise _flaw(self.subject, name, flaw) from None
        if name_of(content) != name:
            raise _flaw(self.subject, name, "is not as it was written")
        return content

    def read_json(self, name: str) -> Record:
        content = self.read(name)
        with as_format_error(self.subject, FORMAT):
            return dict(json.loads(zlib.decompress(content, _GZIP)))

    def _checked(self, name: Any) -> str:
        """Only such a name becomes a path, so a manifest cannot point outside its folder."""
        if not isinstance(name, str) or not NAME.fullmatch(name):
            raise FormatError(f"{self.subject} is damaged: {name!r} is not the name of a member.")
        return name


def parse_manifest(content: bytes, subject: str) -> Record:
    with as_format_error(subject, FORMAT):
        record: Record = json.loads(content)
        check_header(record, FORMAT, VERSION, subject)
        has_checksum = record["version"] >= FIRST_WITH_MEMBERS
        if has_checksum and record.pop("checksum") != _checksum(record):
            raise ValueError("its manifest is not as it was written")
        return record


def _flaw(subject: str, name: str, flaw: str) -> MemberError:
    return MemberError(
        f"{subject} is damaged: its member {MEMBERS}/{name} {flaw}. Update it with rebuild=True "
        "(--rebuild) to count those rows again, or restore it from a copy."
    )


def _checksum(record: Record) -> str:
    return name_of(json.dumps(record, allow_nan=False).encode())
