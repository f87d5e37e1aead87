"""Keeps a word among a file's numbers from turning more than its own period into text."""

from collections.abc import Iterator
from typing import Any

from ..sources.batch import Unbinnable
from ..sources.csv import parsing
from ..sources.csv_options import AmbiguousError
from ..values.reasons import HOLDS_TEXT, Reason
from ..values.text import decoded
from .groups import Key


def by_period(data: Unbinnable, runs: dict[Key, slice], quotes: bool) -> Iterator[tuple[Key, Any]]:
    """Reads each period's rows as if they had a file of their own. A reason `quotes` a word."""
    assert data.spelt_as is not None
    text = decoded(data.text).combine_chunks()
    for key, rows in runs.items():
        try:
            parsed = parsing.parse(text[rows], *data.spelt_as)
        except AmbiguousError:
            parsed = HOLDS_TEXT
        if isinstance(parsed, Reason):
            yield key, Unbinnable(parsed if quotes else HOLDS_TEXT, text[rows])
        else:
            yield key, parsed
