"""The taut string through a tube, and Kuiper's distances (Davies and Kovac 2004)."""

import numpy as np

from .jit import Floats, Ints, helper, kernel


@helper
def _turn(x: Floats, a: int, at_a: float, b: int, at_b: float, c: int, at_c: float) -> float:
    """Positive if the way from a to c is steeper than that from a to b."""
    return (at_c - at_a) / (x[c] - x[a]) - (at_b - at_a) / (x[b] - x[a])  # type: ignore[no-any-return]


@kernel
def taut_string(x: Floats, y: Floats, radius: Floats) -> tuple[Ints, Floats]:
    """The knots, and the heights at them, of the shortest path within `radius` of y.

    The radius is 0 at both ends. From the last knot, the funnel's two walls are convex chains. A
    new point that crosses the other wall makes knots of that wall's first points.
    """
    size = len(x)
    walls, start, stop = np.empty((2, size), np.int64), np.zeros(2, np.int64), np.zeros(2, np.int64)
    knots, heights, last = np.zeros(size, np.int64), np.empty(size), 0
    heights[0] = y[0]
    for i in range(1, size):
        for side in range(2):
            sign, other = 1.0 - 2 * side, 1 - side  # The ceiling comes first, and then the floor.
            here = y[i] + sign * radius[i]
            while stop[side] > start[side]:
                b, a, at_a = walls[side, stop[side] - 1], knots[last], heights[last]
                if stop[side] - start[side] > 1:
                    a = walls[side, stop[side] - 2]
                    at_a = y[a] + sign * radius[a]
                if sign * _turn(x, a, at_a, b, y[b] + sign * radius[b], i, here) > 0:
                    break
                stop[side] -= 1
            while stop[side] == start[side] and stop[other] > start[other]:
                b = walls[other, start[other]]
                at_b = y[b] - sign * radius[b]
                if b == i or sign * _turn(x, knots[last], heights[last], b, at_b, i, here) >= 0:
                    break
                last += 1
                knots[last], heights[last] = b, at_b
                start[other] += 1
            walls[side, stop[side]] = i
            stop[side] += 1
    knots[last + 1], heights[last + 1] = size - 1, y[size - 1]
    return knots[: last + 2], heights[: last + 2]


@kernel
def kuiper(residuals: Floats, orders: int) -> Floats:
    """For k = 0 to `orders`, the greatest sum of the absolute changes over k disjoint intervals."""
    best, rising, falling = np.zeros(orders + 1), np.empty(orders + 1), np.empty(orders + 1)
    for k in range(orders + 1):
        rising[k] = falling[k] = -np.inf
    for i in range(len(residuals)):
        here = residuals[i]
        if 0 < i < len(residuals) - 1 and (residuals[i - 1] - here) * (residuals[i + 1] - here) < 0:
            continue  # Only a turning point can end a best interval.
        for k in range(1, orders + 1):
            best[k] = max(best[k], rising[k] + here, falling[k] - here)
            rising[k], falling[k] = (
                max(rising[k], best[k - 1] - here),
                max(falling[k], best[k - 1] + here),
            )
    return best
