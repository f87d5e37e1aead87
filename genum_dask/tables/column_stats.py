"""What a profile knows of one column."""

import functools
import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ..count.exact_sums import root
from ..count.packing import Packed, pack, unpack
from ..count.ranks import Quantiles, linear_quantiles
from ..count.sketch import Sketch, count_distinct, sketch_cells
from ..count.summary import SummaryRecord
from ..fit.dominant import shortest_decimal
from ..fit.histogram import HistogramRecord
from ..fit.options import FitOptions
from ..fit.strategy import fit_bins
from ..kernels.cells import EXACT, FLOAT_INTEGERS
from ..values.types import NANOSECONDS, ColumnType, Number, decode_type
from .entries import Numbers

SHARES = (0.0, 0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 1.0)
_INNER_SHARES = np.array(SHARES[1:-1])
# With more cells, quantiles are taken at the fit, as unpacking them to print would cost far more.
_COSTLY_CELLS = 10_000
_FAR = 10  # A far outlier lies so many times the width of the central 98% away.
# Cells that may blur the moments by more than this share of a deviation give none.
_TOLERANCE = 1e-4
# A sketch's moments keep so many digits of a deviation. The rest depends on the order of the rows.
_DIGITS = 7
_MANY_VALUES = 50  # With more values, a column is a measure rather than a count.
_HEAP_SHARE = 0.2  # One value with this share of a measure's rows sways its mean and quartiles.
_LONGEST_DECIMAL = 1e38  # A float beyond this is a measure or a fill value, and no identifier.
_NEARLY_ALL = 0.99  # With this share of its rows on one value, a column tells next to nothing.


