"""`Histogram2D`: an irregular grid of bins over two columns."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any, Literal

from ..fit.adding import add_pairs
from ..fit.pairs import PairBins
from ..formats import exports
from ..formats.histogram_json import decode_pair, encode_pair, parse_json
from ..kernels.jit import Floats
from ..pickling import Summable, hold, record_of
from ..show import pictures
from ..show.prose import titles

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Histogram2D(Summable[PairBins]):
    """An irregular grid of bins with exact counts. Made by `histogram2d`; immutable.

    ``np.histogram2d(x, y, (h.xedges, h.yedges))`` gives ``h.counts``. Its pictures show the true
    counts in even cells, which are finer than the bins. Two on the same edges add with ``+``.

    Examples
    --------
    >>> from genum_dask import histogram2d
    >>> h = histogram2d([0, 1, 2, 3] * 50, [0, 0, 1, 1] * 50)
    >>> h.xedges.tolist(), h.yedges.tolist(), h.counts.tolist()
    ([-0.5, 1.5, 3.5], [-0.5, 0.5, 1.5], [[100, 0], [0, 100]])
    """

    _made_by = "genum_dask.histogram2d(x, y)"
    _encode, _decode = encode_pair, decode_pair

    @property
    def counts(self) -> Any:
        """The exact rows, or sums of sampling weights, by the bins of x and then by those of y."""
        return self._record.counts

    @property
    def variances(self) -> Floats:
        """The variance of each count: the count itself, or the sum of the squared weights."""
        return self._record.weighting.variances(self._record.counts)

    @property
    def density(self) -> Floats:
        """Each pair of bins' share of the rows, over its area."""
        return self._record.density

    @property
    def weighting(self) -> str:
        """What the counts are: "frequency" for rows, or "sampling" for sums of such weights."""
        return self._record.weighting.name

    @property
    def xedges(self) -> Any:
        """The edges along x. See `Histogram.edges`."""
        return self._record.x.type.present(self._record.x.edges)

    @property
    def yedges(self) -> Any:
        """The edges along y."""
        return self._record.y.type.present(self._record.y.edges)

    @property
    def n(self) -> int:
        """The rows that are binned. A frequency weight counts as so many."""
        return self._record.x.n

    @property
    def n_missing(self) -> int:
        """The rows that lack either value, or their weight."""
        return self._record.x.n_missing

    @property
    def n_infinite(self) -> int:
        """The other rows in which either value is infinite."""
        return self._record.x.n_infinite

    @property
    def n_outside(self) -> int:
        """The other rows in which either value lies outside its range."""
        return self._record.x.n_outside

    def __add__(self, other: Histogram2D) -> Histogram2D:
        if not isinstance(other, Histogram2D):
            return NotImplemented
        return hold(Histogram2D, add_pairs(self._record, record_of(other)))

    def __repr__(self) -> str:
        return f"<Histogram2D: {titles.pair_title(self._record)}>"

    def __str__(self) -> str:
        return pictures.pair_text(self._record)

    def _repr_svg_(self) -> str | None:
        return pictures.pair_svg(self._record)

    def _repr_html_(self) -> str | None:
        return self._repr_svg_()

    def to_numpy(self) -> tuple[Any, Any, Any]:
        """``(counts, xedges, yedges)``, as `numpy.histogram2d` returns them."""
        return self.counts.copy(), self.xedges.copy(), self.yedges.copy()

    def to_pandas(self) -> pd.DataFrame:
        """One row per pair of bins.

        The columns are ``x_left``, ``x_right``, ``y_left``, ``y_right``, ``count``, ``density``
        and, with sampling weights, ``variance``.
        """
        return exports.pair_to_pandas(self._record)

    def to_xarray(self, values: Literal["counts", "variances", "density"] = "counts") -> Any:
        """A DataArray along the bins of x and of y, which have their centers as labels.

        Its other coordinates are ``x_left``, ``x_right``, ``y_left`` and ``y_right``.
        """
        return exports.pair_to_xarray(self._record, values)

    def to_uhi(self) -> dict[str, Any]:
        """As `Histogram.to_uhi`, with two axes."""
        return exports.pair_to_uhi(self._record)

    def to_json(self) -> str:
        """Strict JSON with a format version. `from_json` restores it exactly."""
        return json.dumps(encode_pair(self._record), allow_nan=False)

    @staticmethod
    def from_json(text: str | bytes) -> Histogram2D:
        """Read what `to_json` wrote. Raises ValueError if it is damaged or too new."""
        return hold(Histogram2D, decode_pair(parse_json(text)))

    def plot(self, ax: Axes | None = None, *, colorbar: bool = True, **style: Any) -> Axes:
        """Draw the true counts in even cells with matplotlib, so that one row is visible.

        A note says which rows lie beyond the axes. `style` goes to ``Axes.pcolormesh``.
        """
        return pictures.pair_plot(self._record, ax, colorbar, style)
