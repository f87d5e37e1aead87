"""Histograms as strict JSON. docs/formats.md describes the format."""

import contextlib
import json
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..fit.histogram import EvenBars, HistogramRecord
from ..values.types import Number, decode_type, encode_type
from .versions import FormatError, check_header

FORMAT = "genum_dask.histogram"
VERSION = 2  # It adds sampling weights. Any other histogram is still written as version 1.


def encode_histogram(histogram: HistogramRecord) -> dict[str, Any]:
    record = _encode_counts_of_rows(histogram)
    if histogram.units is not None:
        record["units"] = histogram.units
    if histogram.shares_edges:
        record["shares_edges"] = True
    if histogram.variances is not None:
        record |= {"version": 2, "variances": histogram.variances.tolist(), "n": histogram.n}
    return record


def _encode_counts_of_rows(histogram: HistogramRecord) -> dict[str, Any]:
    return {
        "format": FORMAT,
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
    check_header(record, FORMAT, VERSION, "This JSON")
    sampled = record["version"] == 2
    count_type = float if sampled else int

    def build(bins: dict[str, Any], levels: tuple[HistogramRecord, ...] = ()) -> HistogramRecord:
        return HistogramRecord(
            edges=np.array(
                bins["edges"], {"float64": "f8", "int64": "i8", "uint64": "u8"}[edge_type]
            ),
            counts=decode_counts(bins["counts"], sampled),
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
            extremes=decode_extremes(record.get("extremes", ())),
            values=tuple((value, int(count)) for value, count in bins.get("values", ())),
            even_bars=tuple(map(_decode_bars, bins.get("even_bars", ()))),
            variances=decode_counts(bins["variances"], True) if sampled else None,
            rows=int(bins["n"]) if sampled else None,
            units=record.get("units"),
            shares_edges=bool(record.get("shares_edges")),
        )

    with damage_reported():
        edge_type = record["edge_type"]
        return build(record, tuple(map(build, record["levels"])))


def decode_extremes(extremes: Any) -> tuple[Number, ...]:
    if len(extremes) not in (0, 2) or not all(isinstance(end, int | float) for end in extremes):
        raise ValueError("its extremes are no pair of numbers")
    return tuple(extremes)


def decode_counts(counts: list[Any], sampled: bool) -> NDArray[Any]:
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
def damage_reported() -> Iterator[None]:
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
