"""The histograms of groups as strict JSON. docs/formats.md describes the format."""

import datetime
import decimal
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..fit.grouped import HistogramsRecord
from ..values.group_keys import By, KeyType, is_model_time, plain_key
from ..values.types import NANOSECONDS, ColumnType
from .histogram_json import (
    damage_reported,
    decode_counts,
    decode_extremes,
    decode_histogram,
    encode_histogram,
)
from .versions import check_header

FORMAT = "genum_dask.histograms"
VERSION = 1
_TALLIES = "n", "n_missing", "n_infinite", "n_outside"


def encode_histograms(grouped: HistogramsRecord) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": VERSION,
        "total": encode_histogram(grouped.total),
        "by": [
            {
                "name": name,
                "order": _encode_key(order),
                "coordinates": {other: _encode_key(values) for other, values in coordinates},
                "floats": key_type.floats,
            }
            for name, order, coordinates, key_type in grouped.by
        ],
        "tuples": grouped.tuples,
        "keys": _encode_key(grouped.keys),
        "counts": grouped.counts.tolist(),
        "variances": None if grouped.variances is None else grouped.variances.tolist(),
        **dict(zip(_TALLIES, grouped.tallies.T.tolist(), strict=True)),
        "extremes": grouped.extremes,
    }


def decode_histograms(record: Any) -> HistogramsRecord:
    check_header(record, FORMAT, VERSION, "This JSON")
    with damage_reported():
        total, keys = decode_histogram(record["total"]), _decode_key(record["keys"])
        shape, sampled = (len(keys), len(total)), total.variances is not None
        extremes = record.get("extremes")
        return HistogramsRecord(
            total,
            keys,
            decode_counts(record["counts"], sampled).reshape(shape),
            decode_counts(record["variances"], True).reshape(shape) if sampled else None,
            decode_counts([record[name] for name in _TALLIES], False).T,
            None if extremes is None else tuple(map(decode_extremes, extremes)),
            tuple(map(_decode_by, record["by"])),
            bool(record["tuples"]),
        )


def _decode_by(record: dict[str, Any]) -> By:
    others = tuple((name, _decode_key(values)) for name, values in record["coordinates"].items())
    key_type = KeyType(floats=record.get("floats"))
    return By(record["name"], _decode_key(record["order"]), others, key_type)


def _encode_key(key: Any) -> Any:
    """A tuple is a list. A value that JSON lacks is an object whose one key names its kind."""
    if isinstance(key, tuple):
        return list(map(_encode_key, key))
    if key is None or isinstance(key, str | int) or (isinstance(key, float) and math.isfinite(key)):
        return key
    if is_model_time(key):
        fields = key.year, key.month, key.day, key.hour, key.minute, key.second, key.microsecond
        return {"model_time": [key.calendar, key.has_year_zero, *fields]}
    if isinstance(key, bytes):
        return {"bytes": key.hex()}
    if isinstance(key, float | decimal.Decimal | datetime.time) or type(key) is datetime.date:
        return {type(key).__name__.lower(): str(key)}
    return _encode_pandas_key(key)


def _encode_pandas_key(key: Any) -> dict[str, Any]:
    import pandas as pd
    import pyarrow as pa

    if isinstance(key, pd.Interval):
        return {"interval": _encode_key(plain_key((key.left, key.right, key.closed)))}
    if isinstance(key, pd.Period):
        return {"period": [key.ordinal, key.freqstr]}
    ticks = int(key.asm8.view(np.int64))
    if isinstance(key, pd.Timedelta):
        return {"duration": [ticks, key.unit]}
    return {"timestamp": [ticks, key.unit, pa.scalar(key).type.tz]}


def _decode_key(key: Any) -> Any:
    import pandas as pd

    if isinstance(key, list):
        return tuple(map(_decode_key, key))
    if not isinstance(key, dict):
        return key
    ((kind, content),) = key.items()
    makers: dict[str, Callable[..., Any]] = {
        "float": float,
        "decimal": decimal.Decimal,
        "bytes": bytes.fromhex,
        "date": datetime.date.fromisoformat,
        "time": datetime.time.fromisoformat,
        "timestamp": _timestamp,
        "duration": lambda ticks, unit: pd.Timedelta(np.timedelta64(ticks, unit)),
        "interval": pd.Interval,
        "period": lambda ordinal, frequency: pd.Period(ordinal=ordinal, freq=frequency),
        "model_time": _model_time,
    }
    return makers[kind](*_decode_key(content if isinstance(content, list) else [content]))


def _timestamp(ticks: int, unit: str, zone: str | None) -> Any:
    import pandas as pd

    if unit not in NANOSECONDS:
        raise ValueError(f"{unit!r} is no unit of time")
    return pd.Timestamp(ColumnType("timestamp", unit, zone).scalar(ticks))


def _model_time(calendar: str, has_year_zero: bool, *fields: int) -> Any:
    import cftime

    make: Any = cftime.datetime
    return make(*fields, calendar=calendar, has_year_zero=has_year_zero)
