"""Puts weights and keys beside the data: row by row, and all in memory or all of its Dask kind.

Dask is never left to pair rows by a shuffle on their labels, which may repeat.
"""

import functools
import sys
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import dask
import numpy as np

from ..values.columns import name_of, reject_tables
from ..values.group_keys import By, KeyType, key_array, key_type, plain_key
from ..values.quantities import range_in_units_of, with_numpy_mask
from .open_tables import TableColumn

_ONE_FRAME = (
    "Take all the columns from one Dask DataFrame. Filter, persist or repartition that frame "
    "rather than a column, and merge into it what a groupby gives."
)


class SideColumn(NamedTuple):
    """A column that belongs beside the data."""

    subject: str  # Errors call the column this, in the plural.
    column: Any
    as_array: Callable[[Any], Any] = np.asanyarray  # for a column in memory beside an array


class Aligned(NamedTuple):
    """The data and the columns beside it. Lazy ones are paired partition by partition."""

    columns: list[Any]
    subjects: list[str]  # Each column but the data has one.
    of_one_frame: bool = True  # Otherwise, only labels that do not repeat prove which rows match.
    lead: int = 0  # The data stands first, but is read as the column of this index.

    def first(self, width: int) -> "Aligned":
        return self._replace(columns=self.columns[:width], subjects=self.subjects[: width - 1])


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


def unwrapped(column: Any) -> Any:
    return with_numpy_mask(column.data if is_xarray(column) else column)


def plain_range(data: Any, bounds: Any, argument: str = "range") -> Any:
    return range_in_units_of(data.data if is_xarray(data) else data, bounds, argument)


def align(data: Any, others: Sequence[SideColumn]) -> Aligned:
    """Raises whatever can be known of their pairing before a row of lazy data is read."""
    reject_tables(data)
    for other in others:
        reject_tables(other.column)
    if any(isinstance(column, TableColumn) for column in (data, *(o.column for o in others))):
        return _in_one_table(data, others)
    if is_xarray(data):
        others = [_like_xarray(data, other) for other in others]
    others = [other._replace(column=unwrapped(other.column)) for other in others]
    data, subjects = unwrapped(data), [other.subject for other in others]
    if not is_lazy(data):
        return Aligned([data, *(_beside_memory(data, other) for other in others)], subjects)
    if is_lazy_array(data):
        return Aligned([data, *(_beside_array(data, other) for other in others)], subjects)
    if not hasattr(data, "reduction"):
        raise TypeError(
            f"Expected a Dask Series, Index or Array, but got {type(data).__name__}. Convert it "
            "to one of those."
        )
    return _beside_series(data, others)


def _in_one_table(data: Any, others: Sequence[SideColumn]) -> Aligned:
    for subject, column, _ in others:
        are_of_tables = isinstance(data, TableColumn) and isinstance(column, TableColumn)
        if not are_of_tables or column.table is not data.table:
            raise TypeError(
                f"The {subject} and the data must be columns of the same Table, such as "
                "table['other'] beside table['value']."
            )
    return Aligned([data, *(o.column for o in others)], [o.subject for o in others])


def align_to_largest(columns: Sequence[SideColumn]) -> Aligned:
    """The column that has most dimensions, or else is lazy, leads. The others broadcast to it.

    xarray columns broadcast to each other, also where none has all the dimensions.
    """

    def rank(index: int) -> tuple[int, int, bool]:
        column = columns[index].column
        dimensions = getattr(column, "ndim", 1)
        long_sides = sum(size != 1 for size in column.shape) if dimensions > 1 else dimensions
        return dimensions, long_sides, is_lazy(column)

    lead = max(range(len(columns)), key=rank)
    data, others = columns[lead].column, [*columns[:lead], *columns[lead + 1 :]]
    for _, column, _ in others:
        if is_xarray(data) and is_xarray(column) and hasattr(data, "expand_dims"):
            lacking = [name for name in column.dims if name not in data.dims]
            labels = getattr(column, "indexes", {})
            data = data.expand_dims({n: labels.get(n, column.sizes[n]) for n in lacking})
    return align(data, others)._replace(lead=lead)


