"""Rules and objectives as plain data, and back. Each is `(tag, ...)`.

Text is stored as it was typed, and a built-in rule as its public name and arguments.
"""

from __future__ import annotations

from typing import Any, NoReturn

from knapfold.errors import RuleError
from knapfold.rules import Objective, Rule, Total, as_objective, as_rule, catalogue
from knapfold.rules.balances import RunningTotal, SubtreeTotal
from knapfold.rules.convert import Named
from knapfold.rules.distances import Spacing
from knapfold.rules.functions import FunctionObjective, FunctionRule
from knapfold.rules.groups import Excludes, Forbid, PerGroup, Require, Requires
from knapfold.rules.logic import Conjunction, Disjunction, Negation
from knapfold.rules.neighbours import (
    Antichain,
    Connected,
    Dominating,
    Independent,
    ParentFirst,
    Segments,
)
from knapfold.rules.patterns import Pattern
from knapfold.rules.stretches import Gaps, Runs, Window
from knapfold.rules.sums import Comparison, Sum
from knapfold.runtime.deferred import dataclass
from knapfold.stored.structures import Tagged
from knapfold.structures.numbers import NumberKind

_KINDS = {"integer": NumberKind.INTEGER, "decimal": NumberKind.DECIMAL, "float": NumberKind.FLOAT}
_KIND_NAMES = {kind: name for name, kind in _KINDS.items()}


@dataclass(frozen=True, repr=False)
class Absent(Rule, Objective):
    """A rule or an objective of which only the name came through, which a report still shows."""

    name: str

    def _spelling(self) -> str:
        return self.name

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise RuleError(
            f"{self} came through pickle without its code, which could not be pickled or needs "
            "something that is missing here.",
            "Solve the problem again to see its derivation.",
        )

    _derive = _violation = _value = _refuse


def describe_rule(rule: Rule) -> Tagged:
    match rule:
        case _ if rule._typed:
            return "given", rule._typed
        case FunctionRule():
            return "given", rule.function
        case Conjunction():
            return "all", [*map(describe_rule, rule.parts)]
        case Disjunction():
            return "any", [*map(describe_rule, rule.parts)]
        case Negation():
            return "not", describe_rule(rule.part)
        case Comparison():
            return "comparison", describe_objective(rule.total), rule.low, rule.high, rule.strict
        case PerGroup():
            low, high = (dict(b) if isinstance(b, tuple) else b for b in (rule.low, rule.high))
            total = rule.total and describe_objective(rule.total)
            return "per_group", rule.column, low, high, total
        case Absent():
            return "absent", rule.name
    return "call", *_call(rule)


def _call(rule: Rule) -> tuple[Any, ...]:
    match rule:
        case Independent() | Connected() | ParentFirst() | Antichain() | Dominating():
            return (rule.name,)
        case Segments():
            return "segments", rule.least, rule.most
        case Runs():
            return "runs", rule.shortest, rule.longest
        case Gaps():
            return "gaps", rule.shortest, rule.longest
        case Window():
            return "window", rule.size, rule.least, rule.most
        case Spacing():
            return "spacing", rule.column, rule.given
        case Pattern():
            return "pattern", rule.regex
        case Require() | Forbid():
            return rule.name, list(rule.ids)
        case Excludes() | Requires():
            return rule.name, *rule.ids
        case RunningTotal() | SubtreeTotal():
            return rule.name, rule.column, rule.low, rule.high
    raise TypeError(f"{rule!r} has no stored form.")


def build_rule(plain: Tagged) -> Rule:
    match plain:
        case "given", given:
            return as_rule(given)
        case "all", parts:
            return Conjunction(tuple(map(build_rule, parts)))
        case "any", parts:
            return Disjunction(tuple(map(build_rule, parts)))
        case "not", part:
            return Negation(build_rule(part))
        case "comparison", total, low, high, strict:
            return Comparison(build_sum(total), low, high, strict)
        case "per_group", column, low, high, total:
            return catalogue.per_group(column, low, high, total=total and Total(build_sum(total)))
        case "absent", name:
            return Absent(name)
        case "call", name, *arguments:
            return as_rule(getattr(catalogue, name)(*arguments))
    raise ValueError(f"No rule is stored as {plain[0]!r}.")


def describe_objective(objective: Objective) -> Tagged:
    match objective:
        case Named():
            return "given", objective.text
        case FunctionObjective():
            return "given", objective.function
        case Sum():
            return "sum", objective.terms, objective.constant, _KIND_NAMES[objective.kind]
        case Absent():
            return "absent", objective.name
    raise TypeError(f"{objective!r} has no stored form.")


def build_objective(plain: Tagged) -> Objective:
    match plain:
        case "given", given:
            return as_objective(given)
        case "absent", name:
            return Absent(name)
    return build_sum(plain)


def build_sum(plain: Tagged) -> Sum:
    _, terms, constant, kind = plain
    return Sum(terms, constant, _KINDS[kind])


def holds_code(plain: Any) -> bool:
    return any(map(holds_code, plain)) if isinstance(plain, tuple | list) else callable(plain)
