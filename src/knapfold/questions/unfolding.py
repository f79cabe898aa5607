"""From a circuit to its chart, node by node, in bounded slices of time and bounded memory."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapfold import jit
from knapfold.arrays import NONE, UNBOUNDED
from knapfold.budget import Budget, OutOfMemory
from knapfold.circuit.model import Circuit
from knapfold.circuit.passes.bounds import Ranges
from knapfold.jit import inlined, kernel
from knapfold.questions.axes import Axes
from knapfold.questions.chart import ARC_COLUMNS, LENGTH, RUN_LENGTH, RUN_TOTALS, Chart, arcs_of
from knapfold.questions.pieces import gather, merge, most_pieces, sort
from knapfold.questions.ranges import LOW
from knapfold.questions.rewriting import heads
from knapfold.questions.semirings import BEST, Cells, Semiring, fill
from knapfold.questions.sieve import Sieve, sift
from knapfold.questions.tables import fill_slice

_SLICE_STEPS = 50_000_000
_ARC_STEPS = 40
_MOST_POWER = 30
"""Arcs hold positions in 32 bits."""
_IN_USE = -2
_ARCS, _RUNS, _PIECES, _CELLS, _TOP = range(5)


class _Space(NamedTuple):
    """What unfolding works in. A table's slot has a power of two of cells, and is used again."""

    pieces: Cells
    orders: Cells
    cells: Cells
    """The best values, where there is a sieve."""
    wanted: Cells
    """How many arcs, runs, pieces and cells the next node needs; then the top of the slots."""
    room: Cells
    """How many of each there is room for."""
    vacant: Cells
    """By power of two, a node whose slot is free again."""
    next_vacant: Cells
    missed: NDArray[np.float64]


class Unfolder:
    """Makes charts of one circuit.

    Args:
        purpose: The start of a sentence that says that the work does not fit.
    """

    def __init__(self, axes: Axes, budget: Budget, purpose: str) -> None:
        self._axes, self._budget, self._purpose = axes, budget, purpose
        self.missed = -np.inf
        """A bound on the derivations that the last sieve cut off."""

    def unfold(self, sieve: Sieve | None = None) -> Chart:
        """The chart of every valid derivation, or of those that pass a sieve and maybe more."""
        circuit, ranges, order, units = self._axes
        nodes, counters = len(circuit.edge_start) - 1, len(order)
        chart = _empty_chart(circuit)
        space = _empty_space(chart, counters)
        valued, sieve = sieve is not None, sieve or Sieve(np.zeros(0), np.zeros(0), 0.0, 0)
        prices = sieve.prices[order] * units if len(sieve.prices) else np.zeros(counters)
        sieve = sieve._replace(prices=prices, target=float(sieve.target))
        jit.expect(2 * _ARC_STEPS * len(circuit.left))
        node = 0
        while node < nodes:
            self._budget.check()
            space = self._make_room(chart, space, node, valued)
            steps = jit.slice_steps(_SLICE_STEPS)
            node, is_huge = _unfold(circuit, ranges, sieve, BEST, chart, space, node, steps)
            if is_huge:
                fill_slice(chart, BEST, space.cells, chart.slot, (node, node + 1), self._budget)
                _finish(circuit, ranges, sieve, chart, space, node)
                node += 1
        self.missed = float(space.missed[0])
        _resize(chart.arcs, chart.arc_start[-1])
        _resize(chart.runs, chart.run_stop[nodes - 1])
        return chart

    def _make_room(self, chart: Chart, space: _Space, node: int, valued: bool) -> _Space:
        wanted, room = space.wanted[:_TOP].astype(float), space.room
        widths = [4 * ARC_COLUMNS, 8 * chart.runs.shape[1], 8 * (space.pieces.shape[1] + 2), 8]
        spare = self._budget.memory - (120 + 48 * len(self._axes.order)) * len(chart.size)
        options = (np.where(wanted > room, wanted * growth, room) for growth in (1.5, 1.1, 1))
        rows = next((each for each in options if each @ widths <= spare), None)
        if rows is None:
            raise self._too_large(node)
        room[:] = rows
        _resize(chart.arcs, room[_ARCS])
        _resize(chart.runs, room[_RUNS])
        _resize(space.cells, room[_CELLS] if valued else 1)
        if room[_PIECES] == len(space.pieces):
            return space
        pieces = np.empty((room[_PIECES], space.pieces.shape[1]), np.int64)
        return space._replace(pieces=pieces, orders=np.empty((2, len(pieces)), np.int64))

    def _too_large(self, node: int) -> OutOfMemory:
        circuit = self._axes.circuit
        fitting = circuit.items * int(node) // (len(circuit.edge_start) - 1)
        return OutOfMemory(
            f"{self._purpose} needs more than the memory limit of "
            f"{self._budget.memory / 2**20:,.1f} MiB, in which about {fitting:,} of the "
            f"{circuit.items:,} items would fit. Raise the limit, or use fewer items, fewer limits "
            "on totals, or coarser numbers in the columns that are limited."
        )


