"""The derivations of a chart, best first.

A walk from the root takes a best term at each cell, except at its *sidetracks*. Each sidetrack
loses a known amount, and the losses add up. So a derivation's successors are those with one more
sidetrack, further on, and they are tried in the order of its loss. Only sidetracks are stored.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from itertools import count

import numpy as np

from knapfold.arrays import NONE
from knapfold.budget import Budget
from knapfold.circuit.model import Circuit, Selection
from knapfold.jit import kernel
from knapfold.questions.chart import EDGE, FACTOR, FACTOR_AT, SOURCE, Chart, arcs_near, sources
from knapfold.questions.semirings import SOMETHING, Cells
from knapfold.questions.tables import Tables

Sidetrack = tuple[int, int]
"""Its loss, and how many terms the walk has seen before it."""

_BEFORE_ALL = (-1, -1)
_NO_LOSS_IS_LARGER = 2**63 - 1


def best_first(circuit: Circuit, tables: Tables, budget: Budget) -> Iterator[Selection]:
    """`tables` are the best values, kept whole. Of equals, the first found comes first."""
    if not len(tables.root) or tables.root[0] < SOMETHING:
        return
    pending = np.empty((len(tables.base), 2), np.int64)
    queue: list[tuple[int, int, tuple[int, ...], Sidetrack]] = []
    serial = count()

    def expand(value: int, taken: tuple[int, ...], after: Sidetrack) -> Cells:
        """Queue the successor that follows `after`, and return the marks of the walk itself."""
        marks, places = np.zeros(circuit.items, np.int64), np.array(taken, np.int64)
        arrays = tables.chart, tables.cells, tables.base, pending
        loss, place = map(int, _walk(circuit, *arrays, places, *after, marks))
        if place != NONE:
            heapq.heappush(queue, (loss - value, next(serial), taken, (loss, place)))
        return marks

    value = int(tables.root[0])
    yield Selection(value, expand(value, (), _BEFORE_ALL))
    while queue:
        budget.check()
        cost, _, taken, (loss, place) = heapq.heappop(queue)
        expand(loss - cost, taken, (loss, place))
        yield Selection(-cost, expand(-cost, (*taken, place), _BEFORE_ALL))


@kernel
def _walk(
    circuit: Circuit,
    chart: Chart,
    cells: Cells,
    base: Cells,
    pending: Cells,
    taken: Cells,
    after_loss: int,
    after_place: int,
    marks: Cells,
) -> tuple[int, int]:
    """Follow these sidetracks. Returns the least one further on that comes after the given one."""
    arcs, arc_start, longest = chart.arcs, chart.arc_start, chart.longest
    least, place, used, depth = (_NO_LOSS_IS_LARGER, NONE), 0, 0, 1
    pending[0, 0], pending[0, 1] = len(base) - 2, 0
    while depth:
        depth -= 1
        node, at = pending[depth, 0], pending[depth, 1]
        due = taken[used] if used < len(taken) else NONE
        chosen, chosen_at = NONE, NONE
        first, last = arcs_near(arcs, arc_start[node], arc_start[node + 1], longest[node], at)
        for arc in range(first, last):
            factor = cells[base[arcs[arc, FACTOR]] + arcs[arc, FACTOR_AT]]
            start, stop = sources(arcs, arc, at)
            for source_at in range(start, stop):
                source = cells[base[arcs[arc, SOURCE]] + source_at]
                if min(source, factor) < SOMETHING:
                    continue
                loss = cells[base[node] + at] - (source + factor + chart.value[arcs[arc, EDGE]])
                if place == due or (loss == 0 and chosen == NONE):
                    chosen, chosen_at, used = arc, source_at, used + (place == due)
                elif due == NONE and (after_loss, after_place) < (loss, place) < least:
                    least = loss, place
                place += 1
        edge = arcs[chosen, EDGE]
        if circuit.mark[edge]:
            marks[circuit.item[edge]] += circuit.mark[edge]
        if arcs[chosen, SOURCE] != NONE:
            pending[depth, 0], pending[depth, 1] = arcs[chosen, SOURCE], chosen_at
            depth += 1
        if arcs[chosen, FACTOR] != NONE:
            pending[depth, 0] = arcs[chosen, FACTOR]
            pending[depth, 1] = arcs[chosen, FACTOR_AT]
            depth += 1
    return least
