"""Whether a set of rows holds another share of one side than of the other."""

import numpy as np

from ..kernels.evidence import split_evidence
from ..kernels.jit import Floats

# Nats. Two samples of one distribution pass it less than once in 500 comparisons.
LEAST_EVIDENCE = 4.0


def evidence_of(before: float, after: float, all_before: float, all_after: float) -> float:
    """The evidence of one two-by-two table."""
    sides = np.array([before], float), np.array([after], float)
    return float(split_evidence(*sides, float(all_before), float(all_after))[0])


def lopsidedness(before: Floats, after: Floats, all_before: float, all_after: float) -> Floats:
    """The log-likelihood ratio of each set's own rows, against the proportion of the two sides.

    Unlike the evidence, it is small for the rest of the rows, whose share moves only to make room.
    """
    ratio = np.zeros(len(before))
    for rows, total in ((before, all_before), (after, all_after)):
        expected = (before + after) * (total / (all_before + all_after))
        ratio += rows * np.log(np.maximum(rows, 1) / np.maximum(expected, 1e-300))
    return ratio
