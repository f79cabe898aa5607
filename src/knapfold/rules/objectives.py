"""What every objective can do."""

from __future__ import annotations

from abc import ABC, abstractmethod
from fractions import Fraction

from knapfold.automata.model import Automaton
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import Marking, Marks
from knapfold.structures.structure import Structure


class Objective(ABC):
    """A number for each selection. Objectives compare and hash by value."""

    @abstractmethod
    def _derive(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        """An automaton whose `value` counter totals the objective."""

    def _derive_sought(
        self, structure: Structure, marks: Marks, budget: Budget, worst: float | None
    ) -> Automaton:
        """As `_derive`, but a selection whose value is that infinity is ruled out."""
        return self._derive(structure, marks, budget)

    @abstractmethod
    def _value(self, structure: Structure, marks: Marks, marking: Marking) -> Fraction:
        """The exact value of one marking, or a float if it is infinite. This uses no automaton."""

    @property
    def _runs_functions(self) -> bool:
        """Whether `_value` runs a function of the whole structure, and may be `TooCostly`."""
        return False

    @property
    def _portable(self) -> bool:
        """Whether the automaton depends on nothing but shape, marks and the columns it names."""
        return True
