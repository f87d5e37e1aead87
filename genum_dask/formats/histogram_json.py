"""Histograms as strict JSON: of one column, of groups, of two columns, and with densities.

docs/formats.md describes the formats.
"""

import contextlib
import datetime
import decimal
import json
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..fit.curve import Curve
from ..fit.densities import DensitiesRecord
from ..fit.even_cells import EvenCells
from ..fit.grouped import HistogramsRecord
from ..fit.histogram import EvenBars, HistogramRecord
from ..fit.pairs import PairBins
from ..fit.weighting import FREQUENCIES, SamplingWeights, Weights
from ..values.group_keys import By, KeyType, is_model_time, plain_key
from ..values.types import NANOSECONDS, ColumnType, Number, decode_type, encode_type
from .archive import FormatError, check_header

_FORMAT = "genum_dask.histogram"
_VERSION = 2  # It adds sampling weights. Any other histogram is still written as version 1.
_GROUPS_FORMAT = "genum_dask.histograms"
_GROUPS_VERSION = 1
_TALLIES = "n", "n_missing", "n_infinite", "n_outside"
_PAIR_FORMAT = "genum_dask.histogram2d"
_PAIR_VERSION = 1
_SCALES = "linear", "log", "asinh"
_CURVE_FORMAT, _CURVE_VERSION = "genum_dask.density", 1
_CURVES_FORMAT, _CURVES_VERSION = "genum_dask.densities", 1
_ARRAYS = ("ends", "masses", "rises", "jumps")


def encode_histogram(histogram: HistogramRecord) -> dict[str, Any]:
    record = _encode_counts_of_rows(histogram)
    if histogram.units is not None:
        record["units"] = histogram.units
    if histogram.shares_edges:
        record["shares_edges"] = True
    if others := _encode_weighting(histogram.weighting):
        record |= {"version": _VERSION, **others, "n": histogram.n}
    return record


def _encode_counts_of_rows(histogram: HistogramRecord) -> dict[str, Any]:
    return {
        "format": _FORMAT,
        "version": 1,
        "name": histogram.name,
        "type": encode_type(histogram.type),
        "edge_type": histogram.edges.dtype.name,
        "n_missing": histogram.n_missing,
        "n_infinite": histogram.n_infinite,
        "n_outside": histogram.n_outside,
        "method": histogram.method,
        "epsilon": histogram.step,
        "dominant": [list(pair) for pair in histogram.dominant],
        "extremes": list(histogram.extremes),
        "values": [list(pair) for pair in histogram.values],
        "even_bars": [
            {"edges": list(edges), "counts": list(counts), "bent": bent}
            for edges, counts, bent in histogram.even_bars
        ],
        **_encode_bins(histogram),
        "levels": [_encode_bins(level) for level in histogram.levels],
    }


def decode_histogram(record: Any) -> HistogramRecord:
    check_header(record, _FORMAT, _VERSION, "This JSON")
    sampled = record["version"] == 2
    count_type = float if sampled else int

    def build(bins: dict[str, Any], levels: tuple[HistogramRecord, ...] = ()) -> HistogramRecord:
        return HistogramRecord(
            edges=np.array(
                bins["edges"], {"float64": "f8", "int64": "i8", "uint64": "u8"}[edge_type]
            ),
            counts=_decode_counts(bins["counts"], sampled),
            type=decode_type(record["type"]),
            n_missing=int(record["n_missing"]),
            n_infinite=int(record["n_infinite"]),
            n_outside=int(record["n_outside"]),
            cost=float(bins["cost"]),
            method=record["method"],
            granularity=bins["granularity"],
            scale=bins["scale"],
            step=record["epsilon"],
            levels=levels,
            dominant=tuple((value, count_type(count)) for value, count in record["dominant"]),
            name=record["name"],
            extremes=_decode_extremes(record.get("extremes", ())),
            values=tuple((value, int(count)) for value, count in bins.get("values", ())),
            even_bars=tuple(map(_decode_bars, bins.get("even_bars", ()))),
            weighting=_decode_weighting(bins, int(bins["n"]), (-1,)) if sampled else FREQUENCIES,
            units=record.get("units"),
            shares_edges=bool(record.get("shares_edges")),
        )

    with _damage_reported():
        edge_type = record["edge_type"]
        return build(record, tuple(map(build, record["levels"])))


def _encode_weighting(weighting: Weights) -> dict[str, Any]:
    return {name: array.tolist() for name, array in weighting.arrays().items()}


def _decode_weighting(record: dict[str, Any], rows: int, shape: tuple[int, ...]) -> Weights:
    return SamplingWeights(_decode_counts(record["variances"], True).reshape(shape), rows)


def _decode_extremes(extremes: Any) -> tuple[Number, ...]:
    if len(extremes) not in (0, 2) or not all(isinstance(end, int | float) for end in extremes):
        raise ValueError("its extremes are no pair of numbers")
    return tuple(extremes)


def _decode_counts(counts: list[Any], sampled: bool) -> NDArray[Any]:
    """Lists of rows, or of sums of weights, which may be nested."""
    if sampled:
        sums = np.array(counts, np.float64)
        if not np.isfinite(sums).all():
            raise ValueError("its sums of weights are not finite")
        return sums
    if any(type(count) is not int or count < 0 for count in np.array(counts, object).flat):
        raise ValueError("its counts are not whole numbers from 0 up")
    return np.array(counts, np.int64)


