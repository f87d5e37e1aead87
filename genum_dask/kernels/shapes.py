"""The shape of a string, such as `aaaa.aaaa@aaaa.aaa`, as one whole number.

A string is a row of tokens: words, which are runs of letters and digits, and single marks. The key
has five bits for each of the first `TOKENS`, the first token highest. Stored profiles hold these
keys, so they must never change.
"""

import numpy as np

from .instructions import VECTOR, bytes_between, count_bits, trailing_zeros
from .jit import Bytes, Ints, helper, kernel

TOKENS, TOKEN_BITS = 12, 5
LONGEST_RUN = 4  # Longer runs are spelt as this one, so that a column has few shapes.
MARKS = " .,:-_/@+()'"  # These give a value its structure. Others could be part of a password.
_RUNS = [run * size for run in "aA9" for size in range(1, LONGEST_RUN + 1)]
_CAPITALISED = ["A" + run for run in _RUNS[:LONGEST_RUN]]
# The spelling of each token, by its code. The code 0 follows the last token.
SPELLINGS = ["", *_RUNS, *_CAPITALISED, "xxxx", *MARKS, "*"]

_LOWER, _UPPER, _DIGITS, _CAPITAL, _MIXED = map(SPELLINGS.index, ("a", "A", "9", "Aa", "xxxx"))
# By byte, the code of a mark, or 0 in a word. Every character beyond ASCII is a small letter.
_MARK_CODES = np.array(
    [
        0
        if byte > 127 or chr(byte).isalnum()
        else _MIXED + 1 + (MARKS + chr(byte)).index(chr(byte))
        for byte in range(256)
    ]
)


@helper
def _classes(address: int, room: int) -> tuple[int, int, int, int, int]:
    """Of the word at the address: its bytes, its characters, and a bit mask for each class."""
    lower = bytes_between(address, 97, 122) | bytes_between(address, 128, 255)
    upper, digits = bytes_between(address, 65, 90), bytes_between(address, 48, 57)
    size = min(trailing_zeros(~(lower | upper | digits)), room)
    inside = (1 << size) - 1
    characters = size - count_bits(bytes_between(address, 128, 191) & inside)
    return size, characters, lower & inside, upper & inside, digits & inside


@helper
def _word_code(characters: int, lower: int, upper: int, digits: int) -> int:
    run = max(min(characters, LONGEST_RUN), 1) - 1
    if digits:
        return _MIXED if lower | upper else _DIGITS + run
    if not upper:
        return _LOWER + run
    if not lower:
        return _UPPER + run
    return _CAPITAL + max(min(characters - 1, LONGEST_RUN), 1) - 1 if upper == 1 else _MIXED


@kernel
def shape_keys(offsets: Ints, data: Bytes) -> Ints:
    """Of each string of an Arrow array. A word's bytes are classed a vector at a time."""
    rows = len(offsets) - 1
    keys = np.empty(rows, np.int64)
    # A vector that starts in the last bytes is read from a copy of them, which has room for it.
    last, copy = max(len(data) - VECTOR, 0), np.zeros(2 * VECTOR, np.uint8)
    for at in range(last, len(data)):
        copy[at - last] = data[at]
    in_data = np.int64(data.ctypes.data)
    for row in range(rows):
        at, end, key, tokens = offsets[row], offsets[row + 1], 0, 0
        while at < end and tokens < TOKENS:
            code = _MARK_CODES[data[np.uint64(at)]]
            at += code > 0
            characters, lower, upper, digits, size = 0, 0, 0, 0, 0 if code else VECTOR
            while size == VECTOR and at < end:
                address = at + (in_data if at < last else np.int64(copy.ctypes.data) - last)
                size, more, small, capitals, figures = _classes(address, end - at)
                upper |= capitals << (characters > 0)  # Only the first character has the bit 1.
                at, characters = at + size, characters + more
                lower, digits = lower | small, digits | figures
            key = key << TOKEN_BITS | (code or _word_code(characters, lower, upper, digits))
            tokens += 1
        keys[row] = key << TOKEN_BITS * (TOKENS - tokens)
    return keys
