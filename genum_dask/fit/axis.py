"""The axis on which a column's rows are best seen: linear unless they crowd, less thin tails."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..kernels.jit import Floats

SCALES = ("linear", "log", "asinh")
FAR = 1e300  # matplotlib's own arithmetic overflows beyond this.
_TAIL = 0.005  # A long tail may leave this share of the rows off the axis.
_CROWDED = 0.25  # A hundredth of a linear axis may hold at most this share of the rows.
_NEAR = 0.15  # A cut moves this share of the axis out to an edge, where the count is exact.
_LN10 = math.log(10)


class Axis(NamedTuple):
    scale: str
    low: float
    high: float
    knee: float = 1.0  # where asinh turns from linear to logarithmic

    def warp(self, x: Any) -> Any:
        """Bent axes are measured in factors of ten."""
        if self.scale == "log":
            return np.log10(np.maximum(x, 1e-307))
        if self.scale == "asinh":
            size = np.abs(x)
            return np.sign(x) * (np.log10(size + np.hypot(size, self.knee)) - math.log10(self.knee))
        return x

    def unwarp(self, at: Any) -> Any:
        if self.scale == "linear":
            return at
        if self.scale == "log":
            return 10.0 ** np.clip(at, -307, 301)
        rising = 10.0 ** np.minimum(np.abs(at) + math.log10(self.knee), 301)
        return np.sign(at) * rising * -np.expm1(-2 * _LN10 * np.abs(at)) / 2

    def stretch(self, x: Any) -> Any:
        """The values that one unit of the axis spans at x."""
        if self.scale == "linear":
            return np.ones_like(x)
        return _LN10 * (np.abs(x) if self.scale == "log" else np.hypot(x, self.knee))

    @property
    def length(self) -> float:
        return float(self.warp(self.high) - self.warp(self.low))

    def share(self, x: Any) -> Any:
        """Where x lies along the axis, which runs from 0 to 1."""
        with np.errstate(over="ignore"):
            return np.clip((self.warp(x) - self.warp(self.low)) / self.length, -1e6, 1e6)

    def at(self, share: Any) -> Any:
        return np.clip(self.unwarp(self.warp(self.low) + share * self.length), -FAR, FAR)


class Mass(NamedTuple):
    """Rows that are spread evenly between edges, and values that are drawn apart from them."""

    edges: Floats
    counts: Floats
    points: tuple[float, ...] = ()  # The axis must show these values.
    rows: float = 0  # This counts the spread rows and those of the points.

    def below(self) -> Floats:
        return np.concatenate([[0], np.cumsum(self.counts)])

    def quantile(self, share: float) -> float:
        below = self.below()
        rank = share * below[-1]
        index = int(np.searchsorted(below, rank, "right" if share < 0.5 else "left")) - 1
        index = min(max(index, 0), len(self.counts) - 1)
        part = (rank - below[index]) / (self.counts[index] or 1)
        return float(self.edges[index] * (1 - part) + self.edges[index + 1] * part)


def choose_axis(
    masses: Sequence[Mass], scale: str | None, cut: bool = True, knee: float | None = None
) -> Axis:
    """One axis for all the masses. Without `cut` it shows every row."""
    if scale in (None, "linear"):
        linear = _spanning(masses, Axis("linear", 0, 1), cut)
        if scale or crowding(masses, linear) <= _CROWDED:
            return linear
    least = min(min([mass.quantile(0), *mass.points]) for mass in masses)
    positive = least > 0 and scale != "asinh"
    bent = _spanning(
        masses,
        Axis(
            "log" if positive or (scale == "log" and knee) else "asinh", 0, 1, knee or _knee(masses)
        ),
        cut,
    )
    if not bent.length > 1e-9:
        return _spanning(masses, Axis("linear", 0, 1), cut)
    return bent if scale or crowding(masses, bent) < 0.8 * crowding(masses, linear) else linear


def crowding(masses: Sequence[Mass], axis: Axis) -> float:
    """The most rows on a hundredth of the axis, as a share of those that are spread."""
    grid = np.linspace(0, 1, 401)
    shares = [
        np.interp(grid, axis.share(m.edges), m.below()) / max(m.counts.sum(), 1) for m in masses
    ]
    return max(float((share[4:] - share[:-4]).max()) for share in shares)


def is_crowded(masses: Sequence[Mass], axis: Axis) -> bool:
    return crowding(masses, axis) > _CROWDED


def _spanning(masses: Sequence[Mass], axis: Axis, cut: bool) -> Axis:
    ends = [end for mass in masses for end in (*_ends(mass, axis.warp, cut), *mass.points)]
    low, high = min(ends), max(ends)
    if axis.scale == "log" and low <= 0:
        low = min((e for m in masses for e in m.edges.tolist() if e > 0), default=1.0) / 2
        high = max(high, 10 * low)
    if high - low <= max(abs(low) * 1e-13, 1e-290):
        reach = max(abs(low) * 1e-9, 1.0 * (axis.scale != "log"))
        low, high = low - reach, high + reach
    return axis._replace(low=low, high=high)


def _ends(mass: Mass, warp: Callable[[Any], Any], cut: bool) -> list[float]:
    if not mass.counts.any():
        return []
    tail = min(_TAIL * max(mass.rows / mass.counts.sum(), 1), 4 * _TAIL)
    ends, inner = (
        [mass.quantile(0), mass.quantile(1)],
        [mass.quantile(tail), mass.quantile(1 - tail)],
    )
    core = float(warp(inner[1]) - warp(inner[0]))
    if not cut or 2 * core >= warp(ends[1]) - warp(ends[0]):
        return ends
    below = mass.below() / mass.counts.sum()
    for side, sign in enumerate((-1, 1)):
        beyond = sign * (warp(mass.edges) - warp(inner[side]))
        if sign * (warp(ends[side]) - warp(inner[side])) <= 2 * _NEAR * core:
            continue
        outer = int(np.where(beyond >= 0, beyond, np.inf).argmin())
        within = min(max(outer - sign, 0), len(below) - 1)
        if beyond[outer] <= _NEAR * core:
            ends[side] = float(mass.edges[outer])
        elif (
            min(below[within], 1 - below[within]) <= 2.5 * tail and sign * (below[within] - 0.5) > 0
        ):
            ends[side] = float(mass.edges[within])
        else:
            ends[side] = inner[side]
    return ends


def _knee(masses: Sequence[Mass]) -> float:
    """A power of ten, near the size of the smallest tenth of the values."""
    sizes = [
        abs(m.quantile(q)) for m in masses if m.counts.any() for q in np.linspace(0.02, 0.98, 25)
    ]
    sizes = sorted(filter(None, sizes)) or [1.0]
    return knee_near(sizes[len(sizes) // 10], max(np.abs(m.edges).max() for m in masses))


def knee_near(size: float, largest: float) -> float:
    """Not so small that matplotlib's quotient of the largest value and the knee overflows."""
    return 10.0 ** round(math.log10(max(size, largest * 1e-12 * (largest > size * 1e100), 1e-290)))
