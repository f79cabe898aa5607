"""Rules and objectives that users write as functions of the whole structure."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from knapfold import derive
from knapfold.automata.model import Automaton, Counter
from knapfold.errors import Flawed, RuleError
from knapfold.rules.logic import Rule
from knapfold.rules.objectives import Objective
from knapfold.rules.wording import function_name
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget
from knapfold.structures.exact import to_fraction
from knapfold.structures.marks import Marking, Marks
from knapfold.structures.structure import Structure


@dataclass(frozen=True, repr=False)
class FunctionRule(Rule):
    function: Callable[[Any], Any]

    def _spelling(self) -> str:
        return function_name(self.function)

    def _derive(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        return _derived(derive.derive_rule, self.function, structure, marks, budget)

    def _violation(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        verdict = derive.run_plainly(self.function, structure, marks, marking)
        return None if verdict else f"{self} returns {verdict!r}"

    @property
    def _runs_functions(self) -> bool:
        return True


@dataclass(frozen=True)
class FunctionObjective(Objective):
    function: Callable[[Any], Any]

    def __str__(self) -> str:
        return function_name(self.function)

    def _derive(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        return self._derive_sought(structure, marks, budget, None)

    def _derive_sought(
        self, structure: Structure, marks: Marks, budget: Budget, worst: float | None
    ) -> Automaton:
        road = partial(derive.derive_objective, worst=worst)
        automaton = _derived(road, self.function, structure, marks, budget)
        return replace(automaton, value=automaton.value or Counter("the value"))

    def _value(self, structure: Structure, marks: Marks, marking: Marking) -> Fraction:
        value = derive.run_plainly(self.function, structure, marks, marking, objective=True)
        return value if value in (math.inf, -math.inf) else to_fraction(value)

    @property
    def _runs_functions(self) -> bool:
        return True


def _derived(road: Callable[..., Automaton], *given: Any) -> Automaton:
    """A function that cannot be derived is left to be tried."""
    try:
        return road(*given)
    except Flawed:
        raise
    except RuleError as refusal:
        return Automaton(refusal=refusal)
