"""Summaries on disk: a ZIP archive of a JSON manifest and packed tables. See docs/formats.md."""

import contextlib
import json
import os
import posixpath
import uuid
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import IO, Any, NamedTuple, TypeVar

import fsspec
import numpy as np
import pyarrow as pa
from fsspec.implementations.local import LocalFileSystem

from .jsonform import FormatError, check_header, decode_type, encode_type
from .kernels.cells import COUNT, EXACT, HIGH, LOW
from .summary import Summary
from .tally import Tally

Path = str | os.PathLike[str]
Options = dict[str, Any] | None
T = TypeVar("T")

VERSION = 1
_SUMMARY_FORMAT = "genum_dask.summary"
_MANIFEST = "manifest.json"
_CELLS = "cells.zst"


class Packed(NamedTuple):
    """A summary as it is stored, in about half of the memory."""

    record: dict[str, Any]
    cells: bytes


def pack(summary: Summary) -> Packed:
    table = summary._tally.table
    fields = np.empty((3, len(table)), "<i8")
    fields[LOW] = table[:, LOW]
    fields[LOW, 1:] -= table[:-1, HIGH]
    fields[HIGH] = table[:, HIGH] - table[:, LOW]
    fields[COUNT] = table[:, COUNT]
    planes = fields.view(np.uint8).reshape(3, len(table), 8).transpose(0, 2, 1).copy()
    record = {
        "name": summary.name,
        "type": encode_type(summary._type),
        "cells": len(table),
        "shift": summary._tally.shift,
        "max_cells": summary.max_cells,
        "n": summary.n,
        "n_missing": summary.n_missing,
        "n_infinite": summary.n_infinite,
        "n_outside": summary.n_outside,
        "range": list(summary._range),
        "fences": list(summary._fences),
    }
    return Packed(record, pa.compress(planes.reshape(-1), "zstd", asbytes=True))


def unpack(packed: Packed) -> Summary:
    record, size = packed.record, packed.record["cells"]
    planes = np.frombuffer(pa.decompress(packed.cells, 24 * size, "zstd"), np.uint8)
    fields = planes.reshape(3, 8, size).transpose(0, 2, 1).copy().view("<i8").reshape(3, size)
    table = np.empty((size, 3), np.int64)
    table[:, HIGH] = np.cumsum(fields[LOW] + fields[HIGH])
    table[:, LOW] = table[:, HIGH] - fields[HIGH]
    table[:, COUNT] = fields[COUNT]
    ordered = (table[1:, LOW] > table[:-1, HIGH]).all() and (table[:, LOW] <= table[:, HIGH]).all()
    counted = (fields[COUNT] > 0).all() and fields[COUNT].sum() == record["n"]
    if not (ordered and counted and EXACT <= record["shift"] < 64):
        raise ValueError("its cells do not match its manifest")
    return Summary(
        decode_type(record["type"]),
        Tally(table, record["shift"]),
        n=int(record["n"]),
        n_missing=int(record["n_missing"]),
        n_infinite=int(record["n_infinite"]),
        n_outside=int(record["n_outside"]),
        max_cells=record["max_cells"],
        name=record["name"],
        _range=tuple(record["range"]),
        _fences=tuple(record["fences"]),
    )


def options_for(path: Path, options: Options) -> Options:
    """A lake's options serve a URL, but not a local file that is named beside it."""
    return options if "://" in os.fspath(path) else None


def save_summary(summary: Summary, path: Path, storage_options: Options) -> None:
    record, cells = pack(summary)
    write_archive(path, storage_options, _SUMMARY_FORMAT, record, {_CELLS: cells})


def load_summary(path: Path, storage_options: Options) -> Summary:
    return read_archive(
        path,
        storage_options,
        _SUMMARY_FORMAT,
        lambda record, read: unpack(Packed(record, read(_CELLS))),
    )


def write_archive(
    path: Path, options: Options, name: str, record: dict[str, Any], members: Mapping[str, bytes]
) -> None:
    manifest = json.dumps({"format": name, "version": VERSION, **record}, allow_nan=False)
    with atomic_write(path, options) as file, zipfile.ZipFile(file, "w") as archive:
        # A bare ZipInfo has a fixed date, so the same content gives the same bytes.
        archive.writestr(zipfile.ZipInfo(_MANIFEST), manifest, zipfile.ZIP_DEFLATED, 1)
        for member, content in members.items():
            archive.writestr(zipfile.ZipInfo(member), content)


def read_archive(
    path: Path,
    options: Options,
    name: str,
    decode: Callable[[dict[str, Any], Callable[[str], bytes]], T],
) -> T:
    """`decode` gets the manifest, and a function that reads a member and checks its CRC."""
    filesystem, location = fsspec.core.url_to_fs(os.fspath(path), **(options or {}))
    flaws = zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, pa.ArrowException, OSError
    with filesystem.open(location, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                record = json.loads(archive.read(_MANIFEST))
                check_header(record, name, VERSION, os.fspath(path))
                return decode(record, archive.read)
        except FormatError:
            raise
        except (*flaws, LookupError, TypeError, ValueError) as error:
            raise FormatError(
                f"{os.fspath(path)} is damaged, or is not a {name} ({error}). Restore it from a "
                "copy, or make it again from the data."
            ) from None


@contextlib.contextmanager
def atomic_write(path: Path, options: Options) -> Iterator[IO[bytes]]:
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
