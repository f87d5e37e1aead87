"""The calls with `bins`, which count the rows between the user's edges."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..count.cutting import check_comparable
from ..count.reduction import Reduction
from ..engines.alignment import plain_range
from ..engines.passes import reduce_lazily
from ..fit.even_cells import bins_as_cells
from ..fit.given import counting_groups, counting_pair, cutting_of, emptied, read_edges
from ..fit.grouped import HistogramsRecord
from ..fit.histogram import HistogramRecord
from ..pickling import hold, record_of
from .calls import Call
from .grouped_histograms import Histograms
from .histograms import Histogram
from .pair_histograms import Histogram2D


def refuse_with_bins(**are_set: bool) -> None:
    if option := next(filter(are_set.__getitem__, are_set), None):
        raise ValueError(f"{option} has no meaning with bins, which leaves nothing to choose.")


def on_given_bins(call: Call, data: Any, bins: Any, compute: bool) -> Any:
    blank, grouping = _blank(call, 0, data, bins, "bins"), call.spec.grouping
    result = Histogram if grouping is None else Histograms
    reduction = counting_groups(blank, grouping, call.pass_options)
    return _run(call, [blank], reduction.then(functools.partial(_held, result)), result, compute)


def pair_on_given_bins(call: Call, x: Any, y: Any, bins: Any, compute: bool) -> Any:
    earlier = record_of(bins) if isinstance(bins, Histogram2D) else None
    if earlier is not None:
        bins = hold(Histogram, earlier.x), hold(Histogram, earlier.y)
    if not isinstance(bins, list | tuple | np.ndarray) or len(bins) != 2:
        raise TypeError(
            "bins must be an earlier Histogram2D, or a pair of the edges for x and those for y."
        )
    margins = _blank(call, 0, x, bins[0], "bins for x"), _blank(call, 1, y, bins[1], "bins for y")
    cells = earlier.cells if earlier else (bins_as_cells(margins[0]), bins_as_cells(margins[1]))
    reduction = counting_pair(margins, cells, call.pass_options)
    return _run(
        call, margins, reduction.then(functools.partial(hold, Histogram2D)), Histogram2D, compute
    )


def _run(
    call: Call,
    margins: Sequence[HistogramRecord],
    reduction: Reduction[Any, Any],
    result: type,
    compute: bool,
) -> Any:
    for column_type, margin in zip(call.types(), margins, strict=False):
        check_comparable(column_type, cutting_of(margin, margin.name))
    if compute:
        return call.passes()(call.spec, reduction)
    return reduce_lazily(call.aligned, call.spec, reduction, result)


def _blank(call: Call, axis: int, data: Any, bins: Any, argument: str) -> HistogramRecord:
    """The bins of one column, under its name and as yet empty."""
    if isinstance(bins, Histograms):
        bins = bins.total
    if isinstance(bins, Histogram):
        blank = emptied(record_of(bins))
    else:
        blank = read_edges(plain_range(data, bins, argument), argument)
    units = call.units[axis]
    if units and blank.units and units != blank.units:
        raise ValueError(f"The data are in {units}, but the {argument} are in {blank.units}.")
    return replace(blank, name=call.spec.names[axis], units=units or blank.units)


def _held(result: type[Histogram | Histograms], grouped: HistogramsRecord) -> Any:
    return hold(result, grouped.total if result is Histogram else grouped)
