"""A traced function as a part of a rule's condition."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import field
from typing import Any

from knapfold.arrays import Flags
from knapfold.automata.model import AllOf, Condition, Counter, Program
from knapfold.automata.skeleton import Skeleton
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget
from knapfold.steps.computation import Computation
from knapfold.steps.ordering import best_skeleton
from knapfold.steps.verdicts import without_tests


@dataclass(frozen=True, eq=False)
class Trace(Program):
    computation: Computation
    _joint: dict[tuple[Trace, ...], Computation] = field(default_factory=dict)

    def together_with(self, others: Sequence[Trace]) -> Computation:
        if not others:
            return self.computation
        if (key := tuple(others)) not in self._joint:
            self._joint.clear()
            self._joint[key] = Computation.of([each.computation for each in (self, *others)])
        return self._joint[key]

    def skeleton(self, others: Sequence[Trace], allowed: Flags, budget: Budget) -> Skeleton:
        return best_skeleton(self.together_with(others), allowed, budget)

    def counted(self) -> tuple[Program, Condition]:
        computation, limits = without_tests(self.computation)
        return Trace(computation), AllOf(tuple(limits))

    def run(self, levels: Sequence[int]) -> tuple[bool, dict[Counter, Any]]:
        values, own = self.computation.values(levels), self.computation
        totals = {counter: a * values[node] + c for counter, (node, a, c) in own.worths}
        return all(each.admits(values[each.node]) for each in own.tests), totals
