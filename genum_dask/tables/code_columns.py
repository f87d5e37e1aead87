"""Columns of codes that parts of a table gave as numbers. Those parts are read again as text."""

from collections.abc import Iterator, Sequence

from ..values.codes import merge_spellings
from .scan import Scan, ScanRequest
from .traits import NO_TRAIT, Trait

_BINNABLE = Trait.NUMBERS | Trait.MIXED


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
    united: dict[str, Trait] = {}
    for scan in scans:
        for name, traits in _by_folded_name(scan):
            united[name] = united.get(name, NO_TRAIT) | traits
    for name, traits in united.items():
        has_text, looks_typed = Trait.TEXT in traits, bool(traits & (_BINNABLE | Trait.RECAST))
        quoted = name in spellings and spellings[name].quoted
        if Trait.OTHER_TYPE in traits:
            continue
        if (has_text and looks_typed) or (quoted and (has_text or not looks_typed)):
            codes.add(name)
    return frozenset(codes)


def has_numbers(scan: Scan, codes: frozenset[str]) -> bool:
    """Whether it holds some rows of these columns as numbers, or as missing ones."""
    if any(name in codes and traits & _BINNABLE for name, traits in _by_folded_name(scan)):
        return True
    return any(scan.spellings[name].was_numbers for name in codes & scan.spellings.keys())


def was_recast(scan: Scan) -> bool:
    """Whether it holds as text what might be numbers again, were the other files gone."""
    return any(Trait.RECAST in traits for traits in scan.traits().values())


def _by_folded_name(scan: Scan) -> Iterator[tuple[str, Trait]]:
    """Columns that differ only in case, in one file, are left as they were read."""
    for name, traits in scan.traits().items():
        if (folded := name.casefold()) not in scan.twins:
            yield folded, traits
