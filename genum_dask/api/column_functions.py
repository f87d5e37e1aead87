"""The front door: `histogram`, `density`, `quantile` and `summarize`."""

import functools
from typing import Any, Literal, overload

from numpy.typing import ArrayLike

from ..count.counts import MAX_CELLS, Counts
from ..count.exact import exact_quantile
from ..count.options import ScanOptions
from ..count.ranks import Method
from ..count.reduction import summarizing
from ..engines import column_graph, scheduler, threads
from ..fit.granularities import Spread, one_by_one
from ..fit.options import Epsilon, FitMethod, FitOptions, MaxBins, Scale, Search
from ..fit.smoothing import smooth
from ..fit.strategy import fit_bins
from ..values.columns import reject_tables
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
        False gives a lazy Dask object, whose ``compute()`` gives the histogram. Lazy histograms in
        one ``dask.compute`` share the read. Do not mix those of a Series and of an Array
        there: Dask may then return the results in another order.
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
    return _run(data, weights, ScanOptions(range, max_cells), options, compute, progress)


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
    return _run(data, weights, ScanOptions(range, max_cells), None, compute, progress)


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
    return _run(data, weights, ScanOptions(range, max_cells), FitOptions(), compute, progress, True)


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
    reject_tables(data)
    scan = ScanOptions(range, max_cells)
    column_graph.check_types(data, weights, scan, None)
    return exact_quantile(column_graph.reducer(data, weights, progress), scan, q, method)


def _run(
    data: Any,
    weights: Any,
    scan: ScanOptions,
    options: FitOptions | None,
    compute: bool,
    progress: bool | None,
    smoothed: bool = False,
) -> Any:
    reject_tables(data)
    finish = functools.partial(_finish, options, smoothed)
    column_graph.check_types(data, weights, scan, options)
    if not compute:
        return column_graph.reduce(data, weights, summarizing(scan), finish)
    counts = column_graph.reducer(data, weights, progress)(summarizing(scan))
    if column_graph.is_lazy(data):
        return finish(counts, scheduler.spread_fits)
    return finish(counts, threads.spread_fits)


def _finish(
    options: FitOptions | None, smoothed: bool, counts: Counts, spread: Spread = one_by_one
) -> Any:
    if options is None:
        return hold(Summary, counts)
    bins = fit_bins(counts, options, spread)
    return hold(Density, smooth(counts, bins)) if smoothed else hold(Histogram, bins)
