"""The columns that Hive's `key=value` folders stand for."""

import functools
from urllib.parse import unquote

import pyarrow as pa

from ..values.reasons import Reason
from .csv_options import AmbiguousError, Conventions
from .logs.snapshots import NO_KEY
from .read_request import ReadRequest
from .readers.csv import parsing
from .storage.files import DataFile


@functools.lru_cache(64)
def keys_of(below: str, root: str, read_request: ReadRequest | None) -> dict[str, str | None]:
    """Of the keys above the root, a single path gives only those that `read_request` names.

    Two days' folders, when compared, would otherwise always differ in `day`.
    """
    above: list[str] = []
    for folder in reversed(root.split("/")):
        if "=" not in folder:
            break
        key = unquote(folder.partition("=")[0])
        if read_request is None or read_request.steers(key) or key in (read_request.columns or ()):
            above.insert(0, folder)
    pairs = [
        map(unquote, folder.split("=", 1))
        for folder in (*above, *below.split("/"))
        if "=" in folder
    ]
    return {key: None if value in NO_KEY else value for key, value in pairs}


def typed_keys(files: list[DataFile]) -> dict[str, dict[str | None, pa.Array]]:
    """Each key's values, in one type for the whole lake."""
    spellings_of: dict[str, dict[str | None, None]] = {}
    for file in files:
        for key, spelt in file.keys.items():
            spellings_of.setdefault(key, {})[spelt] = None
    typed = {}
    for key, spelt_values in spellings_of.items():
        text = pa.array(list(spelt_values), pa.string())
        try:
            values = parsing.parse(text, Conventions("."))
        except AmbiguousError:
            values = text
        if isinstance(values, Reason) or not _keeps_distinct(values, text):
            values = text
        typed[key] = {spelt: values.take([index]) for index, spelt in enumerate(spelt_values)}
    return typed


def _keeps_distinct(values: pa.Array, text: pa.Array) -> bool:
    """Whether the type is surely the keys' own: `NO` is a country, and 1.10 is not 1.1."""
    if pa.types.is_boolean(values.type):
        return {word.lower() for word in text.drop_null().to_pylist()} <= {"true", "false"}
    if pa.types.is_floating(values.type):
        plain = {word.removesuffix(".0") for word in text.drop_null().to_pylist()}
        return len(values.drop_null().unique()) == len(plain)
    return True
