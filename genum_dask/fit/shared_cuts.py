"""G-Enum for the groups of a table, which are groups or the bins of another column."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..count.reduction import Mapper
from ..kernels.costs import enum_prior, log_star
from ..kernels.jit import Floats, Ints
from ..kernels.shared_bins import (
    Dirichlet,
    counts_prior,
    dirichlet,
    improve_shared,
    merge_shared,
    shared_cost,
)
from ..values.types import Plain, half_widths
from .proposal import Proposal

# The criterion chooses among these priors of the counts. G-Enum's own, of 1, charges too much for
# empty slots, and so does Jeffreys', of 1/2, where each of many groups fills only a few bins.
_CONCENTRATIONS = 1 / 2, 1 / 8, 1 / 32
# For the bins of two columns, this prior alone follows the density as well as a choice does.
_JOINT_CONCENTRATION = 1 / 4
# In a pooled code, the usual proportions weigh as much as so many rows for each group. The greatest
# suits groups that hardly differ.
_STRENGTHS = 2, 16, 128, 1024
_EVIDENCE = 5.0  # Groups differ if that saves these nats, which is rare by chance.
_SHORTLIST = 2  # So many depths get the local moves, which take ten times as long as the merges.


class Cuts(NamedTuple):
    indices: Ints  # indices among the edges of the table
    cells: int  # The depth from which the cuts were chosen has so many cells.
    cost: float
    own_cost: float  # the part of the cost that pays for the cuts themselves


class CellAxis(NamedTuple):
    """The edges of a table's cells."""

    proposal: Proposal
    edges: Plain
    depths: Ints
    widths: Floats

    @staticmethod
    def of(proposal: Proposal, edges: Plain, depths: Ints, factors: Floats) -> "CellAxis":
        """The widths are multiplied by `factors`, none of which is above 1."""
        widths = np.maximum(half_widths(edges) * factors, math.ulp(0))
        return CellAxis(proposal, edges, depths, widths)


class _Code(NamedTuple):
    """A way to write down the counts of a table."""

    dirichlet: Dirichlet
    sets: Floats  # The counts of so many rows are coded as one set.
    slots_per_bin: int = 1
    # A pooled code pays for each row's group, which the others take as known. This makes up for it.
    refund: float = 0.0

    def prior(self, size: int) -> Floats:
        """The cost that depends on the number of bins alone, for each number below `size`."""
        concentration = self.dirichlet.concentration
        return counts_prior(concentration, self.sets, self.slots_per_bin, size) - self.refund

    def cost(self, below: Floats) -> float:
        """The part of the cost of these bins that depends on the code."""
        cost = shared_cost(self.dirichlet, np.ones(len(below) - 1), below, np.arange(len(below)))
        return round(cost + float(self.prior(len(below))[-1]), 3)


class _GreedyCuts(NamedTuple):
    """The greedy cuts among the edges of one depth."""

    depth: "_Depth"
    cuts: Ints
    cost: float


def search_pair(axis: CellAxis, rows: Floats) -> Cuts:
    """The cheapest cuts for `rows`, which has a row for each bin of another column."""
    below = _below(rows)
    code = _Code(dirichlet(_JOINT_CONCENTRATION), below[-1].sum(keepdims=True), len(rows))
    return _improved(axis, _drafts(axis, below, code))


def search_groups(axis: CellAxis, rows: Floats, own_edges: Plain | None, mapper: Mapper) -> Cuts:
    """The cheapest cuts for `rows`, which has a row for each group.

    The groups may be all alike, or each have counts of its own, or be coded beside the pooled rows.
    Alike groups get the column's `own_edges`, if it has a histogram of the same rows.
    """
    pooled = _below(rows.sum(axis=0, keepdims=True))
    code, drafts = _chosen(axis, pooled, _codes_apart(pooled))
    alike = _improved(axis, drafts)
    rows = rows[(rows > 0).any(axis=1)]
    if len(rows) > 1:
        below = _below(rows)
        pooled_codes = _pooled_codes(code, rows.clip(0).sum(axis=1))
        families = _codes_apart(below), [_suited(pooled_codes, below[alike.indices])]
        chosen = mapper(functools.partial(_chosen, axis, below), families)
        drafts = [draft for _, own in chosen for draft in own]
        if (unlike := _improved(axis, drafts, mapper)).cost < alike.cost - _EVIDENCE:
            return unlike
    if own_edges is None:
        return alike
    finest = _Depth.of(axis, code.dirichlet, pooled, code.prior(len(pooled)), axis.depths.max())
    return finest.priced(np.flatnonzero(np.isin(axis.edges, own_edges)))


