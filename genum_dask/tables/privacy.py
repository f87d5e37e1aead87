"""Chooses the private columns, for the whole table, before anything of it is shown or written."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from ..count.numbers_as_text import are_long_numbers, count_as_text, spell_numbers
from ..count.text import NO_TEXT, TextCounts, counts_of, merge_text, rows_of, shapes_of
from ..kernels.jit import Mask
from ..sources.filters import Condition
from ..sources.read_request import is_among
from ..values.codes import merge_spellings
from ..values.private import (
    CODE,
    DISTINCT,
    LEAST_CODE,
    NAME,
    PATTERN,
    are_common,
    are_dates,
    are_fillers,
    are_private_codes,
    has_private_name,
    look_private,
    may_be_placeholders,
)
from ..values.reasons import RefusedError
from ..values.text import spelt_kinds, to_strings
from .census import Census, census_of, merge_censuses
from .deferred import make_all
from .entries import MERGED_AT_ONCE, Entry, Numbers, Other, merge_by_sort
from .groups import Key, one_type
from .names import by_columns, cases_of
from .origin import Origin, PrivateColumn, Segment
from .periods import LENGTHS
from .scan import Scan
from .traits import NO_TRAIT, Trait, united
from .withholding import withheld_scan

WITHHELD = "(private)"  # This stands for a filter's value.

_LEAST_DISTINCT = 20  # Fewer values are the categories of a small table.
# A stray address leaves a column public. So many do not, and nor does over this share of its values
# or rows: a column that held another's addresses for one night must not give them away.
_MANY_SUSPECTS, _SUSPECT_SHARE = 20, 0.25
# Whether numbers are codes shows in so many of them, from each of so many parts of the column.
_SAMPLED_VALUES, _SAMPLED_PARTS = 200, 8

Names = Sequence[str]  # These are the spellings of one column's name.


class PrivateValueError(RefusedError):
    """An option would put values of a private column into the profile."""


def choose_private(segments: Sequence[Segment], origin: Origin, is_whole: bool = True) -> Origin:
    """The origin with the columns that are private now. Those that were stay so.

    Unless these are all the rows, even a few values that mostly differ make a column private.
    """
    scans = [segment.scan for segment in segments]
    origin = origin._replace(
        twins=frozenset().union(*(scan.twins for scan in scans)),
        spellings=merge_spellings(scan.spellings for scan in scans),
    )
    if has_private_keys(scans, origin, is_whole):
        raise PrivateValueError(
            f"Column {origin.request.by!r} is private, and by (--by) would name each group after "
            f"one of its values. To allow that, pass reveal=[{origin.request.by!r}] (--reveal)."
        )
    names = list(united(scan.traits() for scan in scans))
    private, keys = dict(origin.private), by_columns(names, origin)
    _fetch([segment for segment in segments if segment.censuses is None], origin)
    for alike in dict.fromkeys(map(tuple, cases_of(names, origin).values())):
        if is_among(alike[0], keys):
            continue
        known = [private[name].reason for name in alike if name in private]
        if reason := max(known, default="") or _reason(alike, segments, origin, is_whole):
            kept = () if origin.reveals(alike[0]) else _placeholders(alike, segments, origin)
            private |= dict.fromkeys(alike, PrivateColumn(reason, kept))
    return origin._replace(private=private)


def protected(segment: Segment, origin: Origin) -> Segment:
    """As it may be stored. If it is so already, it is given back unread."""
    traits, censuses = segment.scan.traits(), segment.censuses
    names = list(filter(origin.withholds, traits))
    if censuses is None:
        names += [name for name in traits if traits[name] & (Trait.TEXT | Trait.PRIVATE)]
    elif all(_is_protected(censuses.get(name), origin.private[name]) for name in names):
        return segment
    segment, taken = segment._replace(scan=withheld_scan(segment.scan, origin)), {}
    for name in dict.fromkeys(names):
        reason = origin.private[name].reason if origin.withholds(name) else ""
        taken[name] = census_of(_text(_entries([name], [segment], origin)), reason)
    return segment._replace(censuses={**(censuses or {}), **taken})


def lacks_values(segment: Segment, origin: Origin) -> bool:
    """Whether it withholds a column that is revealed now, or is not private after all."""
    traits = segment.scan.traits()
    return any(Trait.PRIVATE in traits[name] and not origin.withholds(name) for name in traits)


def has_private_keys(scans: Sequence[Scan], origin: Origin, is_whole: bool = True) -> bool:
    """Dates are never private as keys, and nor are the periods that times are cut into."""
    by, every = origin.request.by, origin.request.every
    if by is None or every in LENGTHS or origin.reveals(by):
        return False
    rows = Counter[Key]()
    for scan in scans:
        rows.update({key: group.rows for key, group in scan.groups.items() if key is not None})
    keys = one_type(rows, any(scan.spelt_keys for scan in scans)).values()
    text = TextCounts(_spelt(list(keys)), np.array(list(rows.values()), np.int64))
    is_typed = any(Trait.NUMBERS in scan.traits().get(by, NO_TRAIT) for scan in scans)
    if is_typed or not all(isinstance(key, str) for key in keys):
        return are_private_codes(_sample(text.values), by)
    if "dates" in spelt_kinds(text.values):
        return False
    return bool(_plain_reason(by, text)) or _mostly_differ(census_of(text), is_whole)


def without_private_filters(origin: Origin) -> Origin:
    """A profile whose filters have lost a value cannot be updated."""
    filters = tuple(tuple(_withheld_condition(c, origin) for c in own) for own in origin.filters)
    return origin if filters == origin.filters else origin._replace(filters=filters, files=None)


def check_filters_can_be_stored(origin: Origin) -> None:
    for conditions in without_private_filters(origin).filters:
        for name, _, value in conditions:
            if value in (WITHHELD, (WITHHELD,)):
                raise PrivateValueError(
                    f"An update stores its filters, and that on {name!r} has a private value. "
                    f"Filter on another column, or pass reveal=[{name!r}] (--reveal)."
                )


def _reason(alike: Names, segments: Sequence[Segment], origin: Origin, is_whole: bool) -> str:
    """The rows that no earlier choice has seen are examined, and the others have their census."""
    entries = _entries(alike, [each for each in segments if each.censuses is None], origin)
    if are_private_codes(_sampled_numbers(entries), alike[0]):
        return CODE
    others = [entry for entry in entries if isinstance(entry, Other) and entry.reason.is_text]
    censuses = [c[name] for s in segments if (c := s.censuses) for name in alike if name in c]
    if not others and not censuses:
        return ""
    text = _text([other for other in others if not other.private])
    found = {_plain_reason(alike[0], text), *(census.reason for census in censuses)}
    if reason := max(found - {DISTINCT}):
        return reason
    parts = text, _text([other for other in others if other.private])
    censuses += [census_of(part) for part in parts if rows_of(part)]
    if not censuses:
        return ""
    total = merge_censuses(censuses)
    if any(s.scan.traits().get(name, NO_TRAIT) & Trait.NUMBERS for s in segments for name in alike):
        # One stray word makes a period of numbers text, and that does not speak for the others.
        total = total._replace(present=sum(segment.scan.rows for segment in segments))
    return DISTINCT if _mostly_differ(total, is_whole) else ""


def _plain_reason(name: str, text: TextCounts) -> str:
    """One that shows in the name, or in some of the values."""
    if has_private_name(name):
        return NAME
    if are_private_codes(_sample(text.values), name):
        return CODE
    suspects = look_private(text.values, name)
    suspects[suspects] = ~are_fillers(text.values.filter(suspects))
    is_private = _are_many(suspects, text)
    if text.rest and not is_private:  # A sketch may list no value, but most shapes match too.
        shapes = shapes_of(text)
        is_private = _are_many(look_private(shapes.values, name), shapes)
    return PATTERN if is_private else ""


def _are_many(suspects: Mask, text: TextCounts) -> bool:
    values, rows = int(suspects.sum()), int(text.counts[suspects].sum())
    shares = values / max(len(suspects), 1), rows / max(rows_of(text), 1)
    return values >= _MANY_SUSPECTS or max(shares) > _SUSPECT_SHARE


def _mostly_differ(census: Census, is_whole: bool) -> bool:
    distinct = census.distinct
    return 2 * distinct > census.present and (distinct >= _LEAST_DISTINCT or not is_whole)


def _placeholders(alike: Names, segments: Sequence[Segment], origin: Origin) -> tuple[str, ...]:
    """They must be common in the whole column. In one group, one person's value may be."""
    censuses, unread = list[Census](), []
    for segment in segments:
        own = [(segment.censuses or {}).get(n) for n in alike if n in segment.scan.traits()]
        if all(census and census.reason for census in own):
            censuses += filter(None, own)
        else:
            unread.append(segment)
    _fetch(unread, origin)
    entries = [e for e in _entries(alike, unread, origin) if isinstance(e, Numbers) or e.text]
    texts = [_text_of(entry) for entry in merge_by_sort(entries)]
    candidates = {value for census in censuses for value in census.placeholders}
    for text in texts:
        candidates.update(to_strings(text.values.filter(100 * text.counts >= rows_of(text))))
    values = sorted(candidates)
    counts = [[census.placeholders.get(value, 0) for value in values] for census in censuses]
    counts += [counts_of(text, values) for text in texts]
    rows = sum(census.present for census in censuses) + sum(map(rows_of, texts))
    totals = np.array(counts, np.int64).reshape(len(counts), len(values)).sum(axis=0)
    common = _spelt(values).filter(are_common(totals, rows))
    return tuple(common.filter(may_be_placeholders(common, alike[0])).to_pylist())


