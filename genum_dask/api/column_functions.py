"""The front door: `histogram`, `density`, `quantile` and `summarize`."""

import functools
from typing import Any, Literal, overload

from numpy.typing import ArrayLike

from ..count.column_reduction import read_rows, summarizing
from ..count.counts import MAX_CELLS, Counts, measure_range
from ..count.exact import exact_quantile
from ..count.options import ScanOptions
from ..count.ranks import Method
from ..engines import columns, scheduler, threads
from ..fit.granularities import Spread, one_by_one
from ..fit.options import Epsilon, FitMethod, FitOptions, MaxBins, Scale, Search
from ..fit.smoothing import smooth
from ..fit.strategy import fit_bins
from ..values.columns import name_of, reject_tables
from ..values.types import NULL
from .densities import Density
from .histograms import Histogram
from .holder import hold
from .summaries import Summary


@overload
def histogram(
    data: Any,
    *,
    method: FitMethod = "genum",
    epsilon: Epsilon = "auto",
    scale: Scale = "auto",
    max_bins: MaxBins = "auto",
    search: Search = "greedy",
    range: tuple[Any, Any] | None = None,
    weights: Any = None,
    max_cells: int | None = MAX_CELLS,
    compute: Literal[True] = True,
    progress: bool | None = None,
) -> Histogram: ...
@overload
def histogram(
    data: Any,
    *,
    method: FitMethod = "genum",
    epsilon: Epsilon = "auto",
    scale: Scale = "auto",
    max_bins: MaxBins = "auto",
    search: Search = "greedy",
    range: tuple[Any, Any] | None = None,
    weights: Any = None,
    max_cells: int | None = MAX_CELLS,
    compute: bool,
    progress: bool | None = None,
) -> Any: ...
def histogram(
    data: Any,
    *,
    method: FitMethod = "genum",
    epsilon: Epsilon = "auto",
    scale: Scale = "auto",
    max_bins: MaxBins = "auto",
    search: Search = "greedy",
    range: tuple[Any, Any] | None = None,
    weights: Any = None,
    max_cells: int | None = MAX_CELLS,
    compute: bool = True,
    progress: bool | None = None,
) -> Any:
    """The irregular histogram that describes a column best, from one pass, with exact counts.

    The result is the same for any row order, partitioning and scheduler.
    ``epsilon=None, scale="linear", max_bins=None`` is G-Enum exactly as published.

    Parameters
    ----------
    data
        A Dask Series, Index or Array, or NumPy, pandas, Arrow, Polars or xarray data, or a list.
        It holds numbers, booleans, dates, times or durations.
    method : {"genum", "enum", "nml", "bayesian_blocks", "rmg", "taut_string"}
        The criterion to minimise, or the taut string.
    epsilon : "auto", None, number or duration
        The step in which the values were recorded; cuts fall half-way between steps. "auto"
        finds it. None takes the paper's grid of 2**30 cells.
    scale : {"auto", "linear", "log"}
        The family of grids. "auto" lets the criterion choose.
    max_bins : "auto", None or int
        At most this many bins. "auto" sets a limit only where repeated values would give a comb.
    search : {"greedy", "optimal"}
        "optimal" is the exact search, for at most 32,768 candidate cuts.
    range : (low, high), optional
        Bin only the values from low to high, both included. None leaves an end open. The other
        rows are counted in ``n_outside``.
    weights : optional
        How many rows each value stands for: whole numbers, in a column like `data`. For a Dask
        Series, they are a column of the same frame. pandas weights are paired by index.
    max_cells : int or None
        The bound on the summary's size. None never rounds, so memory grows with the values.
    compute : bool
        False gives a lazy Dask collection of the data's kind, whose ``compute()`` gives the
        histogram. In one ``dask.compute``, it shares the read with other results of that data.
    progress : bool, optional
        Whether to draw a bar on stderr. By default, on long work in a terminal or a notebook.

    Returns
    -------
    Histogram

    References
    ----------
    Zelaya Mendizábal, Boullé and Rossi, "Fast and fully-automated histograms for large-scale data
    sets", Computational Statistics & Data Analysis 180, 2023.

    Examples
    --------
    >>> import numpy as np
    >>> from genum_dask import histogram
    >>> h = histogram(np.repeat([1, 2, 3, 4, 5, 6], [500, 500, 500, 20, 20, 20]))
    >>> h.edges.tolist(), h.counts.tolist()
    ([0.5, 3.5, 6.5], [1500, 60])
    """
    options = FitOptions(method, epsilon, scale, max_bins, search)
    return _run(Histogram, data, weights, ScanOptions(range, max_cells), options, compute, progress)


