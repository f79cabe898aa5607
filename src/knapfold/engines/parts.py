"""The search for one counter: always work on the part of the circuit with the highest bound."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from knapfold.budget import Budget
from knapfold.circuit.model import UNBOUNDED, Circuit
from knapfold.engines.cardinality import tighten_by_count
from knapfold.engines.cores import Core, expand_through
from knapfold.engines.ledger import Ledger, Selection
from knapfold.engines.relaxation import Relaxation, relax
from knapfold.engines.rounds import Rounds
from knapfold.engines.splitting import find_pivot, halves

_MOST_PARTS = 200
_COUNTING_CELLS = 400
_SPLITTING_BYTES = 2**29
_BYTES_A_NODE, _BYTES_AN_EDGE, _BYTES_A_COPIED_EDGE = 64, 24, 48


def search(circuit: Circuit, budget: Budget, ledger: Ledger) -> None:
    """Leave the optimum in the ledger. Raises `Sparse` or `OutOfMemory` where bands will not do."""
    held = _footprint(circuit)
    budget.require(held, "Pricing the limit")
    most = held + min((budget.memory - held) // 2, _SPLITTING_BYTES)
    ledger.methods.append("a multiplier on the limit")
    whole = _Part(circuit, budget, ledger)
    waiting, parts = [(-whole.bound, 0, whole)], 1
    while waiting and not ledger.closed:
        _, serial, part = heapq.heappop(waiting)
        may_split = parts < _MOST_PARTS and held + 2 * part.size <= most
        for successor in part.advance(replace(budget, memory=budget.memory - held), may_split):
            if successor is not part:
                serial, parts, held = parts, parts + 1, held + successor.size
            heapq.heappush(waiting, (-successor.bound, serial, successor))
        if waiting:
            ledger.tighten(-waiting[0][0])


def _footprint(circuit: Circuit) -> int:
    """The bytes that pricing a circuit holds."""
    return _BYTES_A_NODE * len(circuit.edge_start) + _BYTES_AN_EDGE * len(circuit.left)


class _Part:
    """Some of the derivations, as a core of a core of the circuit, with their own multiplier."""

    def __init__(
        self,
        circuit: Circuit,
        budget: Budget,
        ledger: Ledger,
        cores: Sequence[Core] = (),
        near: Relaxation | None = None,
    ) -> None:
        self._ledger, self._cores = ledger, cores
        self._offset = sum(core.value for core in cores)
        self._own = Ledger(methods=ledger.methods) if cores else ledger
        self._rounds: Rounds | None = None
        self._worth_splitting = True
        self._may_price_count = not cores
        self.size = _footprint(circuit) + _BYTES_A_COPIED_EDGE * len(circuit.left)
        with self._sharing():
            self._relaxation = relax(circuit, budget, self._own, near)

    @property
    def bound(self) -> int:
        return self._own.bound + self._offset

    @property
    def _open(self) -> bool:
        best = self._ledger.best
        return self._own.bound > -UNBOUNDED and (best is None or self.bound > best.value)

    def advance(self, budget: Budget, may_split: bool) -> list[_Part]:
        """Split, or run a round. Returns the parts that may still hold something better."""
        if not self._open:
            return []
        with self._sharing():
            fresh = may_split and self._worth_splitting and self._rounds is None
            pivot = find_pivot(self._relaxation) if fresh else None
            if pivot is None:
                self._rounds = self._rounds or Rounds(self._relaxation, self._own)
                self._rounds.advance(budget)
                self._price_the_count(self._rounds.spent, budget)
        parts = [self] if pivot is None else self._split(pivot, budget)
        return [part for part in parts if part._open]

    def _price_the_count(self, spent: float, budget: Budget) -> None:
        """Once the rounds grow dear, try a second multiplier. A core has lost the items' marks."""
        circuit = self._relaxation.circuit
        dear = spent > _COUNTING_CELLS * len(circuit.left)
        if dear and self._may_price_count and not self._ledger.closed:
            self._may_price_count = False
            tighten_by_count(circuit, budget, self._ledger)

    def _split(self, pivot: int, budget: Budget) -> list[_Part]:
        self._ledger.methods.append("splitting at a large piece")
        relaxation, bound = self._relaxation, self.bound
        parts = [
            _Part(core.circuit, budget, self._ledger, [*self._cores, core], relaxation)
            for core in halves(relaxation, pivot, relaxation.wanted(self._own))
        ]
        for part in parts:
            # A bound that stands is held up by ties, which no amount of splitting would end.
            part._worth_splitting = part.bound < bound
        return parts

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
