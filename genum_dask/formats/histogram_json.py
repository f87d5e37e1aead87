"""Histograms as strict JSON. docs/formats.md describes the format."""

import json
from typing import Any

import numpy as np

from ..fit.bins import Bins, EvenBars
from ..values.types import decode_type, encode_type
from .versions import FormatError, check_header

FORMAT = "genum_dask.histogram"
VERSION = 1


def encode_histogram(histogram: Bins) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": VERSION,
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


def decode_histogram(record: Any) -> Bins:
    check_header(record, FORMAT, VERSION, "This JSON")

    def build(bins: dict[str, Any], levels: tuple[Bins, ...] = ()) -> Bins:
        if any(type(count) is not int for count in bins["counts"]):
            raise ValueError("its counts are not whole numbers")
        return Bins(
            edges=np.array(
                bins["edges"], {"float64": "f8", "int64": "i8", "uint64": "u8"}[edge_type]
            ),
            counts=np.array(bins["counts"], np.int64),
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
            dominant=tuple((value, int(count)) for value, count in record["dominant"]),
            name=record["name"],
            extremes=tuple(record.get("extremes", ())),
            values=tuple((value, int(count)) for value, count in bins.get("values", ())),
            even_bars=tuple(map(_decode_bars, bins.get("even_bars", ()))),
        )

    try:
        edge_type = record["edge_type"]
        return build(record, tuple(map(build, record["levels"])))
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise FormatError(f"This histogram's JSON is damaged: {cause}") from None


def parse_histogram(text: str | bytes) -> Bins:
    try:
        record = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise FormatError(f"This is not JSON, or it is damaged: {error}") from None
    return decode_histogram(record)


def _encode_bins(histogram: Bins) -> dict[str, Any]:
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
