"""The search for one counter: always work on the part of the circuit with the highest bound."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from knapfold.budget import Budget
from knapfold.circuit.model import UNBOUNDED, Circuit
from knapfold.engines.cores import Core, expand_through
from knapfold.engines.ledger import Ledger, Selection
from knapfold.engines.relaxation import Relaxation, relax
from knapfold.engines.rounds import Rounds
from knapfold.engines.splitting import find_pivot, halves

_MOST_PARTS = 200
_BYTES_AN_EDGE = 110
_SPLITTING_BYTES = 2**29
LOG = False


def search(circuit: Circuit, budget: Budget, ledger: Ledger) -> None:
    """Leave the optimum in the ledger. Raises `Sparse` or `OutOfMemory` where bands will not do."""
    held = _BYTES_AN_EDGE * len(circuit.left)
    budget.require(held, "Pricing the limit")
    room = min((budget.memory - held) // 3, _SPLITTING_BYTES)
    ledger.methods.append("a multiplier on the limit")
    whole = _Part(circuit, replace(budget, memory=budget.memory - held - room), ledger)
    waiting, parts = [(-whole.bound, 0, whole)], 1
    while waiting and not ledger.closed:
        _, serial, part = heapq.heappop(waiting)
        may_split = parts < _MOST_PARTS and room >= 2 * part.size
        for successor in part.advance(may_split):
            if successor is not part:
                serial, parts, room = parts, parts + 1, room - successor.size
            heapq.heappush(waiting, (-successor.bound, serial, successor))
        if waiting:
            ledger.tighten(-waiting[0][0])


class _Part:
    """Some of the derivations, as a core of a core of the circuit, with their own multiplier."""

    def __init__(
        self,
        circuit: Circuit,
        budget: Budget,
        ledger: Ledger,
        parent: _Part | None = None,
        core: Core | None = None,
    ) -> None:
        self._budget, self._ledger = budget, ledger
        self._cores: list[Core] = [*parent._cores, core] if parent and core else []
        self._offset = sum(each.value for each in self._cores)
        self._rounds: Rounds | None = None
        self._own = Ledger(methods=ledger.methods) if parent else ledger
        self.size = _BYTES_AN_EDGE * len(circuit.left)
        with self._sharing():
            self._relaxation: Relaxation = relax(
                circuit, budget, self._own, parent._relaxation if parent else None
            )
        self._gained = parent is None or self.bound < parent.bound
        if LOG:
            print(
                "new",
                self.bound,
                parent and parent.bound,
                self._relaxation.multiplier,
                self._relaxation.total - self._relaxation.limit,
                self._relaxation.rival is None,
            )

    @property
    def bound(self) -> int:
        return self._own.bound + self._offset

    @property
    def _open(self) -> bool:
        best = self._ledger.best
        return self._own.bound > -UNBOUNDED and (best is None or self.bound > best.value)

    def advance(self, may_split: bool) -> list[_Part]:
        """Split, or run a round. Returns the parts that may still hold something better."""
        best = self._ledger.best
        if not self._open:
            return []
        if self._rounds is None and may_split and self._gained and best is not None:
            pivot = find_pivot(self._relaxation)
            if LOG:
                print("part", len(self._cores), self.size, self.bound, best.value, pivot)
            if pivot is not None:
                self._ledger.methods.append("splitting at a large piece")
                cores = halves(self._relaxation, pivot, best.value + 1 - self._offset)
                parts = [_Part(c.circuit, self._budget, self._ledger, self, c) for c in cores]
                return [part for part in parts if part._open]
        with self._sharing():
            self._rounds = self._rounds or Rounds(self._relaxation, self._budget, self._own)
            self._rounds.advance()
        return [self] if self._open else []

    @contextmanager
    def _sharing(self) -> Iterator[None]:
        """Tell the part's own ledger what to beat, and pass on what it finds, whatever happens."""
        best = self._ledger.best
        if self._cores and best is not None:
            self._own.best = Selection(best.value - self._offset, np.empty(0, np.int64))
        known = self._own.best
        try:
            yield
        finally:
            if self._cores and self._own.best is not None and self._own.best is not known:
                self._ledger.offer(expand_through(self._cores, self._own.best))
