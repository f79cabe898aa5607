"""Loops over the bytes of a text file: where its cells are, and what they hold.

A cell is `text[start:end]`. The text may be anything at all: `split` compares each position with
its length before looking there, and the other kernels stay within the cells that they are given.
"""

from __future__ import annotations

from typing import Any

import cython
from numpy.typing import NDArray

from knapfold.arrays import Flags, Integers

Offsets = NDArray[Any]
"""Positions in the text, of 32 bits where that is enough."""
Bytes = NDArray[Any]

IRREGULAR = -1

FORMS = OTHER, EMPTY, PLAIN, PADDED = range(4)
"""The forms of a cell. A plain one has a minus sign or none, digits that make a number below
10**18, and at most one point or comma. A padded one is plain, but begins as 007, 0.5 or -0 do."""

NEWLINE, RETURN, SPACE, QUOTE, COMMA, MINUS, POINT, ZERO, NINE, DELETE = b'\n\r ",-.09\x7f'
FULL = 10**17
"""From here on, a number has no room for another digit."""
LONGEST_NUMBER = 40
FNV_BASIS, FNV_PRIME, WORD = 0xCBF29CE484222325, 0x100000001B3, 2**64 - 1


def count_byte(text: bytes, byte: int) -> int:
    """Several times as fast as `bytes.count`."""
    count = 0
    for at in range(len(text)):
        count += text[at] == byte
    return count


def split(
    text: bytes,
    at: int,
    delimiter: int,
    longest: int,
    starts: Offsets,
    ends: Offsets,
    lines: Integers,
) -> int:
    """Find the cells of CSV from `at` on, by column and row, and return the number of rows.

    `lines` gets the index of each row when blank lines count too. The text is IRREGULAR if it has
    a row of another width, more rows than fit, a cell of more than `longest` bytes, or a quote
    that is not where RFC 4180 puts it.
    """
    width, rows, line = starts.shape[0], 0, 0
    with cython.nogil:
        while at < len(text):
            if not _is_line_end(text, at):
                if rows == len(lines):
                    return IRREGULAR
                for column in range(width):
                    is_quoted = _is_at(text, at, QUOTE)
                    start = at + is_quoted
                    end = _closing_quote(text, start) if is_quoted else _end(text, at, delimiter)
                    starts[column, rows], ends[column, rows], at = start, end, end + is_quoted
                    is_last = column == width - 1
                    is_closed = _is_line_end(text, at) if is_last else _is_at(text, at, delimiter)
                    if not is_closed or end - start > longest:
                        return IRREGULAR
                    at += not is_last
                lines[rows] = line
                rows += 1
            at += 2 if _is_at(text, at, RETURN) and _is_at(text, at + 1, NEWLINE) else 1
            line += 1
    return rows


def _is_at(text: bytes, at: int, byte: int) -> bool:
    return at < len(text) and text[at] == byte


def _is_line_end(text: bytes, at: int) -> bool:
    return at == len(text) or _is_at(text, at, NEWLINE) or _is_at(text, at, RETURN)


def _end(text: bytes, at: int, delimiter: int) -> int:
    """Of a cell that is not in quotes."""
    while at < len(text) and text[at] not in (delimiter, NEWLINE, RETURN, QUOTE):
        at += 1
    return at


def _closing_quote(text: bytes, at: int) -> int:
    """The first quote that is not doubled, or else the end of the text."""
    while at < len(text):
        if text[at] == QUOTE:
            if not _is_at(text, at + 1, QUOTE):
                break
            at += 1
        at += 1
    return at


def read_numbers(
    text: bytes,
    starts: Offsets,
    ends: Offsets,
    forms: Bytes,
    units: Integers,
    places: Bytes,
    marks: Bytes,
) -> None:
    """Spaces around a cell do not count."""
    with cython.nogil:
        for row in range(len(starts)):
            start, end = starts[row], ends[row]
            while start < end and text[start] == SPACE:
                start += 1
            while start < end and text[end - 1] == SPACE:
                end -= 1
            forms[row], units[row], places[row], marks[row] = _number(text, start, end)


def _number(text: bytes, start: int, end: int) -> tuple[int, int, int, int]:
    """The form, the digits as one integer, how many follow the mark, and the mark's byte or 0."""
    if start == end or end - start > LONGEST_NUMBER:
        return EMPTY if start == end else OTHER, 0, 0, 0
    first = start + (text[start] == MINUS)
    units, places, mark = 0, 0, 0
    for at in range(first, end):
        if ZERO <= text[at] <= NINE and units < FULL:
            units = 10 * units + (text[at] - ZERO)
        elif text[at] in (POINT, COMMA) and not mark:
            places, mark = end - at - 1, text[at]
        else:
            return OTHER, 0, 0, 0
    if end - first == (mark != 0):  # It has no digit.
        return OTHER, 0, 0, 0
    form = PADDED if text[first] == ZERO and end - start > 1 else PLAIN
    return form, -units if first > start else units, places, mark


def flag_visible(text: bytes, starts: Offsets, ends: Offsets, flags: Flags) -> None:
    """Whether each cell begins with a visible ASCII character."""
    with cython.nogil:
        for row in range(len(starts)):
            flags[row] = starts[row] < ends[row] and SPACE < text[starts[row]] <= DELETE


def hash_names(text: bytes, starts: Offsets, ends: Offsets, hashes: NDArray[Any]) -> bool:
    """By FNV-1a, which wraps. False unless every cell is ASCII, and is visible at both ends."""
    with cython.nogil:
        for row in range(len(starts)):
            start, end = starts[row], ends[row]
            if start == end or text[start] <= SPACE or text[end - 1] <= SPACE:
                return False
            mixed = FNV_BASIS
            for at in range(start, end):
                if text[at] > DELETE:
                    return False
                mixed = (mixed ^ text[at]) * FNV_PRIME & WORD
            hashes[row] = mixed
    return True
