"""From any source to the verdicts on its periods, which a stored profile may remember."""

from dataclasses import replace
from typing import Any

from ..alarms import nightly
from ..alarms.verdicts import Judge, Terms, Verdicts
from ..tables.origin import Origin
from .sources import Access, scanned


def judge_source(
    source: Any, origin: Origin, access: Access, terms: Terms, is_check: bool
) -> Verdicts:
    """Only a check counts as having told its alarms, so a look at the timeline silences none."""
    with scanned(source, origin, access, terms.history) as run:
        judge = Judge(run.table, terms, run.news)
        if access.update is None:
            return nightly.latest(judge) if is_check else judge.verdicts()
        if is_check:
            verdicts, memory = nightly.check(judge, run.before)
        else:
            verdicts, memory = judge.verdicts(), nightly.with_lag(judge, run.table.memory)
        run.table = replace(run.table, memory=memory)
        return verdicts
