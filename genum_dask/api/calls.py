"""What the functions of columns share: from their arguments to the passes, and to the result."""

import functools
from dataclasses import replace
from typing import Any, NamedTuple

from ..count.aligned import ColumnSpec, Passes, peek_at_keys
from ..count.column_reduction import (
    FirstPass,
    PassOptions,
    first_pass_reduction,
    run_first_pass,
    summarizing,
)
from ..count.reduction import Reduction
from ..count.scan_options import ScanOptions, check_count
from ..count.summary import SummaryRecord, measure_range
from ..engines import scheduler, threads
from ..engines.alignment import (
    Aligned,
    SideColumn,
    align,
    align_to_largest,
    is_lazy,
    key_columns,
    units_of,
)
from ..engines.passes import lazy_types, passes_over, reduce_lazily
from ..fit.densities import fit_densities
from ..fit.granularities import Spread, one_by_one
from ..fit.grouped import fit_groups
from ..fit.options import FitOptions
from ..fit.smoothing import smooth
from ..fit.step import require_frequencies
from ..fit.strategy import fit_bins
from ..pickling import hold
from ..values.columns import name_of
from ..values.group_keys import MAX_GROUPS, Grouping
from ..values.types import NULL, ColumnType
from ..values.weights import check_weighting
from .densities import Density
from .grouped_densities import Densities
from .grouped_histograms import Histograms
from .histograms import Histogram
from .summaries import Summary


class Call(NamedTuple):
    """The columns of a call, side by side, and how to read them."""

    aligned: Aligned
    spec: ColumnSpec
    asks: bool  # whether whole weights must prove to be frequencies
    units: tuple[str | None, ...]  # of the binned columns
    progress: bool | None

    @property
    def pass_options(self) -> PassOptions:
        is_alone = len(self.spec.names) == 1 and self.spec.grouping is None
        return PassOptions(asks=self.asks, may_be_table=is_alone)

    def passes(self) -> Passes:
        return passes_over(self.aligned, self.progress)

    def types(self) -> list[ColumnType]:
        """Those of the binned columns, if they are known before a row is read."""
        return lazy_types(self.aligned, self.spec) if is_lazy(self.aligned.columns[0]) else []

    def check(self, scans: list[ScanOptions], options: FitOptions | None = None) -> None:
        """Raises whatever those types can tell."""
        for column_type, scan in zip(self.types(), scans, strict=False):
            (options or FitOptions()).step_for(column_type)
            if column_type != NULL and scan.range is not None:
                measure_range(scan.range, column_type)

    def first_pass(self, passes: Passes, scans: list[ScanOptions]) -> FirstPass:
        peek_at_keys(passes, self.spec)
        first = run_first_pass(passes, self.spec, scans, self.pass_options)
        require_frequencies(first.whole)
        return first


def call_of(
    data: Any,
    weights: Any,
    weighting: str,
    progress: bool | None,
    by: Any = None,
    max_groups: int = MAX_GROUPS,
    obstacle: str = "",
) -> Call:
    """An `obstacle` says why the call can make only one pass, and what to do."""
    check_weighting(weighting, weights)
    if obstacle and (by is not None or weighting == "sampling"):
        subject = "Sampling weights take" if by is None else "by takes"
        raise ValueError(f"{subject} two passes, but {obstacle}")
    keys, grouping = list[SideColumn](), None
    if by is not None:
        keys, described, tuples = key_columns(data, by)
        if not described:
            raise ValueError("by is an empty list. Give a column to group by, or leave by out.")
        check_count("max_groups", max_groups, 1, "such as 5000")
        grouping = Grouping(described, tuples, int(max_groups))
    read_as = None if weights is None else "frequency" if obstacle else weighting
    spec = ColumnSpec((name_of(data),), read_as, grouping, obstacle if weighting == "auto" else "")
    aligned = align(data, [*_weights(weights), *keys])
    return Call(aligned, spec, _asks(weighting, weights), (units_of(data),), progress)


def pair_call(x: Any, y: Any, weights: Any, weighting: str, progress: bool | None) -> Call:
    check_weighting(weighting, weights)
    spec = ColumnSpec((name_of(x), name_of(y)), None if weights is None else weighting)
    columns = [SideColumn("values of x", x), SideColumn("values of y", y), *_weights(weights)]
    units = units_of(x), units_of(y)
    return Call(align_to_largest(columns), spec, _asks(weighting, weights), units, progress)


def obstacle_in(options: FitOptions, compute: bool) -> str:
    if not compute:
        return "compute=False gives a result of one pass. Leave compute out."
    if options.method != "genum":
        return f"method={options.method!r} fits one summary. Use method='genum'."
    if options.search != "greedy":
        return "search='optimal' fits one summary. Leave search out."
    return ""


def fitted(
    result: type[Summary | Histogram | Density],
    call: Call,
    scan: ScanOptions,
    options: FitOptions,
    compute: bool,
) -> Any:
    """A `result`, or with `by` a mapping of those."""
    spec, (units,) = call.spec, call.units
    finish = functools.partial(_finish, result, options, units)
    call.check([scan], options)
    is_on_dask = is_lazy(call.aligned.columns[0])
    spread = scheduler.spread_fits if is_on_dask else threads.spread_fits
    if spec.grouping is None and spec.weighting in (None, "frequency"):
        reduction: Reduction[Any, Any] = summarizing(spec.names[0], scan)
        if call.asks:
            reduction = first_pass_reduction(spec.names, [scan], call.pass_options).then(
                _summary_of
            )
        if compute:
            return finish(call.passes()(spec, reduction), spread)
        return reduce_lazily(call.aligned, spec, reduction.then(finish), result)
    passes = call.passes()
    first = call.first_pass(passes, [scan])
    if spec.grouping is None and spec.weighting != "sampling" and not first.is_sampled:
        return finish(first.summaries[0], spread)
    if result is Density:
        densities = fit_densities(passes, spec, first, units, threads.on_threads)
        return hold(Densities, densities) if spec.grouping else hold(Density, densities.curves[0])
    grouped = fit_groups(passes, spec, first, options, units, threads.on_threads)
    return hold(Histograms, grouped) if spec.grouping else hold(Histogram, grouped.total)


def _weights(weights: Any) -> list[SideColumn]:
    return [] if weights is None else [SideColumn("weights", weights)]


def _asks(weighting: str, weights: Any) -> bool:
    """Booleans say by their type that each is 0 or 1, which spares a search for a table."""
    are_booleans = getattr(getattr(weights, "dtype", None), "kind", None) == "b"
    return weights is not None and weighting == "auto" and not are_booleans


def _summary_of(first: FirstPass) -> SummaryRecord:
    require_frequencies(first.whole)
    return first.summaries[0]


def _finish(
    result: type,
    options: FitOptions,
    units: str | None,
    counts: SummaryRecord,
    spread: Spread = one_by_one,
) -> Any:
    if result is Summary:
        return hold(Summary, counts)
    bins = fit_bins(counts, options, spread)
    if units is not None:
        bins = replace(bins, units=units)
    if result is Density:
        return hold(Density, smooth(counts, bins))
    return hold(Histogram, bins)
