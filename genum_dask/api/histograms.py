"""`Histogram`: irregular bins with exact counts."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..fit import distribution
from ..fit.adding import add_bins
from ..fit.histogram import HistogramRecord
from ..formats import exports
from ..formats.histogram_json import decode_histogram, encode_histogram, parse_json
from ..kernels.jit import Floats
from ..pickling import Summable, hold, record_of
from ..show import pictures
from ..show.layouts.histogram import Measure
from ..show.prose.titles import headline
from ..values.types import difference
from .categories import categorize

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Histogram(Summable[HistogramRecord]):
    """An irregular histogram with exact counts. Made by `histogram`; immutable.

    Bins are closed on the left, and the last on both sides, so ``np.histogram(values, h.edges)``
    gives ``h.counts`` (widen float32 values first). With no value to bin, there are no bins and
    no edges. ``len(h)`` is the number of bins, and ``print(h)`` draws them. Two on the same edges
    add with ``+``.

    Examples
    --------
    >>> from genum_dask import histogram
    >>> h = histogram([0] * 90 + [1, 2, 3, 4, 5] * 2)
    >>> h.edges.tolist(), h.counts.tolist()
    ([-0.5, 0.5, 5.5], [90, 10])
    >>> float(h.cdf(0.5)), float(h.quantile(0.95))
    (0.9, 3.0)
    """

    _made_by = "genum_dask.histogram(column)"
    _encode, _decode = encode_histogram, decode_histogram

    @property
    def counts(self) -> NDArray[Any]:
        """The exact number of rows in each bin or, with sampling weights, the sum of those."""
        return self._record.counts

    @property
    def variances(self) -> Floats:
        """The variance of each count: the count itself, or the sum of the squared weights."""
        return self._record.weighting.variances(self._record.counts)

    @property
    def weighting(self) -> str:
        """What the counts are: "frequency" for rows, or "sampling" for sums of such weights."""
        return self._record.weighting.name

    @property
    def density(self) -> Floats:
        """Each bin's share of the rows over its width. For times it is per unit of `widths`."""
        return self._record.density

    @property
    def n(self) -> int:
        """The rows that are binned. A frequency weight counts as so many."""
        return self._record.n

    @property
    def n_missing(self) -> int:
        """The rows that are null, NaN, NaT or masked."""
        return self._record.n_missing

    @property
    def n_infinite(self) -> int:
        """The rows that are infinite."""
        return self._record.n_infinite

    @property
    def n_outside(self) -> int:
        """The rows that lie outside ``range``."""
        return self._record.n_outside

    @property
    def cost(self) -> float:
        """The criterion's value, in nats. It is 0 for given bins."""
        return self._record.cost

    @property
    def method(self) -> str:
        """The criterion that was minimised, or "given" for given bins and for a sum."""
        return self._record.method

    @property
    def granularity(self) -> int | None:
        """The number of cells of the chosen grid. None for a method without a grid."""
        return self._record.granularity

    @property
    def scale(self) -> str:
        """The family of grids that the criterion chose: "linear" or "log"."""
        return self._record.scale

    @property
    def name(self) -> str | None:
        """The column's name. It plays no part in ``==``."""
        return self._record.name

    @property
    def levels(self) -> tuple[Histogram, ...]:
        """The fits on coarser grids, from the coarsest on, without this histogram itself."""
        record = self._record
        return tuple(hold(Histogram, replace(level, units=record.units)) for level in record.levels)

    @property
    def edges(self) -> Any:
        """The edges of the bins, finite and strictly increasing.

        They are float64, except for dates, times, durations and integers beyond 2**52, whose edges
        have their own type.
        """
        return self._record.type.present(self._record.edges)

    @property
    def centers(self) -> Any:
        """The middle of each bin, in the type of the edges."""
        return self._record.type.present(self._record.centers())

    @property
    def widths(self) -> Any:
        """The width of each bin: a number, or a duration for dates and times."""
        if self._record.type.unit:
            return np.diff(self._record.edges).view(f"m8[{self._record.type.unit}]")
        if self._record.edges.dtype.kind != "f":
            return difference(self._record.edges[1:], self._record.edges[:-1])
        with np.errstate(over="ignore"):
            return np.diff(self._record.edges)

    @property
    def epsilon(self) -> Any:
        """The recording step or, without one, the width of one of the paper's 2**30 cells."""
        if self._record.step is None:
            return None
        if self._record.type.unit:
            return np.timedelta64(int(self._record.step), self._record.type.unit)  # type: ignore[call-overload]
        return float(self._record.step)

    def __len__(self) -> int:
        return len(self.counts)

    def __add__(self, other: Histogram) -> Histogram:
        if not isinstance(other, Histogram):
            return NotImplemented
        return hold(Histogram, add_bins(self._record, record_of(other)))

    def __repr__(self) -> str:
        return f"<Histogram{f' of {self.name!r}' if self.name else ''}: {headline(self._record)}>"

    def __str__(self) -> str:
        return pictures.histogram_text(self._record)

    def _repr_svg_(self) -> str | None:
        return pictures.histogram_svg(self._record)

    def _repr_html_(self) -> str | None:
        return self._repr_svg_()

    def pdf(self, x: ArrayLike) -> Any:
        """The density at `x`: 0 outside the edges, NaN where `x` is missing."""
        return distribution.pdf(self._record, x)

    def cdf(self, x: ArrayLike) -> Any:
        """The share of the rows below `x`, taking each bin's rows as evenly spread.

        Those of a group are spread no further than its own least and greatest value.
        """
        return distribution.cdf(self._record, x)

    def quantile(self, q: ArrayLike) -> Any:
        """The inverse of `cdf`, for `q` from 0 to 1. Values have the type of the edges.

        This is a quantile of the bins, and can be far from that of the rows. For the true one,
        use `genum_dask.quantile`, or `Summary.quantile` with no second scan.
        """
        return distribution.quantile(self._record, q)

    def cut(self, column: Any, *, codes: bool = False, clip: bool = False) -> Any:
        """The bin of each row, as an ordered categorical of intervals. Other rows are missing.

        On the column that was binned, its value counts are exactly the rows of each bin. The last
        bin also holds its right edge, although pandas prints it as open. A Series gives a Series,
        Dask data a lazy Dask Series, and anything else a flat `pandas.Categorical`.

        Parameters
        ----------
        codes : bool
            Give each bin's index as int32, and -1 for a row in none. Parquet can store those. An
            array or a DataArray then keeps its shape, its labels and its chunks.
        clip : bool
            Put values beyond the edges, infinite ones too, in the first and the last bin.

        Examples
        --------
        >>> from genum_dask import histogram
        >>> h = histogram([0] * 90 + [1, 2, 3, 4, 5] * 2)
        >>> h.cut([0, 4, 99]).codes.tolist()
        [0, 1, -1]
        >>> h.cut([0, 4, 99, None], codes=True, clip=True).tolist()
        [0, 1, 1, -1]
        """
        return categorize(self._record, column, codes, clip)

    def to_numpy(self) -> tuple[Any, Any]:
        """``(counts, edges)``, as `numpy.histogram` returns them."""
        return self.counts.copy(), self.edges.copy()

    def to_pandas(self) -> pd.DataFrame:
        """One row per bin: ``left``, ``right``, ``count`` and ``density``.

        With sampling weights, it has ``variance`` too.
        """
        return exports.bins_to_pandas(self._record)

    def to_xarray(self, values: Literal["counts", "variances", "density"] = "counts") -> Any:
        """A DataArray along the bins. See `Histograms.to_xarray`."""
        return exports.bins_to_xarray(self._record, values)

    def to_scipy(self) -> Any:
        """A `scipy.stats.rv_histogram`. Dates and times become numbers of their unit."""
        self._record.require_shares(monotone=True)
        from scipy.stats import rv_histogram

        return rv_histogram((self.counts, self._record.float_edges()), density=False)

    def to_uhi(self) -> dict[str, Any]:
        """The histogram in UHI's serialisation schema, which ``hist`` and others read.

        Dates and times become numbers of their unit. Sampling weights come with their variances.
        """
        return exports.bins_to_uhi(self._record)

    def to_json(self) -> str:
        """Strict JSON with a format version. `from_json` restores it exactly."""
        return json.dumps(encode_histogram(self._record), allow_nan=False)

    @staticmethod
    def from_json(text: str | bytes) -> Histogram:
        """Read what `to_json` wrote. Raises ValueError if it is damaged or too new."""
        return hold(Histogram, decode_histogram(parse_json(text)))

    def plot(
        self,
        ax: Axes | None = None,
        *,
        xscale: Literal["linear", "log", "asinh"] | None = None,
        yscale: Literal["linear", "log"] | None = None,
        cumulative: bool | Literal[-1] = False,
        density: bool = True,
        **style: Any,
    ) -> Axes:
        """Draw it with matplotlib, so that the share of the ink is the share of the rows.

        Plots on one axes share its scales and limits. Sampling weights get error bars. `style`
        goes to ``Axes.stairs``, or to ``Axes.plot`` for a cumulative line.

        Parameters
        ----------
        xscale : {"linear", "log", "asinh"}, optional
            By default linear, unless the rows then crowd. "log" is asinh if values reach zero.
        yscale : {"linear", "log"}, optional
            The heights are true densities where x is linear or y is "log". Otherwise they are
            shares of the rows for a factor of ten.
        cumulative : bool or -1
            True draws the share of the rows below each value as a line, and -1 the share above.
        density : bool
            False shows rows in place of shares. Bars then show the rows for one width, which the
            y axis states, so a bin is never taller for being wide.
        """
        measure = Measure.of(cumulative, density)
        return pictures.histogram_plot(self._record, None, ax, (xscale, yscale), style, measure)
