"""The edges of a graph, as arrays of positions."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from knapfold.arrays import NONE, Flags, chain_ends
from knapfold.kernels.elimination import fill_distances
from knapfold.runtime.deferred import dataclass
from knapfold.structures.columns import Positions
from knapfold.structures.shape import group_starts


@dataclass(frozen=True, eq=False)
class Adjacency:
    items: int
    pairs: Positions
    """`pairs[edge]` holds its two ends. Each edge stands once, as it was first given."""
    columns: int | None = None
    """Of a grid."""

    @classmethod
    def of(cls, items: int, pairs: Any) -> Adjacency:
        """From any pairs of positions. Loops and repeats are dropped."""
        ends = np.asarray(pairs, np.int64).reshape(-1, 2)
        ends = ends[ends[:, 0] != ends[:, 1]]
        low, high = np.minimum(*ends.T), np.maximum(*ends.T)
        _, first = np.unique(low * items + high, return_index=True)
        return cls(items, ends[np.sort(first)])

    @cached_property
    def start(self) -> Positions:
        """The neighbours of item `i` are `neighbours[start[i]:start[i + 1]]`, in edge order."""
        return group_starts(self.pairs.ravel(), self.items)

    @cached_property
    def neighbours(self) -> Positions:
        ends = self.pairs.ravel()
        others: Positions = ends[np.argsort(ends, kind="stable") ^ 1]
        return others

    @property
    def highest_degree(self) -> int:
        return int(np.diff(self.start).max(initial=0))

    def among(self, positions: Positions) -> Adjacency:
        """The edges between these items, which are numbered anew."""
        renumbered = np.full(self.items, -1)
        renumbered[positions] = np.arange(len(positions))
        ends = renumbered[self.pairs]
        return Adjacency(len(positions), ends[(ends >= 0).all(axis=1)])

    def breadth_first(self, seeds: Positions) -> tuple[Positions, Positions]:
        """The items as they are reached, each part from its first seed, and their distances."""
        queue, distance = np.full((2, self.items), NONE)
        fill_distances(self.start, self.neighbours, np.ascontiguousarray(seeds), queue, distance)
        return queue, distance

    def within(self, chosen: Flags) -> Positions:
        """The edges whose ends are both chosen."""
        inner: Positions = self.pairs[chosen[self.pairs[:, 0]] & chosen[self.pairs[:, 1]]]
        return inner

    def served(self, chosen: Flags) -> Flags:
        """By item, whether it or a neighbour is chosen."""
        served = chosen.copy()
        served[self.pairs[chosen[self.pairs[:, ::-1]]]] = True
        return served

    def pieces(self, chosen: Flags) -> Positions:
        """The first item of each connected piece of the chosen ones."""
        ends, leader = self.within(chosen), np.arange(self.items, dtype=np.int32)
        while len(ends := ends[ends[:, 0] != ends[:, 1]]):
            np.minimum.at(leader, np.maximum(*ends.T), np.minimum(*ends.T))
            leader = chain_ends(leader)
            ends = leader.take(ends)
        return np.flatnonzero(chosen & (leader == np.arange(self.items)))
