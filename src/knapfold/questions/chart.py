"""The chart: a circuit with its counters unfolded, so that a question need not know of them.

Each node has a table, with a *cell* for each combination of totals that matters there. Cells that
follow each other in the last counter form a *run*. An *arc* applies one edge to a stretch of cells:

    head[k * stride] += edge * source[k] * factor        for k in range(length)

in some semiring. The source and the factor are the edge's two tails, in either order, and node
`NONE` has one cell, which holds the semiring's one. A stride of 0 gathers many totals in one cell.
Every derivation in the chart is valid, and stands for one derivation of the circuit.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapfold.jit import kernel

EDGE, LENGTH, STRIDE, HEAD_AT, SOURCE, SOURCE_AT, FACTOR, FACTOR_AT = range(8)
"""The columns of an arc. A column that ends in `_AT` is a position in a node's table."""
ARC_COLUMNS = 8
Arcs = NDArray[np.int32]
Span = tuple[int, int]
"""The nodes or arcs `first:stop`."""
_FEW_ARCS = 4

RUN_AT, RUN_LENGTH, RUN_TOTALS = range(3)
"""The columns of a run. The totals of its first cell fill the rest of the row."""


class Chart(NamedTuple):
    """Arrays by node have one more entry at the end, for node `NONE`."""

    value: NDArray[np.int64]
    """By edge of the circuit."""
    arcs: Arcs
    arc_start: NDArray[np.int64]
    """Node `v` is the head of `arcs[arc_start[v]:arc_start[v + 1]]`, by rising `HEAD_AT`."""
    longest: NDArray[np.int64]
    """By node, the most cells that one arc adds to."""
    runs: NDArray[np.int64]
    run_start: NDArray[np.int64]
    run_stop: NDArray[np.int64]
    """A node's runs, by rising totals. They leave out the cells that were pruned."""
    size: NDArray[np.int64]
    """By node, the cells in its table. Some may have no derivation."""
    last_use: NDArray[np.int64]
    """By node, the last node that reads its table."""
    slot: NDArray[np.int64]
    """By node, an address for its table that no other table takes until its last use."""


def root_of(chart: Chart) -> int:
    return len(chart.size) - 2


def bytes_of(chart: Chart) -> int:
    return sum(array.nbytes for array in chart)


def work_by_node(chart: Chart) -> NDArray[np.int64]:
    """Entry `v` is about how many steps a pass takes to get to node `v`."""
    lengths = np.cumsum(chart.arcs[: chart.arc_start[-1], LENGTH], dtype=np.int64)
    work: NDArray[np.int64] = np.append(0, lengths)[chart.arc_start] + 10 * chart.arc_start
    return work


@kernel
def arcs_of(chart: Chart, node: int) -> Span:
    return chart.arc_start[node], chart.arc_start[node + 1]


@kernel
def arcs_near(arcs: Arcs, start: int, stop: int, longest: int, at: int) -> tuple[int, int]:
    """A part of a node's arcs `start:stop` with all those that add to its cell `at`."""
    if stop - start <= _FEW_ARCS:
        return start, stop
    return _first_past(arcs, start, stop, at - longest), _first_past(arcs, start, stop, at)


@kernel
def _first_past(arcs: Arcs, low: int, high: int, at: int) -> int:
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if arcs[middle, HEAD_AT] <= at else (low, middle)
    return low


@kernel
def sources(arcs: Arcs, arc: int, at: int) -> tuple[int, int]:
    """The cells `start:stop` of an arc's source that it adds to cell `at` of its head."""
    k, start, length = at - arcs[arc, HEAD_AT], arcs[arc, SOURCE_AT], arcs[arc, LENGTH]
    if arcs[arc, STRIDE]:
        return start + k, start + k + (0 <= k < length)
    return start + k, start + k + (k == 0) * length