def _resize(array: NDArray[np.int64] | NDArray[np.int32], rows: int) -> None:
    """In place, so that the system can move pages instead of holding two copies."""
    array.resize((rows, *array.shape[1:]), refcheck=False)


def _empty_chart(circuit: Circuit) -> Chart:
    nodes, edges = len(circuit.edge_start) - 1, len(circuit.left)
    by_node = np.zeros((7, nodes + 1), np.int64)
    arc_start, longest, run_start, run_stop, size, last_use, slot = by_node
    arcs = np.empty((edges, ARC_COLUMNS), np.int32)
    runs = np.zeros((nodes + 1, RUN_TOTALS + len(circuit.low)), np.int64)
    runs[0, RUN_LENGTH] = size[NONE] = run_stop[NONE] = 1
    head = heads(circuit)
    last_use[:] = np.arange(nodes + 1)
    np.maximum.at(last_use, circuit.left, head)
    np.maximum.at(last_use, circuit.right, head)
    last_use[nodes - 1 :] = nodes
    return Chart(
        circuit.value, arcs, arc_start, longest, runs, run_start, run_stop, size, last_use, slot
    )


def _empty_space(chart: Chart, counters: int) -> _Space:
    return _Space(
        pieces=np.empty((0, ARC_COLUMNS + counters), np.int64),
        orders=np.empty((2, 0), np.int64),
        cells=np.zeros(1, np.int64),
        wanted=np.array([len(chart.arcs), len(chart.runs), 64, 256, 1], np.int64),
        room=np.zeros(4, np.int64),
        vacant=np.full(64, NONE, np.int64),
        next_vacant=np.full(len(chart.size), _IN_USE, np.int64),
        missed=np.full(1, -np.inf),
    )


@kernel
def _unfold(
    circuit: Circuit,
    ranges: Ranges,
    sieve: Sieve,
    ring: Semiring,
    chart: Chart,
    space: _Space,
    node: int,
    steps: int,
) -> tuple[int, bool]:
    """Unfold nodes until the steps are spent or room runs out.

    Returns the next node, and whether it is laid out but too large to be filled in one call.
    """
    nodes, spent = len(chart.size) - 1, 0
    while node < nodes and spent < steps and _lay_out(circuit, ranges, chart, space, node):
        arcs, work = arcs_of(chart, node), 0
        for arc in range(arcs[0], arcs[1]):
            work += _ARC_STEPS + chart.arcs[arc, LENGTH]
        if len(sieve.completion):
            if work > steps:
                return node, True
            fill(chart, ring, space.cells, chart.slot, (node, node + 1), arcs)
        _finish(circuit, ranges, sieve, chart, space, node)
        node, spent = node + 1, spent + work
    return node, False


@inlined
def _finish(
    circuit: Circuit, ranges: Ranges, sieve: Sieve, chart: Chart, space: _Space, node: int
) -> None:
    """Prune a node's table, and free the slots of the tables that it was the last to read."""
    if len(sieve.completion):
        table, floor = space.cells[chart.slot[node] :], ranges.safe[node, -1, LOW]
        space.missed[0] = max(space.missed[0], sift(chart, sieve, node, table, floor))
    for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
        for tail in (circuit.left[edge], circuit.right[edge]):
            _release(chart, space, tail, node)
    _release(chart, space, node, node)


@inlined
def _lay_out(circuit: Circuit, ranges: Ranges, chart: Chart, space: _Space, node: int) -> bool:
    """Give a node its arcs, runs and slot, or note what is wanted and return False."""
    wanted, room = space.wanted, space.room
    wanted[_PIECES] = most_pieces(circuit, chart, node)
    if wanted[_PIECES] > room[_PIECES]:
        return False
    count = gather(circuit, ranges, chart, node, space.pieces)
    chart.run_start[node] = chart.run_stop[node - 1]
    wanted[_ARCS], wanted[_RUNS] = chart.arc_start[node] + count, chart.run_start[node] + count
    if wanted[_ARCS] > room[_ARCS] or wanted[_RUNS] > room[_RUNS]:
        return False
    merge(chart, node, space.pieces, space.orders[sort(space.pieces, count, space.orders)][:count])
    power = _power(chart.size[node])
    donor = space.vacant[power]
    if donor != NONE:
        chart.slot[node], space.vacant[power] = chart.slot[donor], space.next_vacant[donor]
        return True
    wanted[_CELLS] = wanted[_TOP] + (1 << power) if power <= _MOST_POWER else UNBOUNDED
    if wanted[_CELLS] > room[_CELLS]:
        return False
    chart.slot[node], wanted[_TOP] = wanted[_TOP], wanted[_CELLS]
    return True


@inlined
def _release(chart: Chart, space: _Space, node: int, now: int) -> None:
    if chart.last_use[node] == now and space.next_vacant[node] == _IN_USE:
        power = _power(chart.size[node])
        space.next_vacant[node], space.vacant[power] = space.vacant[power], node


@kernel
def _power(size: int) -> int:
    power = 0
    while 1 << power < size:
        power += 1
    return power
