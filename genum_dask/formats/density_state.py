"""A density as Python's own types, for pickles."""

from typing import Any

import numpy as np

from ..fit.curve import Curve
from .histogram_json import decode_histogram, encode_histogram
from .versions import check_header

_FORMAT, _VERSION = "genum_dask.density", 1
_ARRAYS = ("ends", "masses", "rises", "jumps")


def encode_curve(curve: Curve) -> dict[str, Any]:
    record = {"format": _FORMAT, "version": _VERSION, "origin": curve.origin, "scale": curve.scale}
    arrays = {name: getattr(curve, name).tolist() for name in _ARRAYS}
    return record | arrays | {"histogram": encode_histogram(curve.bins)}


def decode_curve(record: dict[str, Any]) -> Curve:
    check_header(record, _FORMAT, _VERSION, "This pickle")
    arrays = (np.array(record[name], float) for name in _ARRAYS)
    return Curve(decode_histogram(record["histogram"]), record["origin"], record["scale"], *arrays)
