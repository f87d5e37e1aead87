"""Locators that leave out ticks whose labels would overlap. This module imports matplotlib.

They decide when the figure is drawn, as only then is the width of the axes known.
"""

from typing import Any

import numpy as np
from matplotlib import dates, ticker

from ..ticks import CHARACTER_WIDTH, stride_apart


class _Apart:
    axis: Any

    def __call__(self) -> Any:
        ticks, axis = np.asarray(super().__call__()), self.axis  # type: ignore[misc]
        label = axis.majorTicks[0].label1
        low, high = sorted(axis.get_view_interval())
        shown = np.sort(ticks[(ticks >= low) & (ticks <= high)])
        if label.get_rotation() or len(shown) < 2:
            return ticks
        ax, size = axis.axes, label.get_fontsize() * axis.figure.dpi / 72
        warped = axis.get_transform().transform([low, *shown, high])
        shares = (warped[1:-1] - warped[0]) / (warped[-1] - warped[0])
        if axis.axis_name == "x":
            pixels = min(other.bbox.width for other in ax.get_shared_x_axes().get_siblings(ax))
            names = axis.get_major_formatter().format_ticks(shown)
            stride = stride_apart(shares, names, CHARACTER_WIDTH * size / pixels)
        else:
            stride = stride_apart(shares, [""] * len(shown), size / ax.bbox.height)
        return ticks if stride == 1 else shown[::stride]


class NumbersApart(_Apart, ticker.AutoLocator):  # type: ignore[misc]
    pass


class NamedTicks(_Apart, ticker.FixedLocator):  # type: ignore[misc]
    pass


class DatesApart(_Apart, dates.AutoDateLocator):  # type: ignore[misc]
    pass