def _is_protected(census: Census | None, column: PrivateColumn) -> bool:
    if census is None or not census.reason:
        return False
    return bool(are_fillers(_spelt([*census.placeholders.keys() - column.placeholders])).all())


def _withheld_condition(condition: Condition, origin: Origin) -> Condition:
    name, operator, value = condition
    if operator not in ("==", "!=", "in", "not in") or origin.reveals(name):
        return condition
    values = _spelt([v for v in (value if isinstance(value, tuple) else [value]) if v is not None])
    values = values.filter(~are_fillers(values) & ~are_dates(values))
    is_private = has_private_name(name) or is_among(name, origin.private)
    if len(values) and (
        is_private or look_private(values, name).any() or are_private_codes(values, name)
    ):
        return condition._replace(value=(WITHHELD,) if isinstance(value, tuple) else WITHHELD)
    return condition


def _parts(segments: Sequence[Segment], origin: Origin) -> list[Scan]:
    """Together they have each row once."""
    if origin.request.every is None:
        return [segment.scan for segment in segments]
    return [period for segment in segments for period in segment.scan.groups.values()]


def _fetch(segments: Sequence[Segment], origin: Origin) -> None:
    make_all(part.columns for part in _parts(segments, origin))


def _entries(alike: Names, segments: Sequence[Segment], origin: Origin) -> list[Entry]:
    parts = (part.columns for part in _parts(segments, origin))
    return [columns[name] for columns in parts for name in alike if name in columns]


