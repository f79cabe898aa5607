"""A problem's rules and objectives as automata, and exact judgement of a marking."""

from __future__ import annotations

import operator
from contextlib import suppress
from dataclasses import field, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from knapfold.automata.connectives import in_the_other_way, is_traced
from knapfold.automata.endings import conjuncts, machines
from knapfold.automata.model import AllOf, Automaton, Counter, Limit
from knapfold.automata.skeleton import Indices
from knapfold.circuit.lowering.aims import EVERY, Aim, TooManyStates, TooManyValues
from knapfold.circuit.lowering.lower import Lowered, lower
from knapfold.circuit.model import LayeredCircuit
from knapfold.circuit.passes.presolve import presolve
from knapfold.derive import TooCostly
from knapfold.errors import Flawed, RuleError
from knapfold.policy import DEFAULT, Policy
from knapfold.rules import Objective, Rule
from knapfold.runtime.cache import shared
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget
from knapfold.solving.specification import Specification
from knapfold.structures.marks import Marks, NeedsEveryLevel
from knapfold.structures.numbers import NumberKind

if TYPE_CHECKING:
    from knapfold.solving.trials import Trials

_MOST_LEVELS = 1000
_MOST_RETRACED = 10_000
_FEW_COUNTERS, _FEW_CASES = 3, 8

Values = tuple[Fraction, ...]
"""One for each objective, turned so that more is better. One that rules a marking out is `-inf`."""


