"""The public classes each hold a record of a lower stage, and pickle as its stored format."""

import dataclasses
from collections.abc import Callable
from typing import Any, ClassVar, Generic, TypeVar

from ..pickling import blank

H = TypeVar("H", bound="Holder[Any]")
R = TypeVar("R")


class Holder(Generic[R]):
    """An immutable result."""

    _record: R
    _made_by: ClassVar[str]  # the call that gives one, for those who try the class itself
    _make: ClassVar[Callable[..., Any]]
    # This is the type of the first field, where `_make` takes any single argument.
    _first_field: ClassVar[type] = object
    # This gives Python's own types, which name no module of ours.
    _encode: ClassVar[Callable[[Any], Any]]
    _decode: ClassVar[Callable[[Any], Any]]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        """Results come from functions such as `histogram` and `profile`, not from their classes."""
        cls = type(self)
        advice = f"A {cls.__name__} is a result. To get one, call {cls._made_by}."
        if args and not isinstance(args[0], cls._first_field):
            raise TypeError(advice)
        try:
            record = cls._make(*args, **kwargs)
        except (TypeError, ValueError) as error:
            if isinstance(error, ValueError) and (kwargs or len(args) > 1):
                raise  # The record's fields were given, and one is wrong.
            raise TypeError(advice) from None
        object.__setattr__(self, "_record", record)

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
        if cls.__module__.startswith(__package__):
            return blank, (cls.__name__,), state
        return object.__new__, (cls,), state  # This is a user's subclass.

    def __setstate__(self, state: Any) -> None:
        object.__setattr__(self, "_record", type(self)._decode(state))


def hold(cls: type[H], record: Any) -> H:
    holder = object.__new__(cls)
    object.__setattr__(holder, "_record", record)
    return holder


def record_of(holder: Holder[R]) -> R:
    return holder._record
