"""The chart: a circuit with its counters unfolded, so that a question need not know of them.

Each node has a table, with a *cell* for each combination of totals that matters there. Cells that
follow each other in the last counter form a *run*. An *arc* applies one edge to a stretch of cells:

    head[k * stride] += edge * source[k] * factor        for k in range(length)

in some semiring. The source and the factor are the edge's two tails, in either order, and node
`NONE` has one cell, which holds the semiring's one. A stride of 0 gathers many totals in one cell.
Every derivation in the chart is valid, and stands for one derivation of the circuit.
"""

from __future__ import annotations

from dataclasses import fields
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from knapfold.arrays import NONE, Integers
from knapfold.circuit.model import Circuit
from knapfold.kernels.view import ChartView
from knapfold.runtime.deferred import dataclass

Records = NDArray[np.void]

_ARC_FIELDS = ("edge", "length", "stride", "head_at", "source", "source_at", "factor", "factor_at")
ARC = [(name, "i4") for name in _ARC_FIELDS]
"""A field that ends in `at` is a position in a node's table."""

_STEPS_BY_ARC = 10


@dataclass(frozen=True, eq=False)
class Chart:
    """Arrays by node have one more entry at the end, for node `NONE`."""

    value: Integers
    """By edge of the circuit."""
    arcs: Records
    runs: Records
    """Each has a position `at`, a `length`, and the `totals` of its first cell."""
    arc_start: Integers
    """Node `v` is the head of `arcs[arc_start[v]:arc_start[v + 1]]`, by rising `head_at`."""
    longest: Integers
    """By node, the most cells that one arc adds to."""
    run_start: Integers
    run_stop: Integers
    """A node's runs, by rising totals. They leave out the cells that were pruned."""
    size: Integers
    """By node, the cells in its table. Some may have no derivation."""
    last_use: Integers
    """By node, the last node that reads its table."""
    slot: Integers
    """By node, an address for its table that no other table takes until its last use."""

    @classmethod
    def blank(cls, circuit: Circuit) -> Chart:
        """With no table but that of `NONE`."""
        run = [("at", "i8"), ("length", "i8"), ("totals", "i8", (circuit.counters,))]
        by_node = np.zeros((7, circuit.nodes + 1), np.int64)
        chart = cls(circuit.value, np.empty(0, ARC), np.zeros(1, run), *by_node)
        chart.runs["length"] = chart.size[NONE] = chart.run_stop[NONE] = 1
        chart.last_use[:] = np.arange(circuit.nodes + 1)
        head = circuit.head.astype(np.int64)
        np.maximum.at(chart.last_use, circuit.left, head)
        np.maximum.at(chart.last_use, circuit.right, head)
        chart.last_use[circuit.root :] = circuit.nodes
        return chart

    @property
    def nodes(self) -> int:
        return len(self.size) - 1

    @property
    def root(self) -> int:
        return self.nodes - 1

    @property
    def nbytes(self) -> int:
        return sum(getattr(self, each.name).nbytes for each in fields(self))

    @cached_property
    def work(self) -> Integers:
        """Entry `v` is about how many steps a pass takes to get to node `v`."""
        return cells_before(self.arcs)[self.arc_start] + _STEPS_BY_ARC * self.arc_start

    @cached_property
    def view(self) -> ChartView:
        """Only for a finished chart, whose arrays no longer grow."""
        return ChartView(self)


def cells_before(stretches: Records) -> Integers:
    """By arc or run, and once more at the end, the lengths of those before it."""
    return np.append(0, np.cumsum(stretches["length"], dtype=np.int64))