def _text(entries: Sequence[Entry]) -> TextCounts:
    """Merged a few at a time, so that the values of all the periods are never in one table."""
    total = NO_TEXT
    texts = [entry.text for entry in entries if isinstance(entry, Other) and entry.text]
    for start in range(0, len(texts), MERGED_AT_ONCE):
        total = merge_text([total, *texts[start : start + MERGED_AT_ONCE]])
    return total


def _text_of(entry: Entry) -> TextCounts:
    if isinstance(entry, Numbers):
        return count_as_text(entry.counts, entry.sketch) if entry.present else NO_TEXT
    return entry.text or NO_TEXT


def _sampled_numbers(entries: Sequence[Entry]) -> pa.Array:
    """Distinct ones, as text. The least value of a summary's cell is a value of the column."""
    parts = [e for e in entries if isinstance(e, Numbers) and _may_be_long(e)]
    samples = [_spelt([])]
    for part in parts[:: len(parts) // _SAMPLED_PARTS + 1]:
        if are_long_numbers(summary := part.counts):
            low = summary.cells()[0]
            samples.append(spell_numbers(low[:: len(low) // _SAMPLED_VALUES + 1], part.type))
    return pa.concat_arrays(samples).unique()


def _may_be_long(numbers: Numbers) -> bool:
    """The mean tells that a large summary need not be unpacked."""
    is_large = numbers.sketch is None or 100 * numbers.sketch.total >= LEAST_CODE * numbers.present
    return bool(numbers.present) and numbers.type.family == "float" and is_large


def _sample(values: pa.Array) -> pa.Array:
    """The same for any order of the values."""
    return values.sort()[:: len(values) // _SAMPLED_VALUES + 1]


def _spelt(values: Sequence[object]) -> pa.Array:
    return pa.array([str(value).encode(errors="replace") for value in values], pa.large_string())