def _like_xarray(data: Any, other: SideColumn) -> SideColumn:
    """An xarray column in the data's order of dimensions and labels, but not yet broadcast."""
    subject, column, as_array = other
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
            positions = _positions(ours, theirs, subject, f" along {dimension!r}")
            column = column.isel({dimension: positions})
        if column.sizes[dimension] != data.sizes[dimension]:
            raise ValueError(
                f"The {subject} have {column.sizes[dimension]} values along {dimension!r}, but "
                f"the data {data.sizes[dimension]}."
            )
    values = unwrapped(column.transpose(*(name for name in data.dims if name in column.dims)))
    if not is_lazy(values):
        values = as_array(values)
    elif not is_lazy(data):
        values = values.compute()
    axes = tuple(slice(None) if name in column.dims else None for name in data.dims)
    return other._replace(column=values[(*axes, ...)])


def _positions(ours: Any, theirs: Any, subject: str, where: str = "", advice: str = "") -> Any:
    """Where each of the data's labels stands among those of another column."""
    advice = advice or "Align them first, or pass their values alone to pair them by position."
    if not theirs.is_unique:
        raise ValueError(
            f"The labels of the {subject}{where} differ from the data's, and some repeat, so they "
            f"do not align. {advice}"
        )
    positions = theirs.get_indexer(ours)
    if (positions < 0).any():
        raise ValueError(
            f"The {subject} do not align with the data: they lack the label "
            f"{ours[(positions < 0).argmax()]}{where}. {advice}"
        )
    return positions


def _has_labels(column: Any) -> bool:
    """Whether it is a Series of pandas. An Index has no labels, and is paired by position."""
    return hasattr(column, "reindex_like") and hasattr(column, "iloc")


def _beside_memory(data: Any, other: SideColumn) -> Any:
    subject, column, as_array = other
    if is_lazy(column):
        raise TypeError(f"The {subject} are lazy but the data are in memory. Compute them first.")
    if _has_labels(data) and _has_labels(column) and not data.index.equals(column.index):
        return column.iloc[_positions(data.index, column.index, subject)]
    if not isinstance(data, np.ndarray) or data.ndim < 2:
        return column
    column = as_array(column)
    if column.size == data.size and min(column.squeeze().ndim, data.squeeze().ndim) <= 1:
        return column
    return _broadcast(data, subject, column)


def _broadcast(data: Any, subject: str, column: Any) -> Any:
    """NumPy's own function would drop a mask."""
    if column.shape == data.shape:
        return column
    _check_shapes(data, subject, column)
    column = with_numpy_mask(column)
    spread = np.broadcast_to(np.asarray(column), data.shape)
    if np.ma.is_masked(column):
        return np.ma.array(spread, mask=np.broadcast_to(column.mask, data.shape))
    return spread


def _check_shapes(data: Any, subject: str, column: Any) -> None:
    """A column of several dimensions takes what NumPy would broadcast to it."""
    shape = column.shape
    sizes = zip(reversed(shape), reversed(data.shape), strict=False)
    broadcasts = 0 < len(shape) <= data.ndim and all(own in (1, size) for own, size in sizes)
    if shape != data.shape and (data.ndim < 2 or not broadcasts):
        raise ValueError(
            f"The {subject} have shape {shape}, which does not align with the data's, "
            f"{data.shape}. Give one for each value, or an array that broadcasts."
        )


def _beside_array(data: Any, other: SideColumn) -> Any:
    """Chunked as the data is. Along an axis on which it broadcasts, it has one chunk."""
    import dask.array as da

    subject, column, as_array = other
    if not is_lazy(column):
        column = as_array(column)
    elif not is_lazy_array(column):
        column = column.to_dask_array()
    if np.isnan([*data.shape, *column.shape]).any():
        is_alike = np.array_equal(data.shape, column.shape, equal_nan=True)
        if not is_alike or column.numblocks != data.numblocks:
            raise ValueError(
                f"The {subject} are chunked unlike the data. Call compute_chunk_sizes()."
            )
        return column
    _check_shapes(data, subject, column)
    column = column[(None,) * (data.ndim - column.ndim)]
    sizes = zip(data.chunks, column.shape, data.shape, strict=True)
    chunks = tuple(chunks if own == size else (1,) for chunks, own, size in sizes)
    return column.rechunk(chunks) if is_lazy(column) else da.from_array(column, chunks)


def paired_chunks(subjects: Sequence[str], data: Any, *others: Any) -> list[Any]:
    """One chunk of each of the aligned Dask Arrays, all in the shape of the data's."""
    return [data, *map(functools.partial(_broadcast, data), subjects, others)]


