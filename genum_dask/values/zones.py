"""Time zones: their rules, Java's names for them, and the offsets of times in text."""

import datetime
import re
import zoneinfo
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..kernels.jit import Ints
from .arrow_text import as_text, decoded, to_strings

_ANY_LENGTH = 2**16  # No time is spelt with so many bytes.
_OFFSET = re.compile(r"(?:[Zz]|UTC|GMT|([-+])(\d\d):?(\d\d)?)$")
_SHORT = {  # Java's `ZoneId.SHORT_IDS`
    "ACT": "Australia/Darwin",
    "AET": "Australia/Sydney",
    "AGT": "America/Argentina/Buenos_Aires",
    "ART": "Africa/Cairo",
    "AST": "America/Anchorage",
    "BET": "America/Sao_Paulo",
    "BST": "Asia/Dhaka",
    "CAT": "Africa/Harare",
    "CNT": "America/St_Johns",
    "CST": "America/Chicago",
    "CTT": "Asia/Shanghai",
    "EAT": "Africa/Addis_Ababa",
    "ECT": "Europe/Paris",
    "EST": "-05:00",
    "HST": "-10:00",
    "IET": "America/Indiana/Indianapolis",
    "IST": "Asia/Kolkata",
    "JST": "Asia/Tokyo",
    "MIT": "Pacific/Apia",
    "MST": "-07:00",
    "NET": "Asia/Yerevan",
    "NST": "Pacific/Auckland",
    "PLT": "Asia/Karachi",
    "PNT": "America/Phoenix",
    "PRT": "America/Puerto_Rico",
    "PST": "America/Los_Angeles",
    "SST": "Pacific/Guadalcanal",
    "VST": "Asia/Ho_Chi_Minh",
    "UT": "UTC",
    "Z": "UTC",
}


def arrow_zone(zone: str) -> str:
    """Java's `GMT+8` lies east of Greenwich, unlike `Etc/GMT+8`."""
    if match := re.fullmatch(r"(?:GMT|UTC|UT)?([-+])(\d\d?)(?::?(\d\d?)(?::?\d\d)?)?", zone):
        return f"{match[1]}{int(match[2]):02}:{int(match[3] or 0):02}"
    return _SHORT.get(zone, zone)


def zone_info(zone: str) -> datetime.tzinfo:
    """Of a name such as Europe/Paris, or an offset such as -08:00."""
    try:
        if re.fullmatch(r"[-+]\d\d(:?\d\d)?", zone):
            return datetime.datetime.fromisoformat(f"2000-01-01T00:00{zone}").tzinfo or datetime.UTC
        return zoneinfo.ZoneInfo(zone)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(
            f"There is no time zone {zone!r}. Give a name such as 'Europe/Paris', or an offset "
            "such as '-08:00'."
        ) from None


def offsets_of(times: Any) -> pa.Array | None:
    """The offset with which each time is spelt, in minutes. None unless the first has one."""
    if (text := as_text(times)) is None:
        return None
    first = to_strings(decoded(text.drop_null()[:1]).combine_chunks())
    if not first or ":" not in first[0] or _minutes(first[0]) is None:
        return None
    ends = pc.binary_slice(decoded(text).cast(pa.large_binary()), -len("+00:00"), _ANY_LENGTH)
    ends = ends.combine_chunks().dictionary_encode()
    return pa.array(map(_minutes, to_strings(ends.dictionary)), pa.int16()).take(ends.indices)


def _minutes(time: str) -> int | None:
    if not (match := _OFFSET.search(time)):
        return None
    return (-1 if match[1] == "-" else 1) * (60 * int(match[2] or 0) + int(match[3] or 0))


def wall_clock(seconds: Ints, zone: str) -> Ints:
    """The local time of each instant. Arrow's own function ignores a zone's last rule."""
    import pandas as pd

    instants = pd.DatetimeIndex(seconds.astype("M8[s]"), tz=datetime.UTC)
    return np.asarray(instants.tz_convert(zone_info(zone)).tz_localize(None)).view(np.int64)
