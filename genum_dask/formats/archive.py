"""What the formats share: a header with a version, one error for damage, and the ZIP container."""

import contextlib
import io
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import msgspec
import pyarrow as pa

from ..sources.storage.layouts import MANIFEST

Member = Callable[[Any], bytes]  # This reads the bytes to which a record refers.

ZIP_FLAWS = zipfile.BadZipFile, zlib.error, EOFError, RuntimeError
_RECORD_FLAWS = LookupError, TypeError, ValueError, AttributeError, ArithmeticError, SyntaxError


class FormatError(ValueError):
    """Stored data that this release cannot read."""


def check_header(record: Any, expected: str, newest: int, subject: str) -> None:
    found = record.get("format") if isinstance(record, dict) else None
    if found != expected:
        what = f"a {found}" if isinstance(found, str) else "something else"
        raise FormatError(f"{subject} is not a {expected}: it holds {what}.")
    version = record.get("version")
    if not isinstance(version, int) or version < 1:
        raise FormatError(f"{subject} is damaged: it has no format version.")
    if version > newest:
        raise FormatError(
            f"{subject} has format version {version}, which is newer than version {newest}, the "
            "last that this release reads. Upgrade genum_dask."
        )


def zipped(manifest: bytes, members: Iterable[tuple[str, bytes]]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        # A bare ZipInfo has a fixed date, so the same content gives the same bytes.
        archive.writestr(zipfile.ZipInfo(MANIFEST), manifest, zipfile.ZIP_DEFLATED, 1)
        for member, packed in members:
            archive.writestr(zipfile.ZipInfo(member), packed)
    return content.getvalue()


@contextlib.contextmanager
def as_format_error(subject: str, expected: str, *more: type[Exception]) -> Iterator[None]:
    """Takes an error in decoding for damage. `more` may add OSError, where no store is asked."""
    try:
        yield
    except FormatError:
        raise
    except (*ZIP_FLAWS, *_RECORD_FLAWS, pa.ArrowException, msgspec.MsgspecError, *more) as error:
        raise FormatError(
            f"{subject} is damaged, or is not a {expected} ({error}). Restore it from a copy, or "
            "make it again from the data."
        ) from None
