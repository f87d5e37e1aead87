"""Numbers, dates and booleans as people spell them, read from a column of text."""

import datetime
import re
from collections.abc import Callable, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from ....values.codes import needs_all_digits, spelling_of_digits
from ....values.reasons import HOLDS_TEXT, Cause, Reason
from ...csv_options import AmbiguousError, Conventions

MISSING = (
    *("", "NA", "N/A", "n/a", "na", "#N/A", "<NA>", "NULL", "null", "Null", "None", "none"),
    *("NaN", "nan", "NaT", "-", "--", "\u2013", "\u2014", "?", ".", "#DIV/0!"),
    *("\\N", "\\\\N"),  # An unload that escapes its backslashes doubles this one too.
)
_TRUE, _FALSE = ["true", "yes", "wahr", "vrai"], ["false", "no", "falsch", "faux"]
_QUOTED = 40  # A reason quotes this many characters of a value, which fit on a line.
_PROBE = 50  # So many values can rule a type out before the whole column is tried.
_ADDRESS = r"^((25[0-5]|2[0-4]\d|1?\d?\d)\.){3}(25[0-5]|2[0-4]\d|1?\d?\d)$"
# Where they are written first, these signs go with a decimal point.
_POINT_CURRENCY = "^[-(]?[$\u00a3\u00a5\u20b9]"
# This is a quick test, which passes all that may be a number.
_MAY_BE_NUMBER = re.compile(r"(?i)[^a-z\d]*(\d[^a-df-z]*|inf(inity)?[^a-z]*)")
_ENDLESS = ["infinity", "-infinity"]
_SPACES = "[ \u00a0\u202f\u2009'\u2019]"
_CURRENCY = "[$\u20ac\u00a3\u00a5\u20b9]"
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r"\s*(?P<half>[ap]m)?\s*(?P<zone>z|utc|gmt|[+-]\d\d:?(?:\d\d)?)?"
)
_TIME = re.compile(_CLOCK, re.IGNORECASE)
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?P<mark>[-/ ]|\. ?)(?P<b>\d\d?|[a-z]{3,9})"
    r"(?:[-/ ]|[.,] ?)(?P<c>\d{2,4}|\d)"
    rf"(?:(?:t|,? +){_CLOCK})?",
    re.IGNORECASE,
)


def clean(text: pa.Array, missing: Sequence[str] = MISSING) -> pa.Array:
    """With null for each way of spelling a missing value."""
    return pc.if_else(
        pc.is_in(text, pa.array(missing, pa.string())), pa.scalar(None, text.type), text
    )


def parse(text: pa.Array, conventions: Conventions, plain_points: bool = True) -> pa.Array | Reason:
    """The typed column, or why there is none. `plain_points` reads 1.234 as below 2 unless told."""
    if text.null_count == len(text):
        return pa.nulls(len(text))
    probe = _probe(text)
    if conventions.decimal == "." or (conventions.decimal is None and plain_points):
        direct = [pa.int64(), pa.uint64(), pa.float64()]
    else:
        direct = [pa.int64(), pa.uint64()]
    direct += [
        pa.date32(),
        *(pa.timestamp(unit, zone) for unit in ("us", "ns") for zone in (None, "UTC")),
    ]
    for kind in direct:
        if (values := cast(text, kind)) is not None:
            return HOLDS_TEXT if _blurs(values, text) else values
    if (values := _with_endless(text, conventions)) is not None:
        return values
    readers: list[Callable[[pa.Array], pa.Array | None]] = [
        lambda part: _numbers(part, conventions.decimal, plain_points),
        _booleans,
        lambda part: _dates(part, conventions.dayfirst),
    ]
    for reader in readers:
        if _may_read(reader, probe) and (values := reader(text)) is not None:
            return HOLDS_TEXT if _blurs(values, text) else values
    return why_text(text)


def _blurs(values: pa.Array, text: pa.Array) -> bool:
    """Whether the numbers could take two spellings that are two codes for one."""
    if pa.types.is_integer(values.type):
        return spelling_of_digits(text).is_ambiguous
    huge = pa.types.is_floating(values.type) and (pc.max(pc.abs(values)).as_py() or 0) >= 2**63
    return huge and needs_all_digits(text)


def evidence(text: pa.Array) -> Conventions:
    """The conventions under which alone this column can be read."""
    probe = _probe(text)
    if not len(probe) or not looks_typed(probe[0].as_py()) or cast(text, pa.int64()) is not None:
        return Conventions()
    if cast(text, pa.float64()) is not None:
        grouped = _all_match(text, r"^[-+]?(\d+|[1-9]\d{0,2}\.\d\d\d)$")
        return Conventions(decimal=None if grouped else ".")
    if _decimal_separators(_bare(probe)):
        separators = _decimal_separators(_bare(text))
        return Conventions(decimal=separators[0] if len(separators) == 1 else None)
    if not _DATE.fullmatch(probe[0].as_py()):
        return Conventions()
    orders = [first for first in (True, False) if _dates(text, first) is not None]
    return Conventions(dayfirst=orders[0] if len(orders) == 1 else None)


