"""The values at which a user asks for a density, a share or a count, as flat arrays."""

import logging

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.jit import Floats
from .columns import read_column
from .quantities import unit_of
from .types import ColumnType, Plain


def float_values(x: ArrayLike) -> Floats:
    """For a column of numbers. NaN where a value is missing."""
    if (unit := unit_of(x)) is not None:
        logging.getLogger("genum_dask").warning(
            "x is in the units %s, and was taken as it is, in the units of the column.", unit
        )
    values, given, valid = read_column(np.asanyarray(x))
    if given.unit:
        raise TypeError(f"x is of type {given}, but the column is of numbers.")
    return np.where(True if valid is None else valid, values, np.nan)


def exact_values(x: ArrayLike, column_type: ColumnType) -> Plain:
    """Python's numbers, which hold any integer, and any instant in nanoseconds."""
    from pandas import isna

    items = np.asarray(x, object if isinstance(x, list | tuple) else None).ravel()
    return np.array(
        [np.nan if isna(item) else column_type.measure(item, "x") for item in items], object
    )
