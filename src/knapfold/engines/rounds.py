"""Closing a relaxation's gap: solve a growing core exactly, until no dropped edge can matter.

A round keeps the departures of least slack, and looks among them for a derivation that reaches a
target. Whatever it misses is under the target or has more slack, which lowers the bound.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from knapfold.budget import Budget
from knapfold.circuit.model import NONE, UNBOUNDED
from knapfold.circuit.threading import thread
from knapfold.engines.bands import Table
from knapfold.engines.cores import Core, expand_through
from knapfold.engines.density import DEAR_CELLS, MANY_CELLS, Sparse, is_sparse, typical_step
from knapfold.engines.envelopes import Envelope
from knapfold.engines.ledger import Ledger
from knapfold.engines.relaxation import Relaxation
from knapfold.engines.shortcuts import near_default, sample_ties
from knapfold.engines.windows import corridor, reach

_FIRST_CORE = 32
_GROWTH = 4
_MANY_TIES = 512
_GUARDED_GROWTH = 32
"""Slack knows nothing of guards, so with them a small core seldom holds the optimum."""
_DEPTH = 32
"""How many times its largest slack a round's target may lie under the bound."""
_AIMING_CELLS = 1500
"""Aiming the windows costs as much as this many cells an edge."""
_ROUND_CELLS = 1e6
"""And the Python of a round as much as this many."""
_LEAST_RADIUS = 8
_HULL_SHARE = 0.05
"""How much of a whole table's cost may go on exact values for its small subtrees."""
_BYTES_AN_EDGE = 250


