"""A rule on lists, made a rule on rings.

Going round a ring is reading its marks again and again. So a rule that only ever objects to what it
has just read holds on a ring if, from some state, it reads them without end and never objects.
Which state that is depends on the last items, so all states are followed at once.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from knapfold.automata.model import Ending, ListMachine, Move
from knapfold.errors import RuleError
from knapfold.runtime.named import NamedTuple

MOST_STATES = _REFUSED = 255
"""A byte holds a state. The ring has about the square of their number, so more would not fit."""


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
