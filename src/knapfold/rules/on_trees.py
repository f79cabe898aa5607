"""The machines of the built-in rules on trees. Pieces are counted over all trees of a forest."""

from __future__ import annotations

from collections.abc import Iterable

from knapfold.automata.model import Ending, Move, State
from knapfold.automata.stated import BROKEN, Scope, Upward
from knapfold.rules.pieces import Pieces

_CHOSEN, _UNCHOSEN = "chosen", "not chosen"
_ABOVE, _SERVED = "above a chosen one", "served"


class _Named(Upward):
    """Its states are their own words."""

    first = _UNCHOSEN

    def alone(self, chosen: bool) -> State:
        return _CHOSEN if chosen else _UNCHOSEN

    def words(self, state: str) -> str:
        return state


class Independent(_Named):
    note = "A state holds whether a node is chosen."

    def with_child(self, state: str, child: str) -> Move:
        return Move(BROKEN if state == child == _CHOSEN else state)


class ParentFirst(_Named):
    note = "A state holds whether a node is chosen. If it is not, nothing below it may be."
    first = _CHOSEN

    def with_child(self, state: str, child: str) -> Move:
        return Move(BROKEN if (state, child) == (_UNCHOSEN, _CHOSEN) else state)


class Antichain(_Named):
    note = "A state holds whether a node or one below it is chosen. Then nothing above it may be."
    first = _ABOVE

    def with_child(self, state: str, child: str) -> Move:
        if child == _UNCHOSEN:
            return Move(state)
        return Move(BROKEN if state == _CHOSEN else _ABOVE)


class Dominating(_Named):
    note = "A state holds whether a node is chosen, has a chosen neighbour, or still needs one."
    first = _SERVED

    def with_child(self, state: str, child: str) -> Move:
        if state == _CHOSEN or child == _SERVED:
            return Move(state)
        return Move(_SERVED if child == _CHOSEN else BROKEN)


class Segments(Upward):
    """A state is the pieces that have ended below a node, and whether it is chosen."""

    note = "Pieces are counted at their tops. A state holds whether a node is chosen."
    first = 0, False

    def __init__(self, scope: Scope, least: int, most: int | None) -> None:
        super().__init__(scope)
        self._pieces = Pieces(least, most, most_held=2)

    def alone(self, chosen: bool) -> State:
        return 0, chosen

    def with_child(self, state: tuple[int, bool], child: tuple[int, bool]) -> Move:
        (ended, chosen), (below, is_open) = state, child
        return self._pieces.move(ended + below, chosen, more=is_open and not chosen)

    def endings(self, state: tuple[int, bool]) -> Iterable[Ending]:
        return self._pieces.endings(state[0])

    def words(self, state: tuple[int, bool]) -> str:
        return self._pieces.words(*state)


class Connected(Segments):
    note = "A state holds whether a node lies above the piece, in it or beside it."
