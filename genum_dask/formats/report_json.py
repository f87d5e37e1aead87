"""Profiles and comparisons as JSON for other programs. See docs/formats.md."""

import json
from typing import Any

import numpy as np

from ..tables.column import SHARES, ColumnStats
from ..tables.drift import Drift
from ..tables.table import TableStats
from ..values.types import Number
from .histogram_json import encode_histogram


def table_json(table: TableStats) -> str:
    header = {"format": "genum_dask.report", "version": 1, "by": table.origin.request.by}
    files = {"bad_files": table.bad_files}
    return json.dumps(header | _table_record(table) | files, allow_nan=False)


def drift_json(drift: Drift) -> str:
    record: dict[str, Any] = {"format": "genum_dask.comparison", "version": 1}
    record |= {name: getattr(drift, name) for name in ("distances", "missing", "added", "removed")}
    return json.dumps(record, allow_nan=False)


def _table_record(table: TableStats) -> dict[str, Any]:
    return {
        "rows": table.rows,
        "columns": {name: _column_record(column) for name, column in table.columns.items()},
        "skipped": table.skipped,
        "groups": [{"key": key} | _table_record(group) for key, group in table.groups.items()],
    }


def _column_record(column: ColumnStats) -> dict[str, Any]:
    """Dates, times and durations are text."""
    column_type = column.histogram.type

    def shown(value: Number) -> Any:
        scalar = column_type.scalar(value)
        if column_type.zone:
            far = isinstance(scalar, np.datetime64)
            return f"{scalar}+00:00" if far else scalar.isoformat()
        return str(scalar) if column_type.unit else scalar

    marks = list(map(shown, column.marks))
    return {
        "type": str(column_type),
        "rows": column.rows,
        "missing": column.histogram.n_missing,
        "infinite": column.histogram.n_infinite,
        "min": marks[0] if marks else None,
        "max": marks[-1] if marks else None,
        "quantiles": dict(zip(map(str, SHARES[1:-1]), marks[1:-1], strict=False)),
        "dominant": [{"value": shown(v), "count": count} for v, count in column.histogram.dominant],
        "flags": column.flags,
        "histogram": encode_histogram(column.histogram),
    }
