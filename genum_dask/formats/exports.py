"""Results in the types of other libraries: pandas, xarray and UHI's schema."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..count.exact import GroupQuantiles
from ..fit.grouped import HistogramsRecord
from ..fit.histogram import HistogramRecord
from ..fit.pairs import PairBins
from ..fit.weighting import Weights
from ..values.group_keys import By, in_order, plain_key
from ..values.key_names import key_labels

_BIN_COLUMNS = "left", "right", "count", "density", "variance"
_CATEGORY_LIMIT = 2**31  # `hist` holds integer categories in 32 bits.


def bins_to_pandas(bins: HistogramRecord) -> Any:
    import pandas as pd

    edges = bins.type.present(bins.edges)
    columns = edges[:-1], edges[1:], bins.counts, bins.density
    table = pd.DataFrame(dict(zip(_BIN_COLUMNS, columns, strict=False)))
    return _with_variance(table, bins.weighting)


def _with_variance(table: Any, weighting: Weights) -> Any:
    arrays = weighting.arrays().items()
    return table.assign(**{name.removesuffix("s"): array.ravel() for name, array in arrays})


def groups_to_pandas(grouped: HistogramsRecord) -> Any:
    bins, groups = len(grouped.total), len(grouped.keys)
    table = bins_to_pandas(grouped.total).iloc[np.tile(np.arange(bins), groups)]
    table = table.reset_index(drop=True)
    table["count"], table["density"] = grouped.counts.ravel(), grouped.density.ravel()
    table = _with_variance(table, grouped.weighting)
    for index, name in enumerate(_names(grouped, _BIN_COLUMNS)):
        keys = _as_index(_key_parts(grouped, index)).to_series()
        table.insert(index, name, keys.repeat(bins).reset_index(drop=True))
    return table


def pair_to_pandas(pair: PairBins) -> Any:
    across, up = np.indices(pair.counts.shape).reshape(2, -1)
    sides = [
        bins_to_pandas(bins)[["left", "right"]]
        .iloc[indices]
        .reset_index(drop=True)
        .add_prefix(prefix)
        for bins, indices, prefix in ((pair.x, across, "x_"), (pair.y, up, "y_"))
    ]
    table = sides[0].join(sides[1]).assign(count=pair.counts.ravel(), density=pair.density.ravel())
    return _with_variance(table, pair.weighting)


def quantiles_to_pandas(found: GroupQuantiles) -> Any:
    """A Series by key or, for a list of shares, a DataFrame with a column for each."""
    import pandas as pd

    levels = [_as_index(_key_parts(found, index)) for index in range(len(found.by))]
    names = [by.name for by in found.by]
    index = pd.MultiIndex.from_arrays(levels, names=names) if len(levels) > 1 else levels[0]
    values = pd.Series(found.values).array
    if not found.has_rows.all() and values.dtype.kind in "biu":  # Floats would lose digits.
        values = pd.array(found.values)
    firsts = (np.cumsum(found.has_rows) - 1) * found.shares.size
    columns = {
        at: values.take(np.where(found.has_rows, firsts + at, -1), allow_fill=True)
        for at in range(found.shares.size)
    }
    table = pd.DataFrame(columns, index.set_names(names))
    if not found.shares.ndim:
        return table[0].rename(found.name)
    return table.set_axis(pd.Index(found.shares), axis=1)


def bins_to_xarray(bins: HistogramRecord, values: str) -> Any:
    dimension, coordinates = _bin_coordinates(bins, "bin")
    return _data_array(_chosen(bins, values), coordinates, [dimension], values)


def groups_to_xarray(grouped: HistogramsRecord, values: str) -> Any:
    dimension, of_bins = _bin_coordinates(grouped.total, "bin")
    names, labels = _names(grouped, list(of_bins)), _labels(grouped)
    coordinates, stacked = {}, []
    for name, by, own in zip(names, grouped.by, labels, strict=True):
        if levels := _levels(by):
            stacked.append(levels)
        else:
            coordinates[name] = name, _as_coordinate(own, by)
        first = {key: index for index, key in reversed(list(enumerate(by.order)))}
        for other, along in by.coordinates:
            coordinates.setdefault(other, (name, _as_index([along[first[key]] for key in own])))
    dense = _dense(grouped, labels, _chosen(grouped, values))
    array = _data_array(dense, coordinates | of_bins, [*names, dimension], values)
    for levels in stacked:
        array = array.set_xindex(levels)
    return array


def pair_to_xarray(pair: PairBins, values: str) -> Any:
    x, y = _named_apart(pair)
    across, of_x = _bin_coordinates(x, "x_bin", "x_")
    up, of_y = _bin_coordinates(y, "y_bin", "y_")
    return _data_array(_chosen(pair, values), of_x | of_y, [across, up], values)


def bins_to_uhi(bins: HistogramRecord) -> dict[str, Any]:
    return _uhi([_uhi_axis(bins)], bins.counts, bins.weighting.arrays())


def groups_to_uhi(grouped: HistogramsRecord) -> dict[str, Any]:
    labels, axes = _labels(grouped), []
    for name, own in zip(_names(grouped, [grouped.total.name]), labels, strict=True):
        axis = {"type": "category_str", "categories": key_labels(own)}
        if all(type(key) is int and abs(key) < _CATEGORY_LIMIT for key in own):
            axis = {"type": "category_int", "categories": own}
        axes.append(axis | {"flow": False, "metadata": {"name": name}})
    dense = functools.partial(_dense, grouped, labels)
    others = {name: dense(array) for name, array in grouped.weighting.arrays().items()}
    return _uhi([*axes, _uhi_axis(grouped.total)], dense(grouped.counts), others)


def pair_to_uhi(pair: PairBins) -> dict[str, Any]:
    return _uhi(list(map(_uhi_axis, _named_apart(pair))), pair.counts, pair.weighting.arrays())


def _named_apart(pair: PairBins) -> tuple[HistogramRecord, HistogramRecord]:
    """`hist` and xarray need a name of its own for each axis."""
    x, y = pair.x, pair.y
    return x, replace(y, name=f"{y.name}_y") if x.name is not None and x.name == y.name else y


def _uhi_axis(bins: HistogramRecord) -> dict[str, Any]:
    bins.require_bins()
    axis = {"type": "variable", "edges": bins.float_edges(), "circular": False}
    axis |= {"underflow": False, "overflow": False}
    metadata = {} if bins.name is None else {"name": bins.name}
    if bins.units:
        metadata["label"] = bins.title
    return axis | {"metadata": metadata} if metadata else axis


def _uhi(axes: list[dict[str, Any]], counts: Any, others: dict[str, Any]) -> dict[str, Any]:
    storage = {"type": "weighted" if others else "int", "values": counts.copy()}
    storage |= {name: array.copy() for name, array in others.items()}
    return {"uhi_schema": 1, "writer_info": {"genum_dask": {}}, "axes": axes, "storage": storage}


def _chosen(record: HistogramRecord | HistogramsRecord | PairBins, values: str) -> NDArray[Any]:
    variances = record.weighting.variances(record.counts)
    arrays = {"counts": record.counts, "variances": variances, "density": record.density}
    if values not in arrays:
        raise ValueError(f"Unknown values {values!r}. Use one of {', '.join(map(repr, arrays))}.")
    return arrays[values].copy()


def _bin_coordinates(
    bins: HistogramRecord, nameless: str, prefix: str = ""
) -> tuple[str, dict[str, Any]]:
    """The dimension of the bins, and its coordinates."""
    dimension = f"{bins.name}_bin" if bins.name else nameless
    edges, units = bins.type.present(bins.edges), {"units": bins.units} if bins.units else {}
    own = {
        dimension: bins.type.present(bins.centers()),
        f"{prefix}left": edges[:-1],
        f"{prefix}right": edges[1:],
    }
    return dimension, {name: (dimension, at, units) for name, at in own.items()}


def _levels(by: By) -> list[str]:
    """Of a stacked dimension: the coordinates whose labels make up its keys. Otherwise none."""
    if not by.order or not all(isinstance(key, tuple) for key in by.order):
        return []
    unused, levels = dict(by.coordinates), []
    for labels in zip(*by.order, strict=False):
        name = next((name for name, along in unused.items() if along == labels), None)
        if name is None:
            return []
        levels.append(name)
        del unused[name]
    return levels


def _data_array(
    array: NDArray[Any], coordinates: dict[str, Any], dimensions: list[str], name: str
) -> Any:
    try:
        import xarray
    except ImportError as error:
        raise ImportError("to_xarray needs xarray: pip install xarray") from error
    return xarray.DataArray(array, coordinates, dimensions, name)


def _names(grouped: HistogramsRecord, taken: Sequence[Any]) -> list[str]:
    """A name for each of `by` that no other has."""
    names: list[str] = []
    for index, by in enumerate(grouped.by):
        name = by.name or (f"key_{index}" if grouped.tuples else "key")
        while name in taken or name in names:
            name += "_key"
        names.append(name)
    return names


def _key_parts(grouped: HistogramsRecord | GroupQuantiles, index: int) -> list[Any]:
    return [key[index] if grouped.tuples else key for key in grouped.keys]


def _as_index(keys: list[Any]) -> Any:
    """Of the type that pandas infers, unless that changes a key, as it does to large integers."""
    import pandas as pd

    exact = pd.Index(keys, object, tupleize_cols=False)
    inferred = pd.Index(exact.to_series().infer_objects(), tupleize_cols=False)
    return inferred if list(map(plain_key, inferred.tolist())) == keys else exact


def _as_coordinate(keys: list[Any], by: By) -> Any:
    """Keys of float32 get that type back, so that they align with the data's own coordinate."""
    index = _as_index(keys)
    if by.type.floats == "float32" and index.dtype == np.float64:
        with np.errstate(over="ignore"):
            narrow = index.astype(np.float32)
        if list(map(plain_key, narrow.to_numpy())) == keys:
            return narrow
    return index


def _labels(grouped: HistogramsRecord) -> list[list[Any]]:
    """The distinct keys of each of `by`: in their own order if they have one, or else sorted."""
    labels = []
    for index, by in enumerate(grouped.by):
        own = list(dict.fromkeys(by.order or _key_parts(grouped, index)))
        labels.append(own if by.order else in_order(own))
    return labels


def _dense(grouped: HistogramsRecord, labels: list[list[Any]], array: NDArray[Any]) -> NDArray[Any]:
    """With an axis for each of `by`. A combination of keys that no row has holds zeros."""
    dense = np.zeros((*map(len, labels), array.shape[1]), array.dtype)
    index = []
    for axis, own in enumerate(labels):
        at = {key: position for position, key in enumerate(own)}
        index.append(np.array([at[key] for key in _key_parts(grouped, axis)], np.int64))
    dense[tuple(index)] = array
    return dense
