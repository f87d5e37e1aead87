"""The public classes each hold a record of a lower stage, and pickle as its stored format."""

import dataclasses
from collections.abc import Callable
from typing import Any, ClassVar, Generic, TypeVar

H = TypeVar("H", bound="Holder[Any]")
R = TypeVar("R")


class Holder(Generic[R]):
    """Immutable. The arguments are those of the record."""

    _record: R
    _make: ClassVar[Callable[..., Any]]
    _encode: ClassVar[Callable[[Any], Any]]  # to Python's own types, which name no module of ours
    _decode: ClassVar[Callable[[Any], Any]]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        object.__setattr__(self, "_record", type(self)._make(*args, **kwargs))

    def __setattr__(self, name: str, value: Any) -> None:
        raise dataclasses.FrozenInstanceError(f"cannot assign to field {name!r}")

    def __eq__(self, other: object) -> bool:
        return self._record == other._record if isinstance(other, type(self)) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._record)

    def __getstate__(self) -> Any:
        return type(self)._encode(self._record)

    def __setstate__(self, state: Any) -> None:
        object.__setattr__(self, "_record", type(self)._decode(state))


class Field(Generic[R]):
    """A field of the record, shown as it is."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, holder: Any, owner: type) -> R:
        return self if holder is None else getattr(holder._record, self.name)  # type: ignore[return-value]


def public(cls: type[H]) -> type[H]:
    """Let a class show and pickle as `genum_dask.Name`."""
    cls.__module__ = "genum_dask"
    return cls


def hold(cls: type[H], record: Any) -> H:
    holder = object.__new__(cls)
    object.__setattr__(holder, "_record", record)
    return holder


def record_of(holder: Holder[R]) -> R:
    return holder._record
