"""One column under one criterion: poses each level's problem, and makes the draft."""

from typing import NamedTuple

import numpy as np

from ..count.summary import SummaryRecord
from ..kernels.costs import Problem
from ..kernels.cuts import Atoms, Candidates, free_cuts
from ..kernels.greedy import merge_path
from ..kernels.jit import Floats, Ints
from ..kernels.search import working_size
from . import grids, heuristic
from .criteria import Sizes
from .grids import Level
from .line import Line
from .options import FitOptions

_REPEATED = 3  # A value that is seen less often never pays for a bin of its own.


class Fit(NamedTuple):
    """A histogram on the line. `cost` lacks the criterion's constant."""

    level: Level
    position: Floats
    below: Ints
    cost: float

    @property
    def bins(self) -> int:
        return len(self.position) - 1

    def rank(self) -> tuple[float, int]:
        return self.cost, self.level.granularity


class Draft(NamedTuple):
    """What a greedy merge of cuts on no grid tells about all the levels at once."""

    anchors: Floats  # These cuts are enough to follow the density.
    path: Floats  # the bins' cost, by K
    fit: Fit  # the best on that path at the finest level's prior


class FitContext:
    def __init__(self, summary: SummaryRecord, options: FitOptions) -> None:
        self.options = options
        self.criterion = options.criterion
        self.line = Line(summary, options.step_for(summary.type))
        self.rows = summary.n
        self.distinct = len(self.line.low) if summary.exact else summary.n
        self.use_atoms(self.line.atoms)

    def use_atoms(self, atoms: Atoms) -> None:
        self.line.atoms = atoms
        scale = self.options.scale if self.criterion.cuts == "granular" else "linear"
        self.families = grids.families(self.line, scale)
        self._draft: Draft | None = None

    def prior(self, level: Level, size: int) -> Floats:
        prior = self.criterion.prior(Sizes(self.rows, level.granularity, self.distinct), size)
        prior = prior + level.family.charge
        if self.options.bin_limit:
            prior[self.options.bin_limit + 1 :] = np.inf
        return prior

    def pose(self, level: Level, candidates: Candidates) -> Problem:
        prior = self.prior(level, len(candidates.position))
        return Problem(*candidates, prior, self.criterion.enumerative)

    def fit_of(self, level: Level, problem: Problem, solution: heuristic.Solution) -> Fit:
        cuts = solution.cuts
        return Fit(level, problem.position[cuts], problem.below[cuts], solution.cost)

    @property
    def draft(self) -> Draft:
        # Not `cached_property`: on Python 3.11 its lock would make concurrent fits take turns.
        self._draft = self._draft or self._make_draft()
        return self._draft

    def _make_draft(self) -> Draft:
        finest = Level(self.families[0], grids.granularities(self.line)[-1])
        free = Problem(*free_cuts(self.line.atoms, _REPEATED), np.empty(0), True)
        free = heuristic.restrict(free, heuristic.premerge(free, working_size(self.rows)))
        size = len(free.position)
        free = free._replace(
            prior=self.criterion.prior(Sizes(self.rows, finest.granularity, 0), size)
        )
        rank, path = merge_path(free)
        bins = int(np.argmin(path + free.prior))
        best = heuristic.Solution(np.flatnonzero(rank <= bins), path[bins] + free.prior[bins])
        return Draft(free.position, path, self.fit_of(finest, free, best))
