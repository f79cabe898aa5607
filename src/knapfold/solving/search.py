"""The search for the best selection, which can be asked at any moment how far it has come."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from knapfold.arrays import UNBOUNDED
from knapfold.circuit.lowering.aims import THE_BEST
from knapfold.circuit.lowering.fitting import is_of_floats
from knapfold.circuit.lowering.lower import Lowered
from knapfold.circuit.model import LayeredCircuit, Selection
from knapfold.engines.dispatch import optimise
from knapfold.engines.incumbent import Incumbent
from knapfold.errors import RuleError
from knapfold.facts import Value
from knapfold.policy import Policy
from knapfold.results import Solution
from knapfold.runtime.limits import Budget
from knapfold.solving import presenting
from knapfold.solving.derivation import Derivation, Values
from knapfold.solving.verification import Verified, Verifier

_TRIES_A_SPLIT = 16
"""A split costs two searches, so it uses up the patience for this many near ties."""


class Cases:
    """The engines' work on the circuits of one problem."""

    def __init__(self, circuits: Sequence[LayeredCircuit], policy: Policy) -> None:
        self._policy = policy
        self._work = [(circuit, Incumbent()) for circuit in circuits]
        self._solved = 0

    def run(self, budget: Budget) -> Selection | None:
        for circuit, incumbent in self._work[self._solved :]:
            optimise(circuit, budget, incumbent, self._policy)
            incumbent.tighten(-UNBOUNDED)
            self._solved += 1
        return self.best

    def split(self, solved: LayeredCircuit, parts: Sequence[LayeredCircuit]) -> None:
        """Put circuits that are still to be solved in the place of one that holds them."""
        at = next(at for at, (circuit, _) in enumerate(self._work) if circuit is solved)
        bound = self._work[at][1].bound
        self._work += [(part, Incumbent(bound=bound)) for part in parts]
        self._solved -= 1
        del self._work[at]

    @property
    def bests(self) -> list[tuple[LayeredCircuit, Selection]]:
        return [
            (circuit, incumbent.best)
            for circuit, incumbent in self._work
            if incumbent.best is not None
        ]

    @property
    def best(self) -> Selection | None:
        return max((best for _, best in self.bests), key=lambda each: each.value, default=None)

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
        self._cases = Cases(lowered.circuits, derivation.policy)
        self._narrowed = Cases(lowered.narrowed or [], derivation.policy)
        self._found: Verified | None = None

    def run(self, budget: Budget) -> Solution | None:
        """The optimum, or None if nothing is valid."""
        if (best := self._cases.run(budget)) is None:
            return None
        self._found = self._verifier.verify(best)
        splits = 0
        if self._found is None and self._lowered.narrowed:
            self._offer(self._narrowed.run(budget))
            splits = self._refine(budget)
        if self._found and self._is_settled(splits):
            return self._solution(self._found, self._found.values)
        left = replace(self._lowered, circuits=[circuit for circuit, _ in self._cases.bests])
        exact = next(Verifier(self._derivation, left).best_first(budget), None)
        return exact and self._solution(exact, exact.values)

    def _refine(self, budget: Budget) -> int:
        """Split the circuit with the best selection until that is valid. Returns how many times."""
        from knapfold.circuit.lowering.refining import Region

        cases = enumerate(self._lowered.circuits)
        regions = {id(circuit): Region(self._lowered, case, circuit) for case, circuit in cases}
        splits = 0
        while self._cases.bests and not self._is_settled(splits):
            circuit, best = max(self._cases.bests, key=lambda each: each[1].value)
            total_of = partial(self._derivation.total, marking=best.marks)
            if self._offer(best) or not (parts := regions[id(circuit)].split(best.marks, total_of)):
                break
            regions |= {id(part.circuit): part for part in parts}
            self._cases.split(circuit, [part.circuit for part in parts])
            self._cases.run(budget)
            for _, selection in self._cases.bests[-len(parts) :]:
                self._offer(selection)
            splits += 1
        return splits

    def _offer(self, selection: Selection | None) -> bool:
        """Keep a valid selection if it is the best so far. Returns whether it is valid."""
        found = selection and self._verifier.verify(selection)
        if found and (self._found is None or found.values > self._found.values):
            self._found = found
        return found is not None

    def _is_settled(self, splits: int) -> bool:
        found, tried = self._found, splits * _TRIES_A_SPLIT
        return found is not None and self._verifier.settles(found.values, self._bound, tried)

    def so_far(self) -> Solution | None:
        """The best valid selection that an unfinished search has met."""
        for cases in self._cases, self._narrowed:
            self._offer(cases.best)
        found = self._found
        return self._solution(found, max(found.values, self._bound)) if found else None

    def despite_digits(self) -> Solution | None:
        """What stands in for an optimum that depends on the last digits of floats."""
        limited = (limit.counter for limits in self._lowered.limits for limit in limits)
        guarded = self._lowered.edges.guarded if self._lowered.edges else ()
        has_floats = any(map(is_of_floats, {*limited, *guarded, *self._derivation.counters}))
        return self.so_far() if has_floats else None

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


def first_to_pass(derivation: Derivation, refusal: RuleError, budget: Budget) -> Solution | None:
    """The optimum of a problem that could not be lowered, where trying selections settles it."""
    from knapfold.solving.drawing import Drawing

    drawing = Drawing(derivation, refusal, budget)
    found = next(drawing.best_first(budget), None)
    methods = ("the best selections tried in turn",)
    return found and presenting.solution(drawing.verifier.derivation, *found, found.values, methods)


def optimum(derivation: Derivation, budget: Budget) -> Solution | None:
    try:
        lowered = derivation.lower(budget, aim=THE_BEST)
    except RuleError as refusal:
        return first_to_pass(derivation, refusal, budget)
    return Search(derivation, lowered).run(budget)
