"""The front door: `histogram`, `density`, `quantile` and `summarize`."""

import functools
from dataclasses import replace
from typing import Any, Literal, overload

from numpy.typing import ArrayLike

from ..count.aligned import ColumnSpec
from ..count.column_reduction import FirstPass, first_pass_reduction, summarizing
from ..count.exact import exact_quantile
from ..count.ranks import Method
from ..count.reduction import Reduction
from ..count.scan_options import ScanOptions
from ..count.summary import MAX_CELLS, SummaryRecord
from ..engines import scheduler, threads
from ..engines.alignment import (
    Aligned,
    SideColumn,
    align,
    is_lazy,
    key_columns,
    plain_range,
    units_of,
)
from ..engines.passes import check_types, passes_over, reduce_lazily
from ..fit.granularities import Spread, one_by_one
from ..fit.options import Epsilon, FitMethod, FitOptions, MaxBins, Scale, Search
from ..fit.smoothing import smooth
from ..fit.strategy import fit_bins
from ..pickling import hold
from ..values.columns import name_of
from ..values.group_keys import MAX_GROUPS
from ..values.weights import Weighting, check_weighting
from .densities import Density
from .grouped_histograms import Histograms
from .histograms import Histogram
from .summaries import Summary
from .two_passes import (
    after_second_pass,
    first_pass,
    grouping_of,
    needs_second_pass,
    pass_options_of,
    weighting_for,
    with_clear_weights,
)


