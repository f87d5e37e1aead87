"""Whether a set of rows holds another share of one side than of the other."""

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.evidence import split_evidence
from ..kernels.jit import Floats

# Nats. Two samples of one distribution pass it less than once in 500 comparisons.
LEAST_EVIDENCE = 4.0
_TAIL_CUTS = 3 / 8  # Each tail has so many for each even cut, as few rows can tell much there.


def evidence_of(
    before: ArrayLike, after: ArrayLike, all_before: ArrayLike, all_after: ArrayLike
) -> Floats:
    """The evidence of each two-by-two table, in nats. It is the score of `check` too."""
    sides = np.array(
        np.broadcast_arrays(*np.atleast_1d(before, after, all_before, all_after)), float
    )
    return split_evidence(*sides)


def cut_ranks(rows: float, even: int) -> Floats:
    """The ranks at which an axis may be cut: even ones, and closer ones in the tails."""
    steps = round(_TAIL_CUTS * even)
    tail = max(rows / even, 1) ** (np.arange(steps) / (steps - 1))
    return np.concatenate([np.arange(even + 1) * (rows / even), tail, rows - tail])


def lopsidedness(before: Floats, after: Floats, all_before: float, all_after: float) -> Floats:
    """The log-likelihood ratio of each set's own rows, against the proportion of the two sides.

    Unlike the evidence, it is small for the rest of the rows, whose share moves only to make room.
    """
    ratio = np.zeros(len(before))
    for rows, total in ((before, all_before), (after, all_after)):
        expected = (before + after) * (total / (all_before + all_after))
        ratio += rows * np.log(np.maximum(rows, 1) / np.maximum(expected, 1e-300))
    return ratio
