"""The shape of a string, such as `aaaa.aaaa@aaaa.aaa`, as one whole number.

A string is a row of tokens: words, which are runs of letters and digits, and single marks. The key
has five bits for each of the first `TOKENS`, the first token highest. Stored profiles hold these
keys, so they must never change.
"""

import numpy as np

from .instructions import VECTOR, bytes_between, count_bits, trailing_zeros
from .jit import Bytes, Ints, kernel

TOKENS, TOKEN_BITS = 12, 5
LONGEST_RUN = 4  # Longer runs are spelt as this one, so that a column has few shapes.
PUNCTUATION = (
    " .,:-_/@+()'"  # These give a value its structure. Others could be part of a password.
)
_RUNS = [run * size for run in "aA9" for size in range(1, LONGEST_RUN + 1)]
_CAPITALISED = ["A" + run for run in _RUNS[:LONGEST_RUN]]
# The spelling of each token, by its code. The code 0 follows the last token.
SPELLINGS = ["", *_RUNS, *_CAPITALISED, "xxxx", *PUNCTUATION, "*"]

# These bits tell which characters a word has. Every one beyond ASCII counts as a small letter.
_SMALL, _CAPITAL, _DIGIT, _LATER_CAPITAL = 1, 2, 4, 8
_LONGEST = LONGEST_RUN + 1  # Longer words have the code of this one, even with a capital.


def _word_code(classes: int, characters: int) -> int:
    if classes == _SMALL | _CAPITAL:
        return SPELLINGS.index("A" + "a" * max(characters - 1, 1))
    run = {_SMALL: "a", _CAPITAL: "A", _CAPITAL | _LATER_CAPITAL: "A", _DIGIT: "9"}.get(classes)
    return SPELLINGS.index(run * min(max(characters, 1), LONGEST_RUN) if run else "xxxx")


_WORD_CODES = np.array([[_word_code(own, n) for n in range(_LONGEST + 1)] for own in range(16)])
_PUNCTUATION_CODES = np.array(
    [SPELLINGS.index(chr(b) if chr(b) in PUNCTUATION else "*") for b in range(256)]
)


@kernel
def shape_keys(offsets: Ints, data: Bytes) -> Ints:
    """Of each string of an Arrow array. A vector of bytes is classed at once, into bit masks."""
    keys = np.empty(len(offsets) - 1, np.int64)
    # A vector that starts in the last bytes is read from a copy of them, which has room for it.
    last, copy = max(len(data) - VECTOR, 0), np.zeros(2 * VECTOR, np.uint8)
    for at in range(last, len(data)):
        copy[at - last] = data[at]
    for row in range(len(keys)):
        start, end, key, shift = offsets[row], offsets[row + 1], 0, TOKENS * TOKEN_BITS
        classes = characters = 0  # These are of the current word, which may span vectors.
        while start < end and shift:
            home = np.int64(data.ctypes.data) if start < last else np.int64(copy.ctypes.data) - last
            address, room, at = home + start, min(end - start, VECTOR), 0
            small = bytes_between(address, 97, 122) | bytes_between(address, 128, 255)
            capitals, digits = bytes_between(address, 65, 90), bytes_between(address, 48, 57)
            words = (small | capitals | digits) & ((1 << room) - 1)
            first_bytes = ~bytes_between(address, 128, 191)  # in UTF-8
            while at < room and shift:
                size = trailing_zeros(~(words >> at))
                word, at = ((1 << size) - 1) << at, at + size
                later = word & (word - (classes == 0))
                classes |= _SMALL * (small & word != 0) | _CAPITAL * (capitals & word != 0)
                classes |= _DIGIT * (digits & word != 0) | _LATER_CAPITAL * (capitals & later != 0)
                characters += count_bits(first_bytes & word)
                if classes and (at < room or start + at == end):
                    shift -= TOKEN_BITS
                    length = np.uint64(min(characters, _LONGEST))
                    key |= _WORD_CODES[np.uint64(classes), length] << shift
                    classes = characters = 0
                if at < room and shift:
                    shift -= TOKEN_BITS
                    key |= _PUNCTUATION_CODES[data[np.uint64(start + at)]] << shift
                    at += 1
            start += at
        keys[row] = key
    return keys