class Rounds:
    """The rounds on one relaxation. The core is always the first `_size` departures by slack."""

    def __init__(self, relaxation: Relaxation, ledger: Ledger) -> None:
        self._relaxation, self._ledger = relaxation, ledger
        departs = relaxation.slack <= relaxation.room(relaxation.wanted(ledger))
        departs[relaxation.choice] = False
        self._slacks = np.sort(relaxation.slack[departs])
        self._size, self._slack, self._depth = 0, 0.0, 0
        self.spent = 0.0
        """The cost of the tables so far."""

    def advance(self, budget: Budget) -> None:
        """Run one round. Once nothing is left, the bound is the best value or `-UNBOUNDED`."""
        relaxation, ledger = self._relaxation, self._ledger
        if not self._size and relaxation.price and self._count(relaxation.margin) > _MANY_TIES:
            sample_ties(relaxation, budget, ledger)
            if ledger.closed:
                return
        self._grow()
        core = _ThreadedCore(relaxation, self._slack, budget, ledger)
        if self._slack <= relaxation.margin:
            core.try_corridors()
        elif core.improve_near_default():
            self.spent += core.spent
            return  # A better selection may close the gap, or shrink the core that must be solved.
        if ledger.closed:
            return
        dropped = self._slacks[self._size : self._size + 1]
        beyond = relaxation.bound(dropped[0]) if len(dropped) else -UNBOUNDED
        unit = relaxation.magnitudes.unit
        target = min(relaxation.bound() - self._depth * unit, ledger.bound // unit * unit)
        for settled in core.search(target):
            bound = max(settled - unit, beyond)
            ledger.tighten(bound if bound >= relaxation.wanted(ledger) else -UNBOUNDED)
        self.spent += core.spent

    def _grow(self) -> None:
        """Multiply the core's size or its slack, whichever adds less. Finish if that is near."""
        relaxation = self._relaxation
        needed = self._count(relaxation.room(relaxation.wanted(self._ledger)))
        growth = _GUARDED_GROWTH if len(relaxation.circuit.floors) else _GROWTH
        size = min(growth * self._size, self._count(growth * self._slack))
        size = max(size, self._size + _FIRST_CORE)
        size = needed if 2 * size >= needed else size
        self._slack = float(self._slacks[size - 1]) if size else 0.0
        self._size = self._count(self._slack)
        depth = int(_DEPTH * self._slack / (relaxation.weight * relaxation.magnitudes.unit))
        self._depth = max(_GROWTH * self._depth, depth, 1)

    def _count(self, slack: float) -> int:
        return int(self._slacks.searchsorted(slack, "right"))


class _ThreadedCore:
    """One round's core, ready for bands. Its methods take and give the values of the whole."""

    def __init__(self, whole: Relaxation, slack: float, budget: Budget, ledger: Ledger) -> None:
        self._whole, self._ledger, self.spent = whole, ledger, 0.0
        self._noise = slack / abs(whole.price) if whole.price else math.inf
        self._cores: list[Core] = [whole.core(slack)]
        threaded = thread(self._cores[0].circuit, replace(budget, memory=budget.memory // 3))
        self._relaxation = whole.on(threaded)
        if threaded is not self._cores[0].circuit:
            # Copies nested in copies add up their slack, so more edges can go.
            room = self._relaxation.room(whole.wanted(ledger) - self._offset)
            self._cores.append(self._relaxation.core(room))
            self._relaxation = whole.on(self._cores[1].circuit)
        self._circuit = self._relaxation.circuit
        self._budget = replace(budget, memory=budget.memory - _BYTES_AN_EDGE * len(threaded.left))
        self._full = Table(self._circuit, reach(self._circuit))
        self._cheap = _ROUND_CELLS + _AIMING_CELLS * len(self._circuit.left)

    @property
    def _offset(self) -> int:
        return sum(core.value for core in self._cores)

    @property
    def _wanted(self) -> int:
        return self._whole.wanted(self._ledger)

    @property
    def _joins_are_dear(self) -> bool:
        return self._full.cost > MANY_CELLS and bool(np.any(self._circuit.right != NONE))

    def search(self, target: int) -> Iterator[int]:
        """Find the best derivation if it reaches `target`. Yields each target as it is settled."""
        target = max(target, self._wanted)
        if self._full.cost <= self._cheap:
            yield self._exhaust()
            return
        offset = self._offset
        envelope = Envelope(self._relaxation, self._full.windows, target - offset, self._budget)
        self._budget = replace(self._budget, memory=self._budget.memory - envelope.size)
        guarded = len(self._circuit.floors)
        if guarded and self._full.exact and self._joins_are_dear:
            envelope.sharpen(self._full, min(_HULL_SHARE * self._full.cost, MANY_CELLS))
        for aim in self._descent(envelope.bound + offset) if guarded else [target]:
            table = Table(self._circuit, envelope.aim(aim - offset))
            if aim > self._wanted and 2 * table.cost >= self._full.cost:
                yield self._exhaust()
                return
            self._run(table)
            yield aim

    def _exhaust(self) -> int:
        """Fill the whole table, which settles every target."""
        self._run(self._full)
        return self._wanted

    def _descent(self, bound: int) -> Iterator[int]:
        """Ever lower targets under a bound that counts the guards, until one is met."""
        sizes = self._whole.magnitudes
        bound = bound // sizes.unit * sizes.unit + sizes.unit
        depth = 1 + int(sizes.value / (_DEPTH * sizes.length * sizes.unit))
        while True:
            target = max(bound - depth * sizes.unit, self._wanted)
            yield target
            if target <= self._wanted:
                return
            depth *= _GROWTH

    def try_corridors(self) -> None:
        """Among many ties, look for a derivation that meets the bound along an even path."""
        if self._full.cost <= self._cheap:
            return
        total, radius = self._relaxation.limit, max(typical_step(self._circuit), _LEAST_RADIUS)
        while not self._ledger.closed:
            table = Table(self._circuit, corridor(self._circuit, self._full.windows, total, radius))
            better_listed = table.cost > MANY_CELLS and is_sparse(self._full, self._noise)
            if 8 * table.cost > self._full.cost or better_listed:
                return
            self._ledger.methods.append("a corridor through the ties")
            self._run(table)
            radius *= 8

    def improve_near_default(self) -> bool:
        """Before a dear round, try the derivations whose departures cancel out as they go."""
        if self._full.cost <= DEAR_CELLS or not self._relaxation.price:
            return False
        table = near_default(self._full, self._relaxation.limit)
        known = self._ledger.best
        if 4 * table.cost <= self._full.cost and not is_sparse(table, self._noise):
            self._run(table)
        return self._ledger.best is not known

    def _run(self, table: Table) -> None:
        if not table.exact or is_sparse(table, self._noise):
            raise Sparse
        self._ledger.methods.append(f"{table.dtype} bands")
        self.spent += table.cost
        found = table.best(self._wanted - self._offset, self._budget)
        if found is not None:
            self._ledger.offer(expand_through(self._cores, found))
