"""Finds the data files of a lake, and what their paths say about them."""

import os
import posixpath
import re
from collections.abc import Sequence
from typing import IO, Any, NamedTuple
from urllib.parse import unquote

import fsspec
from fsspec.implementations.local import LocalFileSystem

_PARQUET = re.compile(r"\.(parquet|parq|pq)$", re.IGNORECASE)
_COMPRESSED = r"(\.(gz|bz2|xz|zst|zip))?$"
_CSV = re.compile(r"\.(csv|tsv|psv)" + _COMPRESSED, re.IGNORECASE)
_TEXT = re.compile(r"\.(txt|dat)" + _COMPRESSED, re.IGNORECASE)
_STAMPS = ("ETag", "etag", "generation", "mtime", "LastModified", "last_modified", "created")
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


class DataFile(NamedTuple):
    filesystem: Any
    path: str
    url: str  # what a profile knows the file by
    size: int
    stamp: str  # changes when the file does
    parquet: bool
    keys: dict[str, str | None]  # from Hive folders

    def open(self, **options: Any) -> IO[bytes]:
        return self.filesystem.open(self.path, "rb", **options)  # type: ignore[no-any-return]


class BadFileError(ValueError):
    def __init__(self, url: str, cause: object) -> None:
        super().__init__(url, " ".join(str(cause).split()).rstrip("."))
        self.url, self.cause = self.args

    def __str__(self) -> str:
        return (
            f"Cannot read {self.url}: {self.cause}. To leave such files out, pass "
            "skip_bad_files=True (--skip-bad-files)."
        )


def is_data_name(path: str) -> bool:
    return bool(_PARQUET.search(path) or _CSV.search(path))


def find_files(
    sources: Sequence[str | os.PathLike[str]], storage_options: dict[str, Any] | None
) -> list[DataFile]:
    found: dict[str, DataFile] = {}
    for source in sources:
        files = _find(os.fspath(source), storage_options or {})
        if not files:
            raise FileNotFoundError(f"Found no Parquet or CSV file at {source}. Check the path.")
        found |= {file.url: file for file in files}
    return [found[url] for url in sorted(found)]


def _find(source: str, options: dict[str, Any]) -> list[DataFile]:
    filesystem, path = fsspec.core.url_to_fs(source, **options)
    filesystem.invalidate_cache()  # object stores keep listings, which would hide new files
    root = path.rstrip("/")
    try:
        info = filesystem.info(path)
    except FileNotFoundError:
        if not re.search(r"[*?\[]", path):
            return []
        root = posixpath.dirname(re.split(r"[*?\[]", path)[0])
        entries: dict[str, Any] = {}
        for match, info in filesystem.glob(path, detail=True).items():
            entries |= _below(filesystem, match) if info["type"] == "directory" else {match: info}
    else:
        if info["type"] != "directory":
            parquet = bool(_PARQUET.search(path)) or _has_magic(filesystem, path)
            return [_describe(filesystem, path, info, parquet, [])]
        entries = _below(filesystem, root)

    files, texts = [], []
    for name, info in entries.items():
        *folders, base = name[len(root) :].strip("/").split("/")
        if any(map(_is_marker, [*folders, base])):
            continue
        if _CSV.search(base):
            files.append(_describe(filesystem, name, info, False, folders))
        elif _TEXT.search(base):
            texts.append(_describe(filesystem, name, info, False, folders))
        elif _PARQUET.search(base) or (info["size"] and _has_magic(filesystem, name)):
            files.append(_describe(filesystem, name, info, True, folders))
    return files or texts  # beside real data, a text file is a note


def _below(filesystem: Any, folder: str, above: tuple[str, ...] = ()) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for name, info in filesystem.find(folder, detail=True).items():
        if info.get("islink") and os.path.isdir(name):
            if (target := os.path.realpath(name)) not in (*above, os.path.realpath(folder)):
                entries |= _below(filesystem, name, (*above, target))
        elif info["type"] != "directory" and not name.endswith("/"):
            entries[name] = info
    return entries


def _is_marker(name: str) -> bool:
    return (
        name.startswith(".") or (name.startswith("_") and "=" not in name) or name.endswith(".crc")
    )


def _has_magic(filesystem: Any, path: str) -> bool:
    return bool(filesystem.cat_file(path, start=0, end=4) == b"PAR1")


def _describe(
    filesystem: Any, path: str, info: dict[str, Any], parquet: bool, folders: list[str]
) -> DataFile:
    pairs = [map(unquote, folder.split("=", 1)) for folder in folders if "=" in folder]
    keys = {key: None if value == _HIVE_NULL else value for key, value in pairs}
    url = filesystem.unstrip_protocol(path)
    if isinstance(filesystem, LocalFileSystem):
        url = os.path.realpath(path)
        info = filesystem.info(url) if info.get("islink") else info
    stamp = next((str(info[key]) for key in _STAMPS if info.get(key)), "")
    return DataFile(filesystem, path, url, int(info["size"] or 0), stamp, parquet, keys)
