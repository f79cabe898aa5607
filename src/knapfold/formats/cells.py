"""A column of text as spans of one buffer, so that a million cells need no object each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapfold.formats.threads import map_blocks
from knapfold.structures.columns import Positions

_MAX_NAME = 64
_MAX_DIGITS = 18
_BLOCK = 2**16
"""Rows are worked on in blocks, so that the arrays in between stay in the processor's cache."""

_LAST_BYTES = np.array([2**64 - 2 ** (64 - 8 * count) for count in range(9)], dtype=np.uint64)
_HIGH_BITS = np.uint64(0x8080808080808080)
_MIXER = np.uint64(0x9E3779B97F4A7C15)

Mask = NDArray[np.bool_]
Bytes = NDArray[np.uint8]


class Digits(NamedTuple):
    """The cells that are plain: a minus sign or none, 1 to 18 digits, and at most one mark."""

    units: Positions
    """The digits as one integer. Meaningless where a cell is not plain."""
    places: Bytes
    mark: Bytes
    """The byte of the point or the comma, or 0."""
    is_plain: Mask
    is_empty: Mask
    is_padded: Mask
    """Whether the first digit is a 0 that an integer would be written without."""

    @property
    def are_integers(self) -> bool:
        return bool(self.is_plain.all()) and not self.mark.any()