def _below(rows: Floats) -> Floats:
    below = np.zeros((rows.shape[1] + 1, len(rows)))
    np.cumsum(rows.T, axis=0, out=below[1:])
    return below


def _codes_apart(below: Floats) -> list[_Code]:
    return [_Code(dirichlet(concentration), below[-1]) for concentration in _CONCENTRATIONS]


def _pooled_codes(alike: _Code, sizes: Floats) -> list[_Code]:
    shares = sizes / sizes.sum()
    concentration, refund = alike.dirichlet.concentration, -float(sizes @ np.log(shares))
    priors = (dirichlet(concentration, shares * len(sizes) * each) for each in _STRENGTHS)
    return [alike._replace(dirichlet=prior, refund=refund) for prior in priors]


def _suited(codes: list[_Code], below: Floats) -> _Code:
    return codes[0] if len(codes) == 1 else min(codes, key=lambda code: code.cost(below))


def _chosen(axis: CellAxis, below: Floats, codes: list[_Code]) -> tuple[_Code, list[_GreedyCuts]]:
    """The code that suits the bins that the first one gives, and its drafts."""
    drafts = _drafts(axis, below, codes[0])
    depth, cuts, _ = min(drafts, key=lambda draft: draft.cost)
    code = _suited(codes, depth.problem[2][cuts])
    return code, drafts if code is codes[0] else _drafts(axis, below, code)


def _drafts(axis: CellAxis, below: Floats, code: _Code) -> list[_GreedyCuts]:
    counts = code.prior(len(below))
    counts[: axis.proposal.least_bins] = np.inf
    if most := axis.proposal.most_bins:
        counts[most + 1 :] = np.inf
    drafts = []
    for number in np.unique(axis.depths):
        depth = _Depth.of(axis, code.dirichlet, below, counts, number)
        cuts = merge_shared(*depth.problem)
        drafts.append(_GreedyCuts(depth, cuts, depth.priced(cuts).cost))
    return drafts


def _improved(axis: CellAxis, drafts: list[_GreedyCuts], mapper: Mapper = map) -> Cuts:
    """The best of the cheapest drafts that give no comb, after the local moves."""
    drafts, sound = sorted(drafts, key=lambda draft: draft.cost), list[Cuts]()
    while drafts and (wanted := _SHORTLIST - len(sound)):
        improved, drafts = mapper(_after_moves, drafts[:wanted]), drafts[wanted:]
        sound += [cuts for cuts in improved if not axis.proposal.is_comb(axis.edges[cuts.indices])]
    return min(sound, key=lambda cuts: cuts.cost)


def _after_moves(draft: _GreedyCuts) -> Cuts:
    return draft.depth.priced(improve_shared(*draft.depth.problem, draft.cuts))


class _Depth(NamedTuple):
    """The search among the edges of one depth."""

    kept: Ints
    # It holds the code, the widths, `below` and the prior.
    problem: tuple[Dirichlet, Floats, Floats, Floats]
    own_prior: Floats

    @staticmethod
    def of(axis: CellAxis, code: Dirichlet, below: Floats, counts: Floats, depth: int) -> "_Depth":
        kept = np.flatnonzero(axis.depths <= depth)
        cells = len(kept) - 1
        own = enum_prior(0.0, float(cells), len(kept)) + log_star(cells)
        widths = np.add.reduceat(axis.widths, kept[:-1])
        return _Depth(kept, (code, widths, below[kept], own + counts[: len(kept)]), own)

    def priced(self, cuts: Ints) -> Cuts:
        (code, widths, below, prior), bins = self.problem, len(cuts) - 1
        cost = shared_cost(code, widths, below, cuts) + float(prior[bins])
        return Cuts(self.kept[cuts], len(widths), cost, float(self.own_prior[bins]))
