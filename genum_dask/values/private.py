"""The names and the patterns that mark personal data and secrets. See docs/privacy.md."""

import itertools
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..kernels.jit import Ints, Mask
from .arrow_text import spelt_kinds

# Why a column is private: most of its values differ, they are private codes, its name says so, or
# its values match a pattern. Only the first can cease to hold as more rows are read.
DISTINCT, CODE, NAME, PATTERN = "distinct", "code", "name", "pattern"

# A name counts by its last words, so `user.email` does, and `email_status` and `has_email` do not.
_NUMBER = "_?(number|num|no|nr)"
_NAMES_WITH_PATTERNS = (
    r"e_?mail(_?addr(ess)?)?|ip(v[46])?(_?addr(ess)?)?"
    rf"|((tele|cell|mobile)?_?phone|mobile|tel|fax|msisdn|ssn|passport|iban)({_NUMBER})?"
    rf"|(social_?security|credit_?card|debit_?card|bank_?account)({_NUMBER})?"
    rf"|(card|cc|account|acct|contact){_NUMBER}"
)
# Any word can be a value of these, so nothing tells a common one from a placeholder.
_NAMES_OF_WORDS = (
    r"(pass(word|wd|phrase)|pwd|secret|token|(api|access|secret|private)_?key)(_?hash)?"
    r"|(first|last|full|given|family|sur)_?name"
)
_NAMES_OF_CODES = (
    r"card|cc|cell|pan|account|acct|(national|tax)_?id"  # These count only for digits.
)

_CARD = r"^[2-6]\d{14,15}$"
_PATTERNS = (
    r"[^\s@]@[^\s@/]+\.[A-Za-z]{2}",  # an e-mail address, anywhere in the value
    r"^\+\d{1,3}[ -]?\(?\d{1,4}\)?([ -]?\d{2,4}){2,4}$",  # phone numbers: international,
    r"^(\+?1[ .-]?)?(\(\d{3}\) ?|\d{3}[ .-])\d{3}[ .-]\d{4}( ?x\d+)?$",  # North American,
    r"^\(?0\d{1,4}\)?[ -]\d{3,4} ?\d{3,4}$|^0\d([ .]\d\d){4}$",  # and with a trunk prefix
    r"^\d{3}[ -]\d\d[ -]\d{4}$",  # a social security number
    rf"{_CARD}|^\d{{4}}([ -]\d{{4,6}}){{2}}([ -]\d{{1,4}}){{0,2}}$",
    r"^[A-Z]{2}\d\d( ?[A-Z\d]{4}){3,7}( ?[A-Z\d]{1,3})?$",  # an IBAN
    r"^([\da-fA-F]{1,4}:){7}[\da-fA-F]{1,4}$",  # IPv6, in full and shortened
    r"^[\da-fA-F]{4}(:[\da-fA-F]{1,4})*::[\da-fA-F:]*$",
    r"^(Bearer |-----BEGIN |\$2[aby]\$|\$argon2|eyJ[\w-]+\.|AKIA[A-Z\d]{16}$)",  # secrets
    r"^([sr]k|gh[pousr]|xox[a-z]|glpat)[-_][\w-]{12,}$",
)
_IP_ADDRESS = r"^(\d{1,3}\.){3}\d{1,3}([:/]\d+)?$"
_VERSION = re.compile(r"(?i)version|release|build")  # Such a column has four numbers too.
_KEY_LENGTH = 24  # Few words or product codes have so many letters and digits in a row.
# A key matches all three.
_RANDOM_KEY = rf"[A-Za-z\d]{{{_KEY_LENGTH}}}", r"\d", r"^[\w+/=.-]+$"
_FILLER_WORD = (
    r"(?i)(^|[^a-z\d])(unknown|none|null|nil|nan|n\W?a|no|not|yes|true|false|missing|empty|blank"
    r"|undefined|unspecified|redacted|removed|deleted|anonymous|invalid|tbd|todo|placeholder)"
    r"($|[^a-z\d])"
)
_FEW_WORDS = r"^[^\d@]{1,24}$"  # A longer text with such a word is a sentence, perhaps on a person.
_FILLER_RUN = "(?i)^(" + "|".join(rf"[{mark}[:punct:]\s]*" for mark in "0123456789x") + ")$"

