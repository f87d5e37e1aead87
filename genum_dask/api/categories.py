"""A column as the bins that its rows lie in."""

import functools
import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..count.cutting import EVERYWHERE, CutEdges, Locator, check_comparable
from ..engines.alignment import align, is_lazy, is_lazy_array, is_xarray
from ..engines.open_tables import TableColumn
from ..engines.passes import no_rows
from ..fit.given import cutting_of
from ..fit.histogram import HistogramRecord
from ..kernels.locating import FIRST_CELL
from ..values.columns import has_values, name_of, read_column


def categorize(bins: HistogramRecord, data: Any, as_codes: bool, clips: bool) -> Any:
    import pandas as pd

    if isinstance(data, TableColumn):
        raise TypeError(
            "cut gives a value for each row, and a Table's rows have no labels to join it back by. "
            "Count them with histogram(column, bins=h), or cut a column of a Dask DataFrame."
        )
    cutting, clips = cutting_of(bins, name_of(data)), clips and len(bins) > 0
    if clips:
        cutting = cutting._replace(extremes=EVERYWHERE)
    dtype = None if as_codes else pd.CategoricalDtype(_categories(bins), True)
    label = functools.partial(_label, cutting, clips, dtype)
    (column,) = align(data, []).columns
    if not is_lazy(column):
        labels = label(column)
    elif not is_lazy_array(column):
        series = column.to_series() if hasattr(column, "to_series") else column
        return series.map_partitions(label, meta=label(no_rows(series).rename(series.name)))
    elif as_codes:
        label(no_rows(column))  # A column of another type is refused now.
        labels = column.map_blocks(label, meta=np.empty((0,) * column.ndim, np.int32))
    else:
        return _flat_series(label, column, cutting.name)
    if not as_codes or not is_xarray(data):
        return labels
    labelled = data.copy(data=labels)
    labelled.attrs, labelled.encoding = {}, {}  # Its units and its packing were the values'.
    return labelled


def _flat_series(label: Any, array: Any, name: str | None) -> Any:
    """In the order of `ravel` or, where the chunks' sizes are unknown, chunk by chunk."""
    import dask
    import dask.dataframe as dd
    import pandas as pd

    flat = array if np.isnan(array.size) else array.ravel()
    parts = [dask.delayed(label)(chunk) for chunk in flat.to_delayed().flat]
    meta = pd.Series(label(no_rows(array)), name=name)
    return dd.from_delayed([dask.delayed(pd.Series)(part, name=name) for part in parts], meta)


def _categories(bins: HistogramRecord) -> Any:
    import pandas as pd

    edges = bins.type.present(bins.edges)
    if bins.type.kind == "time":  # pandas has no intervals of times of day.
        return [f"[{left}, {right})" for left, right in itertools.pairwise(edges)]
    return pd.IntervalIndex.from_breaks(pd.Index(edges), closed="left")


def _label(cutting: CutEdges, clips: bool, dtype: Any, data: Any) -> Any:
    """Without a `dtype`, it gives codes."""
    import pandas as pd

    labels: Any = _codes(cutting, clips, data)
    if dtype is not None:
        labels = pd.Categorical.from_codes(labels, dtype=dtype)
    elif isinstance(data, np.ndarray):
        labels = labels.reshape(data.shape)
    return pd.Series(labels, data.index, name=data.name) if isinstance(data, pd.Series) else labels


def _codes(cutting: CutEdges, clips: bool, data: Any) -> NDArray[np.int32]:
    column = read_column(data, cutting.name)
    if cutting.cells and has_values(column):
        check_comparable(column.type, cutting)
    locator = Locator(cutting, column.type)
    cell_indices = (locator.clipped_indices if clips else locator.cell_indices)(column)
    return np.maximum(cell_indices - FIRST_CELL, -1).astype(np.int32)
