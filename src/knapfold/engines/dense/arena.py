"""Filling a table's bands, and tracing the best derivation back through them.

The bands pass through an arena small enough to stay in cache. When it fills, only those still
needed are kept, and now and then a copy of them is put by as a checkpoint. The traceback recomputes
from the last checkpoint, with windows narrowed to the cells that lead to the derivation.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from knapfold.arrays import FAR, Floats, Integers
from knapfold.circuit.model import Circuit, Selection
from knapfold.circuit.passes.bounds import Intervals, narrow_to
from knapfold.kernels import bands
from knapfold.policy import DensePolicy
from knapfold.runtime.limits import Budget
from knapfold.runtime.named import NamedTuple

_NODES_A_SLICE = 64
_NO_NODES = np.empty(0, np.int64)


class Extent(NamedTuple):
    """How many cells an arena has. The rest matters only if the whole table has more."""

    cells: float
    spare: float = 0.0
    """How many cells the checkpoints may take."""
    last_use: Integers = _NO_NODES


class _Checkpoint(NamedTuple):
    """The bands of the earlier nodes that are needed from `position` on, end to end."""

    position: int
    nodes: Integers
    cells: NDArray[Any]


class Arena:
    """`work` is by node. A cell is *dead* where no derivation has its total."""

    def __init__(
        self,
        circuit: Circuit,
        windows: Intervals,
        work: Floats,
        cells: NDArray[Any],
        extent: Extent,
        budget: Budget,
        policy: DensePolicy,
    ) -> None:
        self._circuit, self._budget = circuit, budget
        self._windows = windows.copy() if len(extent.last_use) else windows
        self._work, self._slice = work, policy.slice_cells
        self._cells, self._extent = cells, extent
        self._base = np.zeros(circuit.nodes + 1, np.int64)
        self._dead, cells[0] = -(1 << (8 * cells.itemsize - 2)), 0
        self._layout = bands.Layout(circuit.view, *self._windows, self._base, self._dead)
        self._checkpoints = [_Checkpoint(0, _NO_NODES, cells[:0])]

    def best(self, target: int) -> Selection | None:
        root = self._circuit.root
        start = self.sweep(root + 1)
        band = self._band(root)
        cell = int(band.argmax())
        value = int(band[cell])
        if value < target or value <= self._dead // 2:
            return None
        goals = np.empty(root + 2, np.int64)
        goals.fill(FAR)
        goals[root] = self._windows.low[root] + cell
        return Selection(value, self._trace_back(goals, start, root + 1))

    def arcs(self, target: int, most: int) -> Integers | None:
        """The ways to make the cells of all derivations that reach `target`, or None if too many.

        Each is an edge and the places of its head's and tails' cells, which rise with the nodes.
        Place 0 is for no tail. Every band must be at hand.
        """
        root, needs = self._circuit.root, np.full_like(self._cells, -self._dead)
        needs[self._span(root)] = min(max(target, self._dead // 2 + 1), -self._dead)
        arcs, count = np.empty((most, 4), np.int64), 0
        for stop in self._budget.watch(range(root + 1, 0, -_NODES_A_SLICE)):
            start = max(stop - _NODES_A_SLICE, 0)
            count = bands.list_arcs(self._layout, self._cells, needs, start, stop, arcs, count)
        return arcs[:count][::-1] if count <= most else None

    def fill_lines(self, nodes: Integers, rays: Floats, lines: Floats) -> None:
        """Raise `lines[node, ray]` to the best priced value of each of these rising nodes."""
        for start, end in self._loads(self._circuit.nodes):
            at_hand = nodes[slice(*nodes.searchsorted([start, end]))]
            bands.fill_lines(self._layout, self._cells, at_hand, rays, lines)

    def sweep(self, stop: int) -> int:
        """Returns from where on all bands are at hand."""
        *_, (start, _) = self._loads(stop)
        return start

    def _loads(self, stop: int) -> Iterator[tuple[int, int]]:
        """Go from the last checkpoint to `stop`. Yields the nodes of each load of the arena."""
        front, credit, rate = self._checkpoints[-1], 0.0, None
        while True:
            start, used = front.position, self._restore(front)
            end, added = self._layout.place(start, stop, used, len(self._cells))
            self._fill(start, end)
            yield start, end
            if end == stop:
                return
            rate = self._spare_by_cell(start, stop) if rate is None else rate
            front, credit = self._front(front, end), credit + rate * added
            if credit >= len(front.cells):
                credit -= len(front.cells)
                self._checkpoints.append(front)

    def _spare_by_cell(self, start: int, stop: int) -> float:
        """What a sweep over these nodes may put by. It leaves half for the sweeps of its parts."""
        spare = self._extent.spare - sum(len(each.cells) for each in self._checkpoints)
        low, high = self._windows
        return spare / 2 / float(Intervals(low[start:stop], high[start:stop]).widths().sum())

    def _trace_back(self, goals: Integers, start: int, stop: int) -> Integers:
        marks, needs = np.zeros(self._circuit.items, np.int64), None
        while bands.trace_bands(self._layout, self._cells, start, stop, goals, marks):
            if not start:
                return marks
            while self._checkpoints[-1].position >= start:
                self._checkpoints.pop()
            part = slice(self._checkpoints[-1].position, start)
            needs = needs or Intervals.empty(goals.shape)
            needs.low[part] = goals[part]
            needs.high[part] = np.where(goals[part] == FAR, -FAR, goals[part])
            narrow_to(self._circuit, self._windows, needs, part.start, part.stop)
            start, stop = self.sweep(start), start
        raise AssertionError("A live cell has no derivation.")

    def _fill(self, start: int, end: int) -> None:
        """Fill bands in slices, between which a limit or Ctrl-C can end the work."""
        while start < end:
            stop = bands.end_of_slice(self._work, start, end, self._slice)
            turns = int(self._work.item(start) // self._slice) + 1
            for turn in range(turns):
                self._budget.check()
                bands.fill_bands(self._layout, self._cells, start, stop, turn, turns)
            start = stop

    def _front(self, earlier: _Checkpoint, position: int) -> _Checkpoint:
        nodes = np.concatenate((earlier.nodes, np.arange(earlier.position, position)))
        needed = self._extent.last_use[nodes] >= position
        nodes = nodes[needed & (self._windows.low[nodes] <= self._windows.high[nodes])]
        kept = [self._cells[:0], *(self._band(node) for node in nodes)]
        return _Checkpoint(position, nodes, np.concatenate(kept))

    def _restore(self, front: _Checkpoint) -> int:
        """Put a checkpoint's bands first in the arena. Returns the number of cells in use."""
        used = 1 + len(front.cells)
        if len(front.nodes):
            low, high = self._windows.low[front.nodes], self._windows.high[front.nodes]
            self._base[front.nodes] = np.cumsum(high - low + 1) - high
            self._cells[1:used] = front.cells
        return used

    def _band(self, node: int) -> NDArray[Any]:
        return self._cells[self._span(node)]

    def _span(self, node: int) -> slice:
        base, (low, high) = self._base[node], self._windows
        return slice(base + low[node], base + high[node] + 1)