@dataclass(frozen=True, eq=False)
class Derivation:
    specification: Specification
    rules: tuple[Automaton, ...]
    objectives: tuple[Automaton, ...]
    policy: Policy
    """For every engine and question that works on it."""
    uncapped: Marks | None = None
    """The marks as they were given, where the rules' limits have left fewer."""
    _trials: list[Trials] = field(default_factory=list)
    """Made on demand, and shared with the variations of this problem."""

    @property
    def trials(self) -> Trials:
        from knapfold.solving.trials import Trials

        if not self._trials:
            self._trials.append(Trials(self.specification))
        return self._trials[0]

    @property
    def refusal(self) -> RuleError | None:
        """Why the first function that has to be tried could not be derived."""
        return next((each.refusal for each in self.objectives + self.rules if each.refusal), None)

    @property
    def has_few_markings(self) -> bool:
        marks, most = self.specification.marks, self.policy.trials.most_markings
        return not marks.pooled and marks.are_few(len(self.specification.structure), most)

    @property
    def counters(self) -> list[Counter]:
        """The objectives' totals."""
        return [each.value for each in self.objectives if each.value is not None]

    @property
    def columns(self) -> list[str]:
        read = (name for each in self.objectives + self.rules for name in each.columns)
        tried = (name for each in self._trials for name in each.columns)
        return list(dict.fromkeys([*read, *tried]))

    @property
    def kinds(self) -> list[NumberKind]:
        """How each objective's values are presented."""
        parts = zip(self.specification.objectives, self.objectives, self.counters, strict=False)
        return [
            self.trials.kind_of(objective) if automaton.refusal else counter.kind
            for objective, automaton, counter in parts
        ]

    @property
    def _condition(self) -> AllOf:
        return AllOf(tuple(each.condition for each in self.rules + self.objectives))

    def lower(
        self, budget: Budget, tracked: Counter | None = None, spare: int = 0, aim: Aim = EVERY
    ) -> Lowered:
        """Circuits of the valid selections: from the automata, or else by trying every marking."""
        if (refusal := self.refusal) and not self.has_few_markings:
            raise self.trials.advised(refusal.adding(_why_untried(self)))
        if refusal is None:
            try:
                return self.lower_derived(budget, tracked, spare, aim)
            except RuleError as error:
                if isinstance(error, Flawed):
                    raise
                if not self.has_few_markings:
                    raise self.trials.advised(error) from None
                refusal = error
        from knapfold.solving.exhaustion import Exhaustion

        exhaustion = Exhaustion(self.specification, self.trials, budget)
        return replace(exhaustion.lower(self.rules, self.objectives, tracked), refusal=refusal)

    def lower_derived(
        self, budget: Budget, tracked: Counter | None = None, spare: int = 0, aim: Aim = EVERY
    ) -> Lowered:
        """Where the states are too many, or the circuit is slow, the other derivation is tried."""
        try:
            lowered = self._lowered(budget, tracked, spare, aim)
        except RuleError as error:
            try:
                if not aim.beam and (other := self._other(not isinstance(error, TooManyStates))):
                    return other._lowered(budget, tracked, spare, aim)
            except RuleError as refusal:
                if isinstance(error, TooManyValues):  # Tabling can name the list that holds them.
                    raise TooManyValues(*refusal.args) from None
            raise
        if len(self.specification.structure) <= _MOST_RETRACED and self._is_slow(lowered):
            with suppress(RuleError):
                if other := self._other(tracing=True):
                    brief = other._lowered(budget, tracked, spare, aim._replace(is_patient=False))
                    return lowered if other._is_slow(brief) else brief
        return lowered

    def _other(self, tracing: bool) -> Derivation | None:
        """With every function traced, or with none. None if that changes nothing."""
        parts, rules = [*self.rules, *self.objectives], len(self.rules)
        if not any(each.otherwise and is_traced(each) != tracing for each in parts):
            return None
        parts = in_the_other_way(parts, tracing=tracing)
        return replace(self, rules=tuple(parts[:rules]), objectives=tuple(parts[rules:]))

    def _is_slow(self, lowered: Lowered) -> bool:
        """Whether a function made one of the engines' hardest cases, which states may do better."""
        if not any(each.otherwise for each in self.rules + self.objectives):
            return False
        if len(lowered.circuits) > _FEW_CASES or any(map(_has_counters_in_turn, lowered.circuits)):
            return True
        guarded = (x for x in lowered.circuits if x.has_guards and x.counters > 1)
        return any(x and x.has_guards and x.counters > 1 for x in map(presolve, guarded))

    def _lowered(self, budget: Budget, tracked: Counter | None, spare: int, aim: Aim) -> Lowered:
        stated = self.specification
        objectives = [(stated.sign, counter) for counter in self.counters]
        return lower(
            stated.structure, stated.marks, self._condition, objectives, budget, tracked, spare, aim
        )

    def only(self, rules: list[int], budget: Budget) -> Derivation:
        """Some of the rules, with no objective."""
        stated = self.specification
        given, kept = ([each[index] for index in rules] for each in (stated.given, stated.rules))
        part = Specification(stated.structure, stated.marks, tuple(given), tuple(kept))
        if self.uncapped is not None:
            return derive(replace(part, marks=self.uncapped), budget, self.policy)
        automata = tuple(self.rules[index] for index in rules)
        return replace(self, specification=part, rules=automata, objectives=())

    def seeking(self, objective: Objective, sign: int, budget: Budget) -> Derivation:
        """The same rules under another objective."""
        stated = replace(self.specification, objectives=(objective,), sign=sign)
        automaton = objective._derive_sought(stated.structure, stated.marks, budget, stated.worst)
        stated = replace(stated, ranks_objectives=False)
        return replace(self, specification=stated, objectives=(automaton,), uncapped=None)

    def under(self, rule: Rule, budget: Budget) -> Derivation:
        """With one more rule."""
        stated = self.specification
        automaton = rule._derive(stated.structure, stated.marks, budget)
        stated = replace(stated, given=(*stated.given, rule), rules=(*stated.rules, rule))
        return replace(self, specification=stated, rules=(*self.rules, automaton), uncapped=None)

    def violation(self, rule: int, marking: Indices) -> str | None:
        """The rule itself judges, unless that takes more than linear work."""
        stated = self.specification
        if self.rules[rule].judges_itself:
            return self.replayed(rule, marking)
        try:
            return stated.rules[rule]._violation(stated.structure, stated.marks, marking)
        except TooCostly:
            return self.replayed(rule, marking)

    def replayed(self, rule: int, marking: Indices) -> str | None:
        """As `violation`, but the rule's automaton judges, in exact numbers."""
        from knapfold.automata.replay import replay

        stated = self.specification
        if refusal := self.rules[rule].refusal:
            raise refusal
        holds, _ = replay(self.rules[rule], stated.structure, stated.marks, marking)
        return None if holds else f"{stated.rules[rule]} does not hold"

    def total(self, counter: Counter, marking: Indices) -> int:
        """A counter's exact total, in its own units."""
        from knapfold.automata.replay import replay

        stated = self.specification
        _, total = replay(
            Automaton(self._condition, counter), stated.structure, stated.marks, marking
        )
        assert total is not None
        return int(total * counter.scale)

    def values(self, marking: Indices) -> Values:
        stated = self.specification
        pairs = zip(stated.objectives, self.objectives, strict=True)
        values = [self._value(*pair, marking) for pair in pairs]
        return tuple(values if stated.sign > 0 else map(operator.neg, values))

    def _value(self, objective: Objective, automaton: Automaton, marking: Indices) -> Fraction:
        stated = self.specification
        if automaton.refusal and not objective._runs_functions:
            raise automaton.refusal
        if automaton.refusal:
            with self.trials.after(automaton.refusal):
                tried: Any = self.trials.value(objective, marking)
            return tried if tried == stated.worst else Fraction(tried)
        if not automaton.judges_itself:
            with suppress(TooCostly):
                return objective._value(stated.structure, stated.marks, marking)
        from knapfold.automata.replay import replay

        is_finite, value = replay(automaton, stated.structure, stated.marks, marking)
        assert value is not None
        return value if is_finite else stated.worst  # type: ignore[return-value]


