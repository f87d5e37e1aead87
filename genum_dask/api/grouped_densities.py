"""`Densities`: a smooth density for each group."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal

from ..fit.densities import DensitiesRecord
from ..formats.histogram_json import decode_densities, encode_densities
from ..pickling import Holder, hold
from ..show import pictures
from ..show.layouts.groups import View
from ..show.prose import titles
from .densities import Density
from .grouped_histograms import Histograms

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Densities(Holder[DensitiesRecord], Mapping[Any, Density]):
    """A `Density` for each key. Made by ``density(x, by=...)``.

    It is an immutable mapping, whose keys are ordered and found as those of `Histograms` are.

    Examples
    --------
    >>> import numpy as np
    >>> from genum_dask import density
    >>> x = np.random.default_rng(0).normal(0, [1, 4], (50_000, 2))
    >>> ds = density(x, by=np.array(["narrow", "wide"]))
    >>> {key: round(float(d.pdf(0)), 1) for key, d in ds.items()}
    {'narrow': 0.4, 'wide': 0.1}
    """

    _made_by = "genum_dask.density(column, by=keys)"
    _encode, _decode = encode_densities, decode_densities

    @property
    def histograms(self) -> Histograms:
        """The histograms of the same rows, on shared edges."""
        return hold(Histograms, self._record.grouped)

    def __len__(self) -> int:
        return len(self._record.curves)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._record.grouped.keys)

    def __getitem__(self, key: Any) -> Density:
        return hold(Density, self._record.curves[self._record.grouped.index.require(key)])

    def __repr__(self) -> str:
        return f"<Densities: {titles.densities_title(self._record.grouped)}>"

    def __str__(self) -> str:
        return pictures.groups_text(self._record.grouped, self._record.curves)

    def _repr_svg_(self) -> str | None:
        return pictures.groups_svg(self._record.grouped, self._record.curves)

    def _repr_html_(self) -> str | None:
        return self._repr_svg_()

    def plot(
        self,
        ax: Axes | None = None,
        *,
        xscale: Literal["linear", "log", "asinh"] | None = None,
        yscale: Literal["linear", "log"] | None = None,
        kind: Literal["lines", "rows", "heatmap"] | None = None,
        **style: Any,
    ) -> Axes:
        """Draw the groups on one x axis with matplotlib. The options are `Histograms.plot`'s."""
        view = View(kind, xscale, yscale, curves=self._record.curves)
        return pictures.groups_plot(self._record.grouped, ax, view, style)
