"""Shorthands for a PySpark DataFrame, whose columns are given by name.

Each is the call of the same name on ``open_table(df)``, which has more options.
"""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from .api import column_functions, pair_functions, table_functions
from .api.pair_histograms import Histogram2D
from .api.profiles import Profile
from .api.tables import Table, open_table
from .count.ranks import Method
from .count.summary import MAX_CELLS
from .fit.options import Epsilon, FitMethod, MaxBins, Scale, Search
from .sources.spark_frames import is_spark_frame
from .values.group_keys import MAX_GROUPS
from .values.weights import Weighting

__all__ = ["histogram", "histogram2d", "profile", "quantile"]


def histogram(
    df: Any,
    column: str,
    *,
    by: str | Sequence[str] | None = None,
    range: tuple[Any, Any] | None = None,
    weights: str | None = None,
    weighting: Weighting = "auto",
    max_cells: int | None = MAX_CELLS,
    max_groups: int = MAX_GROUPS,
    method: FitMethod = "genum",
    epsilon: Epsilon = "auto",
    scale: Scale = "auto",
    max_bins: MaxBins = "auto",
    search: Search = "greedy",
) -> Any:
    """The `Histogram` of one column of a PySpark DataFrame or, with `by`, its `Histograms`.

    `column`, `weights` and `by` are names; a field of a struct is ``parent.child``. The other
    options are those of `genum_dask.histogram`. Timestamps come in the session's time zone. With
    `by` or sampling weights the frame's plan runs twice, so cache a frame that is costly to make.

    Examples
    --------
    >>> histogram(spark.range(1000), "id").edges.tolist()  # doctest: +SKIP
    [-0.5, 999.5]
    """
    data, keys, weighed = _columns(df, column, by, weights)
    return column_functions.histogram(
        data,
        by=keys,
        range=range,
        weights=weighed,
        weighting=weighting,
        max_cells=max_cells,
        max_groups=max_groups,
        method=method,
        epsilon=epsilon,
        scale=scale,
        max_bins=max_bins,
        search=search,
    )


def histogram2d(
    df: Any,
    x: str,
    y: str,
    *,
    weights: str | None = None,
    weighting: Weighting = "auto",
    range: tuple[Any, Any] | None = None,
) -> Histogram2D:
    """The histogram of two columns of a PySpark DataFrame. See `genum_dask.histogram2d`.

    It runs the frame's plan twice, so cache a frame that is costly to make.

    Examples
    --------
    >>> pairs = spark.range(1000).selectExpr("id", "id % 2 as odd")  # doctest: +SKIP
    >>> histogram2d(pairs, "id", "odd").counts.tolist()  # doctest: +SKIP
    [[500, 500]]
    """
    across, up, weighed = _columns(df, x, y, weights)
    return pair_functions.histogram2d(across, up, weights=weighed, weighting=weighting, range=range)


def quantile(
    df: Any,
    column: str,
    q: ArrayLike,
    method: Method | None = None,
    weights: str | None = None,
    *,
    weighting: Weighting = "auto",
    range: tuple[Any, Any] | None = None,
    max_cells: int | None = MAX_CELLS,
) -> Any:
    """The exact quantiles of one column of a PySpark DataFrame. See `genum_dask.quantile`.

    Each pass runs the frame's plan, so cache a frame that is costly to make.

    Examples
    --------
    >>> quantile(spark.range(1001), "id", 0.99)  # doctest: +SKIP
    990.0
    """
    data, weighed = _columns(df, column, weights)
    return column_functions.quantile(
        data, q, method, weighed, weighting=weighting, range=range, max_cells=max_cells
    )


def profile(
    df: Any,
    *,
    columns: Sequence[str] | None = None,
    by: str | None = None,
    filters: Sequence[Any] | None = None,
    text: bool = True,
    reveal: Sequence[str] | None = None,
    omit: Sequence[str] | None = None,
    max_cells: int | None = MAX_CELLS,
    max_groups: int = MAX_GROUPS,
) -> Profile:
    """The profile of a PySpark DataFrame, from one scan. Options are `genum_dask.profile`'s.

    Examples
    --------
    >>> profile(spark.range(1000))["id"].max  # doctest: +SKIP
    999
    """
    return table_functions.profile(
        _opened(df),
        columns=columns,
        by=by,
        filters=filters,
        text=text,
        reveal=reveal,
        omit=omit,
        max_cells=max_cells,
        max_groups=max_groups,
    )


def _opened(df: Any) -> Table:
    if not is_spark_frame(df):
        raise TypeError(
            f"Expected a PySpark DataFrame, but got {type(df).__name__}. Use genum_dask.histogram "
            "or genum_dask.profile for other data."
        )
    return open_table(df)


def _columns(df: Any, *names: str | Sequence[str] | None) -> list[Any]:
    table = _opened(df)

    def columns_of(name: Any) -> Any:
        if isinstance(name, list | tuple):
            return list(map(columns_of, name))
        return None if name is None else table[name]

    return list(map(columns_of, names))
