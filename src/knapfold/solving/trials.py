"""Judge markings by running rules and objectives, where no automaton stands for them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from knapfold.derive.plain.guarded import Endless
from knapfold.derive.plain.surroundings import Surroundings
from knapfold.derive.plain.trial import Trial
from knapfold.errors import Flawed, RuleError
from knapfold.rules import Objective, Rule
from knapfold.rules.functions import FunctionObjective, FunctionRule
from knapfold.rules.logic import Conjunction, Disjunction, Negation
from knapfold.solving.specification import Specification
from knapfold.structures.marks import Marking
from knapfold.structures.numbers import NumberKind

_STEPS_A_BUILT_IN = 30
_SEARCHING = frozenset(["neighbors", "edges", "is_connected", "connected_components"])
_CONNECTED = "If it tests that the chosen items form one piece, use kf.connected() for that."


class Trials:
    """The trials of one problem's functions.

    Attributes:
        tables: By rule or objective, its results on every marking, once they are known.
    """

    def __init__(self, stated: Specification) -> None:
        self._structure, self._marks, self._rules = stated.structure, stated.marks, stated.rules
        self._trials: dict[int, tuple[Rule | Objective, Trial]] = {}
        self._worst, self._built_in_checks = stated.worst, 0
        self.tables: dict[int, Any] = {}

    @property
    def work(self) -> int:
        built_in = self._built_in_checks * (_STEPS_A_BUILT_IN + len(self._structure) // 50)
        return built_in + sum(trial.work for trial in self._each())

    @property
    def columns(self) -> list[str]:
        return [name for trial in self._each() for name in trial.columns]

    def holds(self, rule: Rule, marking: Marking) -> bool:
        match rule:
            case FunctionRule(function=function):
                return bool(self._trial(rule, function).result(marking))
            case Conjunction(parts=parts):
                return all(self.holds(part, marking) for part in parts)
            case Disjunction(parts=parts):
                return any(self.holds(part, marking) for part in parts)
            case Negation(part=part):
                return not self.holds(part, marking)
        self._built_in_checks += 1
        return rule._violation(self._structure, self._marks, marking) is None

    def value(self, objective: Objective, marking: Marking) -> Fraction | int:
        if not isinstance(objective, FunctionObjective):
            return objective._value(self._structure, self._marks, marking)
        value: Fraction | int = self._trial(objective, objective.function).result(marking)
        return value

    def kind_of(self, objective: Objective) -> NumberKind:
        """Of the values that a function has given so far."""
        return self._trials[id(objective)][1].kind

    def confirm(self) -> None:
        for trial in self._each():
            trial.confirm()

    @contextmanager
    def after(self, refusal: RuleError) -> Iterator[None]:
        """Puts the errors of a trial into the most helpful words."""
        try:
            yield
        except Endless as error:
            # Where the derivation has met the same endless code, it can say more about it.
            is_same = (error.file, error.line) == (refusal.file, refusal.line)
            raise self.advised(refusal if is_same else error) from None
        except Flawed as error:
            if error.__cause__ is None:
                raise
            raise self.advised(error) from error.__cause__

    def advised(self, error: RuleError) -> RuleError:
        """A search of a graph is never derived, and most often asks what a built-in rule does."""
        if self._structure.kind != "graph" or _CONNECTED in error.remedy:
            return error
        names = (Surroundings(each).names for rule in self._rules for each in _functions(rule))
        return error.adding(remedy=_CONNECTED) if any(x & _SEARCHING for x in names) else error

    def _trial(self, part: Rule | Objective, function: Callable[..., Any]) -> Trial:
        if id(part) not in self._trials:
            worst = self._worst if isinstance(part, Objective) else None
            made = Trial(function, self._structure, self._marks, worst)
            self._trials[id(part)] = part, made
        return self._trials[id(part)][1]

    def _each(self) -> Iterator[Trial]:
        return (trial for _, trial in self._trials.values())


def _functions(rule: Rule) -> Iterator[Callable[..., Any]]:
    match rule:
        case FunctionRule(function=function):
            yield function
        case Negation(part=part):
            yield from _functions(part)
        case Conjunction(parts=parts) | Disjunction(parts=parts):
            for part in parts:
                yield from _functions(part)
