"""Histograms on bins that the user gives. There is no fit, so they take one pass."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..count.column_reduction import PassOptions
from ..count.cutting import CutEdges
from ..count.one_pass import Counted, in_one_pass
from ..count.reduction import Reduction
from ..count.second_pass import are_too_few, group_counting, pair_counting, should_wait, undivided
from ..kernels.locating import FIRST_CELL
from ..values.columns import UnbinnableError, missing, read_column
from ..values.group_keys import Grouping
from ..values.types import FLOAT, WHOLE_EDGES
from .even_cells import EvenCells
from .grouped import HistogramsRecord, checked_squares, in_order_of_keys, with_counts
from .histogram import HistogramRecord
from .pairs import PairBins, pair_of, with_cells
from .step import require_frequencies

GIVEN = "given"  # the `method` of such a histogram


def read_edges(edges: Any, argument: str) -> HistogramRecord:
    """Empty bins between a user's edges."""
    if np.ndim(edges) != 1 or len(edges) < 2:
        raise TypeError(
            f"{argument} must be two or more edges, or an earlier result, but is {edges!r}. For "
            "even bins, pass np.linspace(low, high, bins + 1)."
        )
    try:
        column = read_column(edges)
    except UnbinnableError as error:
        raise TypeError(
            f"{argument} holds {error.holds}. Give numbers, or times such as pd.date_range makes."
        ) from None
    plain, column_type = column.values.copy(), column.type
    if missing(column).any() or not np.isfinite(plain).all():
        raise ValueError(f"{argument} must be finite. Rows beyond the edges count in n_outside.")
    if not (plain[1:] > plain[:-1]).all():
        raise ValueError(f"{argument} must increase strictly.")
    is_small = max(-plain[0].item(), plain[-1].item()) < WHOLE_EDGES
    if not column_type.unit and is_small:
        plain = plain.astype(float)
    return emptied(HistogramRecord(plain, np.zeros(len(plain) - 1, np.int64), column_type))


def emptied(bins: HistogramRecord) -> HistogramRecord:
    """Its bins, and nothing that holds only of its rows. Other rows may be floats."""
    bins.require_bins()
    return HistogramRecord(
        bins.edges,
        np.zeros(len(bins), np.int64),
        FLOAT if bins.edges.dtype.kind == "f" else bins.type,
        method=GIVEN,
        step=bins.recording_step or None,
        name=bins.name,
        units=bins.units,
    )


def cutting_of(bins: HistogramRecord, name: str | None) -> CutEdges:
    """The last bin holds its right edge."""
    ends = tuple(bins.edges[[0, -1]].tolist()) if len(bins) else ()
    return CutEdges(bins.type, bins.edges, ends, name)


def counting_groups(
    bins: HistogramRecord, grouping: Grouping | None, pass_options: PassOptions
) -> Reduction[Any, Any]:
    """It gives a `HistogramsRecord`. Without a grouping, that has one key."""
    nesting = undivided(cutting_of(bins, bins.name))
    counting = group_counting(nesting, grouping, is_only_pass=True)
    waits = functools.partial(should_wait, nesting)
    reduction = in_one_pass(counting, [nesting.cutting], pass_options, waits)
    return reduction.then(functools.partial(_groups, bins, grouping))


def counting_pair(
    margins: Sequence[HistogramRecord],
    cells: tuple[EvenCells, EvenCells],
    pass_options: PassOptions,
) -> Reduction[Any, Any]:
    """It gives `PairBins`, whose picture has these cells."""
    x, y = (with_cells(cutting_of(m, m.name), own) for m, own in zip(margins, cells, strict=True))
    waits = functools.partial(are_too_few, x.cells * y.cells)
    reduction = in_one_pass(pair_counting(x, y, is_only_pass=True), [x, y], pass_options, waits)
    return reduction.then(functools.partial(_pair, margins, cells, (x.edges, y.edges)))


def _groups(bins: HistogramRecord, grouping: Grouping | None, counted: Counted) -> HistogramsRecord:
    table = _checked(counted, bins.name)
    return in_order_of_keys(table, grouping, functools.partial(with_counts, bins))


def _pair(
    margins: Sequence[HistogramRecord],
    cells: tuple[EvenCells, EvenCells],
    edges: Any,
    counted: Counted,
) -> PairBins:
    return pair_of(_checked(counted, margins[0].name).slots.swapaxes(0, 1), edges, margins, cells)


def _checked(counted: Counted, name: str | None) -> Any:
    """The table. Its weights need not sum to more than zero, as it may be added to others."""
    require_frequencies(counted.whole)
    table = counted.result
    if table.slots.dtype.kind == "f":
        checked_squares(table.slots[:, FIRST_CELL:], name)
    return table
