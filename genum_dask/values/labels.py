"""Values and names as short, harmless text."""

import collections
import decimal
import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from .types import INSTANTS, ColumnType, Number

LEAST_DIGITS, _ALL_DIGITS = 6, 17
_SPREAD_DIGITS = 4  # So many digits of the values' spread are shown, wherever the values lie.
# After the usual controls come those of the direction of writing, and the line separators.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")
_UNSEEN = re.compile("[\xa0\xad\u2000-\u200b\u200e\u200f\u2028-\u202f\u2060\ufeff]")


def label(value: Number, column_type: ColumnType) -> str:
    if column_type.kind in INSTANTS:
        return _instant(int(value), column_type)
    if column_type.unit:
        return _duration(int(value) * column_type.tick, column_type.kind == "time")
    if column_type.kind == "bool" and value in (0, 1):
        return str(bool(value))
    if isinstance(value, int) or (value == int(value) and abs(value) < 1e12):
        return f"{int(value):,}" if abs(value) >= 10_000 else str(int(value))
    if 10**5 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:,.6g}" if abs(value) >= 10_000 else f"{value:.6g}"


def whole_label(value: Number, column_type: ColumnType) -> str:
    """With every digit that it takes to tell the value from all others."""
    if column_type.kind == "duration":
        return _duration(int(value) * column_type.tick, clock=False, digits=12)
    short = label(value, column_type)
    if isinstance(value, int) or column_type.unit or not math.isfinite(value):
        return short
    if short in ("False", "True") or float(short.replace(",", "")) == value:
        return short
    with np.errstate(over="ignore"):
        single = np.float32(value)
    shortest = float(str(single)) if float(single) == value and abs(value) < 10**5 else value
    return f"{shortest:,}" if abs(value) >= 10_000 else repr(shortest)


def digits_for(values: Sequence[Number]) -> int:
    """The significant digits that show the spread of these values, which are in order."""
    size, spread = max(map(abs, values)), values[-1] / 2 - values[0] / 2
    lost = math.floor(math.log10(size) - math.log10(2) - math.log10(spread)) if spread else 0
    return min(max(lost + _SPREAD_DIGITS, LEAST_DIGITS), _ALL_DIGITS)


def figure_label(value: Number, column_type: ColumnType) -> str:
    """It reads back as the same value, where `whole_label` may give a float32 as it was written."""
    text = whole_label(value, column_type)
    is_float = column_type.kind == "float" and isinstance(value, float)
    return repr(value) if is_float and float(text.replace(",", "")) != value else text


def rounded_label(value: Number, column_type: ColumnType, digits: int) -> str:
    return figure_label(rounded(value, digits), column_type)


def rounded(value: Number, digits: int, rounding: str = decimal.ROUND_HALF_EVEN) -> Number:
    """Whole numbers stay as they are, and so do the units of a float below 10^12."""
    if isinstance(value, int) or digits >= _ALL_DIGITS:
        return value
    digits = max(digits, len(str(int(abs(value))))) if abs(value) < 1e12 else digits
    result = float(decimal.Context(digits, rounding).create_decimal(repr(value)))
    return result if math.isfinite(result) else value


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def compact(value: float, digits: int) -> str:
    """A round number for an axis: 20k, 1.5M, 1e15."""
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if max(size, 1e4) <= abs(value) < 1e12:
            return f"{value / size:.{digits}g}{suffix}"
    return f"{value:.{digits}g}".replace("e+", "e").replace("e-0", "e-")


def percent(share: float) -> str:
    """Never 0% of something, nor 100% of less than all."""
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return f"{100 * share:.1f}".removesuffix(".0") + "%"


def printable(text: str) -> str:
    """With its control characters spelt out, so that it cannot steer or reorder a terminal."""
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def is_local(value: Number, column_type: ColumnType) -> bool:
    """Whether its label is by a zone's clock. Times that nanoseconds cannot hold are in UTC."""
    return bool(column_type.zone) and abs(value * column_type.tick) < 9e18


def _instant(ticks: int, column_type: ColumnType) -> str:
    instant = np.datetime64(ticks, column_type.unit)  # type: ignore[call-overload]
    if is_local(ticks, column_type):
        instant = column_type.scalar(ticks).tz_localize(None).to_datetime64()
    return str(np.datetime_as_string(instant, unit="auto")).replace("T", " ")


def _duration(nanoseconds: int, clock: bool, digits: int = 6) -> str:
    sign, size = "-" if nanoseconds < 0 else "", abs(nanoseconds)
    if not clock and size < 60 * 10**9:
        power = min(3, (len(str(size)) - 1) // 3) if size else 3
        return f"{sign}{size / 1000**power:.{digits}g} {('ns', 'us', 'ms', 's')[power]}"
    seconds, rest = divmod(size, 10**9)
    days, seconds = divmod(seconds, 86_400)
    time = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    time += f".{rest:09}".rstrip("0") if rest else ""
    return sign + (f"{days:,} d {time}".removesuffix(" 00:00:00") if days else time)


def shortened(text: str, width: int) -> str:
    """Both ends stay, as a URL or a path is known by its last part."""
    head = width // 2
    return text if len(text) <= width else f"{text[:head]}\u2026{text[head + 1 - width :]}"


def spelt_out(text: str) -> str:
    """`printable`, and with the spaces and marks that look like a plain space or like nothing."""
    return _UNSEEN.sub(lambda match: ascii(match[0])[1:-1], printable(text))


def visible(text: str) -> str:
    """A value that cannot be taken for another. It is quoted if its ends would not show."""
    return f'"{spelt_out(text)}"' if text != text.strip() or not text else spelt_out(text)


def value_labels(values: Sequence[str], width: int) -> list[str]:
    """Text values as a picture or a table names them. Those that look alike are escaped."""
    labels = list(map(visible, disambiguate(values, width)))
    looks = [unicodedata.normalize("NFC", text) for text in labels]
    times = collections.Counter(looks)
    return [
        ascii(text)[1:-1] if times[look] > 1 and text != look else text
        for text, look in zip(labels, looks, strict=True)
    ]


def disambiguate(values: Sequence[str], width: int) -> list[str]:
    """Long values shortened to about `width`, each with the part in which it differs."""
    labels = [shortened(value, width) for value in values]
    alike: dict[str, list[int]] = {}
    for index, text in enumerate(labels):
        alike.setdefault(text, []).append(index)
    for indices in alike.values():
        group = [values[index] for index in indices]
        if len(set(group)) < 2:
            continue
        first, last = min(group), max(group)
        shared = next(at for at in range(len(last)) if first[at : at + 1] != last[at])
        head, context = width // 2, width // 8
        tails = disambiguate([value[shared - context :] for value in group], width)
        for index, tail in zip(indices, tails, strict=True):
            labels[index] = f"{values[index][:head]}\u2026{tail}"
    return labels
