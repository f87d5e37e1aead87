"""The names of a group's key: as it is shown, as a profile stores it, and as users ask for it."""

import collections
import contextlib
import datetime
import decimal
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from .group_keys import is_model_time, plain_key, shortest

T = TypeVar("T")
StoredKey = str | int | float | bool | None

_NAMED_KEYS = 8  # An error lists this many keys, which fit a line.
_INSTANT = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d[\d:.]*(Z|[-+][\d:]+)?)?")
_DURATION = re.compile(r"-?\d+ days?,? \+?\d\d?:\d\d:[\d.]+|\d\d?:\d\d:[\d.]+")


def key_labels(keys: Sequence[Any]) -> list[str]:
    """A label for each key that no other has. Those that would look alike get Python's spelling."""
    labels = list(map(_label, keys))
    times = collections.Counter(labels)
    labels = [
        label if times[label] == 1 or key is None else repr(key)
        for key, label in zip(keys, labels, strict=True)
    ]
    return labels if len(set(labels)) == len(labels) else list(map(repr, keys))


def _label(key: Any) -> str:
    if isinstance(key, tuple):
        return ", ".join(map(_label, key))
    if key is None:
        return "(missing)"
    if isinstance(key, float):
        return repr(key).removesuffix(".0")
    if isinstance(key, datetime.datetime) or is_model_time(key):
        return str(key).removesuffix(" 00:00:00")
    return str(key) or '""'


def stored_key(key: Any) -> StoredKey:
    """A plain key as a value of JSON, which is the same whatever type each file gave it."""
    if isinstance(key, bytes):
        return key.decode(errors="backslashreplace")
    if isinstance(key, float | decimal.Decimal):
        if not math.isfinite(key):
            return str(key)
        return int(key) if key == int(key) else float(key)
    if isinstance(key, datetime.timedelta) and getattr(key, "unit", "ns") != "ns":
        return datetime.timedelta.__str__(key)
    return key if key is None or isinstance(key, str | int) else _label(key)


class KeyIndex:
    """Finds a key by any of its names: a day by a date, a timestamp, or text such as 2013-01-05."""

    def __init__(self, keys: Iterable[Any]) -> None:
        self.indices = {key: index for index, key in enumerate(keys)}
        self._by_name: dict[Any, int | None] | None = None

    def find(self, key: Any) -> int | None:
        """The index of a user's key. None if no key has that name, or several have."""
        try:
            key = plain_key(key)
        except TypeError:
            return None
        if key in self.indices:
            return self.indices[key]
        if self._by_name is None:
            self._by_name = self._names()
        return self._by_name.get(_name(key))

    def require(self, key: Any) -> int:
        if (index := self.find(key)) is not None:
            return index
        some = "; ".join(key_labels(list(self.indices)[:_NAMED_KEYS]))
        more = "; ..." if len(self.indices) > _NAMED_KEYS else ""
        raise KeyError(f"There is no group {key!r}. The keys are: {some or 'none'}{more}")

    def _names(self) -> dict[Any, int | None]:
        """A zoned time is also known by its wall clock."""
        names: dict[Any, int | None] = {}
        for key, index in self.indices.items():
            for name in {_name(key), _name(key, by_wall_clock=True)}:
                names[name] = None if name in names else index
        return names


def _name(key: Any, by_wall_clock: bool = False) -> Any:
    """What all the names of one key have in common."""
    import pandas as pd

    if isinstance(key, tuple):
        return tuple(_name(part, by_wall_clock) for part in key)
    name = shortest(stored_key(key), "float32")
    if not isinstance(name, str):
        return name
    with contextlib.suppress(ValueError):  # A model's calendar has a 30th of February.
        if _DURATION.fullmatch(name):
            return pd.Timedelta(name)
        if _INSTANT.fullmatch(name):
            instant = pd.Timestamp(name)
            return instant.tz_localize(None) if by_wall_clock else instant
    return name.replace("T", " ").removesuffix(" 00:00:00") if _INSTANT.fullmatch(name) else name


class ByKey(dict[Any, T]):
    """A dict that finds its keys as `KeyIndex` does, and pickles as a plain one."""

    def __init__(self, items: dict[Any, T]) -> None:
        super().__init__(items)
        self._keys, self._index = list(items), KeyIndex(items)

    def __reduce__(self) -> tuple[type, tuple[dict[Any, T]]]:
        return dict, (dict(self),)

    def __missing__(self, key: Any) -> T:
        index = self._index.find(key)
        if index is None or not super().__contains__(self._keys[index]):
            raise KeyError(key)
        return self[self._keys[index]]

    def __contains__(self, key: object) -> bool:
        return self.get(key, self) is not self

    def get(self, key: Any, default: Any = None) -> Any:
        try:
            return self[key]
        except KeyError:
            return default
