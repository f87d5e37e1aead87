"""The second pass: each column's cells by the target's classes, or by every other column's cells.

Its rows are a list of columns, and its state is a list of integer arrays, which merge by adding.
"""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..count.exact_sums import carried, terms_of
from ..count.reduction import Reduction
from ..kernels.exact_sums import MOST_TERMS, add_terms
from ..kernels.jit import Ints, Table
from ..kernels.locating import FIRST_CELL, MISSING
from ..kernels.relation_tables import CODES, add_classes, add_pairs
from ..sources.batch import row_range
from ..values.columns import Column
from .cells import Data
from .first_pass import has_target
from .plans import Plan, Target

# The indices and terms of this many rows are still in the cache when they are added.
_BLOCK = min(2**17, MOST_TERMS)
Rows = Sequence[Data]
State = list[Table]


class CellTable(NamedTuple):
    """Both have a row for each of a column's cells, and a last one for its missing rows."""

    counts: Table  # by class
    sums: Table | None  # the limbs of a target that is a number


def as_rows(*columns: Data) -> Rows:
    return columns


def class_counting(plans: Sequence[Plan], target: Target) -> Reduction[Rows, State]:
    """The target is the last column of the rows. It gives a `CellTable` for each plan."""
    return Reduction(
        functools.partial(_count_classes, plans, target),
        _add,
        functools.partial(_class_tables, plans, target),
    )


def cell_counting(plans: Sequence[Plan]) -> Reduction[Rows, State]:
    """It gives the rows in each cell of each plan."""
    chunk = functools.partial(_count_cells, plans)
    return Reduction(chunk, _add, _cell_rows)


def pair_counting(plans: Sequence[Plan]) -> Reduction[Rows, State]:
    """It gives the table of each pair of indices. The missing rows come last on each axis."""
    chunk = functools.partial(_count_pairs, plans)
    return Reduction(chunk, _add, functools.partial(_pair_tables, plans))


def _add(states: Sequence[State]) -> State:
    return [functools.reduce(np.add, parts) for parts in zip(*states, strict=True)]


def _blocks(rows: Rows) -> Iterator[Rows]:
    first = rows[0]
    size = len(first.values if isinstance(first, Column) else first.text or first.present or ())
    for start in range(0, size, _BLOCK):
        yield [row_range(data, slice(start, start + _BLOCK)) for data in rows]


def _count_cells(plans: Sequence[Plan], rows: Rows) -> State:
    return [
        np.bincount(plan.cells.locate(plan.name, data), minlength=FIRST_CELL + plan.cells.size)
        for plan, data in zip(plans, rows, strict=True)
    ]


def _cell_rows(state: State) -> list[Ints]:
    return [rows[FIRST_CELL:] for rows in state]


def _count_classes(plans: Sequence[Plan], target: Target, rows: Rows) -> State:
    """After any limbs, a table has a column for the rows that have no class, and one for each."""
    width = _limb_columns(target) + 1 + target.plan.cells.size
    tables = [np.zeros((FIRST_CELL + plan.cells.size, width), np.int64) for plan in plans]
    for *block, labels in _blocks(rows):
        add = _adder(target, labels)
        for plan, data, table in zip(plans, block, tables, strict=True):
            add(plan.cells.locate(plan.name, data), table)
    return tables


def _adder(target: Target, labels: Data) -> Callable[[Ints, Table], None]:
    """It adds these rows to a column's table, given their cells."""
    plan, layout = target.plan, target.layout
    classes = (plan.cells.locate(plan.name, labels) - (FIRST_CELL - 1)).clip(0)
    if (is_labelled := has_target(labels)) is not None:
        classes *= is_labelled
    if layout is None:
        return functools.partial(add_classes, classes)
    assert isinstance(labels, Column)  # `locate` has refused anything else.
    if (terms := terms_of(layout, labels.values, classes)) is None:
        raise _changed(plan.name)
    return functools.partial(add_terms, layout, terms)


def _limb_columns(target: Target) -> int:
    return 3 * target.layout.limbs if target.layout else 0


def _class_tables(plans: Sequence[Plan], target: Target, state: State) -> list[CellTable]:
    found, limbs = [], _limb_columns(target)
    for plan, table in zip(plans, state, strict=True):
        table = table[np.append(FIRST_CELL + np.arange(plan.cells.size), MISSING)]
        by_class = table[:, limbs + 1 :]
        _check(plan, by_class[:-1].sum(axis=1))
        sums = carried(target.layout, table[:, :limbs]) if target.layout else None
        found.append(CellTable(by_class[:, : target.size], sums))
    _check(target.plan, state[0][:, limbs + 1 :].sum(axis=0))
    return found


def _count_pairs(plans: Sequence[Plan], rows: Rows) -> State:
    tables = np.zeros((len(plans) * (len(plans) - 1) // 2, CODES**2), np.int64)
    for block in _blocks(rows):
        codes = [
            np.maximum(plan.cells.locate(plan.name, data).astype(np.uint8), FIRST_CELL - 1)
            for plan, data in zip(plans, block, strict=True)
        ]
        add_pairs(np.concatenate(codes) - (FIRST_CELL - 1), len(plans), tables)
    return [tables]


def _pair_tables(plans: Sequence[Plan], state: State) -> dict[tuple[int, int], Table]:
    orders = [np.append(1 + np.arange(plan.cells.size), 0) for plan in plans]
    pairs = itertools.combinations(range(len(plans)), 2)
    tables = {
        (a, b): table.reshape(CODES, CODES)[np.ix_(orders[a], orders[b])]
        for (a, b), table in zip(pairs, state[0], strict=True)
    }
    _check(plans[0], tables[0, 1].sum(axis=1)[:-1])
    for b in range(1, len(plans)):
        _check(plans[b], tables[0, b].sum(axis=0)[:-1])
    return tables


def _check(plan: Plan, rows: Ints) -> None:
    """The first pass tells the rows in a column's cells, but for infinite ones."""
    if rows.sum() != plan.present or (plan.numbers and (rows < plan.numbers.rows).any()):
        raise _changed(plan.name)


def _changed(name: str) -> ValueError:
    return ValueError(
        f"Column {name!r} changed between the two passes, so no result is exact. If the source "
        "is random, or can be read only once, write it to files first."
    )
