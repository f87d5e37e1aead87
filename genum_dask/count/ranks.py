"""What a summary knows of ranks: each to within one cell, and exactly where a cell is one value."""

import math
from fractions import Fraction
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.cells import FLOAT_INTEGERS
from ..kernels.jit import Floats, Ints
from ..values.columns import describe
from ..values.probes import exact_values, float_values
from ..values.types import FLOAT, ColumnType, Number, Plain
from .summary import SummaryRecord

Method = Literal["linear", "lower", "higher", "nearest", "midpoint", "inverted_cdf"]
_INTERPOLATING = ("linear", "midpoint")


class Positions(NamedTuple):
    """Each quantile lies a `part` of the way from the row at one rank to that at the next."""

    first: Ints  # ranks count from 0
    second: Ints
    part: Floats


class Ranked(NamedTuple):
    """What is known of the values at some ranks."""

    least: Plain
    estimate: Plain
    greatest: Plain


class Quantiles(NamedTuple):
    """Plain values. Each has bounds, which are equal where it is known exactly."""

    type: ColumnType
    values: list[Number]
    bounds: list[tuple[Number, Number]]


def check_request(q: ArrayLike, method: str) -> Floats:
    if method not in get_args(Method):
        known = ", ".join(map(repr, get_args(Method)))
        raise ValueError(f"Unknown method {method!r}. Use one of {known}.")
    return check_shares(q)


def check_shares(q: ArrayLike) -> Floats:
    try:
        shares = np.asarray(q, np.float64)
    except (TypeError, ValueError):
        raise TypeError(
            f"q must be a number from 0 to 1 or a list of them, but is {q!r}."
        ) from None
    if not ((shares >= 0) & (shares <= 1)).all():
        raise ValueError(f"q must lie between 0 and 1, but is {q!r}. The 99th percentile is 0.99.")
    return shares


def require_rows(counts: SummaryRecord) -> None:
    if not counts.n:
        raise ValueError(f"{describe(counts.name)} has no finite value, and so no quantile or cdf.")


def positions_of(shares: Floats, sizes: Ints | int, method: str) -> Positions:
    """Of each share in each set of so many rows, the sets one after another.

    It follows NumPy's own arithmetic, so that a share on the border falls on the same side.
    """
    rows, shares = (
        own.ravel() for own in np.broadcast_arrays(np.reshape(sizes, (-1, 1)), shares.ravel())
    )
    start, position = _times(shares, rows if method == "inverted_cdf" else rows - 1)
    first, second, part = np.floor(position), np.ceil(position), np.zeros(len(position))
    if method == "linear":
        part = position - first
    elif method == "midpoint":
        part = (second - first) / 2
    elif method == "lower":
        second = first
    elif method == "higher":
        first = second
    elif method == "nearest":
        first = second = np.around(position)
    else:
        first = second = np.ceil(position - 1)
    first, second = ((start + at.astype(np.int64)).clip(0, rows - 1) for at in (first, second))
    return Positions(first, second, part)


def _times(shares: Floats, rows: Ints) -> tuple[Ints, Floats]:
    """Each product as an even integer and a float, whose sum it is. Weights can pass 2^53 rows."""
    starts, rests = np.zeros(len(shares), np.int64), rows * shares
    for at in np.flatnonzero(rows > FLOAT_INTEGERS):
        pairs, rests[at] = divmod(Fraction(shares[at]) * int(rows[at]), 2)
        starts[at] = 2 * pairs
    return starts, rests


def at_ranks(counts: SummaryRecord, ranks: Ints) -> Ranked:
    """A cell's first and last row are its ends. Those between are taken as evenly spread."""
    ends = counts.cumulative_counts()
    cell = ends.searchsorted(ranks, "right")
    low, high, sizes = counts.cells(cell)
    within, last = ranks - (ends[cell] - sizes), sizes - 1
    least = np.where(within == last, high, low)
    greatest = np.where(within == 0, low, high)
    estimate = _between(least, greatest, within / np.maximum(last, 1), counts.type)
    return Ranked(least, estimate, greatest)


def estimated_quantile(counts: SummaryRecord, q: ArrayLike, method: str) -> Any:
    shares = check_request(q, method)
    below, above, part = _around(counts, shares, method)
    return quantile_between(below.estimate, above.estimate, part, counts, method, shares.shape)


def linear_quantiles(counts: SummaryRecord, shares: Floats) -> Quantiles:
    """The values are those of `estimated_quantile`. A summary with no rows has none."""
    if not counts.n:
        return Quantiles(counts.type, [], [])
    column_type = _result_type(counts, "linear")
    below, above, part = _around(counts, shares, "linear")
    least, estimate, greatest = (
        _between(low, high, part, column_type).tolist()
        for low, high in zip(below, above, strict=True)
    )
    return Quantiles(column_type, estimate, list(zip(least, greatest, strict=True)))


def quantile_bounds(counts: SummaryRecord, q: ArrayLike, method: str | None) -> tuple[Any, Any]:
    """Without a method, they hold the quantile of every method."""
    shares = check_request(q, method or "linear")
    below, above, part = _around(counts, shares, method or "linear")
    column_type = _result_type(counts, method or "lower")
    low, high = below.least.astype(column_type.dtype), above.greatest.astype(column_type.dtype)
    if method in _INTERPOLATING:
        known = (below.least == below.greatest) & (above.least == above.greatest)
        value = _between(low, high, part, column_type)
        low, high = np.where(known, value, low), np.where(known, value, high)
    return column_type.shaped(low, shares.shape), column_type.shaped(high, shares.shape)


