"""A column as the bins that its rows lie in."""

import functools
import itertools
from typing import Any

import numpy as np

from ..count.cutting import CutEdges, Locator
from ..engines.alignment import align, is_lazy, is_lazy_array
from ..engines.passes import no_rows
from ..fit.histogram import HistogramRecord
from ..kernels.locating import FIRST_CELL
from ..values.columns import name_of, read_column


def categorize(bins: HistogramRecord, data: Any) -> Any:
    import pandas as pd

    ends = tuple(bins.edges[[0, -1]].tolist()) if len(bins) else ()
    cutting = CutEdges(bins.type, bins.edges, ends, name_of(data))
    label = functools.partial(_label, cutting, pd.CategoricalDtype(_categories(bins), True))
    (column,) = align(data, []).columns
    if not is_lazy(column):
        return label(column)
    if is_lazy_array(column):
        import dask.dataframe as dd

        meta = pd.Series(label(no_rows(column)), name=cutting.name)
        flat = column.ravel().to_delayed().tolist()
        return dd.from_delayed([_as_series(label, meta.name, part) for part in flat], meta)
    series = column.to_series() if hasattr(column, "to_series") else column
    return series.map_partitions(label, meta=label(no_rows(series).rename(series.name)))


def _as_series(label: Any, name: Any, part: Any) -> Any:
    import dask
    import pandas as pd

    return dask.delayed(pd.Series)(dask.delayed(label)(part), name=name)


def _categories(bins: HistogramRecord) -> Any:
    import pandas as pd

    edges = bins.type.present(bins.edges)
    if bins.type.kind == "time":  # pandas has no intervals of times of day.
        return [f"[{left}, {right})" for left, right in itertools.pairwise(edges)]
    return pd.IntervalIndex.from_breaks(pd.Index(edges), closed="left")


def _label(cutting: CutEdges, dtype: Any, data: Any) -> Any:
    import pandas as pd

    column = read_column(data, cutting.name)
    codes = np.maximum(Locator(cutting, column.type).cell_indices(column) - FIRST_CELL, -1)
    labels = pd.Categorical.from_codes(codes, dtype=dtype)
    return pd.Series(labels, data.index, name=data.name) if isinstance(data, pd.Series) else labels
