"""Whether a graph's circuit can fit in memory: judged before it is built, and while it grows."""

from __future__ import annotations

import math

import numpy as np

from knapfold.arrays import NONE, Indices, Integers
from knapfold.automata.elimination import WIDEST, Forest, Growth
from knapfold.circuit.lowering.frame import BYTES_AN_EDGE
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget, OutOfMemory

_FIRST_FORECAST, _BETWEEN_FORECASTS = 2**19, 1.25
"""In edges found, and as a factor on them."""
_LEAST_CORRECTION = 0.25
"""Bags have few states at first, while little of the graph lies below them."""
_COPIES_OF_STATES = 2
"""The stack of states grows by doubling, and has hash tables beside it."""


@dataclass(eq=False)
class Room:
    forest: Forest
    growth: Growth
    budget: Budget
    held: int = 0
    """The edges of the frames that are finished."""
    forecast_due: float = _FIRST_FORECAST

    @property
    def _most_edges(self) -> int:
        return min(self.budget.memory // BYTES_AN_EDGE, 2**31 - 2**21)

    def require_least(self) -> None:
        """Each marking of each bag has an edge, at the least."""
        least = float(self.forest.markings.sum())
        if self.forest.width > WIDEST or least > self._most_edges:
            raise self._too_wide(least)

    def require(self, edges: int, state_bytes: int, done: Integers, vertices: Indices) -> None:
        """`done` has the edges up to each finished layer, and `vertices` each layer's vertex."""
        self.budget.check()
        needed = float(max(edges, _COPIES_OF_STATES * state_bytes // BYTES_AN_EDGE))
        if edges >= self.forecast_due:
            self.forecast_due = _BETWEEN_FORECASTS * edges
            needed = max(needed, done.max(initial=0) + self._still_to_come(done, vertices))
        if self.held + needed > self._most_edges:
            raise self._too_wide(self.held + needed)

    def hold(self, edges: int) -> None:
        self.budget.check()
        self.held += edges
        if self.held > self._most_edges:
            raise self._too_wide(self.held)

    def _still_to_come(self, done: Integers, vertices: Indices) -> float:
        """The estimate for the unfinished vertices, corrected by how the finished ones did."""
        costs = self.forest.costs
        spent = np.bincount(vertices[: len(done)] + 1, np.diff(done, prepend=0), len(costs) + 1)[1:]
        is_open = np.zeros(len(costs) + 1, np.bool_)
        is_open[vertices[len(done) :]] = True
        is_open = is_open[:NONE]
        correction = spent[~is_open].sum() / max(costs[~is_open].sum(), 1)
        return float(max(correction, _LEAST_CORRECTION) * costs[is_open].sum())

    def _too_wide(self, edges: float) -> OutOfMemory:
        forest, memory = self.forest, self.budget.memory / 2**20
        needs = (
            f"It needs about {edges * BYTES_AN_EDGE / 2**20:,.0f} MiB, and the memory limit is "
            f"{memory:,.0f} MiB. You can raise that."
            if edges < 2**31 and forest.width <= WIDEST
            else "No memory limit would be enough."
        )
        fitting = self.growth.width_within(self._most_edges / len(forest.sizes))
        return too_wide(forest, needs, fitting)


def too_wide(forest: Forest, needs: str, fitting: float) -> OutOfMemory:
    """`needs` is a sentence about memory, and `fitting` the width that would fit."""
    width = max(min(math.floor(fitting), forest.width - 1), 0)
    return OutOfMemory(
        f"The graph is too wide for these rules: the best elimination order found has width "
        f"{forest.width:,}, and the work grows exponentially with that. {needs} With "
        f"{len(forest.sizes):,} items, a width of about {width} would "
        "fit. For a wide graph, a MIP solver such as HiGHS is the better tool. Or leave out "
        "edges, merge items, or solve one region at a time."
    )
