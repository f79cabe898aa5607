"""What every rule can do, and the rules made of others with `&`, `|` and `~`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import field
from fractions import Fraction
from functools import singledispatch
from typing import Any, ClassVar, NoReturn

from knapfold.automata.connectives import all_of, any_of, negation_of
from knapfold.automata.model import Automaton
from knapfold.derive import TooCostly
from knapfold.errors import RuleError
from knapfold.rules.objectives import Objective
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget
from knapfold.runtime.named import NamedTuple
from knapfold.structures.marks import Marking, Marks
from knapfold.structures.structure import Structure


class Bounded(NamedTuple):
    """A total and its bounds as they were written, strict or not."""

    total: Objective
    low: Fraction | None
    high: Fraction | None


@dataclass(frozen=True, repr=False)
class Rule(ABC):
    """A condition on selections, made by `kf.rule`, a built-in rule or a comparison of totals.

    `a & b` holds where both do, `a | b` where either does, and `~a` where `a` does not. One side
    of `&` or `|` may be text or a function. `str(rule)` is the rule's text.
    """

    _typed: str | None = field(default=None, kw_only=True, compare=False)

    @abstractmethod
    def _spelling(self) -> str:
        """The rule as text, for one that was not typed."""

    @abstractmethod
    def _derive(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        """The rule's automaton for one structure."""

    def _derive_required(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        """Where it simply must hold. Under "or" and "not", many limits would be as many cases."""
        return self._derive(structure, marks, budget)

    @abstractmethod
    def _violation(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        """How a marking breaks the rule, if it does. This uses no automaton."""

    @property
    def _runs_functions(self) -> bool:
        """Whether `_violation` runs a function of the whole structure, and may be `TooCostly`."""
        return False

    @property
    def _portable(self) -> bool:
        """Whether the automaton depends on nothing but shape, marks and the columns it names."""
        return True

    @property
    def _comparison(self) -> Bounded | None:
        """The total and its bounds, where the rule is one comparison."""
        return None

    def __and__(self, other: Rule | str | Callable[[Any], Any]) -> Rule:
        return Conjunction.of([self, as_operand(other)])

    def __rand__(self, other: Rule | str | Callable[[Any], Any]) -> Rule:
        return Conjunction.of([as_operand(other), self])

    def __or__(self, other: Rule | str | Callable[[Any], Any]) -> Rule:
        return Disjunction.of([self, as_operand(other)])

    def __ror__(self, other: Rule | str | Callable[[Any], Any]) -> Rule:
        return Disjunction.of([as_operand(other), self])

    def __invert__(self) -> Rule:
        return Negation(self)

    def __bool__(self) -> NoReturn:
        raise RuleError(
            f"The rule {self} has no truth value: Python's and, or, not and chained comparisons "
            "would drop a rule silently.",
            "Combine rules with &, | and ~. For a range, write kf.count().between(2, 5) "
            'or the text "2 <= count <= 5".',
        )

    def __str__(self) -> str:
        return self._typed or self._spelling()

    def __repr__(self) -> str:
        return f"<Rule {self}>"


@dataclass(frozen=True, repr=False)
class _Connective(Rule):
    parts: tuple[Rule, ...]

    sign: ClassVar[str]
    join: ClassVar[Callable[[list[Automaton]], Automaton]]

    @classmethod
    def of(cls, rules: Iterable[Rule]) -> Rule:
        """Flattened, so that a long chain of `&` does not nest."""
        parts: list[Rule] = []
        for each in rules:
            parts.extend(each.parts if isinstance(each, cls) else [each])
        return cls(tuple(parts))

    def _spelling(self) -> str:
        return f" {self.sign} ".join(map(_bracketed, self.parts))

    def _derive(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        return type(self).join([part._derive(structure, marks, budget) for part in self.parts])

    def _findings(
        self, structure: Structure, marks: Marks, marking: Marking
    ) -> Iterator[str | None]:
        """Each part's violation. A part that is too costly matters only if no other decides."""
        is_open = False
        for part in self.parts:
            try:
                yield part._violation(structure, marks, marking)
            except TooCostly:
                is_open = True
        if is_open:
            raise TooCostly

    @property
    def _runs_functions(self) -> bool:
        return any(part._runs_functions for part in self.parts)

    @property
    def _portable(self) -> bool:
        return all(part._portable for part in self.parts)


class Conjunction(_Connective):
    sign, join = "&", all_of

    def _derive_required(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        return all_of([part._derive_required(structure, marks, budget) for part in self.parts])

    def _violation(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        return next(filter(None, self._findings(structure, marks, marking)), None)


class Disjunction(_Connective):
    sign, join = "|", any_of

    def _violation(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        reasons = []
        for reason in self._findings(structure, marks, marking):
            if reason is None:
                return None
            reasons.append(reason)
        return "; and ".join(reasons)


@dataclass(frozen=True, repr=False)
class Negation(Rule):
    part: Rule

    def _spelling(self) -> str:
        return f"~{_bracketed(self.part)}"

    def _derive(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        return negation_of(self.part._derive(structure, marks, budget))

    def _violation(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        if self.part._violation(structure, marks, marking) is None:
            return f"{self.part} holds"
        return None

    @property
    def _runs_functions(self) -> bool:
        return self.part._runs_functions

    @property
    def _portable(self) -> bool:
        return self.part._portable

    def __invert__(self) -> Rule:
        return self.part


def _bracketed(rule: Rule) -> str:
    """Bracketed as Python needs it, so that the text is also code."""
    loose = isinstance(rule, _Connective) or rule._comparison is not None
    return f"({rule})" if loose else str(rule)


@singledispatch
def as_operand(other: object) -> Rule:
    """The other side of `&` or `|`. `convert` adds text and functions, which build on rules."""
    if not isinstance(other, Rule):
        raise unbracketed(other)
    return other


def unbracketed(operand: object) -> RuleError:
    return RuleError(
        f"& and | combine rules, and {operand} is not one.",
        "Python applies them before comparisons, so bracket each comparison: "
        '(kf.count() <= 3) & (kf.total("weight") <= 50).',
    )
