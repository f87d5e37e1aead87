"""Exact quantiles in passes. Each summarises only the cells that hold the wanted ranks."""

import functools
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.cells import float_keys
from ..kernels.jit import Bytes, Floats, Ints
from ..kernels.selection import flagged_rows
from ..values.columns import Column, FiniteColumn
from ..values.types import ColumnType, Plain, convert
from ..values.weights import describe_weights
from .aligned import AlignedRows, ColumnSpec, Passes, changed
from .column_counter import finite_values, summarize_batches
from .column_reduction import FirstPass, PassOptions, merge_first_passes, run_first_pass, settled
from .ranks import Positions, at_ranks, check_request, positions_of, quantile_between, require_rows
from .reduction import Reduction
from .scan_options import ScanOptions
from .summary import MAX_CELLS, SummaryRecord

# So many bytes of flags stay in the nearest cache, and few other cells share a flag.
_FLAGS = 2**15
# Each wanted rank gets at least this many cells, so that a pass for many quantiles narrows each.
_CELLS_PER_WANTED = 16
# The summary grows so many times after a pass that narrowed nothing, as huge integers share a
# float.
_GROWTH = 8
# Sampling weights become whole numbers that add up to about this power of two, which int64 holds.
_WEIGHT_BITS = 61


class _Wanted(NamedTuple):
    """Cells of the last pass, in order."""

    type: ColumnType
    low: Plain
    high: Plain
    shift: int
    flags: Bytes
    max_cells: int


def exact_quantile(
    passes: Passes, spec: ColumnSpec, scan: ScanOptions, q: ArrayLike, method: str | None
) -> Any:
    """Without a `method`, it is "linear", or "inverted_cdf" for sampling weights."""
    shares = check_request(q, method or "linear")
    if spec.weighting == "sampling":
        _check_sampling_method(method)
    whole = run_first_pass(passes, spec, [scan], PassOptions(for_quantile=True))
    if whole.is_sampled:
        _check_sampling_method(method)
        spec, whole = _in_whole_weights(passes, spec, scan, whole)
        method, ranks = "inverted_cdf", _weighted_ranks(shares, whole.summaries[0].n)
        positions = Positions(ranks, ranks, np.zeros(len(ranks)))
    else:
        require_rows(whole.summaries[0])
        spec = settled(spec, whole)
        method = method or "linear"
        positions = positions_of(shares, whole.summaries[0].n, method)
    first, second, part = positions
    values = _values_at(functools.partial(passes, spec), whole, np.concatenate([first, second]))
    first_values, second_values = np.split(values, 2)
    counts = whole.summaries[0]
    return quantile_between(first_values, second_values, part, counts, method, shares.shape)


def _check_sampling_method(method: str | None) -> None:
    if method not in (None, "inverted_cdf"):
        raise ValueError(
            f"method={method!r} has no meaning for sampling weights. Use 'inverted_cdf', as "
            "NumPy does, or leave method out."
        )


def _in_whole_weights(
    passes: Passes, spec: ColumnSpec, scan: ScanOptions, sampled: FirstPass
) -> tuple[ColumnSpec, FirstPass]:
    (rows,), subject = sampled.summaries, describe_weights(spec.names[0])
    if not sampled.weightless:
        require_rows(rows)
    if sampled.least_weight < 0:
        raise ValueError(
            f"{subject} hold the negative value {sampled.least_weight}, so they give no "
            "quantile. A histogram takes negative weights."
        )
    if math.isinf(sampled.total_weight):
        raise ValueError(f"{subject} add up to more than a float holds. Scale them down.")
    # Weights often sum to 1, where the order of the sum must not decide the exponent.
    exponent = _WEIGHT_BITS - 1 - math.frexp(0.7 * sampled.total_weight)[1]
    spec = spec._replace(weighting="sampling", exponent=exponent)
    whole = run_first_pass(passes, spec, [scan], PassOptions())
    if whole.fingerprint != sampled.fingerprint:
        raise changed(rows.name)
    if not whole.summaries[0].n:
        raise ValueError(f"{subject} sum to zero, so they give no quantile.")
    return spec, whole


