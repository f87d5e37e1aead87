"""The histogram of two columns as strict JSON. docs/formats.md describes the format."""

from typing import Any

import numpy as np

from ..fit.histogram import HistogramRecord
from ..fit.pairs import EvenCells, PairBins
from .histogram_json import damage_reported, decode_counts, decode_histogram, encode_histogram
from .versions import check_header

FORMAT = "genum_dask.histogram2d"
VERSION = 1
_SCALES = "linear", "log", "asinh"


def encode_pair(pair: PairBins) -> dict[str, Any]:
    x_cells, y_cells = (cells._asdict() | {"edges": cells.edges.tolist()} for cells in pair.cells)
    return {
        "format": FORMAT,
        "version": VERSION,
        "x": encode_histogram(pair.x),
        "y": encode_histogram(pair.y),
        "counts": pair.counts.tolist(),
        "variances": None if pair.variances is None else pair.variances.tolist(),
        "picture": {"x": x_cells, "y": y_cells, "counts": pair.cell_counts.tolist()},
    }


def decode_pair(record: Any) -> PairBins:
    check_header(record, FORMAT, VERSION, "This JSON")
    with damage_reported():
        x, y, picture = (
            decode_histogram(record["x"]),
            decode_histogram(record["y"]),
            record["picture"],
        )
        sampled = x.variances is not None

        def grid(counts: list[Any]) -> Any:
            return decode_counts(counts, sampled).reshape(len(counts), -1 if counts else 0)

        return PairBins(
            x,
            y,
            grid(record["counts"]),
            grid(record["variances"]) if sampled else None,
            (_decode_cells(picture["x"], x), _decode_cells(picture["y"], y)),
            grid(picture["counts"]),
        )


def _decode_cells(record: dict[str, Any], bins: HistogramRecord) -> EvenCells:
    edges = np.array(record["edges"], bins.edges.dtype)
    if record["scale"] not in _SCALES or not (edges[1:] > edges[:-1]).all():
        raise ValueError("the cells of its picture lie on no axis")
    return EvenCells(edges, record["scale"], float(record["knee"]), int(record["offset"]))
