"""The backward pass over a chart: the best completion of each cell."""

from __future__ import annotations

import numpy as np

from knapfold.budget import Budget
from knapfold.jit import kernel
from knapfold.questions.chart import (
    EDGE,
    FACTOR,
    FACTOR_AT,
    HEAD_AT,
    LENGTH,
    SOURCE,
    SOURCE_AT,
    STRIDE,
    Chart,
    Span,
    bytes_of,
    root_of,
)
from knapfold.questions.semirings import BEST, NOTHING, SOMETHING, Cells
from knapfold.questions.tables import Tables, arc_slices


def best_through(chart: Chart, budget: Budget, purpose: str) -> Cells:
    """By edge, the best value of a derivation that uses it."""
    tables = Tables(chart, BEST, budget, purpose)
    budget.require(bytes_of(chart) + 2 * tables.cells.nbytes, purpose)
    outside, through = np.full_like(tables.cells, NOTHING), np.full_like(chart.value, NOTHING)
    outside[tables.base[root_of(chart)] :][: len(tables.root)] = 0
    for nodes in tables.backward():
        for arcs in arc_slices(chart, nodes, budget):
            _complete(chart, tables.cells, outside, tables.base, through, nodes, arcs)
    return through


@kernel
def _complete(
    chart: Chart,
    inside: Cells,
    outside: Cells,
    base: Cells,
    through: Cells,
    nodes: Span,
    among: Span,
) -> None:
    """outside[tail] = max(outside[head] + value + inside[other tail]). A used table is wiped."""
    arcs = chart.arcs
    for node in range(nodes[1] - 1, nodes[0] - 1, -1):
        start, stop = chart.arc_start[node], chart.arc_start[node + 1]
        for arc in range(max(start, among[0]), min(stop, among[1])):
            edge, factor = arcs[arc, EDGE], base[arcs[arc, FACTOR]] + arcs[arc, FACTOR_AT]
            if inside[factor] < SOMETHING:
                continue
            head, source = (
                base[node] + arcs[arc, HEAD_AT],
                base[arcs[arc, SOURCE]] + arcs[arc, SOURCE_AT],
            )
            gain, stride, best = chart.value[edge] + inside[factor], arcs[arc, STRIDE], NOTHING
            for k in range(arcs[arc, LENGTH]):
                at, completion = np.uint64(source + k), outside[np.uint64(head + k * stride)]
                outside[at] = max(outside[at], completion + gain)
                best = max(best, completion + inside[at])
            if best > SOMETHING:
                outside[factor] = max(outside[factor], best + chart.value[edge])
                through[edge] = max(through[edge], best + gain)
        if stop <= among[1]:
            outside[base[node] : base[node] + chart.size[node]] = NOTHING