@contextlib.contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except FormatError:
        raise
    except (KeyError, TypeError, ValueError, OverflowError, AttributeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise FormatError(f"This histogram's JSON is damaged: {cause}") from None


def parse_json(text: str | bytes) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise FormatError(f"This is not JSON, or it is damaged: {error}") from None


def _encode_bins(histogram: HistogramRecord) -> dict[str, Any]:
    return {
        "edges": histogram.edges.tolist(),
        "counts": histogram.counts.tolist(),
        "cost": histogram.cost,
        "granularity": histogram.granularity,
        "scale": histogram.scale,
    }


def _decode_bars(record: dict[str, Any]) -> EvenBars:
    edges, counts = tuple(map(float, record["edges"])), tuple(map(int, record["counts"]))
    if len(edges) != len(counts) + 1:
        raise ValueError("its even bars need one more edge than counts")
    return EvenBars(edges, counts, bool(record["bent"]))


def encode_histograms(grouped: HistogramsRecord) -> dict[str, Any]:
    return {
        "format": _GROUPS_FORMAT,
        "version": _GROUPS_VERSION,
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
        "variances": _encode_weighting(grouped.weighting).get("variances"),
        **dict(zip(_TALLIES, grouped.tallies.T.tolist(), strict=True)),
        "extremes": grouped.extremes,
    }


def decode_histograms(record: Any) -> HistogramsRecord:
    check_header(record, _GROUPS_FORMAT, _GROUPS_VERSION, "This JSON")
    with _damage_reported():
        total, keys = decode_histogram(record["total"]), _decode_key(record["keys"])
        shape, sampled = (len(keys), len(total)), total.weighting != FREQUENCIES
        extremes = record.get("extremes")
        return HistogramsRecord(
            total,
            keys,
            _decode_counts(record["counts"], sampled).reshape(shape),
            _decode_weighting(record, total.n, shape) if sampled else FREQUENCIES,
            _decode_counts([record[name] for name in _TALLIES], False).T,
            None if extremes is None else tuple(map(_decode_extremes, extremes)),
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


def encode_pair(pair: PairBins) -> dict[str, Any]:
    x_cells, y_cells = (cells._asdict() | {"edges": cells.edges.tolist()} for cells in pair.cells)
    return {
        "format": _PAIR_FORMAT,
        "version": _PAIR_VERSION,
        "x": encode_histogram(pair.x),
        "y": encode_histogram(pair.y),
        "counts": pair.counts.tolist(),
        "variances": _encode_weighting(pair.weighting).get("variances"),
        "picture": {"x": x_cells, "y": y_cells, "counts": pair.cell_counts.tolist()},
    }


def decode_pair(record: Any) -> PairBins:
    check_header(record, _PAIR_FORMAT, _PAIR_VERSION, "This JSON")
    with _damage_reported():
        x, y, picture = (
            decode_histogram(record["x"]),
            decode_histogram(record["y"]),
            record["picture"],
        )
        sampled = x.weighting != FREQUENCIES

        def grid(counts: list[Any]) -> Any:
            return _decode_counts(counts, sampled).reshape(len(counts), -1 if counts else 0)

        return PairBins(
            x,
            y,
            grid(record["counts"]),
            _decode_weighting(record, x.n, (len(x), len(y))) if sampled else FREQUENCIES,
            (_decode_cells(picture["x"], x), _decode_cells(picture["y"], y)),
            grid(picture["counts"]),
        )


def _decode_cells(record: dict[str, Any], bins: HistogramRecord) -> EvenCells:
    edges = np.array(record["edges"], bins.edges.dtype)
    if record["scale"] not in _SCALES or not (edges[1:] > edges[:-1]).all():
        raise ValueError("the cells of its picture lie on no axis")
    return EvenCells(edges, record["scale"], float(record["knee"]), int(record["offset"]))


def encode_curve(curve: Curve) -> dict[str, Any]:
    record = {
        "format": _CURVE_FORMAT,
        "version": _CURVE_VERSION,
        "origin": curve.origin,
        "scale": curve.scale,
    }
    arrays = {name: getattr(curve, name).tolist() for name in _ARRAYS}
    return record | arrays | {"histogram": encode_histogram(curve.bins)}


def decode_curve(record: dict[str, Any]) -> Curve:
    check_header(record, _CURVE_FORMAT, _CURVE_VERSION, "This pickle")
    arrays = (np.array(record[name], float) for name in _ARRAYS)
    return Curve(decode_histogram(record["histogram"]), record["origin"], record["scale"], *arrays)


def encode_densities(densities: DensitiesRecord) -> dict[str, Any]:
    return {
        "format": _CURVES_FORMAT,
        "version": _CURVES_VERSION,
        "histograms": encode_histograms(densities.grouped),
        "densities": list(map(encode_curve, densities.curves)),
    }


def decode_densities(record: dict[str, Any]) -> DensitiesRecord:
    check_header(record, _CURVES_FORMAT, _CURVES_VERSION, "This pickle")
    curves = tuple(map(decode_curve, record["densities"]))
    return DensitiesRecord(decode_histograms(record["histograms"]), curves)
