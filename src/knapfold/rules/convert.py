"""From what users pass, be it text, a function or an object, to a rule or an objective."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

from knapfold.automata.model import Automaton
from knapfold.errors import InputError, KnapfoldError
from knapfold.rules import catalogue
from knapfold.rules.functions import FunctionObjective, FunctionRule
from knapfold.rules.logic import Rule, as_operand
from knapfold.rules.objectives import Objective
from knapfold.rules.parser import parse_rule, parse_total
from knapfold.rules.sums import Sum
from knapfold.rules.totals import Total, count
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import Marking, Marks
from knapfold.structures.structure import Structure


def rule(function: Callable[[Any], Any] | str | Rule) -> Rule:
    """Make a `Rule` of a function or of rule text, so that it combines with `&`, `|` and `~`.

    `subject_to` takes functions and text as they are.
    """
    return as_rule(function)


def as_rule(given: object) -> Rule:
    if isinstance(given, str):
        return parse_rule(given)
    if isinstance(given, Rule):
        return given
    if isinstance(given, Total):
        raise InputError(f"{given} is a total, not a rule. Compare it: {given} <= 10.")
    if not callable(given):
        raise InputError(
            f'{given!r} is not a rule. Give text such as "weight <= 50", a built-in rule such as '
            "kf.independent(), or a function of the structure."
        )
    uncalled = [name for name, built_in in catalogue.RULES.items() if given is built_in]
    return parse_rule(uncalled[0]) if uncalled else FunctionRule(given)


as_operand.register(str, as_rule)
as_operand.register(Callable, as_rule)  # type: ignore[call-overload]


def as_objective(given: object) -> Objective:
    if isinstance(given, Objective):
        return given
    if isinstance(given, Total):
        return given._sum
    if isinstance(given, str):
        return _named(given)
    if given is count:
        return count()._sum
    if not callable(given):
        raise InputError(
            f"{given!r} is not an objective. Give a column's name, kf.total(...), kf.count(), or "
            "a function of the structure."
        )
    return FunctionObjective(given)


@dataclass(frozen=True)
class Named(Objective):
    """Text, which only the table can settle: a column's name, else totals as in rule text."""

    text: str

    def __str__(self) -> str:
        return self.text

    def _derive(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        return self._meaning(structure)._derive(structure, marks, budget)

    def _value(self, structure: Structure, marks: Marks, marking: Marking) -> Fraction:
        return self._meaning(structure)._value(structure, marks, marking)

    @property
    def _portable(self) -> bool:
        return False

    @cached_property
    def _column(self) -> Sum:
        return Sum.of(self.text)

    def _meaning(self, structure: Structure) -> Sum:
        table = structure.table
        if table.names and table.has(self.text):
            return self._column
        try:
            return parse_total(self.text)._sum
        except KnapfoldError:
            # Text that is no expression was meant as a name, and the table suggests the nearest.
            return self._column


_named = lru_cache(maxsize=256)(Named)
