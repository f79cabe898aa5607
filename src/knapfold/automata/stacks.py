"""The amounts of many counters in one array, as a NumPy call for each would take too long."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np

from knapfold.arrays import Indices, Integers, owners
from knapfold.automata.model import Counter
from knapfold.runtime.named import NamedTuple


class Stack(NamedTuple):
    """Counter `k` has rows `start[k]:start[k + 1]`, and at least one."""

    start: Indices
    items: Integers
    """By row."""
    amounts: Integers
    """`[row, level]`."""

    @classmethod
    def of(cls, counters: Sequence[Counter]) -> Stack:
        """They must have amounts."""
        amounts = [cast(Integers, each.amounts) for each in counters]
        items = [
            np.arange(len(rows)) if each.items is None else each.items
            for each, rows in zip(counters, amounts, strict=True)
        ]
        start = np.cumsum([0, *map(len, items)]).astype(np.int32)
        return cls(start, np.concatenate(items), np.concatenate(amounts))

    @property
    def owner(self) -> Indices:
        """By row, its counter."""
        return owners(self.start)

    def each(self, operation: np.ufunc, by_row: Integers) -> Integers:
        """By counter, the reduction over its rows."""
        return operation.reduceat(by_row, self.start[:-1])

    def across(self, operation: np.ufunc) -> Integers:
        """By row, the reduction over its levels. Along so short an axis, `reduce` is slow."""
        result = self.amounts[:, 0].copy()
        for level in self.amounts.T[1:]:
            operation(result, level, out=result)
        return result