def _weighted_ranks(shares: Floats, total: int) -> Ints:
    """The first rank at which the share of the weight, rounded to a float, reaches each share."""
    ranks = []
    for share in shares.ravel().tolist():
        least = (Fraction(share) + Fraction(math.nextafter(share, 0))) / 2
        ranks.append(total - 1 if share == 1 else max(math.ceil(least * total) - 1, 0))
    return np.array(ranks, np.int64)


def _values_at(
    run: Callable[[Reduction[Any, Any]], FirstPass], whole: FirstPass, ranks: Ints
) -> Plain:
    (counts,) = whole.summaries
    column_type, name = counts.type, counts.name
    values, unknown = np.empty(len(ranks), column_type.dtype), np.arange(len(ranks))
    max_cells = counts.max_cells or MAX_CELLS
    while True:
        ranked = at_ranks(counts, ranks)
        values[unknown] = ranked.least
        is_open = ranked.least != ranked.greatest
        if not is_open.any():
            return values
        unknown = unknown[is_open]
        cells, indices = np.unique(ranked.cell[is_open], return_inverse=True)
        sizes = counts.cells()[2][cells]
        ranks = (np.cumsum(sizes) - sizes)[indices] + ranked.within[is_open]
        max_cells = max(max_cells, _CELLS_PER_WANTED * len(cells))
        wanted = _want(counts, cells, column_type, max_cells)
        found = run(Reduction(functools.partial(_later_pass, wanted), merge_first_passes))
        (inside,) = found.summaries
        if found.fingerprint != whole.fingerprint or inside.n != sizes.sum():
            raise changed(name)
        if inside.tally.shift == counts.tally.shift:
            max_cells *= _GROWTH
        counts = inside


def _want(counts: SummaryRecord, cells: Ints, column_type: ColumnType, max_cells: int) -> _Wanted:
    low, high, _ = counts.cells()
    low, high = low[cells].astype(column_type.dtype), high[cells].astype(column_type.dtype)
    shift, flags = counts.tally.shift, np.zeros(_FLAGS, np.uint8)
    for ends in (low, high):  # They differ only if partitions of several types were merged.
        numbers = (
            float_keys(column_type.to_keys(ends), column_type.mode, column_type.factor) >> shift
        )
        flags[numbers % _FLAGS] = 1
    return _Wanted(column_type, low, high, shift, flags, max_cells)


def _later_pass(wanted: _Wanted, partition: AlignedRows) -> FirstPass:
    """No rows are buffered here, as only a few of them are counted."""
    (column,) = partition.columns
    values, weights = _present(column, partition.weights)
    found = partition.fingerprint()
    column_type = wanted.type
    if column.type.family != column_type.family:  # It has no values, or it has changed.
        return FirstPass((SummaryRecord(max_cells=wanted.max_cells),), found)
    if column.type != column_type:
        values = convert(values, column.type, column_type)
    layout = column_type.mode, column_type.factor, wanted.shift
    rows = flagged_rows(values.view(np.int64), *layout, wanted.flags)
    near = values[rows]
    cell = wanted.high.searchsorted(near).clip(max=len(wanted.high) - 1)
    rows = rows[(near >= wanted.low[cell]) & (near <= wanted.high[cell])]
    inside = FiniteColumn(values[rows], column_type)
    weights = None if weights is None else weights[rows]
    return FirstPass((summarize_batches([(inside, weights)], None, wanted.max_cells, None),), found)


def _present(column: Column, weights: Ints | None) -> tuple[Plain, Ints | None]:
    """Floats may keep their NaNs, which lie in no cell: finding them would cost a pass."""
    if column.values.dtype.kind == "f" and weights is None:
        return np.ascontiguousarray(column.values), None
    return finite_values(column, weights)[:2]
