"""Bands: the best value at every total of every window, then the derivation behind the best.

The bands pass through an arena small enough to stay in cache. When it fills, only those still
needed are kept, and now and then a copy of them is put by as a checkpoint. Recovery recomputes
from the last checkpoint, with windows narrowed to the cells that lead to the derivation.
"""

from __future__ import annotations

import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from knapfold import jit
from knapfold.budget import Budget
from knapfold.circuit.model import Circuit
from knapfold.engines.band_kernels import Arena, Cells, fill_bands, fill_costs, trace_bands
from knapfold.engines.ledger import Selection
from knapfold.engines.pricing import Integers
from knapfold.engines.windows import FAR, Windows, descend

_INT32_VALUES = 2**29
_CACHED_CELLS = 2**20
_LARGE_ARENA = 2**24
"""Beyond this, touching fresh pages costs more than moving the front more often."""
_SLICE_CELLS = 1e8
_CHECKPOINT_BYTES = 2**27
_FRONTS_IN_ARENA = 12
_CELLS_A_PLAIN_STEP = 200


class Table:
    """The bands that some windows of a circuit with one counter call for, and their cost."""

    def __init__(self, circuit: Circuit, windows: Windows) -> None:
        self.circuit, self.windows = circuit, windows
        self.work = np.zeros(len(windows.low) - 1)
        widths = windows.widths()
        magnitude = fill_costs(circuit, widths, self.work)
        self.dtype = np.dtype(np.int32 if magnitude < _INT32_VALUES else np.int64)
        self.exact = magnitude < 2**61 * (1 - 1e-6)
        """Whether the values leave room for the dead cells."""
        self.widths = widths[:-1]
        self.cells = float(self.widths.sum(dtype=np.float64))
        self.cost = float(self.work.sum()) * self.dtype.itemsize / 4
        """In int32 cells, of which several pass in a nanosecond."""

    def revalued(self, circuit: Circuit) -> Table:
        """The table of a circuit that differs from this one's in its values at most."""
        if circuit.value is self.circuit.value:
            return self
        if self.dtype != np.int32 or np.abs(circuit.value).sum(dtype=np.float64) >= _INT32_VALUES:
            return Table(circuit, self.windows)
        table = copy.copy(self)
        table.circuit = circuit
        return table

    @cached_property
    def last_use(self) -> Integers:
        """By node, the last node that reads its band."""
        nodes = np.arange(len(self.windows.low))
        heads = np.repeat(nodes[:-1], np.diff(self.circuit.edge_start))
        np.maximum.at(nodes, self.circuit.left, heads)
        np.maximum.at(nodes, self.circuit.right, heads)
        return nodes[:-1]

    @cached_property
    def front(self) -> float:
        """The most cells that are needed at one time."""
        freed = np.bincount(self.last_use, self.widths, len(self.widths))
        return float((np.cumsum(self.widths - freed) + freed).max())

    def least_bytes(self, memory: int) -> float:
        """The memory without which it cannot run."""
        whole = self.cells * self.dtype.itemsize
        if self.cells <= _CACHED_CELLS and whole <= memory:
            return whole
        return min(whole, 4 * self.front * self.dtype.itemsize)

    def best(self, target: int, budget: Budget) -> Selection | None:
        """The best derivation inside the windows, if it reaches `target`."""
        if not self.widths[-1]:
            return None
        budget.require(self.least_bytes(budget.memory), "The table of totals")
        return _Sweeper(self, budget).best(target)

    def filled(self, budget: Budget) -> Arena:
        """Every band at once."""
        budget.require(self.cells * self.dtype.itemsize, "The table of totals")
        sweeper = _Sweeper(self, budget, whole=True)
        sweeper.sweep(len(self.work))
        return sweeper.arena


class _Checkpoint(NamedTuple):
    """The bands of the earlier nodes that are needed from `position` on, end to end."""

    position: int
    nodes: Integers
    cells: Cells


