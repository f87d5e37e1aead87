"""Tells a CSV file's header from the titles above it and the rows below it."""

import functools
import itertools
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from ....values.arrow_text import to_array
from ....values.private import look_private
from ...csv_options import AmbiguousError
from .parsing import shape

_UNIT = re.compile(
    r"[(\[].*[)\]]|[%\u00b0$\u20ac\u00a3].{0,3}|[a-zA-Z\u00b5]{1,5}[23\u00b2\u00b3]?/\w{1,5}"
    r"|[kcmn\u00b5u]?(m[23\u00b2\u00b3]?|g|s|l|L|V|A|Wh?|J|N|mol)"
    r"|[hkM]?(Pa|Hz|W|Wh|B)|GB|m?bar|psi|dB|rpm"
    r"|pp[mb]|[CFKht]|min|sec|hr|lbs?|oz|ft|in|mi|mph|kph|deg\w*( \w+)?|USD|EUR|GBP|JPY|CHF|UTC|pcs"
    r"|(second|minute|hour|day|year|met(er|re)|unit|count|percent)s?"
    r"|(?i:[ymdhs]{2,4}[-/:.][-/:.ymdhs ]+)"
)


class Row(NamedTuple):
    fields: list[str]
    first_line: int
    last_line: int


def typed_columns(body: list[list[str]], size: int) -> dict[int, str]:
    """The columns that mostly hold numbers or dates, with their commonest shape."""
    typed = {}
    for column in range(size):
        shapes = Counter(shape(row[column]) for row in body if column < len(row))
        del shapes["missing"]
        if shapes.pop("word", 0) < shapes.total():
            typed[column] = shapes.most_common(1)[0][0]
    return typed


def find_header(rows: list[Row]) -> tuple[Row | None, int]:
    """The header, if there is one, and the index of the first row of data."""
    size = Counter(len(row.fields) for row in reversed(rows)).most_common(1)[0][0]
    body = [row.fields for row in rows[len(rows) // 2 :] if len(row.fields) == size][:30]
    typed = typed_columns(body, size)

    def shapes(fields: list[str]) -> list[tuple[str, str]]:
        """Those found and those expected, in the typed columns that have a value."""
        pairs = ((shape(fields[at]), usual) for at, usual in typed.items() if at < len(fields))
        return [pair for pair in pairs if pair[0] != "missing"]

    def is_data(fields: list[str]) -> bool:
        pairs = shapes(fields)
        alike = 2 * sum(found == usual for found, usual in pairs) > len(pairs)
        return len(fields) >= size and alike and all(found != "word" for found, _ in pairs)

    def fitness(row: Row) -> tuple[bool, bool, int]:
        filled = [field for field in row.fields if field]
        words = all(shape(field) in ("word", "missing") for field in filled)
        return size - 1 <= len(row.fields), words, len(filled)

    # Notes above the header can look like data, as "Exported,2024-01-31" does.
    start = next(
        (i for i, row in enumerate(rows[:10]) if size > 1 and fitness(row) == (True, True, size)), 0
    )
    wide = len(rows[0].fields) >= size and sum(map(bool, rows[0].fields)) >= max(size - 1, 2)
    if sum(is_data(row.fields) for row in rows[:start]) > 2 or (wide and size > 2):
        start = 0
    first = next((i for i in range(start, len(rows)) if is_data(rows[i].fields)), len(rows))
    above = rows[:first]
    if not above or (size > 2 and max(map(fitness, above))[2] == 1 and first < len(rows)):
        if _may_be_names(rows[first].fields, body, typed):
            raise _question(rows[first])
        return None, first
    # Of equally fit rows, the first after the last blank line. One column has only that to go by.
    gaps = [i for i in range(1, len(above)) if above[i].first_line > above[i - 1].last_line + 1]
    fits = [fitness(row) for row in above]
    equals = [i for i, fit in enumerate(fits) if fit == max(fits)]
    after_gap = [i for i in equals if typed and gaps and i >= gaps[-1]]
    index = (after_gap or equals)[0]
    if size > 2 and wide and not gaps and fits[0][2] >= fits[index][2]:
        index = 0
    if size == 1 and typed and not _is_spoilt_value(above[equals[-1]].fields[0]):
        titles = [i for i in equals[:-1] if " " in above[i].fields[0] or i + 1 in gaps]
        index = equals[-1] if titles == equals[:-1] else index
    pairs = shapes(rows[index].fields)
    alike = [at for at in typed if shape("".join(rows[index].fields[at : at + 1])) == typed[at]]
    # It may be a row such as 1,pending,7. And private values must not become names.
    if _has_private_value(tuple(rows[index].fields)) or (
        alike
        and 2 * len(alike) >= len(pairs)
        and not _may_be_names(rows[index].fields, body, alike)
    ):
        raise _question(rows[index])
    units = size > 1 and index + 2 == first < len(rows) and _is_units(rows[index + 1].fields, typed)
    return rows[index], index + 1 + units


@functools.lru_cache(1)  # The files of a lake mostly share their header.
def _has_private_value(fields: tuple[str, ...]) -> bool:
    return bool(look_private(to_array(fields)).any())


def _question(row: Row) -> AmbiguousError:
    return AmbiguousError(
        f"line {row.first_line} may be the header or a row of data. Say which with "
        f"header={row.first_line} or header=0 (--header)."
    )


def _is_spoilt_value(field: str) -> bool:
    return shape(field) != "word" or bool(re.search(r"\d[.,\uff0e]\d|\s\d+$|^[<>]", field))


def _is_units(fields: list[str], typed: dict[int, str]) -> bool:
    given = [fields[at] for at in typed if at < len(fields) and shape(fields[at]) != "missing"]
    return bool(given) and all(map(_UNIT.fullmatch, given))


def _may_be_names(fields: list[str], body: list[list[str]], typed: Iterable[int]) -> bool:
    """Whether numbers make a pattern, as years or 0, 1, 2 do, that the rows below do not."""

    def patterns(row: list[str]) -> set[str]:
        given = [row[at] for at in typed if row[at]]
        if not given or not all(re.fullmatch(r"-?\d*\.?\d+", field) for field in given):
            return set()
        numbers = list(map(float, given))
        steps = [round(b - a, 9) for a, b in itertools.pairwise(numbers)]
        whole, rising = "." not in "".join(given), bool(steps) and min(steps) > 0
        found = {
            "years": whole and all(1800 <= number <= 2100 for number in numbers),
            "counted": whole
            and rising
            and "word" not in map(shape, row)
            and numbers == list(range(len(numbers))),
            "evenly spaced": rising and len(steps) > 1 and len(set(steps)) == 1,
            "rising": rising and len(steps) > 3,
            "whole": whole and rising,
        }
        return {name for name, holds in found.items() if holds}

    others = [row for row in body if row is not fields]
    odd = patterns(fields).difference(*map(patterns, others))
    fractions = all("." in row[at] for row in others for at in typed if shape(row[at]) != "missing")
    return bool(odd - {"whole"} or (odd and others and fractions))
