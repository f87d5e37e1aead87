"""The record of a fitted histogram."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..count.summary import SummaryRecord
from ..kernels.jit import Floats
from ..values.types import NULL, ColumnType, Number, Plain, half_widths
from .weighting import FREQUENCIES, Weights

PAPER_CELLS = 2**30
T = TypeVar("T")


class LazySequence(Sequence[T]):
    """Items that few callers use, which are made on first use. `make` must pickle."""

    def __init__(self, make: Callable[[], Iterable[T]]) -> None:
        self.source: Callable[[], Iterable[T]] | tuple[T, ...] = make

    def __len__(self) -> int:
        return len(self._items())

    def __getitem__(self, index: Any) -> Any:
        return self._items()[index]

    def _items(self) -> tuple[T, ...]:
        source = self.source
        if callable(source):
            self.source = source = tuple(source())
        return source


class EvenBars(NamedTuple):
    """The true counts in bars that look equally wide, on a linear axis or on a `bent` one."""

    edges: tuple[float, ...]
    counts: tuple[int, ...]
    bent: bool


@dataclass(frozen=True, eq=False, repr=False)
class HistogramRecord:
    edges: Plain = field(default_factory=lambda: np.empty(0))
    counts: NDArray[Any] = field(default_factory=lambda: np.empty(0, np.int64))
    type: ColumnType = NULL
    n_missing: int = 0
    n_infinite: int = 0
    n_outside: int = 0
    cost: float = 0.0
    method: str = "genum"
    granularity: int | None = None
    scale: str = "linear"
    step: Number | None = None
    levels: Sequence["HistogramRecord"] = ()
    dominant: tuple[tuple[Number, Any], ...] = ()  # plain values and their counts
    name: str | None = None
    extremes: tuple[Number, ...] = ()  # the least and the greatest value; old JSON has none
    # These are the values with their counts, if they are few enough to draw each.
    values: tuple[tuple[Number, int], ...] = ()
    even_bars: Sequence[EvenBars] = ()  # The picture uses these if the bins are few.
    weighting: Weights = FREQUENCIES
    units: str | None = None
    shares_edges: bool = False  # whether it is of a group, whose rows may stop short of the edges

    def __post_init__(self) -> None:
        edges, bins = self.edges, len(self.counts)
        self.weighting.check(self.counts)
        if len(edges) != bins + (bins > 0):
            raise ValueError("A histogram needs one more edge than counts.")
        if not (edges[1:] > edges[:-1]).all() or not np.isfinite(edges).all():
            raise ValueError("A histogram's edges must be finite and strictly increasing.")
        edges.setflags(write=False)
        self.counts.setflags(write=False)

    def __len__(self) -> int:
        return len(self.counts)

    def __eq__(self, other: object) -> bool:
        return (
            self._identity() == other._identity()
            if isinstance(other, HistogramRecord)
            else NotImplemented
        )

    def __hash__(self) -> int:
        return hash(self._identity())

    @property
    def n(self) -> int:
        return self.weighting.rows(self.counts)

    @property
    def weight(self) -> Number:
        """The sum of the counts, of which the bins hold shares."""
        return self.counts.sum().item()  # type: ignore[no-any-return]

    @property
    def title(self) -> str:
        """The name with its units, for an axis."""
        return f"{self.name or ''} [{self.units}]".strip() if self.units else self.name or ""

    @property
    def density(self) -> Floats:
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            return self.counts / (self.weight or 1) / 2 / self.half_widths()

    @property
    def recording_step(self) -> Number:
        """`step`, or 0 where that is only the width of one of the paper's cells."""
        low, high = self.extremes or (0, 0)
        cell = (high / 2 - low / 2) / (PAPER_CELLS - 1) * 2
        return 0 if not self.step or math.isclose(self.step, cell, rel_tol=1e-6) else self.step

    def support(self) -> Plain:
        """The edges between which the rows are taken as evenly spread.

        In the outer bins of a group, they end half a step beyond its own extremes.
        """
        if not self.shares_edges or not self.extremes:
            return self.edges
        (low, high), edges, step = self.extremes, self.edges.copy(), self.recording_step
        first, last = self.bin_of(low), self.bin_of(high) + 1
        if edges.dtype.kind == "f":
            start, stop = low - step / 2, max(high + step / 2, math.nextafter(high, math.inf))
        else:
            start, stop = low - int(step) // 2, high + max(1, (int(step) + 1) // 2)
        edges[first], edges[last] = max(edges[first].item(), start), min(edges[last].item(), stop)
        return edges if (edges[1:] > edges[:-1]).all() else self.edges

    def require_bins(self) -> None:
        if not len(self):
            raise ValueError("This histogram has no bins, as its column had no value to bin.")

    def require_shares(self, monotone: bool = False) -> None:
        """A `monotone` CDF needs bins of which none is negative."""
        self.require_bins()
        if self.weight <= 0:
            raise ValueError("This histogram has no rows, or no weight, and so no distribution.")
        if monotone and (self.counts < 0).any():
            raise ValueError(
                "A bin of this histogram has a negative sum of weights, so it is no distribution."
            )

    def below(self) -> NDArray[Any]:
        return np.concatenate([[0], np.cumsum(self.counts)])

    def half_widths(self) -> Floats:
        return half_widths(self.edges)

    def centers(self) -> Plain:
        """Whole edges give whole centers, rounded down."""
        left, right = self.edges[:-1], self.edges[1:]
        if self.edges.dtype.kind == "f":
            return left / 2 + right / 2
        return (left >> 1) + (right >> 1) + (left & right & 1)

    def bin_of(self, value: Number) -> int:
        """The bin that holds a plain value, or the nearest one."""
        index = int(self.edges.searchsorted(self.edges.dtype.type(value), "right"))
        return max(min(index, len(self)) - 1, 0)

    def float_edges(self) -> Floats:
        edges = self.edges.astype(np.float64)
        if not (edges[1:] > edges[:-1]).all():
            raise ValueError(
                "These edges lie too close for float64 to tell them apart. Subtract an offset "
                "from the column first."
            )
        return edges

    def _identity(self) -> tuple[Any, ...]:
        bins = tuple(self.edges.tolist()), tuple(self.counts.tolist())
        tallies = self.n_missing, self.n_infinite, self.n_outside
        return bins, self.weighting, self.type[1:], tallies


def no_bins(summary: SummaryRecord, method: str) -> HistogramRecord:
    return HistogramRecord(
        np.empty(0, np.int64 if summary.type.unit else np.float64),
        type=summary.type,
        n_missing=summary.n_missing,
        n_infinite=summary.n_infinite,
        n_outside=summary.n_outside,
        method=method,
        name=summary.name,
    )
