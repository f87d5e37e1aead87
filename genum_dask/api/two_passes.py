"""What a call asks of the passes over its columns, whichever engine runs them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..count.aligned import ColumnSpec, Passes, peek_at_keys
from ..count.column_reduction import FirstPass, PassOptions, run_first_pass
from ..count.scan_options import ScanOptions, check_count
from ..count.summary import MAX_CELLS, SummaryRecord
from ..engines.alignment import plain_range
from ..engines.threads import on_threads
from ..fit.grouped import fit_groups
from ..fit.options import FitOptions
from ..fit.pairs import fit_pair
from ..fit.step import find_step
from ..pickling import hold
from ..values.group_keys import By, Grouping
from ..values.types import Number
from .grouped_histograms import Histograms
from .histograms import Histogram
from .pair_histograms import Histogram2D


def grouping_of(by: tuple[By, ...], tuples: bool, max_groups: int) -> Grouping:
    if not by:
        raise ValueError("by is an empty list. Give a column to group by, or leave by out.")
    check_count("max_groups", max_groups, 1, "such as 5000")
    return Grouping(by, tuples, int(max_groups))


def weighting_for(
    options: FitOptions, weighting: str, weighted: bool, grouped: bool, compute: bool = True
) -> str | None:
    """How to read the weights. Raises if the call needs two passes, and cannot have them."""
    obstacle = None
    if not compute:
        obstacle = "compute=False gives a result of one pass. Leave compute out."
    elif options.method != "genum":
        obstacle = f"method={options.method!r} fits one summary. Use method='genum'."
    elif options.search != "greedy":
        obstacle = "search='optimal' fits one summary. Leave search out."
    if obstacle and (grouped or weighting == "sampling"):
        raise ValueError(f"{'by' if grouped else 'Sampling'} takes two passes, but {obstacle}")
    if not weighted:
        return None
    return "frequency" if obstacle else weighting


def pass_options_of(spec: ColumnSpec, weighting: str) -> PassOptions:
    """`weighting` is what the user gave."""
    is_alone = len(spec.names) == 1 and spec.grouping is None
    return PassOptions(
        asks=spec.weighting is not None and weighting == "auto", may_be_table=is_alone
    )


def first_pass(
    passes: Passes, spec: ColumnSpec, scans: Sequence[ScanOptions], weighting: str
) -> FirstPass:
    peek_at_keys(passes, spec)
    return with_clear_weights(run_first_pass(passes, spec, scans, pass_options_of(spec, weighting)))


def with_clear_weights(first: FirstPass) -> FirstPass:
    """Raises if its weights are whole, and could be a survey's."""
    if first.whole is not None:
        first.whole.require_frequencies(_step_of)
    return first


def _step_of(summary: SummaryRecord) -> Number | None:
    step = find_step(*summary.cells(), summary.type)
    return None if step is None else step.size


def needs_second_pass(spec: ColumnSpec, first: FirstPass) -> bool:
    return spec.grouping is not None or spec.weighting == "sampling" or first.is_sampled


def after_second_pass(
    passes: Passes,
    spec: ColumnSpec,
    first: FirstPass,
    options: FitOptions,
    units: str | None = None,
) -> Any:
    grouped = fit_groups(passes, spec, first, options, units, on_threads)
    return hold(Histograms, grouped) if spec.grouping else hold(Histogram, grouped.total)


def pair_scans(ranges: Any, data: Sequence[Any] = (None, None)) -> list[ScanOptions]:
    ranges = (None, None) if ranges is None else ranges
    is_pair = hasattr(ranges, "__len__") and len(ranges) == 2
    if is_pair:
        ranges = tuple(map(plain_range, data, ranges))
    if not is_pair or not all(r is None or np.shape(r) == (2,) for r in ranges):
        raise TypeError(
            f"range must be ((low, high), (low, high)), for x and for y, but is {ranges!r}. None "
            "leaves one of them open."
        )
    return [ScanOptions(own, MAX_CELLS) for own in ranges]


def pair_histogram(
    passes: Passes,
    spec: ColumnSpec,
    scans: Sequence[ScanOptions],
    weighting: str,
    units: Sequence[str | None] = (None, None),
) -> Histogram2D:
    first = first_pass(passes, spec, scans, weighting)
    return hold(Histogram2D, fit_pair(passes, spec, first, units, on_threads))
