"""The rule that keeps chosen items apart along a column of positions or of times."""

from __future__ import annotations

import math
from dataclasses import field
from fractions import Fraction

import numpy as np

from knapfold.automata.model import Automaton, Integers
from knapfold.errors import InputError
from knapfold.rules import on_lists
from knapfold.rules.integers import with_room
from knapfold.rules.structural import Structural, automaton_of, first
from knapfold.rules.wording import item_name, spell, spell_call
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import Marking, Marks
from knapfold.structures.numbers import Numbers, largest
from knapfold.structures.structure import Structure


@dataclass(frozen=True, repr=False)
class Spacing(Structural):
    column: str
    distance: Fraction
    timed: bool
    """Whether the distance is a duration, in seconds."""
    given: object = field(compare=False)

    on_trees = False
    instead_on_rings = "To keep chosen items some number of items apart, use window(size, max=1)."

    def _spelling(self) -> str:
        return spell_call("spacing", self.column, min=self.given)

    def _automaton(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        places, distance, _ = self._places(structure)
        next_free = np.searchsorted(places, places + distance)
        reach = np.maximum(next_free - np.arange(1, len(places) + 1), 0)
        # Past the end of the list, one reach is as good as another, and fewer kinds cost less.
        reach[next_free == len(places)] = reach.max()
        machine = on_lists.Spacing(self._scope(structure, reach))
        return automaton_of(machine, (structure.table.resolve(self.column),))

    def _fault(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        places, distance, scale = self._places(structure)
        chosen = np.flatnonzero(marking)
        apart = np.diff(places[chosen])
        if (at := first(apart < distance)) is None:
            return None
        one, other = (item_name(structure, item) for item in chosen[at : at + 2])
        found = spell(Fraction(int(apart[at]), scale)) + " seconds" * self.timed
        return f"{one} and {other} are {found} apart, less than {spell(self.given)}"

    def _places(self, structure: Structure) -> tuple[Integers, int, int]:
        """The column and the least distance in whole units, and how many of those make 1."""
        name = structure.table.resolve(self.column)
        numbers = self._numbers(structure, name)
        if (fall := first(numbers.units[1:] < numbers.units[:-1])) is not None:
            before, after = structure.table.texts(name)[fall : fall + 2]
            raise InputError(
                f"{structure.table.place(fall + 1, name)}: {after} comes after {before}, and "
                f"{self} needs a rising column. Sort the items by it."
            )
        beyond = 2 * largest(numbers.units) + 1
        distance = min(math.ceil(self.distance * numbers.scale), beyond)
        return with_room(numbers.units, 4), distance, numbers.scale

    def _numbers(self, structure: Structure, name: str) -> Numbers:
        table = structure.table
        if not self.timed:
            try:
                return table.numbers(name)
            except InputError:
                if table.moments(name) is None:
                    raise
            raise InputError(
                f'The column "{name}" holds dates or times, so {self} needs a unit. '
                'Give a duration, such as min="2h" or min="3 days".'
            )
        if (moments := table.moments(name)) is None:
            raise InputError(
                f'{self} gives a duration, and the column "{name}" does not hold a date or time '
                "in every row. Correct its cells, or give min as a number in the column's unit."
            )
        return moments