class Cells:
    """At least one byte follows each cell, so an empty one has a first byte to look at too."""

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
        bounds = np.cumsum([0, *map(len, parts)], dtype=np.int64)
        return cls(joined.encode() + b"\n", bounds[:-1], bounds[1:])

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
        for first in range(0, len(self), 256):
            rows = slice(first, first + 256)
            spans = zip(self._starts[rows].tolist(), self._ends[rows].tolist(), strict=True)
            texts = [buffer[start:end].decode() for start, end in spans]
            yield from [text.replace('""', '"') for text in texts] if self._quoted else texts

    def take(self, positions: Positions) -> Cells:
        return Cells(self._buffer, self._starts[positions], self._ends[positions], self._quoted)

    @property
    def _bytes(self) -> Bytes:
        return np.frombuffer(self._buffer, dtype=np.uint8)

    @property
    def _blocks(self) -> list[slice]:
        return [slice(first, first + _BLOCK) for first in range(0, len(self), _BLOCK)]

    def _words_before(self, ends: Positions, width: int) -> NDArray[np.uint64]:
        """At least `width` bytes before each end, as a row of words. One look-up fetches a row."""
        size = -(-width // 8) * 8 or 8
        buffer, starts = self._buffer, ends.astype(np.int64) - size
        if starts.min() < 0:
            buffer, starts = bytes(size) + buffer[: ends.max()], starts + size
        windows: Any = np.ndarray(len(buffer) - size + 1, f"V{size}", buffer, strides=(1,))
        words: NDArray[np.uint64] = windows[starts].view("<u8")
        return words.reshape(len(ends), -1)

    def empty(self) -> Mask:
        return np.equal(self._starts, self._ends)

    def may_be_blank(self) -> Mask:
        """False where a cell surely holds something: it begins with a visible ASCII character."""
        found = self.empty()
        for rows in self._blocks:
            found[rows] |= self._bytes.take(self._starts[rows]).view(np.int8) <= ord(" ")
        return found

    def are_distinct_names(self) -> bool:
        """True only if the cells differ, and each is ASCII with no space at either end."""
        blocks = [each for each in map_blocks(self._hashes, self._blocks) if each is not None]
        if len(blocks) < len(self._blocks):
            return False
        hashes = np.concatenate(blocks)
        hashes.sort()
        return not (hashes[1:] == hashes[:-1]).any()

    def _hashes(self, rows: slice) -> NDArray[np.uint64] | None:
        starts, ends = self._starts[rows], self._ends[rows]
        lengths = ends - starts
        edges = min(self._bytes.take(starts).min(), self._bytes.take(ends - 1).min())
        if not lengths.all() or lengths.max() > _MAX_NAME or edges <= ord(" "):
            return None
        words = self._words_before(ends, int(lengths.max())).T
        hashes = np.zeros(len(lengths), dtype=np.uint64)
        for after, whole in zip(range(8 * len(words) - 8, -1, -8), words, strict=True):
            word = whole & _LAST_BYTES.take(lengths - after, mode="clip")
            if np.bitwise_or.reduce(word) & _HIGH_BITS:
                return None
            # Zeros before a cell leave the hash at zero, so blocks may differ in width.
            hashes ^= word
            hashes *= _MIXER
            hashes ^= hashes >> np.uint64(29)
        return hashes

    def digits(self) -> Digits:
        types = (np.int64, np.uint8, np.uint8, np.bool_, np.bool_, np.bool_)
        found = Digits._make(np.zeros(len(self), dtype) for dtype in types)

        def read(rows: slice) -> None:
            block = Digits._make(array[rows] for array in found)
            starts, ends = self._starts[rows], self._ends[rows]
            # Padding is the habit of a whole file, and costs time to look for.
            if any(self[row] != self[row].strip(" ") for row in range(len(self))[rows][:3]):
                starts, ends = self._without_spaces(starts, ends)
            self._read(starts, ends, block)

        map_blocks(read, self._blocks)
        return found

    def _read(self, starts: Positions, ends: Positions, out: Digits) -> None:
        lengths = np.minimum(ends - starts, _MAX_DIGITS + 3).astype(np.uint8)
        width = max(int(lengths.max()), 1)
        characters = self._words_before(ends, width).view(np.uint8)[:, -width:].T.copy()
        _read_digits(characters, lengths, out)

    def _without_spaces(self, starts: Positions, ends: Positions) -> tuple[Positions, Positions]:
        for _ in range(_MAX_DIGITS):
            before = (self._bytes.take(starts) == ord(" ")) & (starts < ends)
            starts = starts + before
            after = (self._bytes.take(ends - 1) == ord(" ")) & (starts < ends)
            ends = ends - after
            if not (before.any() or after.any()):
                break
        return starts, ends


def _read_digits(characters: Bytes, lengths: Bytes, out: Digits) -> None:
    """Read all cells at once. They stand flush right, with a row of `characters` for each place."""
    after = np.arange(len(characters), dtype=np.uint8)[::-1, None]
    characters *= lengths > after
    values = characters - np.uint8(ord("0"))
    is_digit = values < 10
    is_mark = (characters | np.uint8(2)) == ord(".")  # A comma differs from it in that bit.
    is_negative = ((characters == ord("-")) & (lengths == after + 1)).any(axis=0)
    count = is_digit.sum(axis=0, dtype=np.uint8)
    marks = is_mark.sum(axis=0, dtype=np.uint8)
    if marks.any():
        (characters * is_mark).sum(axis=0, out=out.mark)
        (after * is_mark).sum(axis=0, out=out.places)
    _horner(values * is_digit, is_mark if marks.any() else None, out.units)
    if is_negative.any():
        np.multiply(out.units, 1 - 2 * is_negative.view(np.int8), out=out.units)
    is_zero_first = ((values == 0) & (lengths - is_negative == after + 1)).any(axis=0)
    out.is_padded[:] = is_zero_first & (lengths > 1)
    out.is_plain[:] = (
        (count + marks + is_negative == lengths) & (count - 1 < _MAX_DIGITS) & (marks < 2)
    )
    out.is_empty[:] = lengths == 0


def _horner(values: Bytes, is_mark: Mask | None, units: Positions) -> None:
    """Four places at a time fit in 16 bits. A mark takes up no place."""
    for first in range(0, len(values), 4):
        part = np.zeros(len(units), dtype=np.uint16)
        shift = np.ones(1 if is_mark is None else len(units), dtype=np.uint16)
        for place in range(first, min(first + 4, len(values))):
            base = np.uint8(10) if is_mark is None else np.uint8(10) - is_mark[place] * np.uint8(9)
            part *= base
            part += values[place]
            shift *= base
        if first:
            units *= shift
        units += part
