"""Closing a relaxation's gap: solve a growing core exactly, until no dropped edge can matter.

A round keeps the departures of least slack, and looks among them for a derivation that reaches a
target. Whatever it misses is under the target or has more slack, which lowers the bound.
"""

from __future__ import annotations

import math

import numpy as np

from knapfold.budget import Budget
from knapfold.circuit.model import UNBOUNDED
from knapfold.circuit.threading import thread
from knapfold.engines.bands import Table
from knapfold.engines.cores import Core, expand_through
from knapfold.engines.envelopes import aim
from knapfold.engines.ledger import Ledger
from knapfold.engines.relaxation import Relaxation
from knapfold.engines.windows import corridor, reach

_FIRST_CORE = 32
_GROWTH = 4
_DEPTH = 32
"""How many times its largest slack a round's target may lie under the bound."""
_AIMING_CELLS = 1500
"""Aiming the windows costs as much as this many cells an edge."""
_ROUND_CELLS = 1e6
"""And the Python of a round as much as this many."""
_SPARSE_STEP = 200_000
LOG = False


class Sparse(Exception):
    """Totals lie so far apart that lists of them beat bands."""


class Rounds:
    def __init__(self, relaxation: Relaxation, budget: Budget, ledger: Ledger) -> None:
        self._relaxation, self._budget, self._ledger = relaxation, budget, ledger
        departs = relaxation.slack <= relaxation.room(self._wanted)
        departs[relaxation.choice] = False
        self._slacks = np.sort(relaxation.slack[departs])
        self._size, self._slack, self._depth = 0, 0.0, 0

    @property
    def _wanted(self) -> int:
        """The least value that would be news."""
        best = self._ledger.best
        return best.value + 1 if best else -math.ceil(self._relaxation.magnitudes.value * 1.001)

    def advance(self) -> None:
        """Run one round. The bound is `-UNBOUNDED`, or the best value, once nothing is left."""
        self._grow()
        relaxation, ledger = self._relaxation, self._ledger
        target = max(self._wanted, relaxation.bound() - self._depth + 1)
        core = _ThreadedCore(relaxation, self._slack, self._wanted, self._budget, ledger)
        if self._slack <= relaxation.margin:
            core.try_corridors(ledger.bound)
        if not ledger.closed:
            target = core.search(target, self._wanted)
        dropped = self._slacks[self._size : self._size + 1]
        ledger.tighten(
            max(target - 1, relaxation.bound(dropped[0]) if len(dropped) else target - 1)
        )
        if ledger.bound < self._wanted:
            ledger.tighten(-UNBOUNDED)
        if LOG:
            print(
                "   slack",
                self._slack / relaxation.weight,
                "size",
                self._size,
                "depth",
                relaxation.bound() - target,
                "left",
                ledger.bound - self._wanted + 1,
            )

    def _grow(self) -> None:
        """Multiply the core's size or its slack, whichever adds less. Finish if that is near."""
        slacks, relaxation = self._slacks, self._relaxation
        needed = self._count(relaxation.room(self._wanted))
        size = _FIRST_CORE
        if self._size:
            size = min(_GROWTH * self._size, self._count(_GROWTH * self._slack))
            size = max(size, self._size + _FIRST_CORE)
        size = needed if 2 * size >= needed and self._size else min(size, needed)
        self._slack = float(slacks[size - 1]) if size else 0.0
        self._size = self._count(self._slack)
        depth = int(_DEPTH * self._slack / relaxation.weight)
        self._depth = max(_GROWTH * self._depth, depth, 1)

    def _count(self, slack: float) -> int:
        return int(self._slacks.searchsorted(slack, "right"))


class _ThreadedCore:
    """One round's core, ready for bands. Its methods take and give the values of the whole."""

    def __init__(
        self, whole: Relaxation, slack: float, wanted: int, budget: Budget, ledger: Ledger
    ) -> None:
        self._budget, self._ledger = budget, ledger
        self._cores: list[Core] = [whole.core(slack)]
        self._relaxation = whole.on(thread(self._cores[0].circuit, budget))
        if self._relaxation.circuit is not self._cores[0].circuit:
            self._cores.append(self._relaxation.core(self._relaxation.room(wanted - self._offset)))
            self._relaxation = whole.on(self._cores[1].circuit)
        self._circuit = self._relaxation.circuit
        self._full = Table(self._circuit, reach(self._circuit))
        self._cheap = _ROUND_CELLS + _AIMING_CELLS * len(self._circuit.left)

    @property
    def _offset(self) -> int:
        return sum(core.value for core in self._cores)

    def search(self, target: int, wanted: int) -> int:
        """Find the best derivation if it reaches `target`. Returns the target that was settled."""
        table = self._full
        if table.cost > self._cheap:
            windows = aim(self._relaxation, table.windows, target - self._offset, self._budget)
            table = Table(self._circuit, windows)
        if target > wanted and 2 * table.cost >= self._full.cost:
            table = self._full
        self._run(table)
        return wanted if table is self._full else target

    def try_corridors(self, bound: int) -> None:
        """Among many ties, look for a derivation that meets the bound along an even path."""
        total = self._relaxation.limit
        radius = 4 * max(int(np.abs(self._circuit.steps).max()), 1)
        while self._full.cost > self._cheap and not self._ledger.closed:
            table = Table(self._circuit, corridor(self._circuit, self._full.windows, total, radius))
            if 8 * table.cost > self._full.cost:
                return
            self._run(table)
            radius *= 8

    def _run(self, table: Table) -> None:
        if LOG:
            print(
                "      edges",
                len(self._circuit.left),
                f"cost {table.cost:.3g} of {self._full.cost:.3g}",
            )
        steps = np.abs(self._circuit.steps)
        typical = steps.sum(dtype=np.float64) / max(np.count_nonzero(steps), 1)
        if not table.exact or (table.cost > self._cheap and typical > _SPARSE_STEP):
            raise Sparse
        best = self._ledger.best
        found = table.best(best.value + 1 - self._offset if best else -2 * UNBOUNDED, self._budget)
        if found is not None:
            self._ledger.offer(expand_through(self._cores, found))
