"""Where the first reading counted rows so that they do not merge with those read now."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..kernels.jit import Floats
from ..values.codes import Spelling
from ..values.reasons import Cause, Reason
from .codes import has_numbers
from .entries import Numbers, Other, merge_many
from .origin import FIRST_READING, Origin, Segment
from .scan import Scan, collect

# These words occur in the types of UUID, JSON and ENUM columns.
_NOW_TEXT = ("binary", "extension<", "decimal")
# Numbers of so many digits are months and days, which are surely padded throughout.
_PADDED_DATE_PART = 2


def is_first_reading(segment: Segment) -> bool:
    """Reading 1 noted no spellings and no columns that a log lacks, and used no name mapping."""
    return segment.reading == FIRST_READING


def clash(segments: Sequence[Segment], origin: Origin, codes: frozenset[str]) -> str | None:
    """What that release did that would not merge with the rows that were just read."""
    if not any(map(is_first_reading, segments)):
        return None
    old = [_with_totals(segment.scan) for segment in segments if is_first_reading(segment)]
    new = [_with_totals(segment.scan) for segment in segments if not is_first_reading(segment)]
    for scan, later in itertools.product(old, new):
        for name in scan.columns:
            if flaw := _flaw(scan, later, name, codes) or _filter_flaw(scan, name, origin):
                return flaw
    return None


def _with_totals(scan: Scan) -> Scan:
    if scan.columns:
        return scan
    parts = collect(period.columns for period in scan.groups.values())
    return replace(scan, columns={name: merge_many(own) for name, own in parts.items()})


def _flaw(old: Scan, new: Scan, name: str, codes: frozenset[str]) -> str | None:
    entry, later = old.columns[name], new.columns.get(name)
    if name.casefold() in codes and has_numbers(old.select([name]), codes):
        return f"read the codes in {name!r} as numbers"
    spelling = new.spellings.get(name.casefold(), Spelling())
    if isinstance(entry, Numbers) and spelling.padded > _PADDED_DATE_PART and entry.counts.n:
        shortest = len(str(int(max(entry.counts.extremes()[0], 0))))
        if shortest < spelling.padded:
            return f"did not note whether the numbers in {name!r} had leading zeros"
    if not isinstance(later, Other) or later.text is None:
        return None
    if isinstance(entry, Other) and _is_now_text(entry.reason):
        return f"did not read {name!r} as text"
    has_gaps = entry.present is not None and entry.present < old.rows
    if has_gaps and spelling.kept:
        return f"took quoted words such as 'NA' in {name!r} for missing"
    return None


def _is_now_text(reason: Reason) -> bool:
    return reason.cause == Cause.TYPE and any(word in reason.details[0] for word in _NOW_TEXT)


def _filter_flaw(old: Scan, name: str, origin: Origin) -> str | None:
    entry = old.columns[name]
    for column, _, value in itertools.chain(*origin.filters):
        if column.casefold() != name.casefold() or not isinstance(entry, Numbers):
            continue
        values = entry.counts.cells()[0]
        limits = np.array([_number(item) for item in np.atleast_1d(value).tolist()])
        if values.dtype.kind == "f" and _are_float32(values) and not _are_float32(limits):
            return f"compared the float32 values of {name!r} with a filter's float64"
    return None


def _number(item: object) -> float:
    try:
        return float(str(item))
    except ValueError:
        return 0.0


def _are_float32(values: Floats) -> bool:
    with np.errstate(over="ignore"):
        return bool((values.astype(np.float32) == values).all())
