"""Split regular CSV into columns as the `csv` module would, with no object for each cell."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from knapfold.formats.cells import Bytes, Cells, Mask
from knapfold.formats.threads import map_blocks
from knapfold.structures.columns import Positions

_QUOTE, _RETURN, _NEWLINE = b'"\r\n'
_BLOCK = 2**19


class _Block(NamedTuple):
    """Some whole rows of the buffer."""

    start: int
    stop: int
    first: int
    """How many line breaks come before them, and so at most how many rows."""


class _Spans(NamedTuple):
    starts: Positions
    ends: Positions
    is_row: Mask
    """For each line, whether it is not blank."""


def scan(
    data: bytes, offset: int, delimiter: int, width: int, longest: int
) -> tuple[list[Cells], Positions] | None:
    """The columns from `offset` on, and each row's index, counting blank lines.

    None unless every row has `width` cells of at most `longest` bytes, every line ends in LF or
    CRLF, and every quote is where RFC 4180 puts it.
    """
    buffer = data
    if data[offset - 1 : offset] != b"\n" or not data.endswith(b"\n"):
        ending = b"" if data.endswith(b"\n") or offset == len(data) else b"\n"
        buffer, offset = b"".join([b"\n", memoryview(data)[offset:], ending]), 1
    blocks, room = _blocks(buffer, offset)
    if room * width > 4 * len(buffer):  # Mostly blank lines, or short ones.
        return None
    dtype: Any = np.int32 if len(buffer) < 2**31 else np.int64
    starts, ends = np.empty((2, width, room), dtype=dtype)
    is_used = np.zeros(room, dtype=np.bool_)

    def fill(block: _Block) -> Mask | None:
        spans = _split(buffer, block.start, block.stop, delimiter, width)
        if spans is None or (block.stop - block.start > longest and _longest(spans) > longest):
            return None
        rows = slice(block.first, block.first + len(spans.starts))
        starts[:, rows], ends[:, rows], is_used[rows] = spans.starts.T, spans.ends.T, True
        return spans.is_row

    lines = [is_row for is_row in map_blocks(fill, blocks) if is_row is not None]
    if len(lines) < len(blocks):
        return None
    used, is_quoted = slice(None) if is_used.all() else is_used, buffer.find(_QUOTE, offset) >= 0
    columns = [Cells(buffer, starts[at, used], ends[at, used], is_quoted) for at in range(width)]
    return columns, np.flatnonzero(np.concatenate([is_used[:0], *lines]))


def _longest(spans: _Spans) -> int:
    return int((spans.ends - spans.starts).max(initial=0))


def _blocks(buffer: bytes, start: int) -> tuple[list[_Block], int]:
    """The blocks, and the line breaks in them all."""
    blocks: list[_Block] = []
    breaks = 0
    while start < len(buffer):
        stop = _end_of_block(buffer, start)
        blocks.append(_Block(start, stop, breaks))
        start, breaks = stop, breaks + _count(buffer, _NEWLINE, start, stop)
    return blocks, breaks


def _count(buffer: bytes, byte: int, start: int, stop: int) -> int:
    """Several times as fast as `bytes.count`."""
    if buffer.find(byte, start, stop) < 0:
        return 0
    return int(np.count_nonzero(np.frombuffer(buffer, dtype=np.uint8)[start:stop] == byte))


def _end_of_block(buffer: bytes, start: int) -> int:
    """The end of a line some way on that is not inside quotes, or the end of the text."""
    stop, quotes = start, 0
    for reach in (_BLOCK, *[0] * 100):
        start, stop = stop, buffer.find(b"\n", stop + reach) + 1
        if not stop:
            break
        quotes += _count(buffer, _QUOTE, start, stop)
        if quotes % 2 == 0:
            return stop
    return len(buffer)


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
    return _Spans(starts.reshape(-1, width), ends.reshape(-1, width), is_row)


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
