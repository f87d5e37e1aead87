"""The front door: `histogram`, `density`, `quantile` and `summarize`."""

from typing import Any, Literal, overload

from numpy.typing import ArrayLike

from ..count.exact import exact_quantile, group_quantiles
from ..count.ranks import Method
from ..count.scan_options import ScanOptions
from ..count.summary import MAX_CELLS
from ..engines.alignment import plain_range
from ..fit.options import Epsilon, FitMethod, FitOptions, MaxBins, Scale, Search
from ..formats.exports import quantiles_to_pandas
from ..values.group_keys import MAX_GROUPS
from ..values.weights import Weighting
from .calls import call_of, fitted, obstacle_in
from .densities import Density
from .given_bins import on_given_bins, refuse_with_bins
from .grouped_densities import Densities
from .grouped_histograms import Histograms
from .histograms import Histogram
from .summaries import Summary

_ONE_PASS = "a Summary is made in one. Use histogram, density or quantile for them."


@overload
def histogram(
    data: Any,
    *,
    by: None = None,
    bins: Any = None,
    method: FitMethod = "genum",
    epsilon: Epsilon = "auto",
    scale: Scale = "auto",
    max_bins: MaxBins = "auto",
    search: Search = "greedy",
    range: tuple[Any, Any] | None = None,
    weights: Any = None,
    weighting: Weighting = "auto",
    max_cells: int | None = MAX_CELLS,
    max_groups: int = MAX_GROUPS,
    compute: Literal[True] = True,
    progress: bool | None = None,
) -> Histogram: ...
@overload
def histogram(
    data: Any,
    *,
    by: Any,
    bins: Any = None,
    method: FitMethod = "genum",
    epsilon: Epsilon = "auto",
    scale: Scale = "auto",
    max_bins: MaxBins = "auto",
    search: Search = "greedy",
    range: tuple[Any, Any] | None = None,
    weights: Any = None,
    weighting: Weighting = "auto",
    max_cells: int | None = MAX_CELLS,
    max_groups: int = MAX_GROUPS,
    compute: Literal[True] = True,
    progress: bool | None = None,
) -> Histograms: ...
@overload
def histogram(
    data: Any,
    *,
    by: Any = None,
    bins: Any = None,
    method: FitMethod = "genum",
    epsilon: Epsilon = "auto",
    scale: Scale = "auto",
    max_bins: MaxBins = "auto",
    search: Search = "greedy",
    range: tuple[Any, Any] | None = None,
    weights: Any = None,
    weighting: Weighting = "auto",
    max_cells: int | None = MAX_CELLS,
    max_groups: int = MAX_GROUPS,
    compute: bool,
    progress: bool | None = None,
) -> Any: ...
def histogram(
    data: Any,
    *,
    by: Any = None,
    bins: Any = None,
    method: FitMethod = "genum",
    epsilon: Epsilon = "auto",
    scale: Scale = "auto",
    max_bins: MaxBins = "auto",
    search: Search = "greedy",
    range: tuple[Any, Any] | None = None,
    weights: Any = None,
    weighting: Weighting = "auto",
    max_cells: int | None = MAX_CELLS,
    max_groups: int = MAX_GROUPS,
    compute: bool = True,
    progress: bool | None = None,
) -> Any:
    """The irregular histogram that describes a column best, with exact counts.

    It takes one pass, or as a rule two with `by` or sampling weights. The result is the same for
    any row order, partitioning and scheduler, but for the last bits of sums of sampling weights.
    ``epsilon=None, scale="linear", max_bins=None`` is G-Enum exactly as published.

    Parameters
    ----------
    data
        A Dask Series, Index or Array, a column of a `Table`, NumPy, pandas, Arrow, Polars or xarray
        data, or a list. It holds numbers, booleans, dates, times or durations.
    by : optional
        What to group the rows by: a column like `data`, an array that broadcasts against it, the
        name of a dimension or coordinate of a DataArray, or a list of those, which gives tuples as
        keys. The result is then `Histograms`, on edges that suit all the groups.
    bins : array, Histogram or Histograms, optional
        Count the rows between these edges, or those of this result. That takes one pass and may be
        lazy, also with `by` and any weights. Rows beyond the edges are counted in ``n_outside``.
        It leaves no choice to `method`, `epsilon`, `scale`, `max_bins`, `search` and `range`.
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
        A column like `data`, or an array that broadcasts against it. For a Dask Series, it is a
        column of the same frame. pandas and xarray columns are aligned by their labels. A row
        without a weight is missing.
    weighting : {"auto", "frequency", "sampling"}
        A frequency is so many rows. Of sampling weights, such as a survey's or areas, only the
        ratios matter, and each row is one observation. "auto" takes sampling weights if one is
        fractional or negative. It takes frequencies if each is 0 or 1, or if the rows are a table
        of counts, as ``value_counts`` gives. Other whole weights are a ValueError that asks which.
    max_cells : int or None
        The bound on the summary's size. None never rounds, so memory grows with the values.
    max_groups : int
        More groups than this are an error.
    compute : bool
        False gives a lazy Dask collection of the data's kind, whose ``compute()`` gives the
        histogram. In one ``dask.compute``, it shares the read with other results of that data.
    progress : bool, optional
        Whether to draw a bar on stderr. By default, on long work in a terminal or a notebook.

    Returns
    -------
    Histogram or Histograms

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
    >>> later = histogram([2, 5, 5, 7], bins=h)
    >>> later.n_outside, (h + later).counts.tolist()
    (1, [1501, 62])
    >>> h = histogram([1, 2] * 50, weights=[0.25, 1.5] * 50)
    >>> h.weighting, h.n, h.counts.tolist(), h.variances.tolist()
    ('sampling', 100, [12.5, 75.0], [3.125, 112.5])
    """
    options = FitOptions(method, epsilon, scale, max_bins, search)
    scan = ScanOptions(plain_range(data, range), max_cells)
    if bins is None:
        obstacle = obstacle_in(options, compute)
        call = call_of(data, weights, weighting, progress, by, max_groups, obstacle)
        return fitted(Histogram, call, scan, options, compute)
    chosen = {name: own != getattr(FitOptions(), name) for name, own in vars(options).items()}
    refuse_with_bins(**chosen, range=range is not None, max_cells=max_cells != MAX_CELLS)
    call = call_of(data, weights, weighting, progress, by, max_groups)
    return on_given_bins(call, data, bins, compute)