def looks_typed(field: str) -> bool:
    """Whether a field could be a number, a date or a time."""
    number = re.fullmatch(
        rf"[-+\u2212(]?{_CURRENCY}?[-+]? ?[.,]?\d[\d.,]*({_SPACES}\d[\d.,]*)*"
        rf"([eE][-+]?\d+)? ?({_CURRENCY}|[%)-])?",
        field,
    )
    return bool(number or _DATE.fullmatch(field) or _TIME.fullmatch(field))


def shape(field: str) -> str:
    """One of "missing", "word", "date", "percent" and "number"."""
    if field in MISSING:
        return "missing"
    if not looks_typed(field):
        return "number" if field.lower().lstrip("+-") in ("inf", "infinity") else "word"
    if _DATE.fullmatch(field) or _TIME.fullmatch(field):
        return "date"
    return "percent" if field.endswith("%") else "number"


def _probe(text: pa.Array) -> pa.Array:
    first = text[: 4 * _PROBE].drop_null()
    return (first if len(first) else text.drop_null())[:_PROBE]


def _all_match(text: pa.Array, pattern: str) -> bool:
    return bool(pc.all(pc.match_substring_regex(text, pattern)).as_py())


def _with_endless(text: pa.Array, conventions: Conventions) -> pa.Array | None:
    """Dates or timestamps among which PostgreSQL or DuckDB wrote `infinity`."""
    side = pc.index_in(text, pa.array(_ENDLESS))
    if side.null_count == len(text):
        return None
    instants = parse(pc.if_else(side.is_valid(), pa.scalar(None, text.type), text), conventions)
    if isinstance(instants, Reason) or not str(instants.type).startswith(("date", "timestamp")):
        return None
    if pa.types.is_date(instants.type):
        ends = pa.array([2**31 - 1, 1 - 2**31], instants.type)
    else:
        ends = pa.array([2**63 - 1, 1 - 2**63], pa.timestamp("us", instants.type.tz))
    return pc.coalesce(ends.take(side), instants.cast(ends.type, safe=False))


def cast(text: pa.Array, kind: pa.DataType) -> pa.Array | None:
    try:
        _probe(text)[:3].cast(kind)  # Arrow words an error for every value, so fail on few.
        return text.cast(kind)
    except pa.ArrowInvalid:
        return None


def _may_read(reader: Callable[[pa.Array], pa.Array | None], probe: pa.Array) -> bool:
    try:
        return reader(probe) is not None
    except AmbiguousError:
        return True  # The rest of the column may settle it.