def quantile_between(
    first: Plain,
    second: Plain,
    part: Floats,
    counts: SummaryRecord,
    method: str,
    shape: tuple[int, ...],
) -> Any:
    """From the values at the ranks of `positions_of`, in the type that the user gets."""
    column_type = _result_type(counts, method)
    return column_type.shaped(_between(first, second, part, column_type), shape)


def _around(counts: SummaryRecord, shares: Floats, method: str) -> tuple[Ranked, Ranked, Floats]:
    """The rows on both sides of each quantile, and its part of the way between them."""
    require_rows(counts)
    first, second, part = positions_of(shares, counts.n, method)
    ranked = at_ranks(counts, np.concatenate([first, second]))
    below, above = zip(*(np.split(field, 2) for field in ranked), strict=True)
    return Ranked(*below), Ranked(*above), part


def share_up_to(counts: SummaryRecord, x: ArrayLike) -> Any:
    require_rows(counts)
    return (_rows_before(counts, x, "right") / counts.n).reshape(np.shape(x))[()]


def bin_counts(counts: SummaryRecord, edges: ArrayLike) -> Ints:
    if np.ndim(edges) != 1 or len(np.asarray(edges)) < 2:
        raise ValueError(
            f"edges must be a list of two or more values, but is {edges!r}. For even bins, pass "
            "np.linspace(summary.min, summary.max, bins + 1)."
        )
    if not counts.n:
        return np.zeros(len(np.asarray(edges)) - 1, np.int64)
    probes = _probes(counts, edges)
    if not (probes[1:] >= probes[:-1]).all():
        raise ValueError("edges must increase, and none may be missing.")
    cells = _ProbedCells(counts)
    below = np.append(
        cells.rows_before(probes[:-1], "left"), cells.rows_before(probes[-1:], "right")
    )
    return np.diff(below)


def _result_type(counts: SummaryRecord, method: str) -> ColumnType:
    """Between two integers lies a float, unless a float would lose their last digits."""
    if method not in _INTERPOLATING or counts.type.unit or not _fits_floats(counts):
        return counts.type
    return FLOAT


def _fits_floats(counts: SummaryRecord) -> bool:
    if counts.type.kind == "float":
        return True
    return not counts.type.unit and max(map(abs, counts.extremes())) <= FLOAT_INTEGERS


def _between(first: Plain, second: Plain, part: Floats, column_type: ColumnType) -> Plain:
    first, second = first.astype(column_type.dtype), second.astype(column_type.dtype)
    if first.dtype.kind != "f":
        trios = zip(first.tolist(), second.tolist(), part.tolist(), strict=True)
        between = _time_between if column_type.unit else _integer_between
        return np.array([between(*trio) for trio in trios], first.dtype)
    with np.errstate(over="ignore", invalid="ignore"):
        gap = second - first
        as_numpy = np.where(part < 0.5, first + gap * part, second - gap * (1 - part))
    return np.where(np.isfinite(gap), as_numpy, first * (1 - part) + second * part)


def _integer_between(first: int, second: int, part: float) -> Number:
    return round(first + (second - first) * Fraction(part))


def _time_between(first: int, second: int, part: float) -> Number:
    """As NumPy does, it drops the part of a tick from the nearer end."""
    if part < 0.5:
        return first + math.trunc((second - first) * part)
    return second - math.trunc((second - first) * (1 - part))


def _probes(counts: SummaryRecord, x: ArrayLike) -> Plain:
    return float_values(x) if _fits_floats(counts) else exact_values(x, counts.type)


def _rows_before(counts: SummaryRecord, x: ArrayLike, side: Literal["left", "right"]) -> Floats:
    probes = _probes(counts, x)
    known = probes == probes
    return np.where(
        known, _ProbedCells(counts).rows_before(np.where(known, probes, 0), side), np.nan
    )


class _ProbedCells:
    """A summary's cells in the terms of `_probes`."""

    def __init__(self, counts: SummaryRecord) -> None:
        low, high, self.sizes = counts.cells()
        if _fits_floats(counts):
            self.low, self.high = low.astype(float), high.astype(float)
        else:
            self.low, self.high = (end.astype(object) * counts.type.tick for end in (low, high))
        self.below = np.append(0, np.cumsum(self.sizes))

    def rows_before(self, probes: Plain, side: Literal["left", "right"]) -> Ints:
        """The rows below each value or, on the right side, at or below it."""
        whole = self.high.searchsorted(probes, side)
        rows = self.below[whole]
        cut = np.flatnonzero(self.low.searchsorted(probes, side) > whole)
        cell = whole[cut]
        low, high, at = self.low[cell], self.high[cell], probes[cut]
        if at.dtype.kind == "f":  # A whole width can overflow.
            low, high, at = low / 2, high / 2, at / 2
        with np.errstate(invalid="ignore"):
            part = np.nan_to_num(((at - low) / (high - low)).astype(float))
        inner = self.sizes[cell] - 2
        rows[cut] += 1 + np.minimum(np.round(inner * part).astype(np.int64), inner)
        return rows