@overload
def summarize(
    data: Any,
    *,
    range: tuple[Any, Any] | None = None,
    weights: Any = None,
    weighting: Weighting = "auto",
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
    weighting: Weighting = "auto",
    max_cells: int | None = MAX_CELLS,
    compute: bool,
    progress: bool | None = None,
) -> Any: ...
def summarize(
    data: Any,
    *,
    range: tuple[Any, Any] | None = None,
    weights: Any = None,
    weighting: Weighting = "auto",
    max_cells: int | None = MAX_CELLS,
    compute: bool = True,
    progress: bool | None = None,
) -> Any:
    """Reduce a column to a `Summary`, to store, to add to, or to fit in several ways.

    The parameters are those of `histogram`. Weights must be frequencies.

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
    scan = ScanOptions(plain_range(data, range), max_cells)
    call = call_of(data, weights, weighting, progress, obstacle=_ONE_PASS)
    return fitted(Summary, call, scan, FitOptions(), compute)


@overload
def density(
    data: Any,
    *,
    by: None = None,
    range: tuple[Any, Any] | None = None,
    weights: Any = None,
    weighting: Weighting = "auto",
    max_cells: int | None = MAX_CELLS,
    max_groups: int = MAX_GROUPS,
    compute: Literal[True] = True,
    progress: bool | None = None,
) -> Density: ...
@overload
def density(
    data: Any,
    *,
    by: Any,
    range: tuple[Any, Any] | None = None,
    weights: Any = None,
    weighting: Weighting = "auto",
    max_cells: int | None = MAX_CELLS,
    max_groups: int = MAX_GROUPS,
    compute: Literal[True] = True,
    progress: bool | None = None,
) -> Densities: ...
@overload
def density(
    data: Any,
    *,
    by: Any = None,
    range: tuple[Any, Any] | None = None,
    weights: Any = None,
    weighting: Weighting = "auto",
    max_cells: int | None = MAX_CELLS,
    max_groups: int = MAX_GROUPS,
    compute: bool,
    progress: bool | None = None,
) -> Any: ...
def density(
    data: Any,
    *,
    by: Any = None,
    range: tuple[Any, Any] | None = None,
    weights: Any = None,
    weighting: Weighting = "auto",
    max_cells: int | None = MAX_CELLS,
    max_groups: int = MAX_GROUPS,
    compute: bool = True,
    progress: bool | None = None,
) -> Any:
    """A smooth density of a column, with no bandwidth to choose.

    The parameters are those of `histogram`. It takes one pass, or as a rule two with `by` or
    sampling weights.

    Returns
    -------
    Density or Densities

    Examples
    --------
    >>> import numpy as np
    >>> from genum_dask import density
    >>> d = density(np.random.default_rng(0).exponential(size=100_000))
    >>> d.pdf([-1, 0.5, 1]).round(1).tolist()
    [0.0, 0.6, 0.4]
    >>> x = np.random.default_rng(0).normal([0, 5], 1, (10_000, 2))
    >>> round(float(density(x, by=np.array(["a", "b"]))["b"].quantile(0.5)), 1)
    5.0
    """
    scan = ScanOptions(plain_range(data, range), max_cells)
    obstacle = obstacle_in(FitOptions(), compute)
    call = call_of(data, weights, weighting, progress, by, max_groups, obstacle)
    return fitted(Density, call, scan, FitOptions(), compute)


def quantile(
    data: Any,
    q: ArrayLike,
    method: Method | None = None,
    weights: Any = None,
    *,
    by: Any = None,
    weighting: Weighting = "auto",
    range: tuple[Any, Any] | None = None,
    max_cells: int | None = MAX_CELLS,
    max_groups: int = MAX_GROUPS,
    progress: bool | None = None,
) -> Any:
    """The exact quantiles of a column's finite rows, in bounded memory and with no shuffle.

    It takes one pass up to ``max_cells`` distinct values, and otherwise two or, rarely, more.
    `by` and sampling weights each add a pass. Data that changes in between is a ValueError.

    Parameters
    ----------
    data, by, weights, weighting, range, max_cells, max_groups, progress
        As for `histogram`. No weight may be negative, and "auto" takes whole ones as frequencies.
    q : float or array of floats
        From 0 to 1.
    method : {"linear", "lower", "higher", "nearest", "midpoint", "inverted_cdf"}, optional
        As in `numpy.quantile`. It is "linear" by default. Sampling weights have only
        "inverted_cdf", as in NumPy.

    Returns
    -------
    scalar, array, Series or DataFrame
        In the shape of `q` and the type of the column. Between two integers lies a float or, if
        the column reaches past 2**53, the nearest integer. With `by`, it is a pandas Series by key
        or, for a list of `q`, a DataFrame with a column for each. A group with no value has gaps.

    Examples
    --------
    >>> import dask.array as da
    >>> from genum_dask import quantile
    >>> quantile(da.arange(1_000_001, chunks=100_000) ** 2, [0.5, 0.99]).tolist()
    [250000000000.0, 980100000000.0]
    >>> quantile([1, 2, 9, 10, 20], 0.5, by=["a", "a", "a", "b", "b"]).to_dict()
    {'a': 2.0, 'b': 15.0}
    """
    scan = ScanOptions(plain_range(data, range), max_cells)
    call = call_of(data, weights, weighting, progress, by, max_groups)
    call.check([scan])
    if by is None:
        return exact_quantile(call.passes(), call.spec, scan, q, method)
    return quantiles_to_pandas(group_quantiles(call.passes(), call.spec, scan, q, method))
