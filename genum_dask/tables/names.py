"""Which columns a profile reports, and the names in other cases that count as each."""

import itertools
from collections.abc import Sequence

from ..sources.filters import filter_columns
from ..sources.read_request import is_among, parts_of
from ..values.columns import no_such_column
from .origin import Origin

# This maps each column's name to that name in all the cases in which files have it.
Cases = dict[str, list[str]]


def choose_columns(names: Sequence[str], origin: Origin) -> Cases:
    """The columns to report. Raises if one that was named is not there."""
    cases = cases_of(names, origin)
    by = by_columns(names, origin)
    for name in (*by, *filter_columns(origin.filters)):
        if name not in cases:
            raise ValueError(no_such_column(name, list(names)))
    kept = {name: group for name, group in cases.items() if not is_among(name, origin.omit)}
    if origin.columns is None:
        return {min(group): group for group in kept.values()}
    chosen: dict[str, str] = {}
    listed = [by if name == origin.request.by else [name] for name in origin.columns]
    for wanted in itertools.chain(*listed):
        found = names_under(wanted, names)
        if not found and origin.lenient:
            found = [name for name in names if names_under(wanted.casefold(), [name.casefold()])]
        elif not found:
            raise ValueError(no_such_column(wanted, list(names)))
        for name in found:
            chosen.setdefault(min(cases[name]), name)
    return {name: cases[name] for name in chosen.values() if name in kept}


def check_privacy_names(asked: Origin, names: Sequence[str]) -> None:
    """A misspelt name in `omit` would give away the column that it was meant for."""
    for option, given in {"omit": asked.omit, "reveal": asked.reveal or ()}.items():
        for wanted in () if asked.lenient else given:
            if not any(is_among(name, [wanted]) for name in names):
                raise ValueError(
                    f"Cannot {option} {wanted!r}. {no_such_column(wanted, list(names))}"
                )


def by_columns(names: Sequence[str], origin: Origin) -> list[str]:
    """A timeline's `by` may list the parts of a date, unless a column has that very name."""
    by = origin.request.by
    if by is None:
        return []
    return [by] if by in names or origin.request.every is None else parts_of(by)


def names_under(wanted: str, names: Sequence[str]) -> list[str]:
    """The column of this name or, if there is none, the fields of such a struct."""
    if wanted in names:
        return [wanted]
    return [name for name in names if name.startswith(f"{wanted}.")]


def cases_of(names: Sequence[str], origin: Origin) -> Cases:
    """For each of the names, all that differ from it only in case, unless one file has two."""
    alike: dict[tuple[bool, str], list[str]] = {}
    for name in names:
        twin = name.casefold() in origin.twins
        alike.setdefault((twin, name if twin else name.casefold()), []).append(name)
    return {name: group for group in alike.values() for name in group}
