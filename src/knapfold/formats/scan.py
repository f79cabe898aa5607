"""Split regular CSV into columns as the `csv` module would, with no object for each cell."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from knapfold.formats.cells import MARGIN, Bytes, Cells, Mask
from knapfold.formats.threads import map_blocks
from knapfold.structures.columns import Positions

_QUOTE, _RETURN, _NEWLINE = b'"\r\n'
_BLOCK = 2**19


class _Spans(NamedTuple):
    """The cells of some whole lines, by column."""

    starts: Positions
    ends: Positions
    is_row: Mask
    """For each line, whether it is not blank."""
    longest: int
    """No cell has more bytes."""


def scan(
    data: bytes, offset: int, delimiter: int, width: int, longest: int
) -> tuple[list[Cells], Positions] | None:
    """The columns from `offset` on, and each row's index, counting blank lines.

    None unless every row has `width` cells of at most `longest` bytes, every line ends in LF or
    CRLF, and every quote is where RFC 4180 puts it.
    """
    ending = b"" if data.endswith(b"\n") or offset == len(data) else b"\n"
    buffer = b"".join([MARGIN[1:], b"\n", memoryview(data)[offset:], ending, MARGIN])
    bounds = [len(MARGIN), _end_of_block(buffer, len(MARGIN))]
    while bounds[-1] < len(buffer) - len(MARGIN):
        bounds.append(_end_of_block(buffer, bounds[-1]))
    blocks = map_blocks(lambda span: _split(buffer, *span, delimiter, width), [*pairwise(bounds)])
    parts = [spans for spans in blocks if spans and spans.longest <= longest]
    if len(parts) < len(blocks):
        return None
    is_row = np.concatenate([part.is_row for part in parts])
    rows = np.flatnonzero(is_row)
    starts, ends = np.empty((2, width, len(rows)), dtype=parts[0].starts.dtype)
    np.concatenate([part.starts for part in parts], axis=1, out=starts)
    np.concatenate([part.ends for part in parts], axis=1, out=ends)
    is_quoted = b'"' in buffer
    return [Cells(buffer, *spans, is_quoted) for spans in zip(starts, ends, strict=True)], rows


def _end_of_block(buffer: bytes, start: int) -> int:
    """The end of a line some way on that is not inside quotes, or the end of the text."""
    text = np.frombuffer(buffer, dtype=np.uint8)
    stop, quotes = start, 0
    for reach in (_BLOCK, *[0] * 100):
        start, stop = stop, buffer.find(b"\n", stop + reach) + 1
        if not stop:
            break
        if buffer.find(b'"', start, stop) >= 0:
            quotes += int(np.count_nonzero(text[start:stop] == _QUOTE))
        if quotes % 2 == 0:
            return stop
    return len(buffer) - len(MARGIN)


def _split(buffer: bytes, start: int, stop: int, delimiter: int, width: int) -> _Spans | None:
    text = np.frombuffer(buffer, dtype=np.uint8)
    has_returns, has_quotes = (buffer.find(byte, start, stop) >= 0 for byte in (_RETURN, _QUOTE))
    block = text[start - 1 : stop]
    is_newline = block == _NEWLINE
    if has_returns and ((block[:-1] == _RETURN) & ~is_newline[1:]).any():
        return None
    is_break = is_newline | (block == delimiter)
    breaks = _outside_quotes(block, is_break) if has_quotes else np.flatnonzero(is_break)
    if breaks is None:
        return None
    starts, ends = breaks[:-1] + start, breaks[1:] + (start - 1)
    line_ends = np.flatnonzero(is_newline.take(breaks[1:]))
    if has_returns:
        ends[line_ends] -= text.take(ends[line_ends] - 1) == _RETURN
    is_row = np.diff(line_ends, prepend=-1) == width
    if not is_row.all():
        blank = line_ends[~is_row]
        if (starts[blank] != ends[blank]).any() or (text[starts[blank] - 1] != _NEWLINE).any():
            return None
        starts, ends = np.delete(starts, blank), np.delete(ends, blank)
    if has_quotes:
        is_quoted = text.take(starts) == _QUOTE
        starts, ends = starts + is_quoted, ends - is_quoted
    dtype: Any = np.int32 if len(buffer) < 2**31 else np.int64
    by_column = (each.reshape(-1, width).T.astype(dtype, order="C") for each in (starts, ends))
    longest = stop - start if stop - start < 2 * _BLOCK else int((ends - starts).max(initial=0))
    return _Spans(next(by_column), next(by_column), is_row, longest)


def _outside_quotes(block: Bytes, is_break: Mask) -> Positions | None:
    """A doubled quote closes and opens again, so a byte is inside after an odd number of them."""
    is_quote = block == _QUOTE
    found = np.flatnonzero(is_break | is_quote)
    found_quote = is_quote.take(found)
    quotes = found[found_quote]
    may_adjoin = is_break | is_quote | (block == _RETURN)
    if len(quotes) % 2 or not (may_adjoin[quotes[::2] - 1] & may_adjoin[quotes[1::2] + 1]).all():
        return None
    return np.compress(~(np.logical_xor.accumulate(found_quote) | found_quote), found)