@dataclass(frozen=True, eq=False, repr=False)
class ColumnStats:
    packed: Packed  # a wide table's summaries would take gigabytes unpacked
    known_statistics: tuple[Number, ...] | None  # None leaves them to their first use
    sketch: Sketch | None = None
    fit: HistogramRecord | None = None  # None leaves it to the first use of `histogram`
    known_quantiles: Quantiles | None = None

    @functools.cached_property
    def order_statistics(self) -> tuple[Number, ...]:
        """For each of SHARES, the least plain value with that share of the rows at or below it.

        They are stored, so that the extremes and the flags need no cells.
        """
        return (
            _order_statistics(self.summary)
            if self.known_statistics is None
            else self.known_statistics
        )

    @functools.cached_property
    def quantiles(self) -> Quantiles:
        """At the inner SHARES, as `genum_dask.quantile` gives them."""
        return self.known_quantiles or linear_quantiles(self.summary, _INNER_SHARES)

    @functools.cached_property
    def histogram(self) -> HistogramRecord:
        if self.fit is None:
            return fit_bins(self.summary, FitOptions(), packed=self.packed)
        return self.fit

    @functools.cached_property
    def type(self) -> ColumnType:
        return decode_type(self.packed.record["type"])

    @property
    def n(self) -> int:
        return int(self.packed.record["n"])

    @property
    def n_missing(self) -> int:
        return int(self.packed.record["n_missing"])

    @property
    def n_infinite(self) -> int:
        return int(self.packed.record["n_infinite"])

    @property
    def exact(self) -> bool:
        return bool(self.packed.record["shift"] == EXACT)

    @property
    def distinct(self) -> int | None:
        cells: int = self.packed.record["cells"]
        if self.exact or self.sketch is None:
            return cells if self.exact else None
        return min(max(count_distinct(self.sketch.registers), cells), self.n)

    @functools.cached_property
    def moments(self) -> tuple[float | None, float | None]:
        """The mean and the standard deviation; of times, in nanoseconds."""
        n = self.n
        if not n:
            return None, None
        total, squares, _ = self.sketch or sketch_cells(self.summary)
        variance = max(squares - total**2 / n, Fraction()) / max(n - 1, 1)
        mean, std = total / n, root(*variance.as_integer_ratio())
        if self.sketch and 0 < std < math.inf:
            decimals = _DIGITS - math.floor(math.log10(std))
            mean, std = round(mean, decimals), round(std, decimals)
        elif not self.exact and not self.sketch:
            low, high, counts = self.summary.cells()
            widths = (high - low) / 2 * self.type.tick
            if not std or math.sqrt((widths / std) ** 2 @ counts / n) > _TOLERANCE:
                return None, None
        return mean if self.type.unit else float(mean), std if n > 1 else None  # type: ignore[return-value]

    def typed_moments(self) -> list[tuple[Number, ColumnType] | None]:
        """Each as a plain value, with the type in which to show it."""
        kind, unit, zone = self.type
        if unit is None:
            return [None if m is None else (m, ColumnType("float")) for m in self.moments]
        unit = "s" if kind == "date" else unit
        unit = (
            "us"
            if unit != "ns"
            and max(map(abs, self.order_statistics), default=0) * self.type.tick < 2**71
            else unit
        )
        types = (
            ColumnType(kind.replace("date", "timestamp"), unit, zone),
            ColumnType("duration", unit),
        )
        return [
            None if moment is None else (min(round(moment / NANOSECONDS[unit]), 2**63 - 1), shown)
            for moment, shown in zip(self.moments, types, strict=True)
        ]

    @property
    def summary(self) -> SummaryRecord:
        return unpack(self.packed)

    @property
    def rows(self) -> int:
        return self.n + self.n_missing + self.n_infinite

    @property
    def flags(self) -> list[str]:
        flags = {"mostly missing": 2 * self.n_missing > self.rows}
        if self.order_statistics:
            least, low, *_, high, greatest = self.order_statistics
            flags["constant"] = least == greatest
            flags["dominant value"] = least != greatest and self._has_a_suspect_value()
            flags["far outliers"] = max(low - least, greatest - high) > _FAR * (high - low) > 0
            huge = (
                FLOAT_INTEGERS <= abs(self.order_statistics[SHARES.index(0.5)]) < _LONGEST_DECIMAL
            )
            flags["may have lost digits"] = self.type.kind == "float" and huge
        return [flag for flag, raised in flags.items() if raised]

    def _has_a_suspect_value(self) -> bool:
        """One that may stand for "none". In a count or a category, a common value is usual."""
        bins = self.histogram
        if not bins.dominant:
            return False
        share = bins.dominant[0][1] / bins.n
        if self.packed.record["cells"] > _MANY_VALUES:
            return share >= _HEAP_SHARE
        return share >= _NEARLY_ALL and bins.type.kind != "bool"

    def __eq__(self, other: object) -> bool:
        return self.summary == other.summary if isinstance(other, ColumnStats) else NotImplemented


def describe_column(
    entry: Numbers, name: str, rows: int, earlier: ColumnStats | None, fits: bool
) -> ColumnStats:
    """`earlier` spares the fit if it has the same summary."""
    record, cells = entry.cells if isinstance(entry.cells, Packed) else pack(entry.cells)
    missing = rows - record["n"] - record["n_infinite"] - record["n_outside"]
    packed = Packed(record | {"name": name, "n_missing": missing}, cells)
    if earlier is not None and earlier.packed == packed:
        known = earlier.order_statistics
        return ColumnStats(packed, known, entry.sketch, earlier.fit, earlier.known_quantiles)
    if not fits:
        return ColumnStats(packed, None, entry.sketch)
    summary = replace(entry.counts, name=name, n_missing=missing)
    fit = fit_bins(summary, FitOptions(), packed=packed)
    is_costly = record["cells"] > _COSTLY_CELLS
    quantiles = linear_quantiles(summary, _INNER_SHARES) if is_costly else None
    return ColumnStats(packed, _order_statistics(summary), entry.sketch, fit, quantiles)


def _order_statistics(summary: SummaryRecord) -> tuple[Number, ...]:
    if not summary.n:
        return ()
    ranks = [-(-round(share * 100) * summary.n // 100) for share in SHARES[1:-1]]
    low, high, _ = summary.cells(summary.cumulative_counts().searchsorted(ranks))
    least, greatest = summary.extremes()
    return least, *map(shortest_decimal, low.tolist(), high.tolist()), greatest
