"""The passes of `relate` over an open table."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

from msgspec.structs import replace

from ..count.reduction import Reduction
from ..relations import binning, pairs, second_pass
from ..relations.first_pass import first_counting
from ..relations.plans import Explain, Plan, Survey, Target, plan_of, survey
from ..relations.records import RelationsRecord, TargetRecord
from ..sources.read_request import is_among
from ..tables.chosen_columns import Choice
from ..tables.names import choose_columns
from ..tables.origin import Origin
from . import scheduler
from .open_tables import OpenTable
from .table_passes import TablePasses

Pass = Callable[[Sequence[Plan], Reduction[Any, Any]], Any]


def relate_table(
    table: OpenTable, asked: Origin, target: str | None, progress: bool | None, explain: Explain
) -> RelationsRecord:
    origin = _checked(table, asked, target)
    passes = TablePasses(table, (), progress)
    scan = passes.scan(origin, first_counting(target, origin.request.text))
    found = survey(scan, origin, target, explain)
    if len(found.entries) < (2 if target is None else 1):
        need = "two columns, or a target" if target is None else "a column besides the target"
        why = [f" Column {name!r} {why}." for name, why in found.record.skipped.items()]
        raise ValueError(f"There is nothing to relate: it takes {need}.{''.join(why[:1])}")

    def run(plans: Sequence[Plan], reduction: Reduction[Any, Any]) -> Any:
        names = tuple(plan.name for plan in plans)
        choice = Choice((), (), names, second_pass.as_rows, reduction, frozenset(scan.twins))
        # A file that is bad in one column must be left out of every pass.
        read = origin if table.skip_bad else origin._replace(columns=list(names))
        return passes.reduce(read, choice)

    return _to_target(found, found.target, run) if found.target else _in_pairs(found, run)


def _checked(table: OpenTable, asked: Origin, target: str | None) -> Origin:
    """What the first pass reads. The mistakes that the names show are refused before it."""
    if table.is_stream:
        raise ValueError(
            "relate takes two passes, and a stream can be read only once. Give it the table that "
            "the stream's read_all() makes, or the files that it comes from."
        )
    origin = table.narrowed(asked)
    table.check_names(origin)
    if target is None:
        chosen = choose_columns(table.first_names, origin._replace(lenient=True, filters=()))
        pairs.check_width(len(chosen))
        return origin
    if is_among(table.name_of(target), origin.omit):
        raise ValueError(f"Cannot omit {target!r}, as it is the target.")
    return origin if origin.columns is None else origin._replace(columns=[*origin.columns, target])


def _to_target(found: Survey, target: Target, run: Pass) -> RelationsRecord:
    plans = [plan_of(*each, binning.DEPTH, with_tails=True) for each in found.entries.items()]
    tables = run([*plans, target.plan], second_pass.class_counting(plans, target))
    search = functools.partial(binning.relate_column, target)
    columns = scheduler.spread_for(found.record.rows)(search, list(zip(plans, tables, strict=True)))
    record = TargetRecord(target.plan.name, target.classes, binning.overall_mean(target, tables[0]))
    return replace(found.record, names=tuple(found.entries), target=record, columns=tuple(columns))


def _in_pairs(found: Survey, run: Pass) -> RelationsRecord:
    pairs.check_width(len(found.entries))
    plans = {name: plan_of(name, entry, pairs.DEPTH) for name, entry in found.entries.items()}
    # A sketch's counts depend on the order of the rows, so its commonest values take a pass.
    if sketched := [plan for plan in plans.values() if plan.value_rows is None]:
        counted = run(sketched, second_pass.cell_counting(sketched))
        for plan, rows in zip(sketched, counted, strict=True):
            plans[plan.name] = plan._replace(value_rows=rows[:-1])
    coded = [plan if plan.numbers else pairs.with_commonest(plan) for plan in plans.values()]
    matrix = pairs.shares_saved(coded, run(coded, second_pass.pair_counting(coded)))
    return replace(found.record, names=tuple(plans), matrix=tuple(map(tuple, matrix.tolist())))
