"""Rules on the totals of parts: each prefix of a list, or each subtree of a tree."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace
from fractions import Fraction
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapfold.automata.model import AllOf, Automaton, Counter, Integers
from knapfold.rules.guarding import Bounds, EachPrefix, EachSubtree
from knapfold.rules.integers import copies, loads, with_room
from knapfold.rules.neighbours import subtree_sums
from knapfold.rules.structural import Structural, automaton_of, first
from knapfold.rules.wording import item_name, outside, spell, spell_call
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import UNLIMITED, Marking, Marks
from knapfold.structures.numbers import Numbers
from knapfold.structures.structure import Structure

PartBound = Fraction | str | None
"""A number, or the column that holds each part's bound."""


class _Side(NamedTuple):
    """One side's bound for each item, and whether the item has one."""

    numbers: Numbers
    given: NDArray[np.bool_]

    def floors(self, scale: int) -> Integers:
        """In whole units of `1 / scale`, rounded down."""
        units = with_room(self.numbers.units, scale)
        if self.numbers.scale >= 2**62:
            units = units.astype(object)
        return np.asarray(units * scale // self.numbers.scale)

    def ceilings(self, scale: int) -> Integers:
        negated = replace(self.numbers, units=-with_room(self.numbers.units, 1))
        return -self._replace(numbers=negated).floors(scale)

    def at(self, item: int) -> Fraction | None:
        units, scale = self.numbers.units, self.numbers.scale
        return Fraction(int(units[item]), scale) if self.given[item] else None


@dataclass(frozen=True, repr=False)
class _Balance(Structural):
    column: str
    low: PartBound
    high: PartBound

    name: ClassVar[str]
    part: ClassVar[str]

    @abstractmethod
    def _sums(self, structure: Structure, amounts: Integers) -> Integers:
        """By item, the total of the part that it ends or heads."""

    def _spelling(self) -> str:
        return spell_call(self.name, self.column, min=self.low, max=self.high)

    def _automaton(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        numbers, low, high = self._read(structure)
        counter = Counter.total(f"total({spell(self.column)})", numbers, marks)
        floors, ceilings = low.ceilings(numbers.scale), high.floors(numbers.scale)
        bounds = Bounds(counter, floors, ceilings, low.given, high.given)
        machine = EachPrefix if self.on_lists else EachSubtree
        names = (each for each in (self.column, self.low, self.high) if isinstance(each, str))
        columns = tuple(map(structure.table.resolve, names))
        automaton = automaton_of(machine(self._scope(structure, bounds.classes), bounds), columns)
        if marks.quantities is None or (marks.quantities < UNLIMITED).all():
            return automaton
        # What the outermost parts' bounds say of the grand total can cap quantities.
        implied = bounds.of_all([len(structure) - 1] if self.on_lists else structure.roots.tolist())
        return replace(automaton, condition=AllOf((automaton.condition, implied)))

    def _fault(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        numbers, low, high = self._read(structure)
        sums = self._sums(structure, loads(numbers.units, copies(marks, marking)))
        under = low.given & (sums < low.ceilings(numbers.scale))
        if (item := first(under | high.given & (sums > high.floors(numbers.scale)))) is None:
            return None
        words = outside(Fraction(int(sums[item]), numbers.scale), low.at(item), high.at(item))
        return f"total({spell(self.column)}) {self.part} {item_name(structure, item)} is {words}"

    def _read(self, structure: Structure) -> tuple[Numbers, _Side, _Side]:
        numbers = structure.table.numbers(structure.table.resolve(self.column))
        return numbers, _side(self.low, structure), _side(self.high, structure)


class RunningTotal(_Balance):
    name, part = "running_total", "up to"
    on_trees = False
    instead_on_rings = "Use total to limit a whole round."
    instead = "On a tree, subtree_total limits each subtree."

    def _sums(self, structure: Structure, amounts: Integers) -> Integers:
        return np.cumsum(amounts)


class SubtreeTotal(_Balance):
    name, part = "subtree_total", "in the subtree of"
    on_lists = False
    instead = "On a list, running_total limits each prefix."

    def _sums(self, structure: Structure, amounts: Integers) -> Integers:
        return subtree_sums(structure, amounts)


def _side(bound: PartBound, structure: Structure) -> _Side:
    size = len(structure)
    if isinstance(bound, str):
        numbers = structure.table.numbers(structure.table.resolve(bound), allow_missing=True)
        return _Side(numbers, np.ones(size, bool) if numbers.missing is None else ~numbers.missing)
    top, scale = (bound or 0).as_integer_ratio()
    units = np.full(size, top, np.int64 if abs(top) < 2**62 else object)
    return _Side(Numbers(units, scale), np.full(size, bound is not None))
