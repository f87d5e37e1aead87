"""Histograms as strict JSON. docs/formats.md describes the format."""

import json
from typing import Any

import numpy as np

from .kinds import KINDS, NANOSECONDS, ColumnType
from .result import Histogram

FORMAT = "genum_dask.histogram"
VERSION = 1


class FormatError(ValueError):
    """Stored data that this release cannot read."""


def check_header(record: Any, expected: str, newest: int, subject: str) -> None:
    found = record.get("format") if isinstance(record, dict) else None
    if found != expected:
        what = f"a {found}" if isinstance(found, str) else "something else"
        raise FormatError(f"{subject} is not a {expected}: it holds {what}.")
    version = record.get("version")
    if not isinstance(version, int) or version < 1:
        raise FormatError(f"{subject} is damaged: it has no format version.")
    if version > newest:
        raise FormatError(
            f"{subject} has format version {version}, which is newer than version {newest}, the "
            "last that this release reads. Upgrade genum_dask."
        )


def encode_type(column_type: ColumnType) -> dict[str, Any]:
    return column_type._asdict()


def decode_type(record: dict[str, Any]) -> ColumnType:
    column_type = ColumnType(**record)
    if column_type.kind not in KINDS or column_type.unit not in (None, *NANOSECONDS):
        raise ValueError(f"unknown column type {record}")
    return column_type


def encode_histogram(histogram: Histogram) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": VERSION,
        "name": histogram.name,
        "type": encode_type(histogram._type),
        "edge_type": histogram._edges.dtype.name,
        "n_missing": histogram.n_missing,
        "n_infinite": histogram.n_infinite,
        "n_outside": histogram.n_outside,
        "method": histogram.method,
        "epsilon": histogram._step,
        "dominant": [list(pair) for pair in histogram._dominant],
        **_encode_bins(histogram),
        "levels": [_encode_bins(level) for level in histogram.levels],
    }


def decode_histogram(record: Any) -> Histogram:
    check_header(record, FORMAT, VERSION, "This JSON")

    def build(bins: dict[str, Any], levels: tuple[Histogram, ...] = ()) -> Histogram:
        if any(type(count) is not int for count in bins["counts"]):
            raise ValueError("its counts are not whole numbers")
        return Histogram(
            _edges=np.array(
                bins["edges"], {"float64": "f8", "int64": "i8", "uint64": "u8"}[edge_type]
            ),
            counts=np.array(bins["counts"], np.int64),
            _type=decode_type(record["type"]),
            n_missing=int(record["n_missing"]),
            n_infinite=int(record["n_infinite"]),
            n_outside=int(record["n_outside"]),
            cost=float(bins["cost"]),
            method=record["method"],
            granularity=bins["granularity"],
            scale=bins["scale"],
            _step=record["epsilon"],
            levels=levels,
            _dominant=tuple((value, int(count)) for value, count in record["dominant"]),
            name=record["name"],
        )

    try:
        edge_type = record["edge_type"]
        return build(record, tuple(map(build, record["levels"])))
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise FormatError(f"This histogram's JSON is damaged: {cause}") from None


def parse_histogram(text: str | bytes) -> Histogram:
    try:
        record = json.loads(text)
    except ValueError as error:
        raise FormatError(f"This is not JSON, or it is damaged: {error}") from None
    return decode_histogram(record)


def _encode_bins(histogram: Histogram) -> dict[str, Any]:
    return {
        "edges": histogram._edges.tolist(),
        "counts": histogram.counts.tolist(),
        "cost": histogram.cost,
        "granularity": histogram.granularity,
        "scale": histogram.scale,
    }
