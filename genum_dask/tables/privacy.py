"""Chooses the private columns, for the whole table, before anything of it is shown or written.

The rows that no earlier choice has seen are examined. The others have a census, and stay unread.
"""

from collections.abc import Sequence

from ..count.text_counts import NO_TEXT, TextCounts, merge_text, rows_of
from ..sources.read_request import is_among
from ..values.arrow_text import to_array
from ..values.codes import Spelling, merge_spellings
from ..values.private import DISTINCT, PATTERN, are_fillers
from . import privacy_rule
from .census import Census, census_of, merge_censuses
from .entries import MERGED_AT_ONCE, Entry, Numbers, Unbinned
from .lazy import make_all
from .names import by_columns, cases_of
from .origin import Origin, PrivateColumn, Segment
from .private_options import check_keys
from .scan import Scan
from .traits import NO_TRAIT, Trait, united
from .withholding import withheld_scan

Names = Sequence[str]  # the spellings of one column's name


def choose_private(segments: Sequence[Segment], origin: Origin, is_whole: bool = True) -> Origin:
    """The origin with the columns that are private now. Those that were stay so."""
    scans = [segment.scan for segment in segments]
    origin = origin._replace(
        twins=frozenset().union(*(scan.twins for scan in scans)),
        spellings=merge_spellings(scan.spellings for scan in scans),
    )
    check_keys(scans, origin, is_whole)
    names = list(united(scan.traits() for scan in scans))
    keys, examiner = by_columns(names, origin), _PrivacyClassifier(segments, origin, is_whole)
    reasons = {
        alike: _known_reason(alike, origin) or examiner.reason(alike)
        for alike in dict.fromkeys(map(tuple, cases_of(names, origin).values()))
        if not is_among(alike[0], keys)
    }
    sources = [
        alike for alike, reason in reasons.items() if reason and not origin.reveals(alike[0])
    ]
    private = dict(origin.private)
    for alike, reason in reasons.items():
        if reason or examiner.holds_values_of(sources, alike):
            kept = () if origin.reveals(alike[0]) else examiner.placeholders(alike)
            private |= dict.fromkeys(alike, PrivateColumn(reason or PATTERN, kept))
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
    parts = _parts([segment], origin)
    for name in dict.fromkeys(names):
        reason = origin.private[name].reason if origin.withholds(name) else ""
        taken[name] = census_of(_merged(_texts(_entries([name], parts))), reason)
    return segment._replace(censuses={**(censuses or {}), **taken})


def has_wanted_values(origin: Origin, segment: Segment) -> bool:
    """False if it withholds a column that is revealed now, or is not private after all."""
    traits = segment.scan.traits()
    return all(origin.withholds(name) for name in traits if Trait.PRIVATE in traits[name])


class _PrivacyClassifier:
    def __init__(self, segments: Sequence[Segment], origin: Origin, is_whole: bool) -> None:
        self.segments, self.origin, self.is_whole = segments, origin, is_whole
        self.unseen = _parts([each for each in segments if each.censuses is None], origin)
        self.traits = united(segment.scan.traits() for segment in segments)
        self.new_values: dict[Names, list[TextCounts]] = {}

    def reason(self, alike: Names) -> str:
        """Empty if the column's own rows give none."""
        entries, past = _entries(alike, self.unseen), self._censuses(alike)
        numbers = [entry for entry in entries if isinstance(entry, Numbers)]
        if self.origin.spellings.get(alike[0].casefold(), Spelling()).phones:
            return PATTERN
        if reason := privacy_rule.reason_in_numbers(alike[0], numbers):
            return reason
        others = [
            entry for entry in entries if isinstance(entry, Unbinned) and entry.reason.is_text
        ]
        if not others and not past:
            return ""
        parts = _texts([other for other in others if not other.private])
        text, withheld = _merged(parts), _merged(_texts([o for o in others if o.private]))
        found = {privacy_rule.reason_in_text(alike[0], text), *(each.reason for each in past)}
        found.update(other.private for other in others)
        if reason := max(found - {DISTINCT}):
            return reason
        if self._mostly_differ(
            alike, [*past, *(census_of(t) for t in (text, withheld) if rows_of(t))]
        ):
            return DISTINCT
        if self.origin.request.every is not None:
            self.new_values[alike] = privacy_rule.new_values(parts, text, past)
        return ""

    def holds_values_of(self, sources: Sequence[Names], alike: Names) -> bool:
        """Whether a period has the values of a private column, as when the two were swapped."""
        found = self.new_values.get(alike)
        parts = _parts(self.segments, self.origin) if found and sources else []
        models = [_merged(_texts(_entries(source, parts))) for source in sources if parts]
        return any(privacy_rule.resemble(new, model) for new in found or () for model in models)

    def placeholders(self, alike: Names) -> tuple[str, ...]:
        past, unread = list[Census](), []
        for segment in self.segments:
            own = [(segment.censuses or {}).get(n) for n in alike if n in segment.scan.traits()]
            if all(census and census.reason for census in own):
                past += filter(None, own)
            else:
                unread.append(segment)
        entries = _entries(alike, _parts(unread, self.origin))
        return privacy_rule.placeholders(alike[0], entries, past)

    def _censuses(self, alike: Names) -> list[Census]:
        known = (segment.censuses or {} for segment in self.segments)
        return [censuses[name] for censuses in known for name in alike if name in censuses]

    def _mostly_differ(self, alike: Names, censuses: list[Census]) -> bool:
        """One stray word makes a period of numbers text, which does not speak for the others."""
        if not censuses:
            return False
        total = merge_censuses(censuses)
        has_numbers = any(Trait.NUMBERS in self.traits.get(name, NO_TRAIT) for name in alike)
        rows = sum(each.scan.rows for each in self.segments) if has_numbers else total.present
        return privacy_rule.mostly_differ(total.distinct, rows, self.is_whole)


def _known_reason(alike: Names, origin: Origin) -> str:
    return next((origin.private[name].reason for name in alike if name in origin.private), "")


def _is_protected(census: Census | None, column: PrivateColumn) -> bool:
    if census is None or not census.reason:
        return False
    return bool(are_fillers(to_array(census.placeholders.keys() - column.placeholders)).all())


def _parts(segments: Sequence[Segment], origin: Origin) -> list[Scan]:
    """Together they have each row once. Those that are stored are read now."""
    parts = [segment.scan for segment in segments]
    if origin.request.every is not None:
        parts = [period for scan in parts for period in scan.groups.values()]
    make_all(part.columns for part in parts)
    return parts


def _entries(alike: Names, parts: Sequence[Scan]) -> list[Entry]:
    return [part.columns[name] for part in parts for name in alike if name in part.columns]


def _texts(entries: Sequence[Entry]) -> list[TextCounts]:
    return [entry.text for entry in entries if isinstance(entry, Unbinned) and entry.text]


def _merged(texts: Sequence[TextCounts]) -> TextCounts:
    """A few at a time, so that the values of all the periods are never in one table."""
    total = NO_TEXT
    for start in range(0, len(texts), MERGED_AT_ONCE):
        total = merge_text([total, *texts[start : start + MERGED_AT_ONCE]])
    return total
