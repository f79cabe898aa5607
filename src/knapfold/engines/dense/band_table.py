"""The table of a circuit with one counter: for each node, a *band* of its best value by total."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from knapfold import kernels
from knapfold.arrays import Floats, Integers
from knapfold.circuit.model import Circuit, Selection
from knapfold.circuit.passes.bounds import Intervals, find_windows, narrow
from knapfold.engines.dense.arena import Arena, Extent
from knapfold.kernels.bands import fill_costs
from knapfold.policy import DensePolicy
from knapfold.runtime.limits import Budget
from knapfold.structures.numbers import largest

_INT32_VALUES = 2**29
_CELLS_A_PYTHON_STEP = 200


class BandTable:
    """The bands that some windows call for, and their cost, which is known before any is filled."""

    def __init__(self, circuit: Circuit, windows: Intervals, policy: DensePolicy) -> None:
        self.circuit, self.windows, self.policy = circuit, windows, policy
        self.work, widths = np.empty(circuit.nodes), windows.widths()
        magnitude = fill_costs(circuit.view, widths, np.empty(len(widths)), self.work)
        self.dtype = np.dtype(np.int32 if magnitude < _INT32_VALUES else np.int64)
        self.exact = magnitude < 2**61 * (1 - 1e-6)
        """Whether the values leave room for the dead cells."""
        self.widths = widths[:-1]
        self.cells = float(self.widths.sum(dtype=np.float64))
        self.cost = float(self.work.sum()) * self.dtype.itemsize / 4
        """In int32 cells, of which several pass in a nanosecond."""

    @classmethod
    def whole(cls, circuit: Circuit, policy: DensePolicy) -> BandTable:
        """With every total that can be valid."""
        return cls(circuit, find_windows(circuit).flat(), policy)

    @property
    def method(self) -> str:
        return f"int{8 * self.dtype.itemsize} bands"

    def within(self, low: Integers | int, high: Integers | int) -> BandTable:
        """What is left if every node's total stays within `low..high`."""
        windows = Intervals(np.maximum(self.windows.low, low), np.minimum(self.windows.high, high))
        narrow(self.circuit, windows)
        return BandTable(self.circuit, windows, self.policy)

    def revalued(self, circuit: Circuit) -> BandTable:
        """The table of a circuit that differs from this one's in its values at most."""
        if (
            self.dtype != np.int32
            or largest(circuit.value) * len(circuit.tier_start) >= _INT32_VALUES
        ):
            return BandTable(circuit, self.windows, self.policy)
        table = object.__new__(BandTable)
        vars(table).update(vars(self), circuit=circuit)
        return table

    @cached_property
    def front(self) -> float:
        """The most cells that are needed at one time."""
        freed = np.bincount(self.circuit.last_use, self.widths, len(self.widths))
        return float((np.cumsum(self.widths - freed) + freed).max())

    def least_bytes(self, memory: int) -> float:
        """The memory without which it cannot run."""
        whole = self.cells * self.dtype.itemsize
        if self.cells <= self.policy.cached_cells and whole <= memory:
            return whole
        return min(whole, 4 * self.front * self.dtype.itemsize)

    def fits(self, budget: Budget) -> bool:
        return self.exact and self.least_bytes(budget.memory) <= budget.memory

    def best(self, target: int, budget: Budget) -> Selection | None:
        """The best derivation inside the windows, if it reaches `target`."""
        if not self.widths[-1]:
            return None
        budget.require(self.least_bytes(budget.memory), "The table of totals")
        return self._arena(self._extent(budget), budget).best(target)

    def filled(self, budget: Budget) -> Arena:
        """With every band at hand."""
        arena = self._arena(Extent(self.cells), budget)
        arena.sweep(self.circuit.nodes)
        return arena

    def fill_lines(self, nodes: Integers, rays: Floats, lines: Floats, budget: Budget) -> None:
        """Raise `lines[node, ray]` to the best priced value of each of these rising nodes."""
        arena = self._arena(self._extent(budget)._replace(spare=0.0), budget)
        arena.fill_lines(nodes, rays, lines)

    def _extent(self, budget: Budget) -> Extent:
        policy, room = self.policy, budget.memory // self.dtype.itemsize
        if self.cells <= min(policy.cached_cells, room):
            return Extent(self.cells)
        roomy = min(policy.fronts_in_arena * self.front, max(3 * self.front, policy.large_arena))
        wanted = max(policy.cached_cells, roomy)
        size = min(self.cells, max(min(wanted, room // 3), 2 * self.front))
        spare = min((room - size) / 2, max(policy.checkpoint_bytes / self.dtype.itemsize, size))
        return Extent(size, spare, self.circuit.last_use)

    def _arena(self, extent: Extent, budget: Budget) -> Arena:
        kernels.expect(self.cost / _CELLS_A_PYTHON_STEP)
        cells = np.empty(int(extent.cells) + 1, self.dtype)
        return Arena(self.circuit, self.windows, self.work, cells, extent, budget, self.policy)
