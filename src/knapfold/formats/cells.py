"""A column of text as spans of one buffer, so that a million cells need no object each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from knapfold.structures.columns import Positions

MARGIN = b" " * 20
"""Stands before and after a buffer, so that a window on any cell stays inside it."""

_MAX_DIGITS = 18
_BLOCK = 2**15

Mask = NDArray[np.bool_]


class Digits(NamedTuple):
    """The cells that are plain: a minus sign or none, 1 to 18 digits, and at most one mark."""

    is_plain: Mask
    units: Positions
    """The digits as one integer. Meaningless where a cell is not plain."""
    places: NDArray[np.uint8]
    mark: NDArray[np.uint8]
    """The byte of the point or the comma, or 0."""


class Cells:
    def __init__(
        self, buffer: bytes, starts: Positions, ends: Positions, quoted: bool = False
    ) -> None:
        self._buffer, self._starts, self._ends = buffer, starts, ends
        self._quoted = quoted
        """Whether a quote in a cell is written twice."""

    @classmethod
    def of(cls, texts: Sequence[str]) -> Cells:
        joined = "".join(texts)
        parts = texts if joined.isascii() else [text.encode() for text in texts]
        bounds = np.cumsum([len(MARGIN), *map(len, parts)], dtype=np.int64)
        return cls(MARGIN + joined.encode() + MARGIN, bounds[:-1], bounds[1:])

    def __reduce__(self) -> tuple[Any, ...]:
        """A part of a column must not drag the whole file along."""
        return Cells.of, (list(self),)

    def __len__(self) -> int:
        return len(self._starts)

    def __getitem__(self, row: int) -> str:
        text = self._buffer[self._starts[row] : self._ends[row]].decode()
        return text.replace('""', '"') if self._quoted else text

    def __iter__(self) -> Iterator[str]:
        buffer = self._buffer
        for first in range(0, len(self), _BLOCK):
            block = slice(first, first + _BLOCK)
            spans = zip(self._starts[block].tolist(), self._ends[block].tolist(), strict=True)
            texts = [buffer[start:end].decode() for start, end in spans]
            yield from [text.replace('""', '"') for text in texts] if self._quoted else texts

    def take(self, positions: Positions) -> Cells:
        return Cells(self._buffer, self._starts[positions], self._ends[positions], self._quoted)

    @property
    def _bytes(self) -> NDArray[np.uint8]:
        return np.frombuffer(self._buffer, dtype=np.uint8)

    def empty(self) -> Mask:
        return np.equal(self._starts, self._ends)

    def may_be_blank(self) -> Mask:
        """False where a cell surely holds something: it begins with a visible ASCII character."""
        first = self._bytes[self._starts]
        return self.empty() | (first <= ord(" ")) | (first >= 0x80)

    def padded(self) -> Mask:
        """The cells that begin with a zero and another digit, or with a minus sign and a zero."""
        first, second = self._bytes[self._starts], self._bytes[self._starts + 1]
        is_zero_first = (first == ord("0")) & (second - np.uint8(ord("0")) < 10)
        is_minus_zero = (first == ord("-")) & (second == ord("0"))
        return (is_zero_first | is_minus_zero) & (self._ends - self._starts > 1)

    def digits(self) -> Digits:
        # In blocks, so that the arrays in between stay in the processor's cache.
        spans = [slice(first, first + _BLOCK) for first in range(0, len(self) or 1, _BLOCK)]
        blocks = [_digits(self._bytes, self._starts[span], self._ends[span]) for span in spans]
        return Digits(*map(np.concatenate, zip(*blocks, strict=True)))


def _digits(buffer: NDArray[np.uint8], starts: Positions, ends: Positions) -> Digits:
    """Horner's rule on all cells at once, set flush right, one character position at a time."""
    is_negative = (buffer[starts] == ord("-")) & (ends > starts)
    lengths = np.minimum(ends - starts - is_negative, 255).astype(np.uint8)
    width = min(int(lengths.max(initial=1)), _MAX_DIGITS + 1)
    characters = np.ascontiguousarray(sliding_window_view(buffer, width)[ends - width].T)
    units = np.zeros(len(starts), dtype=np.int64)
    digits, places, mark = np.zeros((3, len(starts)), dtype=np.uint8)
    for after, character in zip(range(width - 1, -1, -1), characters, strict=True):
        character *= lengths > after
        digit = character - np.uint8(ord("0"))
        is_digit = digit < 10
        is_mark = (character == ord(".")) | (character == ord(","))
        if is_mark.any():
            mark[is_mark], places[is_mark] = character[is_mark], after
            units *= np.where(is_mark, 1, 10)
        else:
            units *= 10
        units += digit * is_digit
        digits += is_digit
    is_plain = (digits > 0) & (digits <= _MAX_DIGITS) & (digits + (mark > 0) == lengths)
    return Digits(is_plain, np.negative(units, out=units, where=is_negative), places, mark)
