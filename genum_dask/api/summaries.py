"""`Summary`: the counts of a column, to store, to add to, or to fit."""

from typing import Any

from dask.sizeof import sizeof
from numpy.typing import ArrayLike

from ..count import ranks
from ..count.ranks import Method
from ..count.summary import SummaryRecord, merge
from ..fit.options import Epsilon, FitMethod, FitOptions, MaxBins, Scale, Search
from ..fit.smoothing import smooth
from ..fit.strategy import fit_bins
from ..formats import summary_archive
from ..formats.atomic import Options, Path, load, write_whole
from ..kernels.jit import Ints
from ..pickling import Summable, hold, record_of
from .densities import Density
from .histograms import Histogram


class Summary(Summable[SummaryRecord]):
    """The sorted value counts of a column, in bounded memory. Made by `summarize`.

    While there are at most ``max_cells`` distinct values, each has a cell. Beyond that, values
    that agree in their leading bits share a cell, which keeps its least and greatest value.
    ``a + b`` is the summary of both parts, and is the same in any order. Their ``range`` must
    agree, and the lesser ``max_cells`` holds.

    Examples
    --------
    >>> from genum_dask import summarize
    >>> both = summarize([1, 2, None]) + summarize([2, 5])
    >>> both.n, both.n_missing, both.min, both.max
    (4, 1, 1, 5)
    >>> both == summarize([5, 2, 2, 1, None])
    True
    """

    _made_by = "genum_dask.summarize(column)"
    _encode, _decode = summary_archive.to_bytes, summary_archive.from_bytes

    @property
    def n(self) -> int:
        """The rows that are counted in cells."""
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
    def max_cells(self) -> int | None:
        """The limit on the number of cells, or None."""
        return self._record.max_cells

    @property
    def name(self) -> str | None:
        """The column's name."""
        return self._record.name

    @property
    def min(self) -> Any:
        """The exact least of the `n` rows, or None if there are none."""
        return self._record.type.scalar(self._record.extremes()[0]) if self.n else None

    @property
    def max(self) -> Any:
        """The exact greatest of the `n` rows, or None if there are none."""
        return self._record.type.scalar(self._record.extremes()[1]) if self.n else None

    def quantile(self, q: ArrayLike, method: Method = "linear") -> Any:
        """The quantiles of the ``n`` rows, with the methods and types of `genum_dask.quantile`.

        They equal NumPy's wherever the cells concerned hold one value each, as all do up to
        ``max_cells`` distinct values. Otherwise they lie within `quantile_bounds`.

        Examples
        --------
        >>> from genum_dask import summarize
        >>> summarize([1, 2, 3, 10]).quantile([0.5, 0.75]).tolist()
        [2.5, 4.75]
        """
        return ranks.estimated_quantile(self._record, q, method)

    def quantile_bounds(self, q: ArrayLike, method: Method | None = None) -> tuple[Any, Any]:
        """``(low, high)``, which hold the true quantile and that of `quantile`, by any method.

        Given a `method`, they hold that one alone, and are equal wherever it is known exactly.
        """
        return ranks.quantile_bounds(self._record, q, method)

    def cdf(self, x: ArrayLike) -> Any:
        """The share of the ``n`` rows at or below `x`; NaN where `x` is missing.

        It is exact unless `x` lies inside a cell of several values, and then off by less than
        that cell's share.
        """
        return ranks.share_up_to(self._record, x)

    def counts(self, edges: ArrayLike) -> Ints:
        """The rows in each bin between these edges, as ``np.histogram(values, edges)[0]``.

        A count is exact unless one of its edges lies inside a cell of several values, and then
        off by less than those cells' rows.
        """
        return ranks.bin_counts(self._record, edges)

    def histogram(
        self,
        *,
        method: FitMethod = "genum",
        epsilon: Epsilon = "auto",
        scale: Scale = "auto",
        max_bins: MaxBins = "auto",
        search: Search = "greedy",
    ) -> Histogram:
        """Fit the histogram. The options are `genum_dask.histogram`'s ``method`` to ``search``."""
        options = FitOptions(method, epsilon, scale, max_bins, search)
        return hold(Histogram, fit_bins(self._record, options))

    def density(self) -> Density:
        """Fit the smooth density."""
        return hold(Density, smooth(self._record, fit_bins(self._record, FitOptions())))

    def save(self, path: Path, *, storage_options: Options = None) -> None:
        """Write the summary to a path or fsspec URL, atomically."""
        write_whole(path, storage_options, summary_archive.to_bytes(self._record))

    @staticmethod
    def load(path: Path, *, storage_options: Options = None) -> "Summary":
        """Read what `save` wrote. Raises ValueError if the file is damaged or too new."""
        return hold(Summary, load(path, storage_options, summary_archive.from_bytes))

    def __add__(self, other: "Summary") -> "Summary":
        if not isinstance(other, Summary):
            return NotImplemented
        return hold(Summary, merge([self._record, record_of(other)]))

    def __repr__(self) -> str:
        counts = self._record
        span = f" from {self.min} to {self.max}" if self.n else ""
        cells = f"{len(counts.tally.table):,} {'exact' if counts.exact else 'rounded'} cells"
        return f"<Summary of {self.n:,} {counts.type} values{span} in {cells}>"


@sizeof.register(Summary)
def _sizeof_summary(summary: Summary) -> int:
    return int(sizeof(record_of(summary)))
