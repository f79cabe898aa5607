"""Rules about stretches of a list: runs, gaps and windows."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from knapfold.automata.model import AllOf, AnyOf, Automaton, Limit
from knapfold.rules import on_lists
from knapfold.rules.structural import Structural, derived, first
from knapfold.rules.wording import item_name, outside, spell_call
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import Marking, Marks
from knapfold.structures.structure import Structure

_WINDOW_STATES = 3000
"""A window that needs more states than this gets a counter at each position instead."""

_BYTES_A_COUNTER = 600
_LONGEST_REMEMBERED = 100


@dataclass(frozen=True, repr=False)
class _Lengths(Structural):
    shortest: int
    longest: int | None

    on_trees = False

    @property
    def _is_worth_remembering(self) -> bool:
        return max(self.shortest, self.longest or 0) <= _LONGEST_REMEMBERED

    def _call(self, name: str) -> str:
        return spell_call(name, min=self.shortest if self.shortest > 1 else None, max=self.longest)

    def _within(self, items: int) -> tuple[int, int | None]:
        """The range, without the states for lengths that this list has no room for."""
        binding = self.longest is not None and self.longest < items
        return min(self.shortest, items + 1), self.longest if binding else None

    def _first_outside(
        self, structure: Structure, flags: NDArray[np.bool_], what: str, ends_may_be_short: bool
    ) -> str | None:
        padded = np.zeros(len(flags) + 2, np.bool_)
        padded[1:-1] = flags
        edges = (padded[1:] != padded[:-1]).nonzero()[0]
        starts, lengths = edges[::2], edges[1::2] - edges[::2]
        shortest, longest = self._within(len(flags))
        short = lengths < shortest
        for end in (0, -1):
            if ends_may_be_short and flags[end]:
                short[end] = False
        if (at := first(short if longest is None else short | (lengths > longest))) is None:
            return None
        words = outside(lengths[at], self.shortest if short[at] else None, self.longest)
        return f"the length of the {what} from {item_name(structure, starts[at])} is {words}"


class Runs(_Lengths):
    def _spelling(self) -> str:
        return self._call("runs")

    def _automaton(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        return derived(on_lists.runs(*self._within(len(structure))), structure, marks, budget)

    def _fault(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        return self._first_outside(structure, marking > 0, "run", ends_may_be_short=False)


class Gaps(_Lengths):
    def _spelling(self) -> str:
        return self._call("gaps")

    def _automaton(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        return derived(on_lists.gaps(*self._within(len(structure))), structure, marks, budget)

    def _fault(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        return self._first_outside(structure, marking == 0, "gap", ends_may_be_short=True)


@dataclass(frozen=True, repr=False)
class Window(Structural):
    size: int
    least: int
    most: int | None

    on_trees = False

    def _spelling(self) -> str:
        return spell_call("window", self.size, min=self.least or None, max=self.most)

    def _automaton(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        if len(structure) < self.size:
            return Automaton()
        if self.least > self.size:
            return Automaton(AnyOf())
        # At most so many chosen is at least so many unchosen, so one definition serves both.
        unchosen = 0 if self.most is None else self.size - self.most
        needs = [need for need in [(self.least, True), (unchosen, False)] if need[0] > 0]
        if not all(_has_few_states(self.size, needed) for needed, _ in needs):
            return self._as_counters(structure, marks, budget)
        definitions = (on_lists.window(self.size, *need) for need in needs)
        parts = [derived(definition, structure, marks, budget) for definition in definitions]
        notes = tuple(note for part in parts for note in part.notes)
        return Automaton(AllOf(tuple(part.condition for part in parts)), notes=notes)

    def _as_counters(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        from knapfold.rules.groups import chosen_among

        windows = len(structure) - self.size + 1
        budget.require(
            windows * (_BYTES_A_COUNTER + 8 * self.size * (marks.levels + 1)), f"The rule {self}"
        )
        counters = (
            chosen_among(f"window {start + 1}", np.arange(start, start + self.size), marks)
            for start in budget.watch(range(windows))
        )
        limits = tuple(Limit(counter, self.least or None, self.most) for counter in counters)
        note = (
            f"As states, the history would be too many: each of {windows:,} windows is a counter."
        )
        return Automaton(AllOf(limits), notes=(note,))

    def _fault(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        if len(structure) < self.size:
            return None
        before = np.append(0, np.cumsum(marking > 0))
        held = before[self.size :] - before[: -self.size]
        most = self.size if self.most is None else min(self.most, self.size)
        if (start := first((held < min(self.least, self.size + 1)) | (held > most))) is None:
            return None
        words = outside(held[start], self.least, self.most)
        return f"the number chosen in the window from {item_name(structure, start)} is {words}"


def _has_few_states(size: int, needed: int) -> bool:
    """A window has `size` choose `needed` states, a number too long to work out in full."""
    states = 1
    for taken in range(min(needed, size - needed)):
        states = states * (size - taken) // (taken + 1)
        if states > max(_WINDOW_STATES, size):
            return False
    return True
