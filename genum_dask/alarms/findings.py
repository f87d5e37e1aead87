"""The strongest finding of each sort in one period of one column."""

from collections.abc import Callable
from typing import NamedTuple

from ..changes.change import Change


class Finding(NamedTuple):
    """Sorts are scored apart, or a season in one would hide a fault in another."""

    score: float  # against the least score of an alarm
    own_score: float  # against the sort's recent scores
    changes: Callable[[], list[Change]]  # only an alarm is put into words


Findings = dict[str, Finding]
