"""The columns that the argument `by` stands for."""

from typing import Any

from ..values.columns import name_of
from ..values.group_keys import By, KeyType, key_array, key_type, plain_key
from .alignment import Beside, is_lazy, is_xarray, unwrapped


def key_columns(data: Any, by: Any) -> tuple[list[Beside], tuple[By, ...], bool]:
    """The columns, what each is, and whether they give tuples as keys."""
    is_list = isinstance(by, list | tuple) and all(_is_one_by(data, item) for item in by)
    items = list(by) if is_list else [by]
    found = [_named(data, i) if isinstance(i, str) else (i, By(name_of(i))) for i in items]
    columns = [Beside("keys of by", column, key_array) for column, _ in found]
    return columns, tuple(by._replace(type=_type_of(column)) for column, by in found), is_list


def _type_of(column: Any) -> KeyType:
    """Keys in memory lose it when they become an array. Lazy ones tell it as they are read."""
    return KeyType() if is_lazy(column) else key_type(unwrapped(column))


def _is_one_by(data: Any, item: Any) -> bool:
    """Whether an item of a list is a column or the name of one, rather than the key of a row."""
    if isinstance(item, str):
        return is_xarray(data)
    return isinstance(item, list) or getattr(item, "ndim", 0) > 0 or hasattr(item, "null_count")


def _named(data: Any, name: str) -> tuple[Any, By]:
    if not hasattr(data, "coords"):
        raise TypeError(
            f"by is the name {name!r}, but only a DataArray has names to look up. Give the column "
            f"itself, as in by=frame[{name!r}]."
        )
    try:
        column = data[name]
    except (KeyError, AttributeError):
        known = ", ".join(map(repr, dict.fromkeys([*data.dims, *data.coords])))
        raise ValueError(
            f"by is {name!r}, but the dimensions and coordinates are {known}."
        ) from None
    if name not in data.dims:
        return column, By(str(column.name))
    along = [(str(n), _keys_of(c)) for n, c in data.coords.items() if c.dims == (name,) != (n,)]
    return column, By(name, _keys_of(column), tuple(along))


def _keys_of(coordinate: Any) -> tuple[Any, ...]:
    return tuple(map(plain_key, key_array(coordinate.compute().data)))
