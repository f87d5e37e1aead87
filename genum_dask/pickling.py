"""The base of the public classes. Each holds a record, and pickles as that record's stored format.

`blank` is the only name in such a pickle, so this module must stay, and all others may move.
"""

import dataclasses
from collections.abc import Callable
from importlib import import_module
from typing import Any, ClassVar, Generic, Self, TypeVar

H = TypeVar("H", bound="Holder[Any]")
R = TypeVar("R")


def public_class(name: str) -> Any:
    return getattr(import_module("genum_dask"), name)


def blank(name: str) -> Any:
    """An instance of the public class of this name, for the pickle to give its state to."""
    return object.__new__(public_class(name))


class Holder(Generic[R]):
    """An immutable result."""

    _record: R
    _made_by: ClassVar[str]  # the call that gives one, for those who try the class itself
    # This gives Python's own types, which name no module of ours.
    _encode: ClassVar[Callable[[Any], Any]]
    _decode: ClassVar[Callable[[Any], Any]]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        """Results come from functions such as `histogram` and `profile`, not from their classes."""
        raise TypeError(f"A {type(self).__name__} is a result. To get one, call {self._made_by}.")

    def __setattr__(self, name: str, value: Any) -> None:
        raise dataclasses.FrozenInstanceError(f"cannot assign to field {name!r}")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        return self._record == other._record

    def __hash__(self) -> int:
        return hash(self._record)

    def __reduce__(self) -> tuple[Any, ...]:
        cls = type(self)
        state = cls._encode(self._record)
        if cls.__module__.startswith("genum_dask."):
            return blank, (cls.__name__,), state
        return object.__new__, (cls,), state  # This is a user's subclass.

    def __setstate__(self, state: Any) -> None:
        object.__setattr__(self, "_record", type(self)._decode(state))


class Summable(Holder[R]):
    """A result that has ``+``."""

    def __radd__(self, other: int) -> Self:
        """Lets the built-in ``sum`` start from 0."""
        return self if isinstance(other, int) and other == 0 else NotImplemented


def hold(cls: type[H], record: Any) -> H:
    holder = object.__new__(cls)
    object.__setattr__(holder, "_record", record)
    return holder


def record_of(holder: Holder[R]) -> R:
    return holder._record