def why_text(text: pa.Array) -> Reason:
    values = text.drop_null()
    sample = values[:: max(1, len(values) // _PROBE)].to_pylist()
    dotted = all(re.fullmatch(r"\d+(\.\d+)+", v) for v in sample) and any(
        v.count(".") > 1 for v in sample
    )
    if dotted or 2 * sum(map(looks_typed, sample)) <= len(sample):
        return HOLDS_TEXT
    odd = next((value for value in pc.unique(values).to_pylist() if not looks_typed(value)), None)
    if odd is None and all(value.lstrip("+-").isdigit() for value in sample):
        return HOLDS_TEXT
    if odd is None:
        return Reason(Cause.SPELLINGS, (sample[0][:_QUOTED],))
    return Reason(Cause.STRAY_TEXT, (odd[:_QUOTED],))


def _bare(text: pa.Array) -> pa.Array:
    """Numbers without their dress: currency, per cent, spaces, and a minus in another form."""
    for pattern, replacement in (
        (rf"{_SPACES}?{_CURRENCY}{_SPACES}?|{_SPACES}?%$|^\+", ""),
        ("^[\u2212\u2013]", "-"),
        (r"^\((.*)\)$", r"-\1"),
        (r"^([^-]*\d)-$", r"-\1"),
        (rf"{_SPACES}(\d\d\d)\b", r"\1"),
    ):
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def _decimal_separators(bare: pa.Array) -> list[str]:
    """The decimal marks with which every value is a number."""

    def pattern(separator: str, group: str) -> str:
        whole = rf"(\d+|[1-9]\d{{0,2}}([{group}]\d\d\d)+|[1-9]\d?([{group}]\d\d)+[{group}]\d\d\d)"
        return rf"(?i)^-?(({whole}([{separator}]\d*)?|[{separator}]\d+)(e[-+]?\d+)?|inf|infinity)$"

    separators = [
        separator
        for separator, group in (".,", ",.")
        if _all_match(bare, pattern(separator, group))
    ]
    return [] if separators == [","] and _all_match(bare, _ADDRESS) else separators


def _numbers(text: pa.Array, decimal: str | None, plain_points: bool) -> pa.Array | None:
    if not _MAY_BE_NUMBER.fullmatch(_probe(text)[0].as_py()):
        return None
    bare = _bare(text)
    separators = [
        separator for separator in _decimal_separators(bare) if decimal in (None, separator)
    ]
    if not separators:
        return None
    if len(separators) == 2 and _all_match(text, _POINT_CURRENCY):
        separators = ["."]
    if len(separators) == 2:
        doubtful = text.filter(pc.match_substring_regex(bare, "," if plain_points else "[.,]"))
        if len(doubtful):
            raise AmbiguousError(
                f"{doubtful[0].as_py()!r} may have a decimal mark or a thousands mark. Say which "
                "mark is the decimal one with decimal=',' or '.' (--decimal)."
            )
    bare = pc.replace_substring(bare, "," if separators[0] == "." else ".", "")
    bare = pc.replace_substring(bare, ",", ".")
    whole = cast(bare, pa.int64())
    return whole if whole is not None else cast(bare, pa.float64())


def _booleans(text: pa.Array) -> pa.Array | None:
    if (index := pc.index_in(text, pa.array(["t", "f"]))).null_count == text.null_count:
        return pc.equal(index, 0)  # PostgreSQL's, which are never capitals
    index = pc.index_in(pc.utf8_lower(text), pa.array(_TRUE + _FALSE))
    return pc.less(index, len(_TRUE)) if index.null_count == text.null_count else None


def _dates(text: pa.Array, dayfirst: bool | None) -> pa.Array | None:
    """Dates, timestamps or times of day, each distinct spelling read once."""
    encoded = text.dictionary_encode()
    spelt = encoded.dictionary.to_pylist()
    readings = []
    for first in (True, False) if dayfirst is None else (dayfirst,):
        try:
            readings.append([_moment(value, first) for value in spelt])
        except ValueError:
            continue
    if not readings:
        return None
    for value, one, other in zip(spelt, readings[0], readings[-1], strict=True):
        if one != other:
            raise AmbiguousError(
                f"{value!r} may have the day or the month first. Say which with dayfirst=True or "
                "False (--dayfirst or --no-dayfirst)."
            )
    moments, classes = readings[0], set(map(type, readings[0]))
    if len(classes) > 1 and datetime.time in classes:
        return None
    if len(classes) > 1:
        midnight = datetime.time()
        moments = [
            datetime.datetime.combine(m, midnight) if type(m) is datetime.date else m
            for m in moments
        ]
    zoned = {getattr(moment, "tzinfo", None) is not None for moment in moments}
    if len(zoned) > 1:
        return None
    return pa.array(moments, pa.timestamp("us", "UTC") if True in zoned else None).take(
        encoded.indices
    )


def _moment(value: str, dayfirst: bool) -> datetime.date | datetime.time:
    if match := _TIME.fullmatch(value):
        return _clock(match).replace(tzinfo=None)
    if not (match := _DATE.fullmatch(value)):
        raise ValueError(value)
    a, b, c = match["a"], match["b"], match["c"]
    if a.isdigit() and len(a) == 4:
        year, month, day = a, b, c
    elif a.isalpha() or (b.isdigit() and not dayfirst and match["mark"][0] != "."):
        month, day, year = a, b, c
    else:
        day, month, year = a, b, c
    version = (
        match["mark"] == "." and (a + b).isdigit() and len(a + b + c) < 6 and not match["hour"]
    )
    if len(year) not in (2, 4) or version or (match["mark"] == " " and (a + b).isdigit()):
        raise ValueError(value)
    century = 0
    if len(year) != 4:
        century = 2000 if int(year) < 69 else 1900
    number = _MONTHS.index(month[:3].lower()) + 1 if month.isalpha() else int(month)
    date = datetime.date(century + int(year), number, int(day))
    return datetime.datetime.combine(date, _clock(match)) if match["hour"] else date


def _clock(match: re.Match[str]) -> datetime.time:
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "pm")
    zone = "Z" if (match["zone"] or "").isalpha() else match["zone"] or ""
    seconds = f"{match['second'] or '00'}.{(match['fraction'] or '0')[:6]}"
    return datetime.time.fromisoformat(f"{hour:02}:{match['minute']}:{seconds}{zone}")
