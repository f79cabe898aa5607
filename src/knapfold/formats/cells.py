"""A column of text as spans of one buffer, so that a million cells need no object each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from knapfold import kernels
from knapfold.kernels.cells import FORMS, Offsets, flag_visible, hash_names, read_numbers
from knapfold.runtime.named import NamedTuple
from knapfold.structures.columns import Positions

_OTHER, _EMPTY, _PLAIN, _PADDED = FORMS
_STEPS_A_CELL = 5

Mask = NDArray[np.bool_]
Bytes = NDArray[np.uint8]


class Digits(NamedTuple):
    """The cells that are plain: a minus sign or none, up to 18 digits, and at most one mark.

    Zeros in front do not count among the 18. Any other cell has 0 for its units, places and mark.
    """

    form: Bytes
    units: Positions
    """The digits as one integer."""
    places: Bytes
    mark: Bytes
    """The byte of the point or the comma, or 0."""

    @property
    def is_plain(self) -> Mask:
        return self.form >= _PLAIN

    @property
    def is_empty(self) -> Mask:
        return np.equal(self.form, _EMPTY)

    @property
    def is_padded(self) -> Mask:
        """Whether the first digit is a 0 that an integer would be written without."""
        return np.equal(self.form, _PADDED)

    @property
    def are_integers(self) -> bool:
        return bool(self.is_plain.all()) and not self.mark.any()


class Cells:
    """Kernels trust that each span lies within the buffer."""

    def __init__(self, buffer: bytes, starts: Offsets, ends: Offsets, quoted: bool = False) -> None:
        self._buffer, self._starts, self._ends = buffer, starts, ends
        self._quoted = quoted
        """Whether a quote in a cell is written twice."""

    @classmethod
    def of(cls, texts: Sequence[str]) -> Cells:
        joined = "".join(texts)
        parts = texts if joined.isascii() else [text.encode() for text in texts]
        bounds = np.cumsum([0, *map(len, parts)], dtype=np.int64)
        return cls(joined.encode(), bounds[:-1], bounds[1:])

    def __reduce__(self) -> tuple[Any, ...]:
        """A part of a column must not drag the whole file along."""
        return Cells.of, (list(self),)

    def __len__(self) -> int:
        return len(self._starts)

    def __getitem__(self, row: int) -> str:
        text = self._buffer[self._starts[row] : self._ends[row]].decode()
        return text.replace('""', '"') if self._quoted else text

    def __iter__(self) -> Iterator[str]:
        buffer, starts, ends = self._buffer, self._starts, self._ends
        for first in range(0, len(self), 256):
            rows = slice(first, first + 256)
            for start, end in zip(starts[rows].tolist(), ends[rows].tolist(), strict=True):
                text = buffer[start:end].decode()
                yield text.replace('""', '"') if self._quoted else text

    def take(self, positions: Positions) -> Cells:
        return Cells(self._buffer, self._starts[positions], self._ends[positions], self._quoted)

    def empty(self) -> Mask:
        return np.equal(self._starts, self._ends)

    def may_be_blank(self) -> Mask:
        """False where a cell surely holds something: it begins with a visible ASCII character."""
        is_visible = np.empty(len(self), dtype=np.bool_)
        flag_visible(self._buffer, self._starts, self._ends, is_visible)
        return ~is_visible

    def are_distinct_names(self) -> bool:
        """True only if the cells differ, and each is ASCII with no space at either end."""
        kernels.expect(_STEPS_A_CELL * len(self))
        hashes = np.empty(len(self), dtype=np.uint64)
        if not hash_names(self._buffer, self._starts, self._ends, hashes):
            return False
        hashes.sort()
        return not (hashes[1:] == hashes[:-1]).any()

    def digits(self) -> Digits:
        kernels.expect(_STEPS_A_CELL * len(self))
        types = (np.uint8, np.int64, np.uint8, np.uint8)
        digits = Digits._make(np.empty(len(self), dtype) for dtype in types)
        read_numbers(self._buffer, self._starts, self._ends, *digits)
        return digits
