"""`Histogram`: the result."""

from __future__ import annotations

import json
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .columns import read_column
from .kernels.jit import Floats, Ints
from .kinds import NULL, ColumnType, Number, Plain, difference

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from .summary import Summary


@dataclass(frozen=True, eq=False, repr=False)
class Histogram:
    """An irregular histogram with exact counts. Made by `histogram`; immutable.

    Bins are closed on the left, and the last on both sides, so ``np.histogram(values, h.edges)``
    gives ``h.counts``. With no value to bin, there are no bins and no edges.

    Attributes
    ----------
    edges
        Finite and strictly increasing. They are float64, except for dates, times, durations and
        integers beyond 2**52, whose edges have their own type.
    counts : ndarray of int64
    widths, density : ndarray
        The density integrates to 1. For dates and times it is per unit of ``widths``.
    n, n_missing, n_infinite, n_outside : int
        The rows that are binned, missing, infinite, and outside ``range``.
    cost : float
        The criterion's value, in nats.
    method, scale : str
        The criterion, and the family of grids that it chose: "linear" or "log".
    granularity : int or None
        The number of cells of the chosen grid. None for a method without a grid.
    epsilon
        The recording step or, without one, the width of one of the paper's 2**30 cells.
    levels : tuple of Histogram
        Fits on coarser grids, with ever more bins, from the coarsest on.
    name : str or None
        The column's name. It plays no part in ``==``.

    Examples
    --------
    >>> from genum_dask import histogram
    >>> h = histogram([0] * 90 + [1, 2, 3, 4, 5] * 2)
    >>> h.edges.tolist(), h.counts.tolist()
    ([-0.5, 0.5, 5.5], [90, 10])
    >>> float(h.cdf(0.5)), float(h.quantile(0.95))
    (0.9, 3.0)
    """

    _edges: Plain = field(default_factory=lambda: np.empty(0))
    counts: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    _type: ColumnType = NULL
    n_missing: int = 0
    n_infinite: int = 0
    n_outside: int = 0
    cost: float = 0.0
    method: str = "genum"
    granularity: int | None = None
    scale: str = "linear"
    _step: Number | None = None
    levels: tuple[Histogram, ...] = ()
    _dominant: tuple[tuple[Number, int], ...] = ()  # plain values and their counts
    name: str | None = None

    def __post_init__(self) -> None:
        edges, bins = self._edges, len(self.counts)
        if len(edges) != bins + (bins > 0) or (self.counts < 0).any():
            raise ValueError("A histogram needs one more edge than counts, and no negative count.")
        if not (edges[1:] > edges[:-1]).all() or not np.isfinite(edges).all():
            raise ValueError("A histogram's edges must be finite and strictly increasing.")
        edges.setflags(write=False)
        self.counts.setflags(write=False)

    @classmethod
    def _blank(cls, summary: Summary, method: str) -> Histogram:
        return cls(
            np.empty(0, np.int64 if summary._type.unit else np.float64),
            _type=summary._type,
            n_missing=summary.n_missing,
            n_infinite=summary.n_infinite,
            n_outside=summary.n_outside,
            method=method,
            name=summary.name,
        )

    @property
    def edges(self) -> Any:
        return self._type.present(self._edges)

    @property
    def n(self) -> int:
        return int(self.counts.sum())

    @property
    def widths(self) -> Any:
        if self._type.unit:
            return np.diff(self._edges).view(f"m8[{self._type.unit}]")
        if self._edges.dtype.kind != "f":
            return difference(self._edges[1:], self._edges[:-1])
        with np.errstate(over="ignore"):
            return np.diff(self._edges)

    @property
    def density(self) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            return self.counts / max(self.n, 1) / 2 / self._half_widths()

    @property
    def epsilon(self) -> Any:
        if self._step is None:
            return None
        if self._type.unit:
            return np.timedelta64(int(self._step), self._type.unit)  # type: ignore[call-overload]
        return float(self._step)

    def __len__(self) -> int:
        return len(self.counts)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Histogram):
            return NotImplemented
        return self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, member.name) for member in fields(self))

    def __repr__(self) -> str:
        from .text import headline

        return f"<Histogram{f' of {self.name!r}' if self.name else ''}: {headline(self)}>"

    def __str__(self) -> str:
        from .text import draw

        return draw(self)

    def _repr_svg_(self) -> str | None:
        from .svg import draw

        return draw(self) if len(self) else None

    def _repr_html_(self) -> str | None:
        return self._repr_svg_()

    def pdf(self, x: ArrayLike) -> Any:
        """The density at `x`: 0 outside the edges, NaN where `x` is missing."""
        index, share = self._locate(x)
        inside = (share >= 0) & (share <= 1)
        return np.where(np.isnan(share), np.nan, np.where(inside, self.density[index], 0.0))[()]

    def cdf(self, x: ArrayLike) -> Any:
        """The share of the rows below `x`, taking each bin's rows as evenly spread."""
        index, share = self._locate(x)
        rows = self._below()[index] + self.counts[index] * np.clip(share, 0, 1)
        return (rows / self.n)[()]

    def quantile(self, q: ArrayLike) -> Any:
        """The inverse of `cdf`, for `q` from 0 to 1. Values have the type of the edges."""
        self._require_bins()
        shares = np.asarray(q, np.float64)
        if not ((shares >= 0) & (shares <= 1)).all():
            raise ValueError(f"q must lie between 0 and 1, but is {q!r}.")
        rows, below = shares.ravel() * self.n, self._below()
        filled = np.flatnonzero(self.counts)
        index = filled[np.searchsorted(below[filled + 1], rows).clip(max=len(filled) - 1)]
        share = ((rows - below[index]) / self.counts[index]).clip(0, 1)
        left, right = self._edges[index], self._edges[index + 1]
        if self._edges.dtype.kind == "f":
            values = (left * (1 - share) + right * share).clip(left, right)
        else:
            parts = zip(left.tolist(), right.tolist(), share.tolist(), strict=True)
            values = np.array([min(a + int((b - a) * s), b) for a, b, s in parts], left.dtype)
        shown = self._type.present(values)
        if shares.ndim > 1:
            return np.asarray(shown).reshape(shares.shape)
        return shown if shares.ndim else shown[0]

    def to_numpy(self) -> tuple[Ints, Any]:
        """``(counts, edges)``, as `numpy.histogram` returns them."""
        return self.counts.copy(), self.edges.copy()

    def to_pandas(self) -> pd.DataFrame:
        """One row per bin: ``left``, ``right``, ``count`` and ``density``."""
        import pandas as pd

        edges = self.edges
        return pd.DataFrame(
            {"left": edges[:-1], "right": edges[1:], "count": self.counts, "density": self.density}
        )

    def to_scipy(self) -> Any:
        """A `scipy.stats.rv_histogram`. Dates and times become numbers of their unit."""
        self._require_bins()
        from scipy.stats import rv_histogram

        return rv_histogram((self.counts, self._float_edges()), density=False)

    def to_uhi(self) -> dict[str, Any]:
        """The histogram in UHI's serialisation schema, which ``hist`` and others read.

        Dates and times become numbers of their unit.
        """
        self._require_bins()
        axis = {"type": "variable", "edges": self._float_edges(), "circular": False}
        axis |= {"underflow": False, "overflow": False}
        if self.name is not None:
            axis["metadata"] = {"name": self.name}
        return {
            "uhi_schema": 1,
            "writer_info": {"genum_dask": {}},
            "axes": [axis],
            "storage": {"type": "int", "values": self.counts.copy()},
        }

    def to_json(self) -> str:
        """Strict JSON with a format version. `from_json` restores it exactly."""
        from .jsonform import encode_histogram

        return json.dumps(encode_histogram(self), allow_nan=False)

    @staticmethod
    def from_json(text: str | bytes) -> Histogram:
        """Read what `to_json` wrote. Raises ValueError if it is damaged or too new."""
        from .jsonform import parse_histogram

        return parse_histogram(text)

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the density with matplotlib, on axes that suit it, and return them.

        A dominant value is drawn as a labelled stem. `style` goes to ``Axes.stairs``.
        """
        from .plot import plot

        return plot(self, ax, style)

    def _identity(self) -> tuple[Any, ...]:
        bins = tuple(self._edges.tolist()), tuple(self.counts.tolist())
        return bins, self._type[1:], self.n_missing, self.n_infinite, self.n_outside

    def _require_bins(self) -> None:
        if not len(self):
            raise ValueError("This histogram has no bins, as its column had no value to bin.")

    def _below(self) -> Ints:
        return np.concatenate([[0], np.cumsum(self.counts)])

    def _half_widths(self) -> Floats:
        """Halves, because a whole width can overflow."""
        if self._edges.dtype.kind == "f":
            return np.diff(self._edges / 2)
        return difference(self._edges[1:], self._edges[:-1]) / 2

    def _float_edges(self) -> Floats:
        edges = self._edges.astype(np.float64)
        if not (edges[1:] > edges[:-1]).all():
            raise ValueError(
                "These edges lie too close for float64 to tell them apart. Subtract an offset "
                "from the column first."
            )
        return edges

    def _locate(self, x: ArrayLike) -> tuple[Ints, Floats]:
        """The bin of each value, or the nearest one, and the share of its width left of it."""
        self._require_bins()
        edges, shape = self._edges, np.shape(x)
        if edges.dtype.kind == "f":
            values, given, valid = read_column(np.asarray(x))
            if given.unit:
                raise TypeError(f"x is of type {given}, but the histogram is of numbers.")
            exact = np.where(True if valid is None else valid, values, np.nan)
        else:  # Python's integers hold any instant in nanoseconds, and any distance
            exact = np.array([self._exactly(item) for item in _items(x)], object)
            edges = edges.astype(object) * self._type.tick
        index = np.searchsorted(edges, np.where(exact == exact, exact, 0), "right") - 1
        index = index.clip(0, len(self) - 1)
        left, right = edges[index], edges[index + 1]
        with np.errstate(over="ignore", invalid="ignore"):
            if edges.dtype.kind == "f":
                exact, left, right = exact / 2, left / 2, right / 2
            share = ((exact - left) / (right - left)).astype(np.float64)
        return index.reshape(shape), share.reshape(shape)

    def _exactly(self, item: Any) -> Number:
        from pandas import isna

        return np.nan if isna(item) else self._type.measure(item, "x")


def _items(x: Any) -> list[Any]:
    return list(np.asarray(x).ravel())
