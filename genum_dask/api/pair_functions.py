"""`histogram2d`."""

from typing import Any, Literal, overload

import numpy as np

from ..count.scan_options import ScanOptions
from ..count.summary import MAX_CELLS
from ..engines.alignment import plain_range
from ..engines.threads import on_threads
from ..fit.pairs import fit_pair
from ..pickling import hold
from ..values.weights import Weighting
from .calls import pair_call
from .given_bins import pair_on_given_bins, refuse_with_bins
from .pair_histograms import Histogram2D


@overload
def histogram2d(
    x: Any,
    y: Any,
    *,
    bins: Any = None,
    weights: Any = None,
    weighting: Weighting = "auto",
    range: tuple[Any, Any] | None = None,
    compute: Literal[True] = True,
    progress: bool | None = None,
) -> Histogram2D: ...
@overload
def histogram2d(
    x: Any,
    y: Any,
    *,
    bins: Any = None,
    weights: Any = None,
    weighting: Weighting = "auto",
    range: tuple[Any, Any] | None = None,
    compute: bool,
    progress: bool | None = None,
) -> Any: ...
def histogram2d(
    x: Any,
    y: Any,
    *,
    bins: Any = None,
    weights: Any = None,
    weighting: Weighting = "auto",
    range: tuple[Any, Any] | None = None,
    compute: bool = True,
    progress: bool | None = None,
) -> Any:
    """The histogram of two columns, with no bin counts and no ranges to choose.

    It takes two passes, and its counts are exact. The result is the same for any row order,
    partitioning and scheduler, but for the last bits of sums of sampling weights.

    Parameters
    ----------
    x, y
        Two columns of any kind that `histogram` takes. Dask Series are columns of one frame.
        pandas and xarray columns are aligned by their labels, and arrays broadcast, also to
        the weights. A row that lacks either value is missing.
    bins : Histogram2D or (x edges, y edges), optional
        Count the rows in these bins, in one pass. A `Histogram` may stand for an axis's edges.
    weights, weighting, progress
        As for `histogram`. Whole weights above 1 need a `weighting`.
    range : ((low, high), (low, high)), optional
        Bin only the rows within both ranges, of x and of y. None leaves an end or an axis open.
    compute : bool
        With `bins`, False gives a lazy result, as for `histogram`.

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
    if bins is not None:
        refuse_with_bins(range=range is not None)
        return pair_on_given_bins(
            pair_call(x, y, weights, weighting, progress), x, y, bins, compute
        )
    if not compute:
        raise ValueError(
            "Choosing the bins takes two passes, but compute=False gives a result of one pass. "
            "Give bins, or leave compute out."
        )
    scans, call = _scans(range, x, y), pair_call(x, y, weights, weighting, progress)
    call.check(scans)
    passes = call.passes()
    first = call.first_pass(passes, scans)
    return hold(Histogram2D, fit_pair(passes, call.spec, first, call.units, on_threads))


def _scans(ranges: Any, x: Any, y: Any) -> list[ScanOptions]:
    ranges = (None, None) if ranges is None else ranges
    is_pair = hasattr(ranges, "__len__") and len(ranges) == 2
    if is_pair:
        ranges = tuple(map(plain_range, (x, y), ranges))
    if not is_pair or not all(r is None or np.shape(r) == (2,) for r in ranges):
        raise TypeError(
            f"range must be ((low, high), (low, high)), for x and for y, but is {ranges!r}. None "
            "leaves one of them open."
        )
    return [ScanOptions(own, MAX_CELLS) for own in ranges]
