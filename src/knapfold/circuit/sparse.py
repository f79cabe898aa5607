"""Counters that few edges change, held as the steps that are not zero."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from knapfold.arrays import Flags, Indices, Integers, gather, starts, sums
from knapfold.runtime.deferred import dataclass


@dataclass(frozen=True, eq=False)
class SparseCounters:
    """They have limits on their grand totals, and no guards. `len` is their number."""

    edge: Indices
    """By step, rising. An edge has at most one step on a counter."""
    counter: Indices
    step: Integers
    low: Integers
    """By counter."""
    high: Integers

    @classmethod
    def of(
        cls, edge: NDArray[Any], counter: NDArray[Any], step: Integers, *limits: Integers
    ) -> SparseCounters:
        """From steps in any order."""
        order = np.flatnonzero(step)
        order = order[edge[order].argsort(kind="stable")]
        return cls(
            edge[order].astype(np.int32), counter[order].astype(np.int32), step[order], *limits
        )

    def __len__(self) -> int:
        return len(self.low)

    @property
    def nbytes(self) -> int:
        return 16 * (len(self.step) + len(self))

    def within(self, low: Integers, high: Integers) -> SparseCounters:
        """With other limits."""
        return replace(self, low=low, high=high)

    def on_edges(self, edges: NDArray[Any], count: int) -> SparseCounters:
        """For a circuit whose edges are these of the `count` that there are, in this order."""
        if not self:
            return self
        edge, places = gather(starts(self.edge, count), edges)
        return replace(self, edge=edge, counter=self.counter[places], step=self.step[places])

    def only(self, kept: Flags) -> SparseCounters:
        """The counters that are flagged."""
        if kept.all():
            return self
        stays, number = kept[self.counter], (kept.cumsum() - 1).astype(np.int32)
        steps = self.edge[stays], number[self.counter[stays]], self.step[stays]
        return SparseCounters(*steps, self.low[kept], self.high[kept])

    def beside(self, other: SparseCounters) -> SparseCounters:
        """These counters, and then the others."""
        mine = self.edge, self.counter, self.step, self.low, self.high
        theirs = other.edge, other.counter + len(self), other.step, other.low, other.high
        pairs: Iterable[Any] = zip(mine, theirs, strict=True)
        return SparseCounters.of(*map(np.concatenate, pairs))

    def totals(self, used: Flags) -> Integers:
        """By counter, over the edges that are flagged."""
        counts = used[self.edge]
        return sums(self.counter[counts], self.step[counts], len(self))


_INDICES, _INTEGERS = np.zeros(0, np.int32), np.zeros(0, np.int64)
NO_COUNTERS = SparseCounters(_INDICES, _INDICES, _INTEGERS, _INTEGERS, _INTEGERS)
