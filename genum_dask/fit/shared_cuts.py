"""G-Enum for many stripes: the cuts are paid for once, and the counts in each stripe."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..kernels.jit import Floats, Ints
from ..kernels.priors import enum_prior, log_star
from ..kernels.stripes import (
    Dirichlet,
    counts_prior,
    dirichlet,
    improve_stripes,
    merge_stripes,
    stripes_cost,
)
from ..values.types import Plain, half_widths
from .proposal import Proposal

# The criterion chooses among these priors of the counts. G-Enum's own, of 1, charges too much for
# empty slots, and so does Jeffreys', of 1/2, where each of many groups fills only a few bins.
_CONCENTRATIONS = 1 / 2, 1 / 8, 1 / 32
# For the bins of two columns, this prior alone follows the density as well as a choice does.
_JOINT_CONCENTRATIONS = (1 / 4,)
_SHORTLIST = 2  # So many depths get the local moves, which take ten times as long as the merges.


class Cuts(NamedTuple):
    places: Ints  # These are the cuts' places among the edges of the table.
    cells: int  # The depth from which the cuts were chosen has so many cells.
    cost: float
    own_cost: float  # the part of the cost that pays for the cuts themselves


class Axis(NamedTuple):
    """The edges of a table's cells."""

    proposal: Proposal
    edges: Plain
    depths: Ints
    widths: Floats

    @staticmethod
    def of(proposal: Proposal, edges: Plain, depths: Ints, factors: Floats) -> "Axis":
        """The widths are multiplied by `factors`, none of which is above 1."""
        widths = np.maximum(half_widths(edges) * factors, math.ulp(0))
        return Axis(proposal, edges, depths, widths)


def search(axis: Axis, rows: Floats, jointly: bool = False) -> Cuts:
    """The cheapest cuts of any depth for `rows`, which has a row for each stripe.

    `jointly` codes the counts of all stripes as one set, where the stripes are bins too.
    """
    below = np.zeros((rows.shape[1] + 1, len(rows)))
    np.cumsum(rows.T, axis=0, out=below[1:])
    concentrations = _JOINT_CONCENTRATIONS if jointly else _CONCENTRATIONS
    drafts = _drafts(axis, below, jointly, dirichlet(concentrations[0]))
    depth, cuts = drafts[0]
    coarse = depth.problem[2][cuts]
    code = min(
        map(dirichlet, concentrations),
        key=lambda code: round(_counts_cost(code, coarse, jointly), 3),
    )
    if code.concentration != concentrations[0]:
        drafts = _drafts(axis, below, jointly, code)
    improved = (depth.priced(improve_stripes(*depth.problem, cuts)) for depth, cuts in drafts)
    sound = (cuts for cuts in improved if not axis.proposal.is_comb(axis.edges[cuts.places]))
    return min(itertools.islice(sound, _SHORTLIST), key=lambda cuts: cuts.cost)


def _drafts(
    axis: Axis, below: Floats, jointly: bool, code: Dirichlet
) -> list[tuple["_Depth", Ints]]:
    """The greedy cuts of each depth, from the cheapest on."""
    counts = _counts_prior(code, below, jointly)
    counts[: axis.proposal.least_bins] = np.inf
    if most := axis.proposal.most_bins:
        counts[most + 1 :] = np.inf
    depths = [_Depth.of(axis, code, below, counts, depth) for depth in np.unique(axis.depths)]
    drafts = [(depth, merge_stripes(*depth.problem)) for depth in depths]
    return sorted(drafts, key=lambda draft: draft[0].priced(draft[1]).cost)


def _counts_prior(code: Dirichlet, below: Floats, jointly: bool) -> Floats:
    if jointly:
        return counts_prior(code, below[-1].sum(keepdims=True), below.shape[1], len(below))
    return counts_prior(code, below[-1], 1, len(below))


def _counts_cost(code: Dirichlet, below: Floats, jointly: bool) -> float:
    """The part of the cost of these bins that depends on the code."""
    every_cut = np.arange(len(below))
    cost = stripes_cost(code, np.ones(len(below) - 1), below, every_cut)
    return cost + float(_counts_prior(code, below, jointly)[-1])


class _Depth(NamedTuple):
    """The search among the edges of one depth."""

    kept: Ints
    # It holds the code, the widths, `below` and the prior.
    problem: tuple[Dirichlet, Floats, Floats, Floats]
    own_prior: Floats

    @staticmethod
    def of(axis: Axis, code: Dirichlet, below: Floats, counts: Floats, depth: int) -> "_Depth":
        kept = np.flatnonzero(axis.depths <= depth)
        cells = len(kept) - 1
        own = enum_prior(0.0, float(cells), len(kept)) + log_star(cells)
        widths = np.add.reduceat(axis.widths, kept[:-1])
        return _Depth(kept, (code, widths, below[kept], own + counts[: len(kept)]), own)

    def priced(self, cuts: Ints) -> Cuts:
        (code, widths, below, prior), bins = self.problem, len(cuts) - 1
        cost = stripes_cost(code, widths, below, cuts) + float(prior[bins])
        return Cuts(self.kept[cuts], len(widths), cost, float(self.own_prior[bins]))
