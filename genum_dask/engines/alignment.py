"""Puts weights and keys beside the data: row by row, and all in memory or all of its Dask kind."""

import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import dask
import numpy as np

from ..values.columns import name_of, reject_tables
from ..values.group_keys import By, plain_key
from ..values.quantities import range_in_units_of, with_numpy_mask
from ..values.weights import are_frequencies


class Beside(NamedTuple):
    """A column that belongs beside the data."""

    subject: str  # Errors call the column this, in the plural.
    column: Any


def is_lazy(data: Any) -> bool:
    return bool(dask.is_dask_collection(data))


def is_lazy_array(data: Any) -> bool:
    return is_lazy(data) and hasattr(data, "map_blocks")


def is_xarray(data: Any) -> bool:
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(data, xarray.DataArray | xarray.Variable)


def units_of(data: Any) -> str | None:
    units = data.attrs.get("units") if is_xarray(data) else None
    return None if units is None else str(units)


def align(data: Any, others: Sequence[Beside], by_position: bool = False) -> list[Any]:
    """pandas columns must have the data's labels.

    With `by_position`, frequency weights that have other labels are paired in their order.
    """
    reject_tables(data)
    for other in others:
        reject_tables(other.column)
    if is_xarray(data):
        others = [_like_xarray(data, other) for other in others]
    others = [other._replace(column=unwrapped(other.column)) for other in others]
    data = unwrapped(data)
    if not is_lazy(data):
        return [data, *(_beside_memory(data, other, by_position) for other in others)]
    if is_lazy_array(data):
        return [data, *(_beside_array(data, other) for other in others)]
    if not hasattr(data, "reduction"):
        raise TypeError(
            f"Expected a Dask Series, Index or Array, but got {type(data).__name__}. Convert it "
            "to one of those."
        )
    return [data, *map(_beside_series, others)]


def key_columns(data: Any, by: Any) -> tuple[list[Beside], tuple[By, ...], bool]:
    """The columns that `by` stands for, what each is, and whether they give tuples as keys."""
    is_list = isinstance(by, list | tuple) and all(_is_one_by(data, item) for item in by)
    items = list(by) if is_list else [by]
    found = [_named(data, i) if isinstance(i, str) else (i, By(name_of(i))) for i in items]
    columns = [Beside("keys of by", column) for column, _ in found]
    return columns, tuple(by for _, by in found), is_list


def unwrapped(column: Any) -> Any:
    return with_numpy_mask(column.data if is_xarray(column) else column)


def plain_range(data: Any, bounds: Any) -> Any:
    return range_in_units_of(data.data if is_xarray(data) else data, bounds)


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
    return tuple(map(plain_key, coordinate.values))


def _like_xarray(data: Any, other: Beside) -> Beside:
    """An xarray column in the data's order of dimensions and labels, but not yet broadcast."""
    subject, column = other
    if not is_xarray(column):
        return other
    if extra := [dimension for dimension in column.dims if dimension not in data.dims]:
        raise ValueError(
            f"The {subject} have the dimension {extra[0]!r}, which the data lack. Select along "
            "it, or broadcast the data."
        )
    for dimension in column.dims:
        ours, theirs = (getattr(side, "indexes", {}).get(dimension) for side in (data, column))
        if ours is not None and theirs is not None and not ours.equals(theirs):
            places = _places(ours, theirs, subject, f" along {dimension!r}")
            column = column.isel({dimension: places})
        if column.sizes[dimension] != data.sizes[dimension]:
            raise ValueError(
                f"The {subject} have {column.sizes[dimension]} values along {dimension!r}, but "
                f"the data {data.sizes[dimension]}."
            )
    values = getattr(column, "variable", column).set_dims(data.dims).data
    if is_lazy(values) and not is_lazy(data):
        values = values.compute()
    return Beside(subject, values)


def _places(ours: Any, theirs: Any, subject: str, where: str) -> Any:
    """Where each of the data's labels stands among those of another column."""
    advice = "Align them first, or pass their values alone to pair them by position."
    if not theirs.is_unique:
        raise ValueError(
            f"The labels of the {subject}{where} differ from the data's, and some repeat, so they "
            f"do not align. {advice}"
        )
    places = theirs.get_indexer(ours)
    if (places < 0).any():
        raise ValueError(
            f"The {subject} do not align with the data: they lack the label "
            f"{ours[(places < 0).argmax()]}{where}. {advice}"
        )
    return places


def _beside_memory(data: Any, other: Beside, by_position: bool) -> Any:
    subject, column = other
    if is_lazy(column):
        raise TypeError(f"The {subject} are lazy but the data are in memory. Compute them first.")
    if all(hasattr(side, "reindex_like") and hasattr(side, "iloc") for side in (data, column)):
        ours, theirs = data.index, column.index
        if ours.equals(theirs):
            return column
        is_unlike = len(ours) == len(theirs) and not ours.isin(theirs).all()
        if by_position and is_unlike and are_frequencies(column):
            return column
        return column.iloc[_places(ours, theirs, subject, "")]
    if not isinstance(data, np.ndarray) or data.ndim < 2:
        return column
    column = np.asanyarray(column)
    if column.size == data.size and min(column.squeeze().ndim, data.squeeze().ndim) <= 1:
        return column
    _check_shapes(data, Beside(subject, column))
    spread = np.broadcast_to(column, data.shape)
    if np.ma.is_masked(column):
        return np.ma.array(spread, mask=np.broadcast_to(column.mask, data.shape))
    return spread


def _beside_series(other: Beside) -> Any:
    if not hasattr(other.column, "reduction") or other.column.ndim != 1:
        raise TypeError(
            f"The {other.subject} of a Dask Series must be a Dask Series of the same frame, such "
            "as ddf.other beside ddf.value."
        )
    return other.column


def _beside_array(data: Any, other: Beside) -> Any:
    import dask.array as da

    subject, column = other
    if not is_lazy(column):
        column = np.asanyarray(column)
    elif not is_lazy_array(column):
        column = column.to_dask_array()
    if np.isnan([*data.shape, *column.shape]).any():
        is_alike = np.array_equal(data.shape, column.shape, equal_nan=True)
        if not is_alike or column.numblocks != data.numblocks:
            raise ValueError(
                f"The {subject} are chunked unlike the data. Call compute_chunk_sizes()."
            )
        return column
    _check_shapes(data, Beside(subject, column))
    column = column[(None,) * (data.ndim - column.ndim)]
    sizes = zip(data.chunks, column.shape, data.shape, strict=True)
    chunks = tuple(chunks if own == size else (1,) for chunks, own, size in sizes)
    column = column.rechunk(chunks) if is_lazy(column) else da.from_array(column, chunks)
    return da.broadcast_to(column, data.shape, data.chunks)


def _check_shapes(data: Any, other: Beside) -> None:
    """A column of several dimensions takes what NumPy would broadcast to it."""
    shape = other.column.shape
    sizes = zip(reversed(shape), reversed(data.shape), strict=False)
    broadcasts = 0 < len(shape) <= data.ndim and all(own in (1, size) for own, size in sizes)
    if shape != data.shape and (data.ndim < 2 or not broadcasts):
        raise ValueError(
            f"The {other.subject} have shape {shape}, which does not align with the data's, "
            f"{data.shape}. Give one for each value, or an array that broadcasts."
        )