def _beside_series(data: Any, others: Sequence[SideColumn]) -> Aligned:
    """Series of several frames are cut at the same labels, if their divisions tell where."""
    for subject, column, _ in others:
        if not hasattr(column, "reduction") or column.ndim != 1:
            raise TypeError(
                f"The {subject} of a Dask Series must be a Dask Series of the same frame, such "
                "as ddf.other beside ddf.value."
            )
    columns, subjects = [data, *(o.column for o in others)], [o.subject for o in others]
    foreign = [other for other in others if not _are_of_one_frame([data, other.column])]
    if not foreign:
        return Aligned(columns, subjects)
    if any(hasattr(column, "to_series") for column in columns) or not _labels_are_located(columns):
        raise _unproven(foreign[0].subject, "they are not of the same frame")
    if any(c.npartitions > 1 for c in columns) and len({c.divisions for c in columns}) > 1:
        if len({str(column.index.dtype) for column in columns}) > 1:
            raise _unproven(foreign[0].subject, "their index is of another type")
        cuts = sorted({label for column in columns for label in column.divisions})
        cuts = cuts if len(cuts) > 1 else cuts * 2
        columns = [column.repartition(divisions=cuts, force=True) for column in columns]
    return Aligned(columns, subjects, of_one_frame=False)


def _are_of_one_frame(columns: Sequence[Any]) -> bool:
    """Whether they stem from the same partitions, through no step that moves rows between those.

    Dask has no public test of that. But it assigns such a column to a frame in the same way as one
    of the frame's own, and any other through an alignment.
    """
    data, *others = (c.to_series() if hasattr(c, "to_series") else c for c in columns)
    frame = data.to_frame("data")
    own, *kinds = (type(frame.assign(other=column).expr) for column in (data, *others))
    return set(kinds) <= {own} and all(other.npartitions == data.npartitions for other in others)


def _labels_are_located(columns: Sequence[Any]) -> bool:
    """Whether it is known in which partition any label lies."""
    return all(c.known_divisions for c in columns) or all(c.npartitions == 1 for c in columns)


def _unproven(subject: str, why: str) -> ValueError:
    return ValueError(
        f"The {subject} do not align with the data: {why}, and their labels cannot prove which "
        f"rows match. {_ONE_FRAME}"
    )


def paired_series(aligned: Aligned, may_join_files: bool) -> Any:
    """A Dask collection, each of whose partitions is a list of the columns' matching rows.

    Beside a column that needs the whole frame, such as one from `apply`, Dask's optimiser may read
    another apart. It then shuffles that one's rows into another order, or joins its small files.
    So a stage of the optimiser is left out where it would put the partitions out of step.
    """
    import dask.dataframe as dd
    import pandas as pd

    columns, subjects, of_one_frame, _ = aligned
    by_label, meta = _labels_are_located(columns), pd.Series([], dtype=object)
    pair = functools.partial(_paired_partitions, subjects, of_one_frame, by_label)
    paired = dd.map_partitions(pair, *columns, meta=meta, enforce_metadata=False, token="pair")
    simplified = paired.simplify()
    inputs = zip(columns, simplified.expr.dependencies(), strict=True)
    if not of_one_frame or _are_of_one_frame([type(column)(own) for column, own in inputs]):
        if may_join_files and _are_in_step(paired.optimize(fuse=False)):
            return paired
        paired = simplified
    return dd.from_delayed(paired.to_delayed(optimize_graph=False), meta, verify_meta=False)


def _are_in_step(paired: Any) -> bool:
    return len({column.divisions for column in paired.expr.dependencies()}) == 1


def _paired_partitions(
    subjects: Sequence[str], of_one_frame: bool, by_label: bool, data: Any, *others: Any
) -> list[Any]:
    paired = [data]
    for subject, column in zip(subjects, others, strict=True):
        have_labels = _has_labels(data) and _has_labels(column)
        are_alike = data.index.equals(column.index) if have_labels else len(data) == len(column)
        if are_alike and (of_one_frame or data.index.is_unique):
            paired.append(column)
        elif have_labels and by_label and not are_alike:
            paired.append(
                column.iloc[_positions(data.index, column.index, subject, "", _ONE_FRAME)]
            )
        else:
            why = "they are not of the same frame" if are_alike else "they have other rows"
            raise _unproven(subject, why)
    return paired


def key_columns(data: Any, by: Any) -> tuple[list[SideColumn], tuple[By, ...], bool]:
    """The columns, what each is, and whether they give tuples as keys."""
    is_list = isinstance(by, list | tuple) and all(_is_one_by(data, item) for item in by)
    items = list(by) if is_list else [by]
    found = [_named(data, i) if isinstance(i, str) else (i, By(name_of(i))) for i in items]
    columns = [SideColumn("keys of by", column, key_array) for column, _ in found]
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