def _has_counters_in_turn(circuit: LayeredCircuit) -> bool:
    """Many counters, of which no edge steps more than two: one for each day, say, and a budget."""
    steps = circuit.steps
    return steps.shape[1] > _FEW_COUNTERS and bool(np.count_nonzero(steps, axis=1).max() <= 2)


def _why_untried(derivation: Derivation) -> str:
    most = derivation.policy.trials.most_markings
    is_objective = any(each.refusal for each in derivation.objectives)
    rest = "an objective is not tried" if is_objective else "this question cannot try it"
    return f"With more than {most:,} markings, {rest} instead."


def derive(stated: Specification, budget: Budget, policy: Policy = DEFAULT) -> Derivation:
    derivation = _as_given(stated, budget, policy)
    marks = _every_level(derivation, budget) if stated.marks.pooled and derivation.refusal else None
    if marks is None:
        return derivation
    is_capped = marks.quantities is not stated.marks.quantities
    derivation = _as_given(replace(stated, marks=marks), budget, policy)
    return replace(derivation, uncapped=stated.marks if is_capped else None)


def _as_given(stated: Specification, budget: Budget, policy: Policy) -> Derivation:
    rules = tuple(_derive_part(each, stated, budget) for each in stated.rules)
    objectives = tuple(_derive_part(each, stated, budget) for each in stated.objectives)
    return Derivation(stated, rules, objectives, policy)


def _derive_part(part: Rule | Objective, stated: Specification, budget: Budget) -> Automaton:
    def make() -> Automaton:
        budget.check()
        try:
            if isinstance(part, Rule):
                return part._derive_required(stated.structure, stated.marks, budget)
            return part._derive_sought(stated.structure, stated.marks, budget, stated.worst)
        except NeedsEveryLevel as need:
            value = Counter("the value") if isinstance(part, Objective) else None
            return Automaton(value=value, refusal=_NeedsLevels.of(need))

    if not part._portable:
        return make()
    # A function that reads no column may yet have asked whether there is one.
    return shared(
        lambda: (part, stated.sign, stated.shape_key, stated.structure.table.names),
        make,
        lambda made: made.is_of_shape_alone,
    )


class _NeedsLevels(RuleError):
    @classmethod
    def of(cls, need: NeedsEveryLevel) -> _NeedsLevels:
        return cls(
            f"A rule or objective tells each number of copies from the next ({need}), and a "
            f"quantity is above {_MOST_LEVELS:,}.".replace(" ()", ""),
            "Give smaller quantities, or in a function use x.mark only as a factor in sums.",
        )


def _every_level(derivation: Derivation, budget: Budget) -> Marks | None:
    """A level for each number of copies that the plain limits leave possible.

    None unless that lets a function be derived, or be tried on every marking.
    """
    from knapfold.circuit.lowering.unlimited import forced_caps

    given, parts = derivation.specification.marks, derivation.rules + derivation.objectives
    assert given.quantities is not None
    plain = (each.condition for each in derivation.rules if not machines(each.condition))
    limits = [part for each in plain for part in conjuncts(each) if isinstance(part, Limit)]
    quantities = np.array(forced_caps(given.quantities, limits, budget), np.int64)
    most = int(quantities.max(initial=1))
    is_needed = most <= _MOST_LEVELS and any(isinstance(x.refusal, _NeedsLevels) for x in parts)
    capped = replace(given, quantities=quantities)
    if not is_needed and not capped.are_few(
        len(quantities), derivation.policy.trials.most_markings
    ):
        return None
    unchanged = np.array_equal(quantities, given.quantities)
    return Marks(tuple(range(most + 1)), given.quantities if unchanged else quantities)
