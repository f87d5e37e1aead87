"""`Histograms`: a histogram for each group, all on the same edges."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal

from ..fit.adding import add_groups
from ..fit.grouped import HistogramsRecord
from ..formats import exports
from ..formats.histogram_json import decode_histograms, encode_histograms, parse_json
from ..kernels.jit import Floats, Ints
from ..pickling import Summable, hold, record_of
from ..show import pictures
from ..show.layouts.groups import View
from ..show.layouts.histogram import Measure
from ..show.prose import titles
from .histograms import Histogram

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Histograms(Summable[HistogramsRecord], Mapping[Any, Histogram]):
    """A `Histogram` for each key, all on the same edges. Made by ``histogram(x, by=...)``.

    It is an immutable mapping: ``list(hs)`` gives the sorted keys, ``hs[key]`` one group's
    histogram, and ``print(hs)`` draws them. Ordered categories keep their own order. Rows with no
    key are the group None, which is last. A date or a time is also found by its ISO text.
    Two on the same edges add with ``+``, key by key.

    Examples
    --------
    >>> from genum_dask import histogram
    >>> hs = histogram([1, 2, 3] * 20 + [4, 5] * 10, by=["low"] * 60 + ["high"] * 20)
    >>> list(hs), hs.edges.tolist(), hs.counts.tolist()
    (['high', 'low'], [0.5, 3.5, 5.5], [[0, 20], [60, 0]])
    >>> hs["low"].n, hs.total.n
    (60, 80)
    """

    _made_by = "genum_dask.histogram(column, by=keys)"
    _encode, _decode = encode_histograms, decode_histograms

    @property
    def total(self) -> Histogram:
        """The histogram of all the rows, on the same edges."""
        return hold(Histogram, self._record.total)

    @property
    def edges(self) -> Any:
        """The edges that all groups share. See `Histogram.edges`."""
        return self.total.edges

    @property
    def centers(self) -> Any:
        """The middle of each bin."""
        return self.total.centers

    @property
    def widths(self) -> Any:
        """The width of each bin."""
        return self.total.widths

    @property
    def n(self) -> Ints:
        """For each key, the rows that are binned. ``hs.total.n`` is their sum."""
        return self._record.tallies[:, 0]

    @property
    def density(self) -> Floats:
        """A row for each key: each bin's share of that group, over the bin's width."""
        return self._record.density

    @property
    def counts(self) -> Any:
        """A row for each key: its exact rows in each bin, or its sums of sampling weights."""
        return self._record.counts

    @property
    def variances(self) -> Floats:
        """A row for each key. See `Histogram.variances`."""
        return self._record.weighting.variances(self._record.counts)

    @property
    def weighting(self) -> str:
        """What the counts are: "frequency" or "sampling"."""
        return self.total.weighting

    def __len__(self) -> int:
        return len(self._record.keys)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._record.keys)

    def __getitem__(self, key: Any) -> Histogram:
        return hold(Histogram, self._record.member(self._record.index.require(key)))

    def __add__(self, other: Histograms) -> Histograms:
        if not isinstance(other, Histograms):
            return NotImplemented
        return hold(Histograms, add_groups(self._record, record_of(other)))

    def __repr__(self) -> str:
        return f"<Histograms: {titles.groups_title(self._record)}>"

    def __str__(self) -> str:
        return pictures.groups_text(self._record)

    def _repr_svg_(self) -> str | None:
        return pictures.groups_svg(self._record)

    def _repr_html_(self) -> str | None:
        return self._repr_svg_()

    def to_numpy(self) -> tuple[Any, Any]:
        """``(counts, edges)``, where `counts` has a row for each key."""
        return self.counts.copy(), self.edges.copy()

    def to_pandas(self) -> pd.DataFrame:
        """One row for each key and bin: the key's columns, then those of `Histogram.to_pandas`."""
        return exports.groups_to_pandas(self._record)

    def to_xarray(self, values: Literal["counts", "variances", "density"] = "counts") -> Any:
        """A DataArray with a dimension for each of `by`, and a last one for the bins.

        A dimension of the data keeps its order and its coordinates, and a stacked one can be
        unstacked. The bins have their centers as labels, with the data's units, and the
        coordinates ``left`` and ``right``.
        """
        return exports.groups_to_xarray(self._record, values)

    def to_uhi(self) -> dict[str, Any]:
        """As `Histogram.to_uhi`, with a category axis for each of `by` before that of the bins."""
        return exports.groups_to_uhi(self._record)

    def to_json(self) -> str:
        """Strict JSON with a format version. `from_json` restores it exactly."""
        return json.dumps(encode_histograms(self._record), allow_nan=False)

    @staticmethod
    def from_json(text: str | bytes) -> Histograms:
        """Read what `to_json` wrote. Raises ValueError if it is damaged or too new."""
        return hold(Histograms, decode_histograms(parse_json(text)))

    def plot(
        self,
        ax: Axes | None = None,
        *,
        xscale: Literal["linear", "log", "asinh"] | None = None,
        yscale: Literal["linear", "log"] | None = None,
        cumulative: bool | Literal[-1] = False,
        density: bool = True,
        kind: Literal["lines", "rows", "heatmap"] | None = None,
        **style: Any,
    ) -> Axes:
        """Draw the groups on one x axis with matplotlib. Sampling weights get error bars.

        Parameters
        ----------
        xscale, yscale, cumulative, density, style
            As for `Histogram.plot`. In a heat map, `yscale` is that of the colours, and `style`
            goes to ``Axes.pcolormesh``.
        kind : {"lines", "rows", "heatmap"}, optional
            By default, lines over each other for up to 6 groups, a row for each of up to 60, and
            a heat map for more.
        """
        view = View(kind, xscale, yscale, Measure.of(cumulative, density))
        return pictures.groups_plot(self._record, ax, view, style)
