"""The search for the best selection, which can be asked at any moment how far it has come."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from knapfold.arrays import UNBOUNDED
from knapfold.budget import Budget
from knapfold.circuit.lowering.lower import Lowered
from knapfold.circuit.model import LayeredCircuit, Selection
from knapfold.engines.dispatch import optimise
from knapfold.engines.incumbent import Incumbent
from knapfold.results import Solution, Value
from knapfold.solving import presenting
from knapfold.solving.derivation import Derivation, Values
from knapfold.solving.verification import Verified, Verifier


class Cases:
    """The engines' work on the disjoint circuits of one problem."""

    def __init__(self, circuits: Sequence[LayeredCircuit]) -> None:
        self._work = [(circuit, Incumbent()) for circuit in circuits]

    def run(self, budget: Budget) -> Selection | None:
        for circuit, incumbent in self._work:
            optimise(circuit, budget, incumbent)
            incumbent.tighten(-UNBOUNDED)
        return self.best

    @property
    def best(self) -> Selection | None:
        found = (incumbent.best for _, incumbent in self._work if incumbent.best is not None)
        return max(found, key=lambda each: each.value, default=None)

    @property
    def bound(self) -> int:
        bounds = (
            incumbent.bound if incumbent.bound < UNBOUNDED else _first_bound(circuit)
            for circuit, incumbent in self._work
        )
        return max(bounds, default=-UNBOUNDED)

    @property
    def methods(self) -> tuple[str, ...]:
        return tuple(
            dict.fromkeys(each for _, incumbent in self._work for each in incumbent.methods)
        )


def _first_bound(circuit: LayeredCircuit) -> int:
    """A derivation takes one edge from each layer."""
    return int(np.maximum.reduceat(circuit.value, circuit.first_edges).sum())


class Search:
    def __init__(self, derivation: Derivation, lowered: Lowered) -> None:
        self._derivation, self._lowered = derivation, lowered
        self._verifier = Verifier(derivation, lowered)
        self._cases = Cases(lowered.circuits)
        self._found: Verified | None = None

    def run(self, budget: Budget) -> Solution | None:
        """The optimum, or None if nothing is valid."""
        if (best := self._cases.run(budget)) is None:
            return None
        self._found = self._verifier.verify(best)
        if self._found is None and self._lowered.narrowed:
            safe = Cases(self._lowered.narrowed).run(budget)
            self._found = safe and self._verifier.verify(safe)
        if self._found and self._verifier.settles(self._found.values, self._bound):
            return self._solution(self._found, self._found.values)
        exact = next(self._verifier.best_first(budget), None)
        return exact and self._solution(exact, exact.values)

    def so_far(self) -> Solution | None:
        """The best valid selection that an unfinished search has met."""
        best = self._cases.best
        found = self._found or (best and self._verifier.verify(best))
        return self._solution(found, max(found.values, self._bound)) if found else None

    def standing(self) -> tuple[Value, Value]:
        """The best value so far and the bound, unchecked, for showing progress."""
        if not self._lowered.circuits:
            return None, None
        best = self._cases.best
        value = best and presenting.value(self._derivation, self._verifier.ceiling(best.value))
        return value, presenting.value(self._derivation, self._bound)

    @property
    def _bound(self) -> Values:
        return self._verifier.ceiling(self._cases.bound)

    def _solution(self, found: Verified, bound: Values) -> Solution:
        return presenting.solution(self._derivation, *found, bound, self._cases.methods)


def optimum(derivation: Derivation, budget: Budget) -> Solution | None:
    return Search(derivation, derivation.lower(budget)).run(budget)
