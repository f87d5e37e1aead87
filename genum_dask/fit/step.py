"""The recording step: the widest lattice that nearly all rows lie on.

It is found from the cells' least and greatest values, which are real values even in a rounded
summary, and so does not depend on the partitioning.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..count.summary import SummaryRecord
from ..count.whole_weights import WholeWeights
from ..kernels.jit import Floats, Ints
from ..kernels.survey import hopeful_trials, sample_cells
from ..values.types import ColumnType, Number, Plain
from .dominant import dominant_cells

_SAMPLE = 192
_OFF_STEP = 0.05  # This share of the rows may lie off the step.
_MAJORITY = 0.6  # This share of the rows must be seen to lie on it, whatever the noise hides.
_EVIDENCE = 9.0  # A step must fit better than chance by so many nats.
_TOWERS = 0.8  # A value towers if it has this share of the rows on its step and the two beside it.
# It must also have this share of all rows, as a finer step would make a comb of lesser heaps.
_SPARED = 0.1
_FEW = 4  # Fewer distinct values cannot vouch for a step like 5 or 1.15078.
# Subtraction of far larger numbers leaves a value in up to so many variants, most of which repeat.
_VARIANTS, _UNREPEATED_VARIANTS = 32, 4
_SUMMED_NOISE = 32  # A long sum leaves more variants, but within so many times a value's rounding.
_CLOCK_SECONDS = (15, 30, 60, 300, 600, 900, 1800, 3600, 21_600, 86_400, 604_800)


class Step(NamedTuple):
    size: Number
    anchor: Number  # a point of the lattice


class _Sample(NamedTuple):
    values: Floats
    weights: Floats
    gaps: Floats  # Each leads from a sampled cell to the next cell of the column.
    rows_per_cell: float


def find_step(low: Plain, high: Plain, counts: Ints, column_type: ColumnType) -> Step | None:
    values, weights, gaps = _sample(low, high, counts)
    step = None
    if values.dtype.kind == "f":
        largest = np.abs(values).max()
        whole = largest < 2**53 and (values == np.floor(values)).all()
        dtype = narrow_float(values)
        if not whole or (largest > 2**24 and dtype is np.float32):
            with np.errstate(all="ignore"):
                sample = _Sample(values, weights, gaps[np.isfinite(gaps)], counts.mean())
                step = _float_step(sample, dtype)
                if step is None and dtype is np.float16:  # Halves and quarters fit it unrounded.
                    step = _float_step(sample, np.float64)
        if not whole:
            return step
        values = values.astype(np.int64)
    if step is None or step.size < 1:
        step = _whole_step(values, weights, gaps, column_type)
    if step.size > 1 and not column_type.unit:  # A few times of day leave a date a date.
        widest = _widest_sparing_step(low, high, counts, step)
        if widest < step.size:
            return _whole_step(values, weights, gaps, column_type, widest)
    return step


def narrow_float(values: Floats) -> type[np.floating[Any]]:
    """The narrowest float type that holds the values: they may have been widened from it."""
    with np.errstate(over="ignore"):
        for dtype in (np.float16, np.float32):
            if all((part.astype(dtype) == part).all() for part in (values[:64], values)):
                return dtype
    return np.float64


def _sample(low: Plain, high: Plain, counts: Ints) -> tuple[Plain, Floats, Plain]:
    """Some distinct values, the rows that each stands for, and the gaps that follow them.

    The two commonest values weigh no more than the third: zeros lie on every step, and must not
    outvote the rest.
    """
    picked, weights = sample_cells(counts, _SAMPLE)
    inner = picked[picked + 1 < len(low)]
    with np.errstate(over="ignore"):
        gaps = low[inner + 1] - high[inner]
    values = np.empty(2 * len(picked), low.dtype)
    values[::2], values[1::2] = low[picked], high[picked]
    is_new = np.ones(len(values), bool)
    is_new[1:] = values[1:] != values[:-1]
    weights = np.add.reduceat(weights.repeat(2), is_new.nonzero()[0])
    return values[is_new], weights, gaps[gaps > 0]


def _widest_sparing_step(low: Plain, high: Plain, counts: Ints, step: Step) -> Number:
    """The widest step that leaves a dominant value, such as a zero, alone in its bin.

    Only for one that towers over the steps beside it. One off the step is imputed, and joins a bin.
    """
    widest = step.size
    for cell in dominant_cells(low, counts):
        value, reach = low[cell].item(), 1.5 * step.size
        if value != high[cell] or (value - step.anchor) % step.size:
            continue
        near = slice(high.searchsorted(value - reach), low.searchsorted(value + reach, "right"))
        if counts[cell] >= max(_TOWERS * counts[near].sum(), _SPARED * counts.sum()):
            for other in (*high[:cell][-1:], *low[cell + 1 :][:1]):
                widest = min(widest, 2 * abs(other.item() - value) - 1)
    return widest


def _whole_step(
    values: Plain, weights: Floats, gaps: Plain, column_type: ColumnType, widest: Number = 2**62
) -> Step:
    sizes = {1}
    if column_type.unit:
        spans = [10**3, 10**6, 10**9, 60 * 10**9, 3600 * 10**9, 86_400 * 10**9]
        spans += [seconds * 10**9 for seconds in _CLOCK_SECONDS] if len(values) >= _FEW else []
        sizes.update(span // column_type.tick for span in spans if span >= column_type.tick)
    if len(values) >= _FEW:
        sizes.update(int(size) for size in _common_gaps(gaps))
        sizes.update(lead * 10**power for power in range(18) for lead in (1, 5))
        sizes.add(math.gcd(*(int(gap) for gap in gaps)))
        widest = max(1, min(_spread(values, weights), widest))
        sizes = {size for size in sizes if 0 < size <= widest}
    steps = np.array(sorted(sizes, reverse=True), values.dtype)[:, None]
    rests = values % steps
    half_rests = rests % np.maximum(steps // 2, 1)
    for anchor in _anchors(weights):
        on = rests == (rests[:, anchor, None] if len(values) >= _FEW else 0)
        evidence = (on.sum(axis=1) - 1) * np.log(steps[:, 0])
        fits = _nearly_all(on, half_rests == half_rests[:, anchor, None], weights)
        if len(values) >= _FEW:
            fits &= evidence > _EVIDENCE / 2
        if fits.any():
            return Step(int(steps[fits.argmax(), 0]), int(values[anchor]))
    return Step(1, int(values[_anchors(weights)[0]]))


def _float_step(sample: _Sample, dtype: type[np.floating[Any]]) -> Step | None:
    """`dtype` is the type through whose rounding the step is sought."""
    values, weights, gaps, _ = sample
    noise = np.abs(np.spacing(values.astype(dtype))).astype(np.float64)
    noise *= 8 if dtype is np.float64 else 1.01
    few = int(np.count_nonzero(np.diff(values) > noise[1:])) + 1 < _FEW
    # This leaves out a fill of 1.8e308.
    tame = (np.abs(values) < 1e280) | (np.abs(values).min() >= 1e280)
    widest = 1.0 if few else _spread(values[tame], weights[tame]) * 1.01
    if not 1e-280 < widest < 1e280:
        return None
    decimals = _decimals(math.floor(math.log10(widest)), (1,) if few else (1, 2, 2.5, 5))
    sizes = [size for size in decimals if size <= widest]
    # Each trial: a step, a point of its lattice, and how far off a value may be, in steps.
    trials = [(size, 0.0, 1e-7) for size in sizes]
    if not few:
        common = _common_gaps(gaps[gaps > 4 * noise[len(noise) // 2]])
        for anchor in values[_anchors(weights)] if common else ():
            trials += [(size, anchor, 1e-7) for size in sizes[-16:]]
            for gap in common:
                fitted = _fit_lattice(values, weights, anchor, gap)
                if 0 < fitted[0] <= widest:
                    trials += [(*fitted, 1e-7), (*fitted, 0.06)]
    return _best_trial(sample, noise, np.array(trials), few)


@functools.cache
def _decimals(top: int, leads: tuple[float, ...]) -> list[float]:
    """The round numbers of ten decades, of which the last starts at 10**top."""
    return [float(f"{lead}e{power}") for power in range(top - 9, top + 1) for lead in leads]


def _best_trial(sample: _Sample, noise: Floats, trials: Floats, few: bool) -> Step | None:
    """`noise` is how far the rounding of its type may have moved each value."""
    values, weights, *_ = sample
    # Continuous values fail every trial even at the greatest tolerance, which is quick to see.
    total = weights.sum()
    hopeful = hopeful_trials(values, weights, trials, noise.max(), total - _MAJORITY * total)
    if not len(hopeful):
        return None
    steps, anchors, slack = trials[hopeful].T[:, :, None]
    positions = (values - anchors) / steps
    allowed = np.where(_are_clusters(sample, steps), _SUMMED_NOISE * noise / steps, np.inf)
    tolerance = np.minimum(slack, allowed) + noise / steps * np.where(anchors == 0, 1, 2)
    judged = tolerance < 0.34
    on = judged & (np.abs(positions - np.rint(positions)) <= tolerance)
    most = on @ weights > _MAJORITY * total
    on_half = np.abs(2 * positions - np.rint(2 * positions)) <= 2 * tolerance
    # Values on one point of the lattice are one piece of evidence.
    reached = np.maximum.accumulate(np.where(on, np.rint(positions), -np.inf), axis=1)
    fresh = on & (np.diff(reached, prepend=np.nan) != 0)
    chance = np.where(fresh, -np.log(2 * tolerance), 0)
    evidence = chance.sum(axis=1) - 2 * (anchors[:, 0] != 0) * chance.max(axis=1)
    fits = _nearly_all(on | ~judged, on_half, weights) & most
    fits &= (evidence > _EVIDENCE) | few
    # Beside a far fill value, a huge step would take all the other values for noise around 0.
    noisy = (slack[:, 0] < 0.01) & (few | (fresh.sum(axis=1) >= _FEW))
    fits &= noisy | (fresh.sum(axis=1) == on.sum(axis=1))
    if not fits.any():
        return None
    # The plainest comes first.
    best = np.flatnonzero(fits & (steps[:, 0] > 0.9 * steps[fits].max()))[0]
    size, anchor = float(steps[best, 0]), float(anchors[best, 0])
    return Step(size, anchor)


def _are_clusters(sample: _Sample, steps: Floats) -> NDArray[np.bool_]:
    """Whether each step would hold too many values for those to be one value and its noise."""
    most = _VARIANTS if sample.rows_per_cell >= 2 else _UNREPEATED_VARIANTS
    crossing = (sample.gaps > steps / 2).sum(axis=1, keepdims=True)
    return crossing * most < len(sample.gaps)  # type: ignore[no-any-return]


def _nearly_all(on: NDArray[np.bool_], on_half: NDArray[np.bool_], weights: Floats) -> Any:
    """For each row of `on`, whether nearly all the weight is on the step.

    One off value may weigh more, as an imputed mean does, unless half the step explains it.
    """
    off = np.where(on, 0.0, weights)
    imputed = np.where(on_half, 0.0, off).max(axis=1)
    imputed *= (on.sum(axis=1) >= _FEW) & (imputed < 0.3 * weights.sum())
    return off.sum(axis=1) - imputed <= _OFF_STEP * weights.sum()


def _anchors(weights: Floats) -> list[int]:
    """Two heavy values, of which at most one can be an imputed one."""
    return list(np.argsort(-weights, kind="stable")[:2])


def _spread(values: Plain, weights: Floats) -> Number:
    """The width of the bulk, which no step can exceed."""
    total = np.cumsum(weights)
    first, last = np.searchsorted(total, [0.2 * total[-1], 0.8 * total[-1]])
    first, last = max(first - 1, 0), min(last + 1, len(values) - 1)
    return values[last].item() - values[first].item()  # type: ignore[no-any-return]


def _common_gaps(gaps: Plain) -> list[Number]:
    """The commonest gap and the smallest that recurs, to within 5%. None if gaps seldom recur."""
    gaps = np.sort(gaps)
    runs = np.searchsorted(gaps, gaps * 1.05, "right") - np.arange(len(gaps))
    if not len(gaps) or runs.max() < max(2, len(gaps) / 12):
        return []
    starts = {int(runs.argmax()), int((runs >= max(2, runs.max() // 4)).argmax())}
    return [gaps[start + runs[start] // 2].item() for start in sorted(starts)]


def _fit_lattice(values: Floats, weights: Floats, anchor: float, gap: float) -> tuple[float, float]:
    """Sharpen a step and its anchor by regression, on values ever farther from the anchor."""
    for reach in (4, 16, 128, 4096, 2**20):
        positions = (values - anchor) / gap
        index = np.rint(positions)
        near = (np.abs(index) <= reach) & (np.abs(positions - index) < 0.15)
        if np.count_nonzero(near) >= 3 and np.ptp(index[near]):
            x, y, w = index[near], values[near] - anchor, weights[near] / weights[near].sum()
            x_mean, y_mean = w @ x, w @ y
            gap = (w * (x - x_mean)) @ (y - y_mean) / (w @ (x - x_mean) ** 2)
            anchor += y_mean - gap * x_mean
        elif reach > 128:
            break
    return float(f"{gap:.12g}"), anchor


def require_frequencies(whole: WholeWeights | None) -> None:
    """Raises if weights that were not explained are whole, and could be a survey's."""

    def step_of(summary: SummaryRecord) -> Number | None:
        step = find_step(*summary.cells(), summary.type)
        return None if step is None else step.size

    if whole is not None:
        whole.require_frequencies(step_of)
