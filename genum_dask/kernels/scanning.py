"""Quick looks at the bytes of a text file, before a parser sees them."""

import numpy as np

from .jit import Bytes, helper, kernel

_QUOTE, _BACKSLASH, _ZERO, _SPACE, _NEWLINE = b'"\\0 \n'
_OPENING_LIST, _CLOSING_LIST, _OPENING_RECORD, _CLOSING_RECORD = b"[]{}"
_BLOCK = 64  # So many bytes are tested at once, without a branch.


@kernel
def nesting_depth(data: Bytes) -> int:
    """How deep JSON's lists and records go. A string ends with its line, if not before."""
    depth = deepest = at = 0
    while at < len(data):
        byte = data[np.uint64(at)]
        at += 1
        if byte == _QUOTE:
            while at < len(data) and data[np.uint64(at)] not in (_QUOTE, _NEWLINE):
                at += 2 if data[np.uint64(at)] == _BACKSLASH else 1
            at += 1
        elif byte in (_OPENING_LIST, _OPENING_RECORD):
            depth += 1
            deepest = max(deepest, depth)
        elif byte in (_CLOSING_LIST, _CLOSING_RECORD):
            depth = max(depth - 1, 0)
    return deepest


@helper
def _is_digit(byte: int) -> bool:
    return bool(np.uint8(byte - _ZERO) < 10)


@helper
def _is_border(byte: int, separator: int) -> bool:
    return (byte == separator) | (byte <= _SPACE) | (byte == _QUOTE)


@helper
def _is_padded(data: Bytes, start: int, separator: int) -> bool:
    if data[start] != _ZERO:
        return False
    end = start + 1
    while end < len(data) and _is_digit(data[end]):
        end += 1
    return end > start + 1 and (end == len(data) or _is_border(data[end], separator))


@kernel
def has_padded_field(data: Bytes, separator: int) -> bool:
    """Whether some field of CSV may be a whole number with a leading zero."""
    if len(data) and _is_padded(data, 0, separator):
        return True
    for first in range(1, len(data) - 1, _BLOCK):
        before, here, after = data[first - 1 :], data[first:], data[first + 1 : first + 1 + _BLOCK]
        found = False
        for i in range(len(after)):
            found |= (here[i] == _ZERO) & _is_digit(after[i]) & _is_border(before[i], separator)
        for i in range(len(after) if found else 0):
            if _is_border(before[i], separator) and _is_padded(data, first + i, separator):
                return True
    return False
