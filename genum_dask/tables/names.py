"""Which columns a profile reports, and the spellings that count as each."""

from collections.abc import Sequence

from ..sources.filters import filter_columns
from ..values.columns import no_such_column
from .origin import Origin

Spellings = dict[str, list[str]]


def choose_columns(names: Sequence[str], origin: Origin) -> Spellings:
    """The columns to report, each with its spellings. Raises if one that was named is not there."""
    spellings = spellings_of(names, origin)
    by = [] if origin.request.by is None else [origin.request.by]
    for name in (*by, *filter_columns(origin.filters)):
        if name not in spellings:
            raise ValueError(no_such_column(name, list(names)))
    if origin.columns is None:
        return {min(group): group for group in spellings.values()}
    chosen: dict[str, str] = {}
    for wanted in origin.columns:
        found = names_under(wanted, names)
        if not found and origin.lenient:
            found = [name for name in names if names_under(wanted.casefold(), [name.casefold()])]
        elif not found:
            raise ValueError(no_such_column(wanted, list(names)))
        for name in found:
            chosen.setdefault(min(spellings[name]), name)
    return {name: spellings[name] for name in chosen.values()}


def names_under(wanted: str, names: Sequence[str]) -> list[str]:
    """The column of this name or, if there is none, the fields of such a struct."""
    if wanted in names:
        return [wanted]
    return [name for name in names if name.startswith(f"{wanted}.")]


def spellings_of(names: Sequence[str], origin: Origin) -> Spellings:
    """For each of the names, all that differ from it only in case, unless one file has two."""
    alike: dict[tuple[bool, str], list[str]] = {}
    for name in names:
        twin = name.casefold() in origin.twins
        alike.setdefault((twin, name if twin else name.casefold()), []).append(name)
    return {name: group for group in alike.values() for name in group}