_PLACEHOLDER_ROWS = 10  # A value with fewer rows, or under 1% of them, may be one person's.
_CODE_DIGITS = 7  # Shorter whole numbers are counts and amounts far more often than codes.
LEAST_CODE = 10 ** (_CODE_DIGITS - 1)
_CODES_PER_TYPO = 10  # One code in so many may fail the Luhn check. By chance, nine do.
_LEAST_CODES = 5  # So many numbers pass the Luhn check by chance once in 100,000 times.


def has_private_name(name: str) -> bool:
    return _ends_in(name, f"{_NAMES_WITH_PATTERNS}|{_NAMES_OF_WORDS}")


def has_identifier_name(name: str) -> bool:
    return _ends_in(name, "id|key")


def look_private(values: pa.Array, name: str = "") -> Mask:
    """Whether each looks like an address, a phone, card or account number, or a secret."""
    patterns = _PATTERNS if _VERSION.search(name) else (*_PATTERNS, _IP_ADDRESS)
    is_key = np.array(pc.binary_length(values)) >= _KEY_LENGTH
    for pattern in _RANDOM_KEY:
        is_key[is_key] = _matches(values.filter(is_key), pattern)
    return _matches(values, "|".join(patterns)) | is_key


def are_common(counts: Ints, rows: int) -> Mask:
    """Whether values with so many of the rows may be placeholders."""
    return (counts >= _PLACEHOLDER_ROWS) & (100 * counts >= rows)


def are_fillers(values: pa.Array) -> Mask:
    """Whether each is plainly nobody's value, as `unknown` and `000-00-0000` are."""
    is_word = _matches(values, _FILLER_WORD) & _matches(values, _FEW_WORDS)
    return is_word | _matches(values, _FILLER_RUN)


def may_be_placeholders(values: pa.Array, name: str) -> Mask:
    """Whether each of a private column's common values does not itself look private."""
    if _ends_in(name, _NAMES_OF_WORDS):
        return are_fillers(values)
    has_code = _matches(values, rf"(\d\D*){{{_CODE_DIGITS}}}") & ~are_dates(values)
    return are_fillers(values) | ~(look_private(values) | has_code)


def are_dates(values: pa.Array) -> Mask:
    """For a few values."""
    return np.array(
        [spelt_kinds(values[at : at + 1]) == {"dates"} for at in range(len(values))], bool
    )


def are_private_codes(values: pa.Array, name: str) -> bool:
    """Whether these distinct values are mostly long numbers, with a private name or check digit."""
    is_long = pc.greater_equal(pc.binary_length(values), _CODE_DIGITS)
    codes = values.filter(pc.and_(is_long, pc.ascii_is_decimal(values)))
    if 2 * len(codes) < max(len(values), 1):
        return False
    if has_private_name(name) or _ends_in(name, _NAMES_OF_CODES):
        return True
    failures = itertools.filterfalse(passes_luhn, codes.to_pylist())
    if next(itertools.islice(failures, len(codes) // _CODES_PER_TYPO, None), None):
        return False
    return len(codes) >= _LEAST_CODES or bool(_matches(codes, _CARD).all())


def passes_luhn(digits: str) -> bool:
    """Luhn's check digit (ISO/IEC 7812-1), which cards and many national numbers end in."""
    doubled = digits[-2::-2].translate(str.maketrans("0123456789", "0246813579"))
    return sum(map(int, digits[::-2] + doubled)) % 10 == 0


def _ends_in(name: str, pattern: str) -> bool:
    words = re.sub(r"[\W_]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name)).lower().strip("_")
    is_flag = re.match(r"(.*_)?(is|has|n|num|count)_", words)
    return not is_flag and bool(re.fullmatch(rf"(.*_)?({pattern})_?\d*", words))


def _matches(values: pa.Array, pattern: str) -> Mask:
    if not len(values):  # Arrow would compile the pattern all the same.
        return np.zeros(0, bool)
    return np.array(pc.match_substring_regex(values, pattern), bool)
