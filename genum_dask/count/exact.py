"""Exact quantiles in passes, of a column or of each of its groups."""

import functools
import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.cells import HIGH, LOW
from ..kernels.jit import Floats, Ints, Mask
from ..kernels.locating import FIRST_CELL, ROWS, WEIGHT
from ..values.group_keys import By, arranged
from ..values.weights import describe_weights
from .aligned import ColumnSpec, Passes, changed, peek_at_keys
from .column_reduction import FirstPass, PassOptions, rough, run_first_pass, settled
from .cutting import CutEdges
from .narrowing import Cells, Search, keys_at
from .ranks import Positions, check_request, positions_of, quantile_between, require_rows
from .scan_options import ScanOptions
from .second_pass import GroupTable, NestedCuts, group_counting, undivided
from .summary import MAX_CELLS, SummaryRecord

# Sampling weights become whole numbers that add up to about this power of two, which int64 holds.
_WEIGHT_BITS = 61
# With 2^10 cuts at even ranks, a quantile's cell has so few rows that keeping them costs little.
_DEEPEST = 10


class GroupQuantiles(NamedTuple):
    name: str | None
    keys: list[Any]
    by: tuple[By, ...]
    tuples: bool
    shares: Floats
    has_rows: Mask  # by key
    values: Any  # for each key that has rows, those of all the shares in turn


def exact_quantile(
    passes: Passes, spec: ColumnSpec, scan: ScanOptions, q: ArrayLike, method: str | None
) -> Any:
    """Without a `method`, it is "linear", or "inverted_cdf" for sampling weights."""
    shares = _checked_shares(spec, q, method)
    spec, first = _first_pass(passes, spec, scan, method)
    if not first.weightless:
        require_rows(first.summaries[0])
    if spec.weighting == "sampling":
        spec = spec._replace(exponents={None: _exponent(first.total_weight)})
        sampled, first = first, run_first_pass(passes, spec, [scan], PassOptions())
        if first.fingerprint != sampled.fingerprint:
            raise changed(*spec.names)
        if not first.summaries[0].n:
            subject = describe_weights(spec.names[0])
            raise ValueError(f"{subject} sum to zero, so they give no quantile.")
    (summary,) = first.summaries
    cells = Cells(np.zeros(len(summary.tally.table), np.int64), *summary.tally.table.T)
    search = _search(passes, spec, first, scan, [None])
    return _quantiles(search, summary, cells, np.array([summary.n]), spec, shares, method)


def group_quantiles(
    passes: Passes, spec: ColumnSpec, scan: ScanOptions, q: ArrayLike, method: str | None
) -> GroupQuantiles:
    """The first pass gives cuts, and the second counts each group's rows between them."""
    assert spec.grouping is not None
    shares, grouping = _checked_shares(spec, q, method), spec.grouping
    if shares.ndim > 1:
        raise ValueError(f"With by, q must be a number or a list, but has shape {shares.shape}.")
    peek_at_keys(passes, spec)
    spec, first = _first_pass(passes, spec, rough(scan), method)
    (summary,) = first.summaries
    nesting, starts = _cuts(summary)
    if spec.weighting == "sampling":
        sums = _table(passes, spec, first, undivided(nesting.at(0)))
        totals = sums.slots[..., WEIGHT].sum(axis=1).tolist()
        spec = spec._replace(exponents=dict(zip(sums.keys, map(_exponent, totals), strict=True)))
    table = _table(passes, spec, first, nesting)
    order, by = arranged(table.keys, table.types, grouping)
    keys, counts = [table.keys[index] for index in order], table.slots[order, FIRST_CELL:, ROWS]
    sizes, values = counts.sum(axis=1), summary.type.present(np.empty(0, summary.type.dtype))
    if sizes.any():
        cells = _group_cells(
            summary, starts[nesting.kept(table.depth)], counts, table.ranges[order]
        )
        search = _search(passes, spec, first, scan, keys)
        values = _quantiles(search, summary, cells, sizes, spec, shares, method)
    return GroupQuantiles(spec.names[0], keys, by, grouping.tuples, shares, sizes > 0, values)


def _checked_shares(spec: ColumnSpec, q: ArrayLike, method: str | None) -> Floats:
    shares = check_request(q, method or "linear")
    if spec.weighting == "sampling":
        _check_sampling_method(method)
    return shares


def _check_sampling_method(method: str | None) -> None:
    if method not in (None, "inverted_cdf"):
        raise ValueError(
            f"method={method!r} has no meaning for sampling weights. Use 'inverted_cdf', as "
            "NumPy does, or leave method out."
        )


