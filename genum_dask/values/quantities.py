"""Values with units or masks, as astropy and pint have them. Neither library is imported."""

import sys
from typing import Any

import numpy as np


def with_numpy_mask(data: Any) -> Any:
    """astropy's masked arrays as NumPy's, which know nothing of their masks. Others are kept."""
    masked = sys.modules.get("astropy.utils.masked")
    if masked is None or not isinstance(data, masked.Masked):
        return data
    return np.ma.array(np.asarray(data.unmasked), mask=data.mask)


def unit_of(value: Any) -> Any:
    """None for anything but a quantity. The `unit` of a time in pandas is not one."""
    if not hasattr(type(value), "to"):
        return None
    return value.units if hasattr(type(value), "units") else getattr(value, "unit", None)


def range_in_units_of(data: Any, bounds: Any, argument: str = "range") -> Any:
    """Ends that have units become plain numbers, in the units of the data."""
    if unit_of(bounds) is None and not isinstance(bounds, tuple | list):
        return bounds
    ends = list(bounds) if isinstance(bounds, tuple | list) or np.ndim(bounds) else [bounds]
    if all(unit_of(end) is None for end in ends):
        return bounds
    return tuple(_converted(end, unit_of(data), argument) for end in ends)


def _converted(end: Any, unit: Any, argument: str) -> Any:
    own = unit_of(end)
    if own is None:
        return end
    if unit is None and str(own) not in ("", "dimensionless"):
        raise TypeError(
            f"{argument} is in the units {own}, but the data have no units that it could be "
            "converted to. Give plain numbers, in the units of the data."
        )
    try:
        converted = end if unit is None else end.to(unit)
    except (TypeError, ValueError):
        raise TypeError(
            f"{argument} is in the units {own}, which do not convert to the data's, {unit}."
        ) from None
    return converted.magnitude if hasattr(converted, "magnitude") else converted.value
