"""Split regular CSV into columns as the `csv` module would, with no object for each cell."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from knapfold.formats.cells import MARGIN, Cells
from knapfold.structures.columns import Positions

_QUOTE, _RETURN, _NEWLINE = b'"\r\n'
_BLOCK = 2**18


def scan(
    data: bytes, offset: int, delimiter: int, width: int, longest: int
) -> tuple[list[Cells], Positions] | None:
    """The columns from `offset` on, and each row's index, counting blank lines.

    None unless every row has `width` cells of at most `longest` bytes, every line ends in LF or
    CRLF, and every quote is where RFC 4180 puts it.
    """
    has_returns, has_quotes = data.find(b"\r", offset) >= 0, data.find(b'"', offset) >= 0
    ending = b"" if data.endswith(b"\n") else b"\n"
    buffer = b"".join([MARGIN[1:], b"\n", memoryview(data)[offset:], ending, MARGIN])
    text = np.frombuffer(buffer, dtype=np.uint8)
    if has_returns and (text[_find(text, [_RETURN]) + 1] != _NEWLINE).any():
        return None
    breaks = (
        _breaks_outside_quotes(text, delimiter)
        if has_quotes
        else _find(text, [delimiter, _NEWLINE])
    )
    if breaks is None:
        return None
    starts, ends = breaks[:-1] + 1, breaks[1:]
    row_ends = np.flatnonzero(text[ends] == _NEWLINE)
    if has_returns:
        ends[row_ends] -= text[ends[row_ends] - 1] == _RETURN
    is_row = np.diff(row_ends, prepend=-1) == width
    if not is_row.all():
        blank = row_ends[~is_row]
        if (starts[blank] != ends[blank]).any() or (text[starts[blank] - 1] != _NEWLINE).any():
            return None
        starts, ends = np.delete(starts, blank), np.delete(ends, blank)
    if len(data) > longest and (ends - starts).max(initial=0) > longest:
        return None
    if has_quotes:
        is_quoted = text[starts] == _QUOTE
        starts, ends = starts + is_quoted, ends - is_quoted
    columns = [Cells(buffer, starts[at::width], ends[at::width], has_quotes) for at in range(width)]
    return columns, np.flatnonzero(is_row)


def _find(text: NDArray[np.uint8], wanted: list[int]) -> Positions:
    """Where these bytes stand, in 32 bits if that is enough."""
    dtype = np.int32 if len(text) < 2**31 else np.int64
    found = []
    for first in range(0, len(text), _BLOCK):
        block = text[first : first + _BLOCK]
        is_wanted = block == wanted[0]
        for byte in wanted[1:]:
            is_wanted |= block == byte
        found.append(np.flatnonzero(is_wanted).astype(dtype) + first)
    return np.concatenate(found)


def _breaks_outside_quotes(text: NDArray[np.uint8], delimiter: int) -> Positions | None:
    """A doubled quote closes and opens again, so a byte is inside after an odd number of them."""
    found = _find(text, [delimiter, _NEWLINE, _QUOTE])
    is_quote = text[found] == _QUOTE
    quotes = found[is_quote]
    may_adjoin = np.zeros(256, dtype=np.bool_)
    may_adjoin[[delimiter, _NEWLINE, _RETURN, _QUOTE]] = True
    beside = np.concatenate([quotes[0::2] - 1, quotes[1::2] + 1])
    if len(quotes) % 2 or not may_adjoin[text[beside]].all():
        return None
    return found[~(np.logical_xor.accumulate(is_quote) | is_quote)]