@overload
def histogram(
    data: Any,
    *,
    by: None = None,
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
        A Dask Series, Index or Array, or NumPy, pandas, Arrow, Polars or xarray data, or a list.
        It holds numbers, booleans, dates, times or durations.
    by : optional
        What to group the rows by: a column like `data`, an array that broadcasts against it, the
        name of a dimension or coordinate of a DataArray, or a list of those, which gives tuples as
        keys. The result is then `Histograms`, on edges that suit all the groups.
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
    >>> h = histogram([1, 2] * 50, weights=[0.25, 1.5] * 50)
    >>> h.weighting, h.n, h.counts.tolist(), h.variances.tolist()
    ('sampling', 100, [12.5, 75.0], [3.125, 112.5])
    """
    options = FitOptions(method, epsilon, scale, max_bins, search)
    scan = ScanOptions(plain_range(data, range), max_cells)
    check_weighting(weighting, weights)
    read_as = weighting_for(options, weighting, weights is not None, by is not None, compute)
    if by is None and read_as in (None, "frequency"):
        return _run(Histogram, data, weights, weighting, scan, options, compute, progress)
    keys, grouping = list[SideColumn](), None
    if by is not None:
        keys, described, tuples = key_columns(data, by)
        grouping = grouping_of(described, tuples, max_groups)
    spec = ColumnSpec((name_of(data),), read_as, grouping)
    aligned = _checked_columns(data, weights, keys, spec, scan, options)
    passes = passes_over(aligned, progress)
    first = first_pass(passes, spec, [scan], _stated(weighting, weights))
    if not needs_second_pass(spec, first):
        return _finish(Histogram, options, units_of(data), first.summaries[0], _spread_for(data))
    return after_second_pass(passes, spec, first, options, units_of(data))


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
    return _run(Summary, data, weights, weighting, scan, FitOptions(), compute, progress)


@overload
def density(
    data: Any,
    *,
    range: tuple[Any, Any] | None = None,
    weights: Any = None,
    weighting: Weighting = "auto",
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
    weighting: Weighting = "auto",
    max_cells: int | None = MAX_CELLS,
    compute: bool,
    progress: bool | None = None,
) -> Any: ...
def density(
    data: Any,
    *,
    range: tuple[Any, Any] | None = None,
    weights: Any = None,
    weighting: Weighting = "auto",
    max_cells: int | None = MAX_CELLS,
    compute: bool = True,
    progress: bool | None = None,
) -> Any:
    """A smooth density of a column, from one pass and with no bandwidth to choose.

    The parameters are those of `histogram`. Weights must be frequencies.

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
    scan = ScanOptions(plain_range(data, range), max_cells)
    return _run(Density, data, weights, weighting, scan, FitOptions(), compute, progress)


def quantile(
    data: Any,
    q: ArrayLike,
    method: Method | None = None,
    weights: Any = None,
    *,
    weighting: Weighting = "auto",
    range: tuple[Any, Any] | None = None,
    max_cells: int | None = MAX_CELLS,
    progress: bool | None = None,
) -> Any:
    """The exact quantiles of a column's finite rows, in bounded memory and with no shuffle.

    It takes one pass up to ``max_cells`` distinct values, and otherwise two or, rarely, more.
    Sampling weights add a pass. If the data changes between passes, that is a ValueError.

    Parameters
    ----------
    data, weights, weighting, range, max_cells, progress
        As for `histogram`. No weight may be negative, and "auto" takes whole ones as frequencies.
    q : float or array of floats
        From 0 to 1.
    method : {"linear", "lower", "higher", "nearest", "midpoint", "inverted_cdf"}, optional
        As in `numpy.quantile`. It is "linear" by default. Sampling weights have only
        "inverted_cdf", as in NumPy.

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
    scan = ScanOptions(plain_range(data, range), max_cells)
    check_weighting(weighting, weights)
    spec = ColumnSpec((name_of(data),), None if weights is None else weighting)
    aligned = _checked_columns(data, weights, [], spec, scan, FitOptions())
    return exact_quantile(passes_over(aligned, progress), spec, scan, q, method)


def _run(
    result: type[Summary | Histogram | Density],
    data: Any,
    weights: Any,
    weighting: str,
    scan: ScanOptions,
    options: FitOptions,
    compute: bool,
    progress: bool | None,
) -> Any:
    """The calls of one pass."""
    check_weighting(weighting, weights)
    if weighting == "sampling":
        raise ValueError(
            f"Sampling weights take two passes, but a {result.__name__} is made in one. Use "
            "histogram or quantile for them."
        )
    spec = ColumnSpec((name_of(data),), None if weights is None else "frequency")
    aligned = _checked_columns(data, weights, [], spec, scan, options)
    pass_options = pass_options_of(spec, _stated(weighting, weights))
    reduction: Reduction[Any, Any] = summarizing(spec.names[0], scan)
    if pass_options.asks:
        reduction = first_pass_reduction(spec.names, [scan], pass_options).then(_summary_of)
    finish = functools.partial(_finish, result, options, units_of(data))
    if not compute:
        return reduce_lazily(aligned, spec.read, reduction.then(finish), result)
    return finish(passes_over(aligned, progress)(spec, reduction), _spread_for(data))


def _stated(weighting: str, weights: Any) -> str:
    """Booleans say by their type that each is 0 or 1, which spares a search for a table."""
    are_booleans = getattr(getattr(weights, "dtype", None), "kind", None) == "b"
    return "frequency" if are_booleans else weighting


def _summary_of(first: FirstPass) -> SummaryRecord:
    return with_clear_weights(first).summaries[0]


def _checked_columns(
    data: Any,
    weights: Any,
    keys: list[SideColumn],
    spec: ColumnSpec,
    scan: ScanOptions,
    options: FitOptions,
) -> Aligned:
    """The aligned columns. Raises whatever the types of lazy data can tell."""
    others = keys if weights is None else [SideColumn("weights", weights), *keys]
    aligned = align(data, others)
    if is_lazy(data):
        (column_type,) = check_types(aligned, spec, [scan])
        options.step_for(column_type)
    return aligned


def _spread_for(data: Any) -> Spread:
    return scheduler.spread_fits if is_lazy(data) else threads.spread_fits


def _finish(
    result: type,
    options: FitOptions,
    units: str | None,
    counts: SummaryRecord,
    spread: Spread = one_by_one,
) -> Any:
    if result is Summary:
        return hold(Summary, counts)
    bins = fit_bins(counts, options, spread)
    if units is not None:
        bins = replace(bins, units=units)
    if result is Density:
        return hold(Density, smooth(counts, bins))
    return hold(Histogram, bins)
