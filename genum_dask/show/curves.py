"""A smooth density as a line on a picture's axes."""

import numpy as np

from ..fit.smooth import Curve
from ..kernels.jit import Floats
from .view import Picture

_POINTS = 300  # about two pixels apart


def trace(curve: Curve, picture: Picture) -> tuple[Floats, Floats]:
    """Places and heights, with both sides of each jump."""
    own = curve.bins.type
    origin, unit = picture.place(curve.origin, own), own.tick / picture.type.tick
    places = (picture.x.at(np.linspace(0, 1, _POINTS)) - origin) / unit
    inside = curve.jumps[(curve.jumps >= places[0]) & (curve.jumps <= places[-1])]
    places = np.sort(
        np.concatenate([places, *(np.nextafter(inside, end) for end in (-np.inf, np.inf))])
    )
    x, heights = places * unit + origin, curve.pdf(places) / unit
    if picture.y.scale == "log":
        return x, heights
    with np.errstate(over="ignore"):
        return x, np.minimum(heights * picture.x.stretch(x), 100 * picture.y.high)
