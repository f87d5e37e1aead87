"""Takes the values of the columns that `privacy.py` has chosen out of scans."""

from collections.abc import Sequence
from dataclasses import replace

from ..count.text_counts import are_long_numbers
from ..values.codes import Spelling
from ..values.private import CODE, NAME
from .entries import (
    Entry,
    Numbers,
    Unbinned,
    merge_by_sort,
    merge_many,
    withheld,
    without_text_counts,
)
from .lazy import make_all
from .origin import Origin
from .scan import Scan


def merged_entry(origin: Origin, name: str, parts: Sequence[Entry]) -> Entry:
    """Parts that still have their values are merged first, which keeps their repeats exact."""
    if origin.withholds(name):
        parts = [withheld_entry(origin, name, part) for part in merge_by_sort(parts)]
    return merge_many(parts)


def withheld_entry(origin: Origin, name: str, entry: Entry) -> Entry:
    if not origin.withholds(name):
        return entry
    reason, placeholders = origin.private[name]
    if (
        isinstance(entry, Numbers)
        and reason not in (CODE, NAME)
        and not are_long_numbers(entry.counts)
    ):
        return entry  # A column of amounts keeps them, though it held addresses for one night.
    spelling = origin.spellings.get(name.casefold(), Spelling())
    entry = withheld(entry, reason, placeholders, 0 if spelling.is_ambiguous else spelling.padded)
    if isinstance(entry, Unbinned) and not origin.request.text:
        return without_text_counts(entry)
    return entry


def withheld_scan(scan: Scan, origin: Origin) -> Scan:
    """Each of its parts is read and changed when it is first used."""
    traits = scan.traits()
    if not any(map(origin.withholds, traits)):
        return scan
    make_all(part.columns for part in (scan, *scan.groups.values()))
    return _withheld(scan, origin)


def _withheld(scan: Scan, origin: Origin) -> Scan:
    columns = {name: withheld_entry(origin, name, entry) for name, entry in scan.columns.items()}
    groups = {key: _withheld(group, origin) for key, group in scan.groups.items()}
    return replace(scan, columns=columns, groups=groups, known_traits=None)
