"""Turns the pickles of earlier releases into today's results.

Those of the first release hold its classes' fields. Later ones hold a state, which has grown.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ...alarms import clock
from ...changes.drift import Drift, compare
from ...count.packing import Packed
from ...count.summary import Bounds, SummaryRecord
from ...count.tally import Tally
from ...fit.histogram import HistogramRecord
from ...pickling import Holder, hold, public_class, record_of
from ...sources.csv_options import Conventions, CsvOptions
from ...tables.column_stats import ColumnStats
from ...tables.entries import Unbinned
from ...tables.finish import with_origin
from ...tables.origin import Origin
from ...tables.scan import ScanRequest, twins_of
from ...tables.table_stats import TableStats
from ...values.types import ColumnType, Number
from .versions import identities, made_private, reason_of, whole_segment


class _Fields(tuple[Any, ...]):
    """Stands for a named tuple that is no longer, or may come to have other fields."""

    def __new__(cls, *values: Any) -> "_Fields":
        return super().__new__(cls, values)


def timeline_state(state: tuple[Any, ...]) -> tuple[Any, ...]:
    """An earlier one had no times, and nothing of its run."""
    return state if len(state) > 3 else (*state, clock.now().isoformat(), None, ())


def old_classes() -> dict[str, Any]:
    """What stands for each class of the first release."""
    converters: dict[str, Callable[..., Any]] = {
        "Summary": _summary,
        "ColumnProfile": _column,
        "Profile": _profile,
        "Comparison": _comparison,
    }
    return {
        **{name: _becomes(public_class(name), convert) for name, convert in converters.items()},
        **{cls.__name__: cls for cls in (ColumnType, Conventions, CsvOptions, Packed, Tally)},
        "Histogram": _histogram,
        "Origin": _Fields,
        "Request": _Fields,
    }


def _becomes(cls: Any, convert: Callable[..., Any]) -> type:
    """A class whose instance turns into a `cls` once it is given the old fields."""

    def set_state(self: Any, state: dict[str, Any]) -> None:
        record = convert(**{name.lstrip("_"): value for name, value in state.items()})
        object.__setattr__(self, "_record", record)
        object.__setattr__(self, "__class__", cls)

    return type(cls.__name__, (cls,), {"__setstate__": set_state})


def _histogram(*values: Any) -> Any:
    bins = HistogramRecord(*values)
    return hold(public_class("Histogram"), replace(bins, levels=tuple(map(record_of, values[11]))))


def _summary(range: Bounds, **others: Any) -> SummaryRecord:
    return SummaryRecord(limits=range, **others)


def _column(
    histogram: Holder[HistogramRecord], packed: Packed, marks: tuple[Number, ...]
) -> ColumnStats:
    return ColumnStats(packed, marks, None, record_of(histogram))


def _profile(
    rows: int, columns: Any, skipped: Any, groups: Any, bad_files: Any, origin: _Fields
) -> TableStats:
    request, selection, files, csv, conventions = origin
    table = TableStats(
        rows,
        {name: record_of(column) for name, column in columns.items()},
        {name: Unbinned(reason_of(reason)) for name, reason in skipped.items()},
        {key: record_of(group) for key, group in groups.items()},
        bad_files,
    )
    made = Origin(ScanRequest(*request), selection, files and identities(files), csv, conventions)
    names = dict.fromkeys(filter(None, [*table.names(), made.request.by]))
    table = with_origin(table, made._replace(names=tuple(names), twins=frozenset(twins_of(names))))
    return made_private(replace(table, segments=whole_segment(table, reader_version=1)), None)


def _comparison(before: Holder[TableStats], after: Holder[TableStats], **_: Any) -> Drift:
    return compare(record_of(before), record_of(after))
