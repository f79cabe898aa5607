"""A rule on lists, made a rule on rings.

Going round a ring is reading its marks again and again. So a rule that only ever objects to what it
has just read holds on a ring if, from some state, it reads them without end and never objects.
Which state that is depends on the last items, so all states are followed at once.
That about squares them, so long runs and gaps have a machine of their own.
"""

from __future__ import annotations

from collections.abc import Iterable

from knapfold.automata.endings import constrained
from knapfold.automata.model import AnyOf, Counter, Ending, Limit, Move, State, Step
from knapfold.automata.stated import BROKEN, Acceptor, Along, Scope
from knapfold.automata.tables import Numbering

_MOST_STATES = _REFUSED = 255
"""A byte holds a state. The ring has about the square of their number, so more would not fit."""
_LEADING = -1


class Round(Acceptor):
    """Its state says, for each state of the list's rule, where the items so far lead from there."""

    note = "On a ring, it also holds what the first items need of the last ones."

    def __init__(self, along: Acceptor) -> None:
        super().__init__(Scope(along.classes, along.refusal))
        self._along, self._states = along, Numbering([along.first])
        self._moves = bytearray([_REFUSED] * 256), bytearray([_REFUSED] * 256)
        for source, state in enumerate(self._states.values):
            for chosen in False, True:
                if (target := along.after(state, chosen)) is not BROKEN:
                    self._moves[chosen][source] = self._states(target)
                if len(self._states) > _MOST_STATES:
                    raise self.refusal
        self.first = bytes(range(len(self._states)))

    def after(self, state: bytes, chosen: bool) -> State:
        return state.translate(self._moves[chosen])

    def endings(self, state: bytes) -> Iterable[Ending]:
        going = set(state) - {_REFUSED}
        while (after := {state[each] for each in going} - {_REFUSED}) != going:
            going = after
        return [Ending(bool(going))]

    def words(self, state: bytes) -> str:
        if state == self.first:
            return "nothing read"
        if not (sources := [x for x, target in enumerate(state) if target != _REFUSED]):
            return BROKEN
        now = self._any_of(state[each] for each in sources)
        is_open = len(sources) == len(state)
        return now if is_open else f"{now}; must end with {self._any_of(sources)}"

    def _any_of(self, states: Iterable[int]) -> str:
        words = [self._along.words(self._states[each]) for each in dict.fromkeys(states)]
        return " or ".join(words[:3]) + " or ..." * (len(words) > 3)


class Stretches(Along):
    """Each unbroken stretch of chosen items, or of unchosen ones, has a length in range.

    A state is the length so far. The first stretch goes on from the last, so a counter adds up the
    two. One that goes all the way round is too long if any is, and never too short.
    """

    note = "A state holds the length so far. The stretch that crosses the ring's ends is a counter."
    first = _LEADING

    def __init__(self, scope: Scope, are_chosen: bool, shortest: int, longest: int | None) -> None:
        super().__init__(scope)
        self._are_chosen, self._shortest, self._longest = are_chosen, shortest, longest
        self._across = Counter("the stretch across the ends")

    def moves(self, state: int, _: int, level: int) -> Iterable[Move]:
        if (level > 0) != self._are_chosen:
            return [Move(BROKEN if 0 < state < self._shortest else 0)]
        if state == _LEADING:
            return [Move(state, (Step(self._across, 1),))]
        if self._longest is None:
            return [Move(min(state + 1, self._shortest))]
        return [Move(state + 1 if state < self._longest else BROKEN)]

    def endings(self, state: int) -> Iterable[Ending]:
        if state == _LEADING:
            return [Ending(self._longest is None)]
        across, last = self._across, (Ending(True, (), (Step(self._across, state),)),)
        if self._shortest <= 1:
            return constrained(last, Limit(across, None, self._longest))
        fitting = Limit(across, self._shortest, self._longest)
        return constrained(last, AnyOf((Limit(across, None, 0), fitting)))

    def words(self, state: int) -> str:
        return "in the first stretch" if state == _LEADING else f"length {state}"
