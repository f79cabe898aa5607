"""The tables of a sweep, which are packed or enlarged when they fill, within the memory limit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from knapfold.arrays import Indices
from knapfold.circuit.model import Circuit
from knapfold.kernels.dominance import Candidates
from knapfold.kernels.pareto_lists import Pool, Trail
from knapfold.policy import ParetoPolicy
from knapfold.runtime.limits import Budget, OutOfMemory

_MOST_ROWS = 2**31 - 2
_LEAST_SPARE = 1.1
"""With less room than this over what it holds, a table would be packed at every step."""
_GROWTH = 1.5


class Allowance(NamedTuple):
    """What a sweep may use."""

    budget: Budget
    held: int
    """The bytes that are in use already."""
    policy: ParetoPolicy

    def after(self, size: int) -> Allowance:
        """With so many more bytes in use."""
        return self._replace(held=self.held + size)

    def half(self) -> Allowance:
        """With half of the memory that is free."""
        return self.after(max(self.budget.memory - self.held, 0) // 2)


class Storage:
    def __init__(self, circuit: Circuit, allowance: Allowance) -> None:
        self._circuit, self._allowance = circuit, allowance
        rows, counters = allowance.policy.first_rows, circuit.counters
        self.candidates = Candidates(rows, counters, allowance.policy.most_stairs)
        self.pool = Pool(rows + circuit.nodes, circuit.nodes, counters)
        self.trail = Trail(rows + circuit.nodes)

    @property
    def nbytes(self) -> int:
        tables = self.candidates, self.pool, self.trail
        return sum(table.rows * table.row_bytes for table in tables)

    def fit_candidates(self, more: int) -> None:
        self._reserve(self.candidates, self.candidates.count + more, _GROWTH)

    def drop_candidates(self) -> None:
        """Free their memory, once the last list is made."""
        self.candidates.resize(1)

    def fit_list(self, node: int) -> None:
        """Make room for the candidates to become the list of this node."""
        pool, trail, count = self.pool, self.trail, self.candidates.count
        spare, pool_is_full = self._allowance.policy.spare_rows, pool.used + count > pool.rows
        pool.pack(np.flatnonzero(self._circuit.last_use[:node] >= node).astype(np.int64))
        if pool_is_full:
            self._reserve(pool, pool.used + count, spare)
        if trail.used + count > trail.rows:
            trail.pack(pool, self.candidates)
            self._reserve(trail, trail.used + count, spare)

    def trace_back(self, entry: int) -> Indices:
        """The edges of an entry's derivation, but for some that mark nothing."""
        edges = np.empty(len(self._circuit.tier_start), np.int32)
        return edges[: self.trail.trace_back(self.pool.record[entry], edges)]

    def _reserve(self, table: Candidates | Pool | Trail, needed: int, spare: float) -> None:
        """Enlarge a table unless it has `spare` times the rows needed, or as many as can be had."""
        if needed * spare <= table.rows:
            return
        free = self._allowance.budget.memory - self._allowance.held - self.nbytes
        rows = min(int(needed * spare * _GROWTH), int(free // table.row_bytes), _MOST_ROWS)
        if max(rows, table.rows) < int(needed * _LEAST_SPARE):
            raise OutOfMemory
        if rows > table.rows:
            table.resize(rows)
