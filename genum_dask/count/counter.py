"""Counts a stream of numbers into cells, with one plan for as long as the rows bear it out.

The first rows are held until they are enough to choose a table. Later rows go straight into it, and
those without a slot wait to be sorted. When too many have none, the table's cells are kept and
another is chosen. Batches that come in order need no table.

Cells are never coarser than the rows so far require, so the result is the same for any batches.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ..kernels import cells, counting
from ..kernels.cells import COUNT, EXACT, FLOAT, FLOAT_INTEGERS, INFINITY, LOW, UNSIGNED
from ..kernels.jit import Ints
from . import sampling, tally
from .slots import ByValue, Dense, Hashed, Slots
from .tally import EMPTY, UNLIMITED, Layout, Rows, Tally

_FEW_ROWS = 2 * sampling.SAMPLE  # So few rows are sorted in less time than a plan takes.
# With this many rows for a cell, the precision is seldom finer than it will be in the end.
_ROWS_PER_CELL = 12
_MOST_WAITING = 3 * 2**20  # At most this many rows are buffered, whatever the limit on cells.
# If more than this share of a batch has no slot, sorting it costs more than a new plan.
_STRAY_SHARE = 0.25
_MOST_STRAYS = 2**18  # At most this many rows without a slot wait to be sorted.
_MOST_TALLIES = 64  # At most this many tallies wait to be merged.
_SLACK = 1.5  # The buffered tallies may hold this many times the limit on cells.
_NARROW = 2**15  # The slots and margins of so many whole numbers fit the nearer caches.
_MARGIN = 2**10  # So many slots on each side take the rare values that the sample missed.
_LONGEST_RUN = 2**19  # A longer sorted batch gets a table, as a run may have a cell for each row.


class CellCounter:
    """`on_rounding` is given every row once, but only if the cells cease to be exact."""

    def __init__(self, layout: Layout, on_rounding: Callable[[Rows], None] | None = None) -> None:
        self.layout, self.on_rounding = layout, on_rounding
        self.shift = EXACT
        self.tallies: list[Tally] = []
        self.slots: Slots | None = None
        self.pending: list[Rows] = []
        self.rows_waiting = 0
        self.rows_for_plan = _FEW_ROWS

    @property
    def nbytes(self) -> int:
        in_slots = self.slots.table.nbytes if self.slots else 0
        return in_slots + 8 * self.rows_waiting + sum(part.table.nbytes for part in self.tallies)

    def add(self, rows: Rows, may_plan: bool = True) -> None:
        """A caller that has all its rows at hand leaves the plan to `result`."""
        if not len(rows.bits):
            return
        if self.shift != EXACT and self.on_rounding:
            self.on_rounding(rows)
        if self.slots:
            self._add_to_slots(self.slots, rows)
        elif self._is_run(rows.bits):
            mode, factor, _ = self.layout
            table = counting.count_runs(*rows.finite(mode), mode, factor, self.shift)
            self._keep(Tally(table, self.shift))
        else:
            self._wait(rows)
            if self.rows_waiting >= self.rows_for_plan and may_plan:
                self._plan(more_to_come=True)

    def result(self) -> Tally:
        if not self.slots and self.rows_waiting > _FEW_ROWS:
            self._plan(more_to_come=False)
        self._merge_all()
        return self.tallies[0]

    def _is_run(self, bits: Ints) -> bool:
        if self.rows_waiting > _LONGEST_RUN:  # Keeping a run may sort them, and a plan is quicker.
            return False
        return _FEW_ROWS <= len(bits) <= _LONGEST_RUN and counting.is_rising(bits, self.layout.mode)

    def _add_to_slots(self, slots: Slots, rows: Rows) -> None:
        strays = slots.add(rows)
        self._wait(strays)
        if len(strays.bits) > _STRAY_SHARE * max(len(rows.bits), _FEW_ROWS):
            self.rows_for_plan = min(2 * max(self.rows_for_plan, len(rows.bits)), _MOST_WAITING)
            self._keep(self._close_slots(slots))
        elif self.rows_waiting >= _MOST_STRAYS:
            self._keep(self._sort_buffered())

    def _wait(self, rows: Rows) -> None:
        if len(rows.bits):
            self.pending.append(rows)
            self.rows_waiting += len(rows.bits)

    def _take_buffered(self) -> list[Rows]:
        pending, self.pending, self.rows_waiting = self.pending, [], 0
        return pending

    def _sort_buffered(self) -> Tally:
        return tally.count_by_sorting(self._take_buffered(), self.shift, self._unlimited())

    def _close_slots(self, slots: Slots) -> Tally:
        self.slots = None
        return Tally(slots.cells(), slots.shift)

    def _unlimited(self) -> Layout:
        return self.layout._replace(max_cells=UNLIMITED)

    def _keep(self, part: Tally) -> None:
        self.tallies.append(part)
        if len(self.tallies) > _MOST_TALLIES or self._cells_kept() > _SLACK * self.layout.max_cells:
            self._merge_all()

    def _cells_kept(self) -> int:
        return sum(len(part.table) for part in self.tallies)

    def _merge_all(self) -> None:
        """Leaves one tally, within the limit on cells, and nothing else."""
        if self.slots:
            self.tallies.append(self._close_slots(self.slots))
        if self.pending:
            self.tallies.append(self._sort_buffered())
        parts = self.tallies or [EMPTY]
        total = tally.merge(parts, self.layout)
        self._round_to(total.shift, [])
        self.tallies = [total]

    def _round_to(self, shift: int, batches: list[Rows]) -> None:
        """`batches` are the rows that no tally holds."""
        if self.shift == EXACT and shift != EXACT and self.on_rounding:
            for table, _ in self.tallies:
                bits = cells.to_bits(table[:, LOW].copy(), self.layout.mode)
                self.on_rounding(Rows(bits, table[:, COUNT].copy()))
            for rows in batches:
                self.on_rounding(rows)
        self.shift = shift

    def _plan(self, more_to_come: bool) -> None:
        """Chooses a table for the buffered rows and counts them, unless it is too soon to tell."""
        rows, max_cells = self.rows_waiting, self.layout.max_cells
        enough = min(_ROWS_PER_CELL * max_cells, _MOST_WAITING)
        keys = sampling.draw([batch.bits for batch in self.pending], self.layout.mode)
        if self.layout.mode == FLOAT and (keys[0] <= -INFINITY or keys[-1] >= INFINITY):
            self._plan_finite(more_to_come)
            return
        sample = cells.float_keys(keys, self.layout.mode, self.layout.factor)
        is_early = more_to_come and rows < enough
        distinct = sampling.distinct_values(sample, enough if is_early else rows)
        if is_early and (self.shift != EXACT or distinct > min(max_cells, enough) / 2):
            self.rows_for_plan = enough
        elif rows <= min(2 * distinct, 1.2 * max_cells):
            self._keep(self._sort_buffered())
        elif self.shift == EXACT and distinct <= max_cells:
            self._try(self._exact_slots(keys, int(distinct)))
        else:
            for slots in self._rounded_slots(sample):
                if self._try(slots):
                    break

    def _plan_finite(self, more_to_come: bool) -> None:
        for rows in self._take_buffered():
            self._wait(rows.finite(FLOAT))
        if self.rows_waiting > _FEW_ROWS:
            self._plan(more_to_come)

    def _exact_slots(self, keys: Ints, distinct: int) -> Slots:
        mode, values = self.layout.mode, keys
        if mode == FLOAT:
            values = cells.to_bits(keys, mode).view(np.float64)
        least, greatest = int(values[0]) - _MARGIN, int(values[-1]) + _MARGIN
        narrow = greatest - least < _NARROW and max(-least, greatest) < FLOAT_INTEGERS
        if narrow and mode != UNSIGNED and (values == np.floor(values)).all():
            return ByValue(least, greatest, mode)
        known = min(self._cells_kept(), self.layout.max_cells)
        return Hashed(max(distinct, 2 * known), EXACT, self.layout)

    def _rounded_slots(self, sample: Ints) -> Iterator[Slots]:
        """From the likeliest precision to the present one, which needs no proof."""
        max_cells = self.layout.max_cells
        guess = sampling.guess_shift(sample, self.rows_waiting, max_cells)
        coarser = {shift for shift in (guess, max(guess - 2, 0)) if shift > self.shift}
        for shift in (*sorted(coarser, reverse=True), self.shift):
            windows = sampling.windows(sample, self.rows_waiting, shift, max_cells)
            if windows is None:
                yield Hashed(min(max_cells, self.rows_waiting), shift, self.layout)
            else:
                yield Dense(windows, shift, self.layout)

    def _try(self, slots: Slots) -> bool:
        """Counts the buffered rows. Coarser cells stand only if a bit more would take too many."""
        strays = [slots.add(rows) for rows in self.pending]
        rest = tally.count_by_sorting(strays, slots.shift, self._unlimited())
        if slots.shift != self.shift:
            mode, factor, max_cells = self.layout
            table = slots.table[1:] if isinstance(slots, Dense) else slots.cells()
            finer = sum(
                cells.finer_cells(t, mode, factor, slots.shift) for t in (table, rest.table)
            )
            if finer <= max_cells:
                return False
        self._round_to(slots.shift, self._take_buffered())
        self.slots = slots
        self._keep(rest)
        return True
