"""`Density`, and the distance between two distributions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike

from ..fit import distribution
from ..fit.curve import Curve
from ..fit.hellinger import between_bins, between_curves, curve_to_density, to_density
from ..fit.smoothing import as_curve
from ..formats.histogram_json import decode_curve, encode_curve
from ..pickling import Holder, hold, record_of
from ..show import pictures
from .histograms import Histogram

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Density(Holder[Curve]):
    """A smooth density that keeps a column's jumps and spikes. Made by `density`; immutable.

    It integrates to 1. For dates and times it is per unit of the column's type.

    Examples
    --------
    >>> import numpy as np
    >>> from genum_dask import density
    >>> d = density(np.random.default_rng(0).standard_normal(100_000))
    >>> round(float(d.pdf(0)), 2), round(float(d.cdf(1)), 2), round(float(d.quantile(0.975)), 1)
    (0.4, 0.84, 2.0)
    """

    _made_by = "genum_dask.density(column)"
    _encode, _decode = encode_curve, decode_curve

    @property
    def histogram(self) -> Histogram:
        """The histogram of the same rows, whose edges are the knots of the curve."""
        return hold(Histogram, self._record.bins)

    def pdf(self, x: ArrayLike) -> Any:
        """The density at `x`; NaN where `x` is missing."""
        return self._record.pdf(distribution.on_curve(self._record, x))[()]

    def cdf(self, x: ArrayLike) -> Any:
        """The share of the rows below `x`."""
        return self._record.cdf(distribution.on_curve(self._record, x))[()]

    def quantile(self, q: ArrayLike) -> Any:
        """The inverse of `cdf`, for `q` from 0 to 1. Values have the type of the column."""
        return distribution.curve_quantile(self._record, q)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        xscale: Literal["linear", "log", "asinh"] | None = None,
        yscale: Literal["linear", "log"] | None = None,
        **style: Any,
    ) -> Axes:
        """Draw it as a line, on the axes of `Histogram.plot`. `style` goes to ``Axes.plot``."""
        return pictures.histogram_plot(self._record.bins, self._record, ax, (xscale, yscale), style)

    def __repr__(self) -> str:
        bins = self._record.bins
        return f"<Density{f' of {bins.name!r}' if bins.name else ''}: {bins.n:,} {bins.type} rows>"

    def _repr_svg_(self) -> str | None:
        return pictures.histogram_svg(self._record.bins, self._record)


def hellinger(first: Any, second: Any) -> float:
    """The Hellinger distance, from 0 to 1 and not squared, between two distributions.

    Parameters
    ----------
    first, second
        Each a `Histogram` or a `Density`. One may instead be a function of an array that
        integrates to 1, or an object with such a ``pdf``, like a frozen SciPy distribution.

    Examples
    --------
    >>> from genum_dask import hellinger, histogram
    >>> h = histogram([0, 1, 2, 3] * 50)
    >>> hellinger(h, h)
    0.0
    >>> round(hellinger(h, lambda x: (abs(x - 0.5) < 1) / 2), 4)
    0.5412
    """
    if not isinstance(first, Histogram | Density):
        first, second = second, first
    pdf = getattr(second, "pdf", second)
    if not isinstance(first, Histogram | Density) or not callable(pdf):
        raise TypeError("hellinger takes two histograms, or a histogram and a density function.")
    for side in (first, second):
        if isinstance(side, Histogram):
            record_of(side).require_shares(monotone=True)
    if isinstance(first, Histogram) and isinstance(second, Histogram):
        return between_bins(record_of(first), record_of(second))
    if isinstance(second, Histogram | Density):
        curves = (
            record_of(s) if isinstance(s, Density) else as_curve(record_of(s))
            for s in (first, second)
        )
        return between_curves(*curves)
    if isinstance(first, Density):
        return curve_to_density(record_of(first), pdf)
    return to_density(record_of(first), pdf)
