"""The container of summaries and profiles: a ZIP of a JSON manifest and packed members."""

import io
import json
import zipfile
import zlib
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import pyarrow as pa

from .versions import FormatError, check_header

T = TypeVar("T")
Member = Callable[[str], bytes]  # reads a member, and checks its CRC

_MANIFEST = "manifest.json"
_FLAWS = zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, pa.ArrowException, OSError


def build_archive(
    name: str, version: int, record: dict[str, Any], members: Mapping[str, bytes]
) -> bytes:
    manifest = json.dumps({"format": name, "version": version, **record}, allow_nan=False)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        # A bare ZipInfo has a fixed date, so the same content gives the same bytes.
        archive.writestr(zipfile.ZipInfo(_MANIFEST), manifest, zipfile.ZIP_DEFLATED, 1)
        for member, packed in members.items():
            archive.writestr(zipfile.ZipInfo(member), packed)
    return content.getvalue()


def open_archive(
    content: bytes,
    subject: str,
    name: str,
    newest: int,
    decode: Callable[[dict[str, Any], Member], T],
) -> T:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            record = json.loads(archive.read(_MANIFEST))
            check_header(record, name, newest, subject)
            return decode(record, archive.read)
    except FormatError:
        raise
    except (*_FLAWS, LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise FormatError(
            f"{subject} is damaged, or is not a {name} ({error}). Restore it from a copy, or make "
            "it again from the data."
        ) from None
