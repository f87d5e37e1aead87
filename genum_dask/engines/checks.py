"""From any source to the verdicts on its periods, which a stored profile may remember."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..alarms import nightly
from ..alarms.incidents import unreported
from ..alarms.verdicts import CheckOptions, Judge, Verdicts
from ..tables.origin import Origin, with_periods
from ..tables.table_stats import TableStats
from .sources import AccessOptions, scanned
from .stored import PeriodOptions, stored_table


@contextlib.contextmanager
def judging(
    source: Any,
    origin: Origin,
    periods: PeriodOptions,
    access: AccessOptions,
    options: CheckOptions,
    is_check: bool,
) -> Iterator[Verdicts]:
    """Report the verdicts inside the block. An update is stored only once that has ended well.

    So a run that dies before then leaves the stored profile as it was, and no alarm is lost.
    """
    if (table := stored_table(source, origin, access, periods)) is not None:
        judge = _judge_of_stored(table, options)
        yield nightly.check(judge) if is_check else judge.verdicts()
        return
    with scanned(source, with_periods(origin, *periods), access, options) as run:
        judge = Judge(run.table, options, run.delta)
        verdicts = nightly.check(judge, run.before) if is_check else nightly.review(judge)
        run.table = verdicts.table
        yield verdicts


def _judge_of_stored(table: TableStats, options: CheckOptions) -> Judge:
    """The lake is not read, so nothing shows that its rows are later than they used to be."""
    if table.origin.request.by is None:
        raise ValueError("The profile was saved without by (--by), so it has no periods.")
    check_state = table.check_state._replace(lags=())
    return Judge(replace(table, check_state=check_state), options, unreported(check_state))
