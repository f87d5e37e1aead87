"""Columns of codes that parts of a table gave as numbers. Those parts are read again as text."""

from collections.abc import Iterator, Sequence

from ..values.codes import merge_spellings
from .entries import Entry, Numbers, Other
from .scan import Scan, ScanRequest


def code_columns(scans: Sequence[Scan], request: ScanRequest) -> frozenset[str]:
    """The folded names of the columns that are text, but not in all their rows as first read.

    A timeline has none: one stray word must not turn all periods of a column into text.
    """
    if request.every is not None:
        return frozenset()
    spellings = merge_spellings(scan.spellings for scan in scans)
    codes = {name for name, spelling in spellings.items() if spelling.is_ambiguous}
    if not request.text:
        return frozenset(codes)
    kinds: dict[str, set[str]] = {}
    for scan in scans:
        for name, entry in _by_folded_name(scan):
            kinds.setdefault(name, set()).update(_kinds(entry))
    for name, found in kinds.items():
        quoted = name in spellings and spellings[name].quoted
        if "other" not in found and (
            found >= {"text", "numbers"} or (quoted and found != {"numbers"})
        ):
            codes.add(name)
    return frozenset(codes)


def has_numbers(scan: Scan, codes: frozenset[str]) -> bool:
    """Whether it holds some rows of these columns as numbers, or as missing ones."""
    for name, entry in _by_folded_name(scan):
        if name in codes and isinstance(entry, Numbers) and entry.present:
            return True
        if name in codes and isinstance(entry, Other) and _lacks_texts(entry):
            return True
    return any(scan.spellings[name].was_numbers for name in codes & scan.spellings.keys())


def was_recast(scan: Scan) -> bool:
    """Whether it holds as text what might be numbers again, were the other files gone."""
    return any(isinstance(entry, Other) and entry.recast for entry in scan.columns.values())


def _by_folded_name(scan: Scan) -> Iterator[tuple[str, Entry]]:
    """Columns that differ only in case, in one file, are left as they were read."""
    for name, entry in scan.columns.items():
        if (folded := name.casefold()) not in scan.twins:
            yield folded, entry


def _lacks_texts(entry: Other) -> bool:
    return entry.text is None and (entry.mixed or entry.mixes_families)


def _kinds(entry: Entry) -> set[str]:
    if isinstance(entry, Numbers):
        return {"numbers"} if entry.present else set()
    if entry.mixes_families:
        return {"numbers"}
    if not entry.is_text:
        return {"other"}
    return {"text", "numbers"} if entry.mixed or entry.recast else {"text"}
