"""Profiles, comparisons and timelines as JSON for other programs. See docs/formats.md."""

import functools
import json
from collections.abc import Callable
from typing import Any

import numpy as np

from ..alarms.alarm import Alarm, events, stretches
from ..alarms.verdicts import Verdicts
from ..changes.change import Change
from ..changes.drift import Drift
from ..tables.column_stats import SHARES, ColumnStats
from ..tables.entries import Unbinned
from ..tables.periods import LENGTHS
from ..tables.table_stats import TableStats
from ..tables.text_stats import TextStats
from ..values.types import ColumnType, Number
from .histogram_json import encode_histogram

_LISTED = 20  # The report lists this many of a text column's values.
_LISTED_SHARE = 0.001  # It also lists every value with this share of the rows.


def table_json(table: TableStats, why_skipped: Callable[[Unbinned], str]) -> str:
    header = {"format": "genum_dask.report", "version": 1, "by": table.origin.request.by}
    account = {
        "filters": table.origin.filters,
        "snapshots": [snapshot._asdict() for snapshot in table.origin.snapshots],
        "bad_files": table.bad_files,
        "ignored": table.ignored,
        "notes": table.all_notes,
        "needs_rebuild": table.uncounted_text,
    }
    return json.dumps(header | _table_record(table, why_skipped) | account, allow_nan=False)


def drift_json(drift: Drift, uncompared: dict[str, str]) -> str:
    record: dict[str, Any] = {"format": "genum_dask.comparison", "version": 1}
    record["changes"] = {name: list(map(_change_record, c)) for name, c in drift.changes.items()}
    record |= {name: getattr(drift, name) for name in ("distances", "missing", "added", "removed")}
    record["text"] = {
        name: text._asdict() | {"missing": drift.missing_shares(name)}
        for name, text in drift.text.items()
    }
    record["uncompared"] = uncompared
    record["snapshots"] = [
        [s._asdict() for s in side.origin.snapshots] for side in (drift.before, drift.after)
    ]
    return json.dumps(record, allow_nan=False)


def timeline_json(verdicts: Verdicts, verdict: str, notes: list[str]) -> str:
    calendar, request = verdicts.calendar, verdicts.table.origin.request
    judged = set(verdicts.judged)
    origin = verdicts.table.origin
    periods = [
        {"period": calendar.keys[index], "rows": calendar.rows[index], "judged": index in judged}
        for index in sorted(verdicts.judged + verdicts.unjudged)
    ]
    record = {
        "format": "genum_dask.timeline",
        "version": 1,
        "verdict": verdict,
        "alarms": _alarm_records(verdicts.alarms, verdicts),
        "notices": _alarm_records(verdicts.notices, verdicts),
        "notes": notes,
        "source": origin.sources[0] if origin.sources else None,
        "sources": origin.sources,
        "snapshot": origin.snapshots[0].id if len(origin.snapshots) == 1 else None,
        "snapshots": [snapshot._asdict() for snapshot in origin.snapshots],
        "judged_at": verdicts.options.time.isoformat(timespec="seconds"),
        "by": request.by,
        "zone": calendar.zone,
        "every": request.every if request.every in LENGTHS else None,
        "history": calendar.history,
        "columns": verdicts.columns,
        "periods": periods,
        "filling": verdicts.filling,
        "rows_without_period": verdicts.table.rows - sum(calendar.rows),
        "bad_files": verdicts.table.bad_files,
        "ignored": verdicts.table.ignored,
    }
    return json.dumps(record, allow_nan=False)


def _alarm_records(alarms: list[Alarm], verdicts: Verdicts) -> list[dict[str, Any]]:
    found = [*events(alarms), *stretches([*verdicts.alarms, *verdicts.notices], verdicts.calendar)]
    firsts = {alarm.id: event[0].id for event in found for alarm in event}
    return [
        {
            "id": alarm.id,
            "event": firsts[alarm.id],
            "period": alarm.period,
            "column": alarm.column,
            "where": alarm.where,
            "spark_where": alarm.spark_where,
            "told_before": alarm.id in verdicts.repeated,
            "changes": [
                _change_record(change)
                | {"since": change.since, "rows": change.rows}
                | {"where": change.where, "spark_where": change.spark_where}
                for change in alarm.changes
            ],
        }
        for alarm in alarms
    ]


def _change_record(change: Change) -> dict[str, Any]:
    low = high = None
    if change.interval is not None:
        low, high = (_shown(end, change.interval.type) for end in change.interval[:2])
    return {
        "sentence": str(change),
        "kind": change.kind,
        "low": low,
        "high": high,
        "values": change.values,
        "replaced": change.replaced,
        "before": change.before,
        "after": change.after,
        "evidence": change.evidence if change.evidence < np.inf else None,
    }


def _table_record(table: TableStats, why_skipped: Callable[[Unbinned], str]) -> dict[str, Any]:
    return {
        "rows": table.rows,
        "columns": {name: _column_record(column) for name, column in table.columns.items()},
        "skipped": {name: why_skipped(other) for name, other in table.others.items()},
        "missing": {name: table.n_missing(name) for name in table.others},
        "text": {name: _text_record(text) for name, text in table.text.items()},
        "groups": [
            {"key": key} | _table_record(group, why_skipped) for key, group in table.groups.items()
        ],
    }


def _text_record(text: TextStats) -> dict[str, Any]:
    return {
        "rows": text.rows,
        "missing": text.n_missing,
        "distinct": text.distinct,
        "exact": text.exact,
        "private": bool(text.private),
        "top": _listed(text, "value"),
        "shapes": _listed(text.shapes, "shape"),
        "flags": text.flags,
        "lengths": encode_histogram(text.lengths),
    }


def _listed(text: TextStats, head: str) -> list[dict[str, Any]]:
    top, least = text.top(round(2 / _LISTED_SHARE)), _LISTED_SHARE * text.present - text.error
    return [{head: v, "count": n} for at, (v, n) in enumerate(top) if at < _LISTED or n >= least]


def _shown(value: Number, column_type: ColumnType) -> Any:
    """Dates, times and durations are text."""
    scalar = column_type.scalar(value)
    if column_type.zone:
        return f"{scalar}+00:00" if isinstance(scalar, np.datetime64) else scalar.isoformat()
    if column_type.unit:
        return str(scalar)
    return scalar if abs(scalar) < np.inf else None


def _column_record(column: ColumnStats) -> dict[str, Any]:
    column_type = column.type
    shown = functools.partial(_shown, column_type=column_type)
    mean, std = (None if moment is None else _shown(*moment) for moment in column.typed_moments())
    ordered = list(map(shown, column.order_statistics))
    quantiles = [_shown(value, column.quantiles.type) for value in column.quantiles.values]
    return {
        "type": str(column_type),
        "rows": column.rows,
        "missing": column.n_missing,
        "infinite": column.n_infinite,
        "min": ordered[0] if ordered else None,
        "max": ordered[-1] if ordered else None,
        "quantiles": dict(zip(map(str, SHARES[1:-1]), quantiles, strict=False)),
        "mean": mean,
        "std": std,
        "distinct": column.distinct,
        "dominant": [{"value": shown(v), "count": count} for v, count in column.histogram.dominant],
        "flags": column.flags,
        "histogram": encode_histogram(column.histogram),
    }
