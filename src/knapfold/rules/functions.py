"""Rules and objectives that users write as functions of the whole structure."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from knapfold import derive
from knapfold.automata.model import Automaton
from knapfold.automata.replay import replay
from knapfold.budget import Budget
from knapfold.errors import RuleError
from knapfold.rules.logic import Marking, Rule
from knapfold.rules.objectives import Objective
from knapfold.rules.wording import function_name
from knapfold.structures.exact import to_fraction
from knapfold.structures.marks import Marks
from knapfold.structures.structure import Structure

_PLAIN_ITEMS = 150
"""Past this, recursion over the data nears Python's limit, and slicing grows quadratic."""

_PLAIN_CALLS = 500_000
"""A function that recurses twice on the same part derives well, but is exponential as Python."""


@dataclass(frozen=True, repr=False)
class FunctionRule(Rule):
    function: Callable[[Any], Any]

    def _spelling(self) -> str:
        return function_name(self.function)

    def _derive(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        return derive.derive_rule(self.function, structure, marks, budget)

    def _violation(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        try:
            with _while_practical():
                verdict = derive.run_plainly(self.function, structure, marks, marking)
        except _Impractical:
            verdict, _ = replay(self._derive(structure, marks, Budget()), structure, marks, marking)
        return None if verdict else f"{self} returns {verdict!r}"

    def _checks_directly(self, structure: Structure) -> bool:
        return len(structure) <= _PLAIN_ITEMS


@dataclass(frozen=True)
class FunctionObjective(Objective):
    function: Callable[[Any], Any]

    def __str__(self) -> str:
        return function_name(self.function)

    def _derive(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        return derive.derive_objective(self.function, structure, marks, budget)

    def _value(self, structure: Structure, marks: Marks, marking: Marking) -> Fraction:
        try:
            with _while_practical():
                value = derive.run_plainly(self.function, structure, marks, marking, objective=True)
        except _Impractical:
            _, value = replay(self._derive(structure, marks, Budget()), structure, marks, marking)
        return to_fraction(value)

    def _checks_directly(self, structure: Structure) -> bool:
        return len(structure) <= _PLAIN_ITEMS


class _Impractical(BaseException):
    """Python cannot finish the function. Not an `Exception`, which the function might catch."""


@contextmanager
def _while_practical() -> Iterator[None]:
    """End the block once it has made too many calls, or has nested them too deep."""
    calls, outer = itertools.count(), sys.gettrace()

    def on_call(*event: Any) -> Any:
        if next(calls) == _PLAIN_CALLS:
            raise _Impractical
        return outer(*event) if outer else None

    sys.settrace(on_call)
    try:
        yield
    except RuleError as error:
        if isinstance(error.__cause__, RecursionError):
            raise _Impractical from None
        raise
    finally:
        sys.settrace(outer)
