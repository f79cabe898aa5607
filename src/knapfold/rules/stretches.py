"""Rules about stretches of a list: runs, gaps and windows."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from knapfold.automata.model import AllOf, AnyOf, Automaton, Counter, Limit
from knapfold.rules import on_lists
from knapfold.rules.integers import with_room
from knapfold.rules.structural import Structural, along, automaton_of, first
from knapfold.rules.wording import item_name, outside, spell_call
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import Marking, Marks
from knapfold.structures.structure import Structure

_WINDOW_STATES = 1850
"""A window that needs more states than this gets a counter at each position instead."""
_REQUIRED_STATES, _REQUIRED_NODES = 150, 500_000
"""The same for a window that must hold, where its states at all items are that many too."""
_WINDOW_STATES_ON_A_RING = 60
"""The same, where the number of states is about squared."""
_LONGEST_SQUARED = 16
"""On a ring, longer runs and gaps leave the one that crosses the ends to a counter."""

_BYTES_A_COUNTER = 600


@dataclass(frozen=True, repr=False)
class _Lengths(Structural):
    shortest: int
    longest: int | None

    on_trees = False

    def _call(self, name: str) -> str:
        return spell_call(name, min=self.shortest if self.shortest > 1 else None, max=self.longest)

    def _within(self, items: int) -> tuple[int, int | None]:
        """The range, without the states for lengths that this list has no room for."""
        binding = self.longest is not None and self.longest < items
        return min(self.shortest, items + 1), self.longest if binding else None

    def _round(
        self, structure: Structure, shortest: int, longest: int | None, *, are_chosen: bool
    ) -> Automaton | None:
        """For long stretches of a ring."""
        if not structure.cyclic or max(shortest, longest or 0) <= _LONGEST_SQUARED:
            return None
        from knapfold.automata.rings import Stretches

        return automaton_of(Stretches(self._scope(structure), are_chosen, shortest, longest))

    def _first_outside(
        self, structure: Structure, flags: NDArray[np.bool_], what: str, ends_may_be_short: bool
    ) -> str | None:
        # A ring is turned so that no stretch crosses its ends, unless one goes all the way round.
        turn = int(flags.argmin()) if structure.cyclic else 0
        flags = np.roll(flags, -turn) if turn else flags
        padded = np.zeros(len(flags) + 2, np.bool_)
        padded[1:-1] = flags
        edges = (padded[1:] != padded[:-1]).nonzero()[0]
        starts, lengths = edges[::2], edges[1::2] - edges[::2]
        shortest, longest = self._within(len(flags))
        short = lengths < shortest
        if ends_may_be_short and shortest > 1 and (not structure.cyclic or flags.all()):
            for end in (0, -1):
                if flags[end]:
                    short[end] = False
        if (at := first(short if longest is None else short | (lengths > longest))) is None:
            return None
        words = outside(lengths[at], self.shortest if short[at] else None, self.longest)
        start = item_name(structure, (starts[at] + turn) % len(flags))
        return f"the length of the {what} from {start} is {words}"


class Runs(_Lengths):
    def _spelling(self) -> str:
        return self._call("runs")

    def _automaton(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        shortest, longest = self._within(len(structure))
        if shortest > len(structure):
            shortest, longest = 1, 0  # A run all round a ring is no longer than the ring.
        long = self._round(structure, shortest, longest, are_chosen=True)
        return long or along(
            on_lists.Runs(self._scope(structure), shortest, longest), structure.cyclic
        )

    def _fault(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        return self._first_outside(structure, marking > 0, "run", ends_may_be_short=False)


class Gaps(_Lengths):
    def _spelling(self) -> str:
        return self._call("gaps")

    def _automaton(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        lengths = self._within(len(structure))
        long = self._round(structure, *lengths, are_chosen=False)
        return long or along(on_lists.Gaps(self._scope(structure), *lengths), structure.cyclic)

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

    def _derive_required(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        if len(structure) > self.size >= self.least:
            most = max(_REQUIRED_STATES, self.size, _REQUIRED_NODES // len(structure))
            if not self._has_few_states(most):
                self._require_kind(structure)
                return self._as_counters(structure, marks, budget)
        return self._derive(structure, marks, budget)

    @property
    def _needs(self) -> list[tuple[int, bool]]:
        """At most so many chosen is at least so many unchosen, so one machine serves both."""
        unchosen = 0 if self.most is None else self.size - self.most
        return [need for need in [(self.least, True), (unchosen, False)] if need[0] > 0]

    def _has_few_states(self, most: int) -> bool:
        return all(_has_few_states(self.size, needed, most) for needed, _ in self._needs)

    def _automaton(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        if not self._windows(structure):
            return Automaton()
        if self.least > self.size:
            return Automaton(AnyOf())
        most = _WINDOW_STATES_ON_A_RING if structure.cyclic else max(_WINDOW_STATES, self.size)
        if self.size > len(structure) or not self._has_few_states(most):
            return self._as_counters(structure, marks, budget)
        machines = (on_lists.Window(self._scope(structure), self.size, *x) for x in self._needs)
        parts = [along(machine, structure.cyclic) for machine in machines]
        notes = tuple(note for part in parts for note in part.notes)
        return Automaton(AllOf(tuple(part.condition for part in parts)), notes=notes)

    def _windows(self, structure: Structure) -> int:
        """On a ring one starts at each item, and a long one goes round more than once."""
        return len(structure) if structure.cyclic else max(len(structure) - self.size + 1, 0)

    def _as_counters(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        windows, held = self._windows(structure), min(self.size, len(structure))
        budget.require(
            windows * (_BYTES_A_COUNTER + 8 * held * (marks.levels + 1)), f"The rule {self}"
        )
        # Those that do not go round the end of a ring differ only in their items.
        items, amounts = np.arange(len(structure)), self._counter(0, len(structure), marks).amounts
        counters = (
            Counter(f"window {start + 1}", amounts, items[start : start + self.size])
            if start + self.size <= len(items)
            else self._counter(start, len(items), marks)
            for start in budget.watch(range(windows))
        )
        limits = tuple(Limit(counter, self.least or None, self.most) for counter in counters)
        note = (
            f"As states, the history would be too many: each of {windows:,} windows is a counter."
        )
        return Automaton(AllOf(limits), notes=(note,))

    def _counter(self, start: int, items: int, marks: Marks) -> Counter:
        rounds, rest = divmod(self.size, items)
        rows = np.arange(items) if rounds else np.sort(np.arange(start, start + rest) % items)
        times = with_room(((rows - start) % items < rest).astype(np.int64), self.size) + rounds
        return Counter(f"window {start + 1}", np.outer(times, np.arange(marks.levels) > 0), rows)

    def _fault(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        if not (windows := self._windows(structure)):
            return None
        rounds, rest = divmod(self.size, len(structure))
        chosen = marking > 0
        before = np.append(0, np.cumsum(np.append(chosen, chosen[:rest])))
        held = with_room(before[rest : rest + windows] - before[:windows], self.size)
        held = held + rounds * int(chosen.sum())
        most = self.size if self.most is None else min(self.most, self.size)
        if (start := first((held < min(self.least, self.size + 1)) | (held > most))) is None:
            return None
        words = outside(held[start], self.least, self.most)
        return f"the number chosen in the window from {item_name(structure, start)} is {words}"


def _has_few_states(size: int, needed: int, most: int) -> bool:
    """A window has `size` choose `needed` states, a number too long to work out in full."""
    states = 1
    for taken in range(min(needed, size - needed)):
        states = states * (size - taken) // (taken + 1)
        if states > most:
            return False
    return True
