"""A penalised log-spline, fitted to counts by Poisson Newton steps on banded matrices.

The penalty's weight follows the update of Wood and Fasiolo (2017), after Fellner and Schall.
A symmetric band is stored as `band[i, d] = matrix[i, i + d]`.
"""

import math

import numpy as np

from .jit import Floats, helper, kernel

_ORDER = 4  # The splines are cubic.
_STEPS = 40
# A fit has settled once its log density, weighted by the root of the rows, moves less than this.
_SETTLED = 0.02
# The penalty's weight runs from next to none up to one that leaves a parabola.
_WEIGHTS = 1e-4, 1e6
_RIDGE = 1e-7  # This ridge keeps a stretch without rows solvable.


@helper
def _knot(knots: Floats, i: int) -> float:
    return knots[min(max(i, 0), len(knots) - 1)]  # type: ignore[no-any-return]


@helper
def _basis(knots: Floats, span: int, x: float, out: Floats) -> None:
    """The four B-splines that are not zero in a span, by the recurrence of Cox and de Boor."""
    out[0] = 1.0
    for degree in range(1, _ORDER):
        carry = 0.0
        for r in range(degree):
            left, right = _knot(knots, span + r + 1 - degree), _knot(knots, span + r + 1)
            share = out[r] / (right - left)
            out[r], carry = carry + (right - x) * share, (x - left) * share
        out[degree] = carry


@helper
def _roughness(knots: Floats, span: int, out: Floats) -> None:
    """Their third derivatives, times the span's width cubed."""
    out[0], width = 1.0, knots[span + 1] - knots[span]
    for degree in range(1, _ORDER):
        carry = 0.0
        for r in range(degree):
            left, right = _knot(knots, span + r + 1 - degree), _knot(knots, span + r + 1)
            share = degree * out[r] * width / (right - left)
            out[r], carry = carry - share, share
        out[degree] = carry


@helper
def _dot(row: Floats, values: Floats, first: int) -> float:
    return (
        row[0] * values[first]
        + row[1] * values[first + 1]
        + row[2] * values[first + 2]
        + row[3] * values[first + 3]
    )  # type: ignore[no-any-return]


@helper
def _add_outer(band: Floats, row: Floats, first: int, weight: float) -> None:
    for a in range(_ORDER):
        for b in range(a, _ORDER):
            band[first + a, b - a] += weight * row[a] * row[b]


@helper
def _solve(band: Floats, values: Floats, inverse: Floats) -> None:
    """Solves in place by LDL', and gives the band of the inverse (Takahashi's equations)."""
    size = len(values)
    for i in range(size):
        for d in range(1, min(_ORDER, size - i)):
            factor = band[i, d] / band[i, 0]
            for e in range(d, _ORDER):
                band[i + d, e - d] -= factor * band[i, e]
            values[i + d] -= factor * values[i]
    for i in range(size - 1, -1, -1):
        reach = min(_ORDER, size - i)
        for d in range(1, reach):
            values[i] -= band[i, d] * values[i + d]
        values[i] /= band[i, 0]
        for d in range(reach - 1, -1, -1):
            total = 1.0 if d == 0 else 0.0
            for e in range(1, reach):
                total -= band[i, e] * inverse[i + min(d, e), abs(d - e)]
            inverse[i, d] = total / band[i, 0]


@helper
def _add_row(values: Floats, row: Floats, first: int, weight: float) -> None:
    for a in range(_ORDER):
        values[first + a] += row[a] * weight


@helper
def _penalty(rough: Floats, spline: Floats, inverse: Floats, weight: float) -> tuple[float, float]:
    """The spline's roughness, and the degrees of freedom that the penalty takes away."""
    penalty = spent = 0.0
    for k in range(len(rough)):
        penalty += _dot(rough[k], spline, k) ** 2
        for a in range(_ORDER):
            for b in range(_ORDER):
                spent += weight * rough[k, a] * rough[k, b] * inverse[k + min(a, b), abs(a - b)]
    return penalty, spent


@kernel
def fit_log_spline(knots: Floats, ends: Floats, counts: Floats) -> tuple[Floats, float]:
    """The log of the rows for a unit of width at `ends`, and the effective degrees of freedom.

    `counts` are the rows between the ends, among which are all the knots.
    """
    spans, cells = len(knots) - 1, len(counts)
    size = spans + _ORDER - 1
    first, basis, rough = (
        np.empty(cells, np.int64),
        np.empty((cells, _ORDER)),
        np.empty((spans, _ORDER)),
    )
    fitted, exposure, span = np.empty(cells), np.empty(cells), 0
    for j in range(cells):
        span += ends[j] >= knots[span + 1]
        first[j], exposure[j] = span, math.log(ends[j + 1] - ends[j])
        _basis(knots, span, (ends[j] + ends[j + 1]) / 2, basis[j])
        fitted[j] = math.log(counts[j] + 0.5)
    for k in range(spans):
        _roughness(knots, k, rough[k])
    band, inverse, spline = np.empty((size, _ORDER)), np.empty((size, _ORDER)), np.empty(size)
    weight, spent = 1.0, 0.0
    for _ in range(_STEPS):
        for i in range(size):
            spline[i], band[i, 0], band[i, 1], band[i, 2], band[i, 3] = 0.0, _RIDGE, 0.0, 0.0, 0.0
        for j in range(cells):
            rows = math.exp(fitted[j])
            _add_outer(band, basis[j], first[j], rows)
            _add_row(spline, basis[j], first[j], rows * (fitted[j] - exposure[j] - 1) + counts[j])
        for k in range(spans):
            _add_outer(band, rough[k], k, weight)
        _solve(band, spline, inverse)
        moved = 0.0
        for j in range(cells):
            aim = _dot(basis[j], spline, first[j]) + exposure[j]
            step = min(aim, max(fitted[j], 0.0) + 2) - fitted[j]
            fitted[j] = max(fitted[j] + step, -200.0)
            moved = max(moved, abs(step) * math.exp(fitted[j] / 2))
        penalty, spent = _penalty(rough, spline, inverse, weight)
        if not moved > _SETTLED:
            break
        weight = min(
            max((spans - spent) / (penalty + 1e-300), weight / 10, _WEIGHTS[0]),
            10 * weight,
            _WEIGHTS[1],
        )
    logs = np.empty(cells + 1)
    for j in range(cells + 1):
        span = first[min(j, cells - 1)]
        _basis(knots, span, ends[j], basis[0])
        logs[j] = _dot(basis[0], spline, span)
    return logs, size - spent
