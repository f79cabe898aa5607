"""A rule on lists, made a rule on rings.

Going round a ring is reading its marks again and again. So a rule that only ever objects to what it
has just read holds on a ring if, from some state, it reads them without end and never objects.
Which state that is depends on the last items, so all states are followed at once.
That about squares them, so long runs and gaps have a machine of their own.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from knapfold.automata.endings import constrained
from knapfold.automata.model import AnyOf, Counter, Ending, Limit, ListMachine, Move, Step
from knapfold.errors import RuleError
from knapfold.runtime.named import NamedTuple

MOST_STATES = _REFUSED = 255
"""A byte holds a state. The ring has about the square of their number, so more would not fit."""
_LEADING, _BROKEN = -1, -2


class Transitions(NamedTuple):
    """A deterministic automaton over "unchosen" and "chosen"."""

    targets: Sequence[tuple[int | None, int | None]]
    """By state. None where it objects."""
    words: Sequence[str]


class Round(ListMachine):
    """Its state says, for each state of the list's rule, where the items so far lead from there."""

    def __init__(self, transitions: Transitions, items: int, refusal: RuleError) -> None:
        if len(transitions.targets) > MOST_STATES:
            raise refusal
        self.classes, self._words, self._refusal = (
            np.zeros(items, np.int64),
            transitions.words,
            refusal,
        )
        self._moves = [
            bytes(_REFUSED if each is None else each for each in side).ljust(256, bytes([_REFUSED]))
            for side in zip(*transitions.targets, strict=True)
        ]

    def start(self) -> bytes:
        return bytes(range(len(self._words)))

    def step(self, state: bytes, item_class: int, level: int) -> Iterable[Move]:
        return [Move(state.translate(self._moves[level > 0]))]

    def finish(self, state: bytes) -> Iterable[Ending]:
        going = set(state) - {_REFUSED}
        while (after := {state[each] for each in going} - {_REFUSED}) != going:
            going = after
        return [Ending(bool(going))]

    def too_many_states(self, states: list[Any]) -> RuleError:
        return self._refusal

    def describe(self, state: bytes) -> str:
        if state == self.start():
            return "nothing read"
        if not (sources := [x for x, target in enumerate(state) if target != _REFUSED]):
            return "broken"
        now = self._any_of(state[each] for each in sources)
        is_open = len(sources) == len(state)
        return now if is_open else f"{now}; must end with {self._any_of(sources)}"

    def _any_of(self, states: Iterable[int]) -> str:
        words = [self._words[each] for each in dict.fromkeys(states)]
        return " or ".join(words[:3]) + " or ..." * (len(words) > 3)


class Stretches(ListMachine):
    """Each unbroken stretch of chosen items, or of unchosen ones, has a length in range.

    A state is the length so far. The first stretch goes on from the last, so a counter adds up the
    two. One that goes all the way round is too long if any is, and never too short.
    """

    def __init__(
        self, items: int, are_chosen: bool, shortest: int, longest: int | None, refusal: RuleError
    ) -> None:
        self.classes, self._refusal = np.zeros(items, np.int64), refusal
        self._are_chosen, self._shortest, self._longest = are_chosen, shortest, longest
        self._across = Counter("the stretch across the ends")

    def start(self) -> int:
        return _LEADING

    def step(self, state: int, item_class: int, level: int) -> Iterable[Move]:
        if state == _BROKEN:
            return [Move(state)]
        if (level > 0) != self._are_chosen:
            return [Move(_BROKEN if 0 < state < self._shortest else 0)]
        if state == _LEADING:
            return [Move(state, (Step(self._across, 1),))]
        if self._longest is None:
            return [Move(min(state + 1, self._shortest))]
        return [Move(state + 1 if state < self._longest else _BROKEN)]

    def finish(self, state: int) -> Iterable[Ending]:
        if state < 0:
            return [Ending(state == _LEADING and self._longest is None)]
        across, last = self._across, (Ending(True, (), (Step(self._across, state),)),)
        if self._shortest <= 1:
            return constrained(last, Limit(across, None, self._longest))
        fitting = Limit(across, self._shortest, self._longest)
        return constrained(last, AnyOf((Limit(across, None, 0), fitting)))

    def too_many_states(self, states: list[Any]) -> RuleError:
        return self._refusal

    def describe(self, state: int) -> str:
        return {_LEADING: "in the first stretch", _BROKEN: "broken"}.get(state, f"length {state}")
