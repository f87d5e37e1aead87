"""The share of each column's description that each other column saves."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..kernels.class_costs import class_costs
from ..kernels.jit import Sums, Table
from ..kernels.relation_tables import CODES
from .cells import Values, levels_of
from .plans import Plan
from .search import STRENGTHS, entropy

# With more columns, the tables of all pairs would take over 40 MB in each task.
MOST_COLUMNS = 100
DEPTH = (CODES - 1).bit_length() - 1
_START = 5.0  # A pair must save so many nats, as it has more ways to be cut than a column has.


def check_width(columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise ValueError(
            f"The table has {columns:,} columns, and all pairs are limited to {MOST_COLUMNS}. "
            "Choose some with columns (--columns), or give a target."
        )


def with_commonest(plan: Plan) -> Plan:
    """With a cell for as many text values as the codes allow."""
    assert isinstance(plan.cells, Values)
    assert plan.value_rows is not None
    order = np.argsort(-plan.value_rows, kind="stable")[: CODES - 2]
    order = order[plan.value_rows[order] >= plan.least_rows]
    return plan._replace(cells=Values(plan.cells.values.take(order)))


def shares_saved(plans: Sequence[Plan], tables: Mapping[tuple[int, int], Table]) -> Sums:
    """At [a, b], what a saves of b. Each takes the best of its levels, for each of the other's."""
    joins = list(map(_joins, plans))
    stacks, matrix = list(map(np.vstack, joins)), np.eye(len(plans))
    for b in range(len(plans)):
        others = [a for a in range(len(plans)) if a != b]
        own = [tables[a, b] if a < b else tables[b, a].T for a in others]
        stacked = np.vstack([stacks[a] @ table for a, table in zip(others, own, strict=True)])
        level_starts = np.cumsum([0, *(len(join) for a in others for join in joins[a])])[:-1]
        total, saved = own[0].sum(axis=0).astype(float), np.zeros(len(level_starts))
        for join in joins[b]:
            classes = join[join @ total > 0]
            counts, rows = np.ascontiguousarray(stacked @ classes.T), classes @ total
            costs = [class_costs(counts, strength * rows / rows.sum()) for strength in STRENGTHS]
            least = np.add.reduceat(costs, level_starts, axis=1).min(axis=0)
            saved = np.maximum(saved, entropy(rows) - least)
        best = np.maximum.reduceat(saved, np.cumsum([0, *(len(joins[a]) for a in others)])[:-1])
        matrix[others, b] = np.maximum(best - _START, 0) / (entropy(total) or 1)
    return matrix


def _joins(plan: Plan) -> list[Sums]:
    """For each level, the matrix that adds up the codes. The missing rows stay apart.

    Text values are in the order of their rows, and a coarse level pools the rarer ones.
    """
    size = plan.cells.size
    depths = plan.numbers.depths if plan.numbers else np.frexp(np.arange(1, size))[1]
    return [np.add.reduceat(np.eye(size + 1), np.append(own, size)) for own in levels_of(depths)]
