"""Whether the last cell of a column is the sum of those above it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from knapfold.formats.spelling import spell
from knapfold.structures.columns import Column
from knapfold.structures.exact import BadCell
from knapfold.structures.table import Table

SAMPLE_ROWS = 20
"""How many rows stand for a column, where a look at all would cost too much."""


def terms_of_sums(table: Table, amounts: list[str], first: int = 0) -> Iterator[int | None]:
    return (_terms_summed(table.column(name), first) for name in amounts)


def is_of_several(terms: int | None) -> bool:
    return terms is not None and terms > 1


def large_sum(column: Column) -> float:
    """The size of the last cell if it is the sum of three or more, else 1."""
    size = _size(column.cell(len(column) - 1))
    # A look at the first cells spares nearly every column from being converted.
    if any(_size(column.cell(row)) >= size for row in range(min(len(column) - 1, SAMPLE_ROWS))):
        return 1
    return max(size, 1) if (_terms_summed(column, 0) or 0) > 2 else 1


def _size(cell: Any) -> float:
    """Roughly: where the decimal mark is in doubt, the larger reading."""
    with suppress(TypeError, ValueError, OverflowError):
        if not isinstance(cell, str):
            return abs(float(cell))
        if spelling := spell(cell):
            return max(abs(float(spelling.plain(mark) or 0)) for mark in ".,")
    return 0


def _terms_summed(column: Column, first: int) -> int | None:
    """How many cells other than 0 the last is the sum of, allowing for rounding, if it is."""
    with suppress(BadCell, OverflowError), np.errstate(all="ignore"):
        numbers = column.numbers()
        units = numbers.units[first:].astype(np.float64)
        terms = int(np.count_nonzero(units[:-1]))
        gap, total = abs(units[:-1].sum() - units[-1]), abs(units[-1])
        rounding = min(terms / 2 + 0.5, total / 200)
        if gap <= max(rounding, total * 1e-12):
            return terms
    return None
