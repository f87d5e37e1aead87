"""`histogram2d`."""

from typing import Any

from ..count.aligned import ColumnSpec
from ..engines.alignment import Aligned, SideColumn, align, is_lazy, units_of
from ..engines.passes import check_types, passes_over
from ..values.columns import name_of
from ..values.weights import Weighting, check_weighting
from .pair_histograms import Histogram2D
from .two_passes import pair_histogram, pair_scans


def histogram2d(
    x: Any,
    y: Any,
    *,
    weights: Any = None,
    weighting: Weighting = "auto",
    range: tuple[Any, Any] | None = None,
    progress: bool | None = None,
) -> Histogram2D:
    """The histogram of two columns, with no bin counts and no ranges to choose.

    It takes two passes, and its counts are exact. The result is the same for any row order,
    partitioning and scheduler, but for the last bits of sums of sampling weights.

    Parameters
    ----------
    x, y
        Two columns of any kind that `histogram` takes. Dask Series are columns of one frame.
        pandas and xarray columns are aligned by their labels, and arrays broadcast. A row that
        lacks either value is missing.
    weights, weighting, progress
        As for `histogram`. Whole weights above 1 need a `weighting`.
    range : ((low, high), (low, high)), optional
        Bin only the rows within both ranges, of x and of y. None leaves an end or an axis open.

    Returns
    -------
    Histogram2D

    Examples
    --------
    >>> import numpy as np
    >>> from genum_dask import histogram2d
    >>> x, y = np.random.default_rng(0).standard_normal((2, 10_000)).cumsum(axis=0)
    >>> h = histogram2d(x, y)
    >>> bool((np.histogram2d(x, y, (h.xedges, h.yedges))[0] == h.counts).all())
    True
    """
    scans = pair_scans(range, (x, y))
    check_weighting(weighting, weights)
    spec = ColumnSpec((name_of(x), name_of(y)), None if weights is None else weighting)
    aligned = _aligned(x, y, [] if weights is None else [SideColumn("weights", weights)])
    if is_lazy(aligned.columns[0]):
        check_types(aligned, spec, scans)
    passes = passes_over(aligned, progress)
    return pair_histogram(passes, spec, scans, weighting, (units_of(x), units_of(y)))


def _aligned(x: Any, y: Any, others: list[SideColumn]) -> Aligned:
    """The column that is lazy or has more dimensions leads, as a coordinate may be plotted too."""
    x_rank, y_rank = ((getattr(column, "ndim", 1), is_lazy(column)) for column in (x, y))
    if x_rank >= y_rank:
        return align(x, [SideColumn("values of y", y), *others])
    return align(y, [SideColumn("values of x", x), *others])._replace(swapped=True)