class _Sweeper:
    def __init__(self, table: Table, budget: Budget, whole: bool = False) -> None:
        jit.expect(table.cost / _CELLS_A_PLAIN_STEP + 10 * len(table.circuit.left))
        self.table, self.circuit, self.budget = table, table.circuit, budget
        self.windows = Windows(table.windows.low.copy(), table.windows.high.copy())
        self.done = np.cumsum(table.work)
        room = budget.memory // table.dtype.itemsize
        size = table.cells
        if size > min(_CACHED_CELLS, room) and not whole:
            roomy = min(_FRONTS_IN_ARENA * table.front, max(3 * table.front, _LARGE_ARENA))
            wanted = max(_CACHED_CELLS, roomy)
            size = min(size, max(min(wanted, room // 3), 2 * table.front))
        self.spare = min((room - size) / 2, max(_CHECKPOINT_BYTES / table.dtype.itemsize, size))
        cells = np.empty(int(size) + 1, table.dtype)
        cells[0] = 0
        dead = -(1 << (8 * table.dtype.itemsize - 2))
        self.arena = Arena(cells, np.zeros(len(self.windows.low), np.int64), dead)
        self.checkpoints = [_Checkpoint(0, np.empty(0, np.int64), cells[:0])]

    def best(self, target: int) -> Selection | None:
        root = len(self.done) - 1
        start = self.sweep(root + 1)
        band = self._band(root)
        cell = int(band.argmax())
        value = int(band[cell])
        if value < target or value <= self.arena.dead // 2:
            return None
        goals = np.full(root + 2, FAR)
        goals[root] = self.windows.low[root] + cell
        return Selection(value, self._recover(goals, start, root + 1))

    def _recover(self, goals: Integers, start: int, stop: int) -> Integers:
        marks = np.zeros(self.circuit.items, np.int64)
        needs = Windows.shut(self.circuit)
        while True:
            trace_bands(self.circuit, self.windows, self.arena, start, stop, goals, marks)
            if not start:
                return marks
            while self.checkpoints[-1].position >= start:
                self.checkpoints.pop()
            part = slice(self.checkpoints[-1].position, start)
            needs.low[part] = goals[part]
            needs.high[part] = np.where(goals[part] == FAR, -FAR, goals[part])
            descend(self.circuit, 0, self.windows, needs, part.start, part.stop)
            start, stop = self.sweep(start), start

    def sweep(self, stop: int) -> int:
        """Go from the last checkpoint to `stop`. Returns from where on all bands are at hand."""
        front = self.checkpoints[-1]
        origin = front.position
        widths = np.maximum(self.windows.high[origin:stop] - self.windows.low[origin:stop] + 1, 0)
        ends = widths.cumsum()
        spare = (self.spare - sum(len(each.cells) for each in self.checkpoints)) / 2
        filled, credit = 0, 0.0
        while True:
            start, shift = front.position, self._restore(front) - filled
            end = origin + int(ends.searchsorted(len(self.arena.cells) - shift, "right"))
            places = ends[start - origin : end - origin] + (shift - 1)
            self.arena.base[start:end] = places - self.windows.high[start:end]
            self._fill(start, end)
            if end == stop:
                return start
            front = self._front(front, end)
            added = int(ends[end - origin - 1]) - filled
            filled, credit = filled + added, credit + spare * added / ends[-1]
            if credit >= len(front.cells):
                credit -= len(front.cells)
                self.checkpoints.append(front)

    def _fill(self, start: int, end: int) -> None:
        """Fill bands in slices, between which a limit or Ctrl-C can end the work."""
        work = self.table.work
        while start < end:
            allowed = self.done[start] - work[start] + _SLICE_CELLS
            stop = min(end, max(int(self.done.searchsorted(allowed)), start + 1))
            turns = int(work[start] // _SLICE_CELLS) + 1
            for turn in range(turns):
                self.budget.check()
                fill_bands(self.circuit, self.windows, self.arena, start, stop, turn, turns)
            start = stop

    def _front(self, earlier: _Checkpoint, position: int) -> _Checkpoint:
        nodes = np.concatenate((earlier.nodes, np.arange(earlier.position, position)))
        needed = self.table.last_use[nodes] >= position
        nodes = nodes[needed & (self.windows.low[nodes] <= self.windows.high[nodes])]
        bands = [self.arena.cells[:0], *(self._band(node) for node in nodes)]
        return _Checkpoint(position, nodes, np.concatenate(bands))

    def _restore(self, front: _Checkpoint) -> int:
        """Put a checkpoint's bands first in the arena. Returns the number of cells in use."""
        used = 1 + len(front.cells)
        if len(front.nodes):
            low, high = self.windows.low[front.nodes], self.windows.high[front.nodes]
            self.arena.base[front.nodes] = np.cumsum(high - low + 1) - high
            self.arena.cells[1:used] = front.cells
        return used

    def _band(self, node: int) -> Cells:
        base, (low, high) = self.arena.base[node], self.windows
        return self.arena.cells[base + low[node] : base + high[node] + 1]
