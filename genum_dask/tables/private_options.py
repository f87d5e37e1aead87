"""The options that would put private values into a profile: the keys of `by`, and filters."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..count.text_counts import TextCounts
from ..sources.filters import Condition
from ..sources.read_request import is_among
from ..values.arrow_text import spelt_kinds, to_array
from ..values.private import (
    are_dates,
    are_fillers,
    are_private_codes,
    has_private_name,
    look_private,
)
from .groups import Key, one_type
from .origin import Origin
from .periods import LENGTHS
from .privacy_rule import mostly_differ, reason_in_text, sample_of
from .scan import Scan
from .traits import NO_TRAIT, Trait

_WITHHELD = "(private)"  # This stands for a filter's value.


def check_keys(scans: Sequence[Scan], origin: Origin, is_whole: bool) -> None:
    if has_private_keys(scans, origin, is_whole):
        raise ValueError(
            f"Column {origin.request.by!r} is private, and by (--by) would name each group after "
            f"one of its values. To allow that, pass reveal=[{origin.request.by!r}] (--reveal)."
        )


def has_private_keys(scans: Sequence[Scan], origin: Origin, is_whole: bool = True) -> bool:
    """Dates are never private as keys, and nor are the periods that times are cut into."""
    by, every = origin.request.by, origin.request.every
    if by is None or every in LENGTHS or origin.reveals(by):
        return False
    rows = Counter[Key]()
    for scan in scans:
        rows.update({key: group.rows for key, group in scan.groups.items() if key is not None})
    keys = one_type(rows, any(scan.spelt_keys for scan in scans)).values()
    text = TextCounts(to_array(keys), np.array(list(rows.values()), np.int64))
    is_typed = any(Trait.NUMBERS in scan.traits().get(by, NO_TRAIT) for scan in scans)
    if is_typed or not all(isinstance(key, str) for key in keys):
        return are_private_codes(sample_of(text.values), by)
    if "dates" in spelt_kinds(text.values):
        return False
    return bool(reason_in_text(by, text)) or mostly_differ(len(rows), rows.total(), is_whole)


def without_private_filters(origin: Origin) -> Origin:
    """A profile whose filters have lost a value cannot be updated."""
    filters = tuple(tuple(_withheld(each, origin) for each in own) for own in origin.filters)
    return origin if filters == origin.filters else origin._replace(filters=filters, files=None)


def check_filters_can_be_stored(origin: Origin) -> None:
    for conditions in without_private_filters(origin).filters:
        for name, _, value in conditions:
            if value in (_WITHHELD, (_WITHHELD,)):
                raise ValueError(
                    f"An update stores its filters, and that on {name!r} has a private value. "
                    f"Filter on another column, or pass reveal=[{name!r}] (--reveal)."
                )


def _withheld(condition: Condition, origin: Origin) -> Condition:
    name, operator, value = condition
    if operator not in ("==", "!=", "in", "not in") or origin.reveals(name):
        return condition
    items = value if isinstance(value, tuple) else [value]
    values = to_array(item for item in items if item is not None)
    values = values.filter(~are_fillers(values))
    is_named = has_private_name(name) or is_among(name, origin.private)
    is_private = is_named or look_private(values, name).any() or are_private_codes(values, name)
    if not is_private or are_dates(values).all():
        return condition
    return condition._replace(value=(_WITHHELD,) if isinstance(value, tuple) else _WITHHELD)
