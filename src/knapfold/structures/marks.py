"""The marks that an item may take."""

from __future__ import annotations

import operator
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from knapfold.runtime.deferred import dataclass

Marking = NDArray[np.int64]
"""By item: the position of its mark, or its number of copies."""

UNLIMITED = 2**62
"""The quantity of an item that may be taken any number of times."""


@dataclass(frozen=True, eq=False)
class Marks:
    """Inside knapfold a mark is an index into `labels`, or a number of copies. 0 is not chosen.

    Automata read *levels*, `range(len(labels))`. A level is the mark itself, except where
    `pooled`: then level 1 stands for every positive number of copies, and each copy after the
    first adds a counter's `per_copy`. That is why a large quantity costs little.
    """

    labels: tuple[Any, ...] = (False, True)
    """What a rule sees as `x.mark` at each level."""
    quantities: NDArray[np.int64] | None = None
    """The most copies of each item, where marks are numbers of copies."""
    pooled: bool = False

    @property
    def levels(self) -> int:
        return len(self.labels)

    def radices(self, items: int) -> list[int]:
        """By item, how many marks it may take."""
        return [self.levels] * items if self.quantities is None else (self.quantities + 1).tolist()

    def are_few(self, items: int, most: int) -> bool:
        """Whether there are at most so many markings."""
        products = accumulate(self.radices(items), operator.mul, initial=1)
        return all(each <= most for each in products)


class NeedsEveryLevel(Exception):
    """A rule tells numbers of copies apart, so it must be derived again with marks not pooled."""
