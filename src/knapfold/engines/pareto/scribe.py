"""The ledger as the search sees it: values in units of their common divisor."""

from __future__ import annotations

import numpy as np

from knapfold.circuit.model import UNBOUNDED, Circuit
from knapfold.engines.ledger import Ledger, Selection
from knapfold.engines.pareto.simplify import lowest_value


class Scribe:
    def __init__(self, circuit: Circuit, ledger: Ledger) -> None:
        self._ledger = ledger
        self._unit = max(int(np.gcd.reduce(circuit.value)), 1)
        self.circuit = circuit._replace(value=circuit.value // self._unit)
        self._lowest = lowest_value(self.circuit)

    @property
    def floor(self) -> int:
        """The least value that would be news."""
        best = self._ledger.best
        return self._lowest if best is None else max(best.value // self._unit + 1, self._lowest)

    @property
    def bound(self) -> int:
        return self._ledger.bound // self._unit

    @property
    def settled(self) -> bool:
        return self.floor > self.bound

    def offer(self, selection: Selection | None) -> None:
        if selection is not None:
            self._ledger.offer(Selection(selection.value * self._unit, selection.marks))

    def tighten(self, bound: int) -> None:
        self._ledger.tighten(max(min(bound * self._unit, UNBOUNDED), -UNBOUNDED))

    def note(self, method: str) -> None:
        if method not in self._ledger.methods:
            self._ledger.methods.append(method)
