"""Many derivations read off the tables at once, from the root down: best ones, or random ones."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapfold.arrays import NONE
from knapfold.budget import Budget
from knapfold.circuit.model import Circuit, Selection
from knapfold.jit import kernel
from knapfold.questions.chart import (
    EDGE,
    FACTOR,
    FACTOR_AT,
    SOURCE,
    Arcs,
    Chart,
    arcs_near,
    bytes_of,
    root_of,
    sources,
)
from knapfold.questions.semirings import CEILING, PRECISION, Cells, unpack
from knapfold.questions.tables import Tables

_WALKER, _AT, _NEXT = range(3)
_STEPS_BY_VISIT = 30
_WORD_BITS = 62


class _Walkers(NamedTuple):
    marks: Cells
    values: Cells
    rejected: NDArray[np.bool_]
    visits: Cells
    """Cells still to be visited: by which walker, where in the table, and the node's next visit."""
    waiting: Cells
    """By node, its first visit. The last entry is the first row of `visits` that is free."""


def descend(
    circuit: Circuit, tables: Tables, cells: Cells, random: np.random.Generator, budget: Budget
) -> list[Selection | None]:
    """A derivation for each of these cells of the root.

    It is a best one in the semiring of best values. In that of ceilings it is drawn at random:
    every derivation has one chance in the cell's ceiling, and what chance remains gives None.
    """
    walkers = _start(circuit, tables, cells, budget)
    chart, at_random = tables.chart, tables.ring == CEILING
    for piece in tables.backward(_STEPS_BY_VISIT * len(cells)):
        _descend(circuit, chart, tables.cells, tables.base, walkers, at_random, random, *piece)
    found = zip(walkers.values.tolist(), walkers.marks, walkers.rejected, strict=True)
    return [None if rejected else Selection(value, marks) for value, marks, rejected in found]


def _start(circuit: Circuit, tables: Tables, cells: Cells, budget: Budget) -> _Walkers:
    count, chart = len(cells), tables.chart
    joins = int(np.logical_or.reduceat(circuit.right != NONE, circuit.edge_start[:-1]).sum())
    held = bytes_of(chart) + tables.cells.nbytes
    size = held + 8 * count * (circuit.items + 3 * (joins + 1))
    budget.require(size, f"Holding {count:,} selections")
    visits = np.empty((count * (joins + 1), 3), np.int64)
    visits[:count] = np.column_stack([np.arange(count), cells, np.arange(count) - 1])
    waiting = np.full(len(chart.size), NONE, np.int64)
    waiting[root_of(chart)], waiting[-1] = count - 1, count
    marks = np.zeros((count, circuit.items), np.int64)
    return _Walkers(marks, np.zeros(count, np.int64), np.zeros(count, np.bool_), visits, waiting)


@kernel
def _descend(
    circuit: Circuit,
    chart: Chart,
    cells: Cells,
    base: Cells,
    walkers: _Walkers,
    at_random: bool,
    random: np.random.Generator,
    first: int,
    stop: int,
) -> None:
    visits, waiting, arcs = walkers.visits, walkers.waiting, chart.arcs
    for node in range(stop - 1, first - 1, -1):
        start, end = chart.arc_start[node], chart.arc_start[node + 1]
        while waiting[node] != NONE:
            visit = waiting[node]
            walker, at = visits[visit, _WALKER], visits[visit, _AT]
            waiting[node], total = visits[visit, _NEXT], cells[base[node] + at]
            near = arcs_near(arcs, start, end, chart.longest[node], at)
            if at_random:
                arc, at = _random_arc(arcs, near, cells, base, at, total, random)
            else:
                arc, at = _best_arc(arcs, near, cells, base, at, total, chart.value)
            if arc == NONE:
                walkers.rejected[walker] = True
                continue
            edge = arcs[arc, EDGE]
            walkers.values[walker] += circuit.value[edge]
            if circuit.mark[edge]:
                walkers.marks[walker, circuit.item[edge]] += circuit.mark[edge]
            _go_on(visits, waiting, visit, arcs, arc, at)


@kernel
def _go_on(visits: Cells, waiting: Cells, visit: int, arcs: Arcs, arc: int, at: int) -> None:
    """Turn a finished visit into visits to an arc's tails. Only a second tail takes a new row."""
    walker, source, factor = visits[visit, _WALKER], arcs[arc, SOURCE], arcs[arc, FACTOR]
    if source != NONE:
        visits[visit, _AT], visits[visit, _NEXT] = at, waiting[source]
        waiting[source] = visit
        if factor != NONE:
            visit, waiting[-1] = waiting[-1], waiting[-1] + 1
    if factor != NONE:
        visits[visit, _WALKER], visits[visit, _AT] = walker, arcs[arc, FACTOR_AT]
        visits[visit, _NEXT], waiting[factor] = waiting[factor], visit


@kernel
def _best_arc(
    arcs: Arcs, near: tuple[int, int], cells: Cells, base: Cells, at: int, total: int, value: Cells
) -> tuple[int, int]:
    """The first arc that gives a cell its value, and the cell of its source."""
    for arc in range(near[0], near[1]):
        factor = cells[base[arcs[arc, FACTOR]] + arcs[arc, FACTOR_AT]]
        wanted = total - value[arcs[arc, EDGE]] - factor
        start, stop = sources(arcs, arc, at)
        for source_at in range(start, stop):
            if cells[base[arcs[arc, SOURCE]] + source_at] == wanted:
                return arc, source_at
    return NONE, NONE


@kernel
def _random_arc(
    arcs: Arcs,
    near: tuple[int, int],
    cells: Cells,
    base: Cells,
    at: int,
    total: int,
    random: np.random.Generator,
) -> tuple[int, int]:
    """An arc and a cell of its source, with the exact share that their term has of the ceiling.

    The ceiling is cut into lots. A term takes whole lots, and one more that wins only sometimes.
    """
    mantissa, exponent = unpack(total)
    lot = random.integers(0, mantissa << PRECISION)
    for arc in range(near[0], near[1]):
        factor = cells[base[arcs[arc, FACTOR]] + arcs[arc, FACTOR_AT]]
        start, stop = sources(arcs, arc, at)
        for source_at in range(start, stop if factor else start):
            source = cells[base[arcs[arc, SOURCE]] + source_at]
            if not source:
                continue
            (one, one_exponent), (other, other_exponent) = unpack(source), unpack(factor)
            shift = exponent - one_exponent - other_exponent
            lots = one * other >> min(shift, _WORD_BITS)
            if lot < lots or (lot == lots and _wins(one * other, shift, random)):
                return arc, source_at
            if lot == lots:
                return NONE, NONE
            lot -= lots + 1
    return NONE, NONE


@kernel
def _wins(number: int, shift: int, random: np.random.Generator) -> bool:
    """True with a chance of exactly the fractional part of `number / 2**shift`."""
    while shift > _WORD_BITS:
        bits = min(shift - _WORD_BITS, _WORD_BITS)
        if random.integers(0, 1 << bits):
            return False
        shift -= bits
    return bool(random.integers(0, 1 << shift) < number & ((1 << shift) - 1))