def _first_pass(
    passes: Passes, spec: ColumnSpec, scan: ScanOptions, method: str | None
) -> tuple[ColumnSpec, FirstPass]:
    """Also gives the spec of the later passes."""
    first = run_first_pass(passes, spec, [scan], PassOptions(for_quantile=True))
    subject = describe_weights(spec.names[0])
    if first.is_sampled:
        _check_sampling_method(method)
    if first.least_weight < 0:
        raise ValueError(
            f"{subject} hold the negative value {first.least_weight}, so they give no "
            "quantile. A histogram takes negative weights."
        )
    if math.isinf(first.total_weight):
        raise ValueError(f"{subject} add up to more than a float holds. Scale them down.")
    return settled(spec, first), first


def _exponent(total_weight: float) -> int:
    """Weights often sum to 1, where the order of the sum must not decide it."""
    return _WEIGHT_BITS - 1 - math.frexp(0.7 * total_weight)[1]


def _cuts(summary: SummaryRecord) -> tuple[NestedCuts, Ints]:
    """And the summary's cell that starts at each edge. No edge lies inside one of those.

    At depth d there are 2^d cuts at even ranks, and a cell that has such a share of the rows is
    set apart. A column of no more cells than that has a cut between any two.
    """
    low, high, counts = summary.cells()
    if not summary.n:
        return undivided(CutEdges(summary.type, low, (), summary.name)), counts
    ends, depths = summary.cumulative_counts(), np.full(len(counts) + 1, _DEEPEST + 1)
    for depth in range(_DEEPEST, 0, -1):
        parts = 2**depth
        ranked = ends.searchsorted(np.arange(1, parts) * (summary.n / parts)).clip(max=len(low) - 1)
        depths[ranked + 1] = depths[ranked[counts[ranked] * float(parts) >= summary.n]] = depth
        if len(counts) <= parts:
            depths[:] = depth
    depths[[0, -1]] = 0
    starts = np.flatnonzero(depths <= _DEEPEST)
    edges = np.append(low, high[-1])[starts]
    cutting = CutEdges(summary.type, edges, tuple(summary.extremes()), summary.name)
    return NestedCuts(cutting, depths[starts]), starts


def _table(passes: Passes, spec: ColumnSpec, first: FirstPass, nesting: NestedCuts) -> GroupTable:
    table: GroupTable = passes(spec, group_counting(nesting, spec.grouping))
    if table.fingerprint != first.fingerprint:
        raise changed(*spec.names)
    return table


def _group_cells(summary: SummaryRecord, starts: Ints, counts: Ints, ranges: Ints) -> Cells:
    """The cells of the table that have rows. None reaches beyond its group's own values."""
    groups, indices = np.nonzero(counts)
    low = np.maximum(summary.tally.table[starts[indices], LOW], ranges[groups, 0])
    high = np.minimum(summary.tally.table[starts[indices + 1] - 1, HIGH], ranges[groups, 1])
    return Cells(groups, low, high, counts[groups, indices])


def _search(
    passes: Passes, spec: ColumnSpec, first: FirstPass, scan: ScanOptions, keys: list[Any]
) -> Search:
    run, column_type = functools.partial(passes, spec), first.summaries[0].type
    max_cells = scan.max_cells or MAX_CELLS
    return Search(run, spec.names[0], column_type, keys, first.fingerprint, max_cells)


def _quantiles(
    search: Search,
    summary: SummaryRecord,
    cells: Cells,
    sizes: Ints,
    spec: ColumnSpec,
    shares: Floats,
    method: str | None,
) -> Any:
    """Of the groups that have rows, one after another."""
    groups, method = np.flatnonzero(sizes), method or "linear"
    if spec.weighting == "sampling":
        method, positions = "inverted_cdf", _weighted_positions(shares, sizes[groups])
    else:
        positions = positions_of(shares, sizes[groups], method)
    ranks, owners = np.concatenate(positions[:2]), np.tile(groups.repeat(shares.size), 2)
    keys = keys_at(search, cells, owners, ranks, are_tight=spec.grouping is None)
    below, above = np.split(summary.type.from_keys(keys), 2)
    shape = shares.shape if spec.grouping is None else below.shape
    return quantile_between(below, above, positions.part, summary, method, shape)


def _weighted_positions(shares: Floats, totals: Ints) -> Positions:
    """The first rank at which the share of the weight, rounded to a float, reaches each share."""
    least = [
        Fraction(1) if share == 1 else (Fraction(share) + Fraction(math.nextafter(share, 0))) / 2
        for share in shares.ravel().tolist()
    ]
    ranks = np.array(
        [max(math.ceil(share * total) - 1, 0) for total in totals.tolist() for share in least],
        np.int64,
    )
    return Positions(ranks, ranks, np.zeros(len(ranks)))
