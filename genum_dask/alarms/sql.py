"""Names and values as SQL. Literals mean the same in DuckDB and Spark, and cannot end a quote."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..values.shape_names import FIRST_TOKENS, MORE, REPLACEMENTS
from ..values.types import ColumnType, Number

_PLAIN = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
# DuckDB or Spark does not take these for a column's name, unless they are quoted.
_KEYWORDS = """
    all analyse analyze and anti any array as asc asof asymmetric at authorization binary both by
    case cast check collate collation column concurrently constraint create cross current_catalog
    current_database current_date current_path current_schema current_time current_timestamp
    current_user default deferrable desc describe distinct do else end except false fetch for
    foreign freeze from full glob grant group having ilike in initially inner intersect interval
    into is isnull join lambda lateral leading left like limit localtime localtimestamp natural not
    notnull null offset on only or order outer overlaps pivot pivot_longer pivot_wider placing
    positional primary qualify references returning right select semi session_user show similar some
    summarize symmetric table tablesample then to trailing true union unique unpack unpivot user
    using variadic verbose when where window with
"""
_RESERVED = frozenset(_KEYWORDS.split())


class SqlDialect(NamedTuple):
    quote: str  # of a name
    zoned_type: str  # Text with an offset keeps its instant when it is cast to this.
    replace_all: str  # This last argument makes `regexp_replace` replace every match.

    def name(self, path: Sequence[str]) -> str:
        """`path` leads through structs to a column. A plain name needs no quotes."""
        return ".".join(part if is_plain(part) else self._quoted(part) for part in path)

    def has_shape(self, column: str, shapes: Sequence[str]) -> str:
        """`shapes` are literals."""
        for pattern, replacement in REPLACEMENTS:
            column = f"regexp_replace({column}, {text(pattern)}, '{replacement}'{self.replace_all})"
        shape = f"regexp_extract({column}, {text(FIRST_TOKENS)}, 0)"
        return among(shape, [own.replace(MORE, "") for own in shapes])

    def _quoted(self, name: str) -> str:
        return self.quote + name.replace(self.quote, 2 * self.quote) + self.quote


DUCKDB, SPARK = SqlDialect('"', "TIMESTAMPTZ", ", 'g'"), SqlDialect("`", "TIMESTAMP", "")


def is_plain(name: str) -> bool:
    return bool(_PLAIN.fullmatch(name)) and name.lower() not in _RESERVED


def text(value: str) -> str:
    """What an engine could take for more than a character is spelt out: Spark expands ``${``."""
    parts = re.split(r"([\x00-\x1f\x7f-\x9f\\']|\$(?=\{))", value)
    spelt = [f"chr({ord(part)})" if index % 2 else f"'{part}'" for index, part in enumerate(parts)]
    return spelt[0] if len(spelt) == 1 else f"({' || '.join(spelt)})"


def literal(value: Number, column_type: ColumnType) -> str:
    kind, unit, zone = column_type
    if kind == "bool":
        return "TRUE" if value else "FALSE"
    if unit is None:  # With an exponent, a number is a float and not a decimal.
        return repr(value) if isinstance(value, int) or "e" in repr(value) else f"{value!r}e0"
    if kind == "duration":
        return f"INTERVAL '{int(value) * column_type.tick // 1000} microseconds'"
    if kind == "time":
        return f"TIME '{column_type.scalar(value)}'"
    instant = str(np.datetime64(int(value), unit)).replace("T", " ")  # type: ignore[call-overload]
    if zone:
        return f"'{instant}+00:00'"  # Bare text takes the column's type, and so its precision.
    return f"'{instant}'" if unit == "ns" and value % 1000 else f"{kind.upper()} '{instant}'"


def among(column: str, literals: Sequence[str]) -> str:
    if len(literals) == 1:
        return f"{column} = {literals[0]}"
    return f"{column} IN ({', '.join(literals)})"


def any_of(conditions: Sequence[str]) -> str:
    conditions = list(dict.fromkeys(conditions))
    return (
        conditions[0] if len(conditions) == 1 else f"({' OR '.join(f'({c})' for c in conditions)})"
    )