@overload
def summarize(
    data: Any,
    *,
    range: tuple[Any, Any] | None = None,
    weights: Any = None,
    max_cells: int | None = MAX_CELLS,
    compute: Literal[True] = True,
    progress: bool | None = None,
) -> Summary: ...
@overload
def summarize(
    data: Any,
    *,
    range: tuple[Any, Any] | None = None,
    weights: Any = None,
    max_cells: int | None = MAX_CELLS,
    compute: bool,
    progress: bool | None = None,
) -> Any: ...
def summarize(
    data: Any,
    *,
    range: tuple[Any, Any] | None = None,
    weights: Any = None,
    max_cells: int | None = MAX_CELLS,
    compute: bool = True,
    progress: bool | None = None,
) -> Any:
    """Reduce a column to a `Summary`, to store, to add to, or to fit in several ways.

    The parameters are those of `histogram`.

    Returns
    -------
    Summary

    Examples
    --------
    >>> from genum_dask import summarize
    >>> monday, tuesday = summarize([1, 1, 2]), summarize([2, 3, 3])
    >>> (monday + tuesday).histogram().counts.tolist()
    [6]
    """
    scan = ScanOptions(range, max_cells)
    return _run(Summary, data, weights, scan, FitOptions(), compute, progress)


@overload
def density(
    data: Any,
    *,
    range: tuple[Any, Any] | None = None,
    weights: Any = None,
    max_cells: int | None = MAX_CELLS,
    compute: Literal[True] = True,
    progress: bool | None = None,
) -> Density: ...
@overload
def density(
    data: Any,
    *,
    range: tuple[Any, Any] | None = None,
    weights: Any = None,
    max_cells: int | None = MAX_CELLS,
    compute: bool,
    progress: bool | None = None,
) -> Any: ...
def density(
    data: Any,
    *,
    range: tuple[Any, Any] | None = None,
    weights: Any = None,
    max_cells: int | None = MAX_CELLS,
    compute: bool = True,
    progress: bool | None = None,
) -> Any:
    """A smooth density of a column, from one pass and with no bandwidth to choose.

    The parameters are those of `histogram`.

    Returns
    -------
    Density

    Examples
    --------
    >>> import numpy as np
    >>> from genum_dask import density
    >>> d = density(np.random.default_rng(0).exponential(size=100_000))
    >>> d.pdf([-1, 0.5, 1]).round(1).tolist()
    [0.0, 0.6, 0.4]
    """
    scan = ScanOptions(range, max_cells)
    return _run(Density, data, weights, scan, FitOptions(), compute, progress)


def quantile(
    data: Any,
    q: ArrayLike,
    method: Method = "linear",
    weights: Any = None,
    *,
    range: tuple[Any, Any] | None = None,
    max_cells: int | None = MAX_CELLS,
    progress: bool | None = None,
) -> Any:
    """The exact quantiles of a column's finite rows, in bounded memory and with no shuffle.

    It takes one pass up to ``max_cells`` distinct values, and otherwise two or, rarely, more. If
    the data changes between passes, that is a ValueError.

    Parameters
    ----------
    data, weights, range, max_cells, progress
        As for `histogram`. A weight counts as so many rows.
    q : float or array of floats
        From 0 to 1.
    method : {"linear", "lower", "higher", "nearest", "midpoint", "inverted_cdf"}
        As in `numpy.quantile`.

    Returns
    -------
    scalar or array
        In the shape of `q` and the type of the column. Between two integers lies a float or, if
        the column reaches past 2**53, the nearest integer.

    Examples
    --------
    >>> import dask.array as da
    >>> from genum_dask import quantile
    >>> quantile(da.arange(1_000_001, chunks=100_000) ** 2, [0.5, 0.99]).tolist()
    [250000000000.0, 980100000000.0]
    """
    scan = ScanOptions(range, max_cells)
    aligned, read = _checked_columns(data, weights, scan, FitOptions())
    return exact_quantile(columns.reducer(aligned, read, progress), scan, q, method)


def _run(
    result: type[Summary | Histogram | Density],
    data: Any,
    weights: Any,
    scan: ScanOptions,
    options: FitOptions,
    compute: bool,
    progress: bool | None,
) -> Any:
    aligned, read = _checked_columns(data, weights, scan, options)
    finish = functools.partial(_finish, result, options)
    if not compute:
        return columns.reduce_lazily(aligned, read, summarizing(scan).then(finish), result)
    counts = columns.reducer(aligned, read, progress)(summarizing(scan))
    if columns.is_lazy(data):
        return finish(counts, scheduler.spread_fits)
    return finish(counts, threads.spread_fits)


def _checked_columns(
    data: Any, weights: Any, scan: ScanOptions, options: FitOptions
) -> tuple[list[Any], columns.Read]:
    """The aligned columns and their reader. Raises whatever the types of lazy data can tell."""
    reject_tables(data)
    aligned = columns.align(data, {"weights": weights})
    read = functools.partial(read_rows, name_of(data))
    if columns.is_lazy(data):
        column_type = read(*map(columns.no_rows, aligned)).column.type
        if column_type != NULL and scan.range is not None:
            measure_range(scan.range, column_type)
        options.step_for(column_type)
    return aligned, read


def _finish(result: type, options: FitOptions, counts: Counts, spread: Spread = one_by_one) -> Any:
    if result is Summary:
        return hold(Summary, counts)
    bins = fit_bins(counts, options, spread)
    if result is Density:
        return hold(Density, smooth(counts, bins))
    return hold(Histogram, bins)
