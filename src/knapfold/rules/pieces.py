"""Counting connected pieces, for the machines on lists and on trees alike."""

from __future__ import annotations

from knapfold.automata.endings import Endings, constrained
from knapfold.automata.model import Counter, Ending, Limit, Move, State, Step
from knapfold.automata.stated import BROKEN


class Pieces:
    """Up to `most_held`, their number is the first part of a state. Beyond, it is a counter."""

    def __init__(self, least: int, most: int | None, most_held: int) -> None:
        self._least, self._most = least, most
        is_held = (least if most is None else most) <= most_held
        self._counter = None if is_held else Counter("pieces")

    def move(self, held: int, *rest: State, more: bool = False) -> Move:
        """To the state of `held` pieces, or of one `more`."""
        if self._counter:
            return Move((0, *rest), (Step(self._counter, 1),) * more)
        if self._most is None:
            return Move((min(held + more, self._least), *rest))
        return Move((held + more, *rest) if held + more <= self._most else BROKEN)

    def endings(self, held: int, more: bool = False) -> Endings:
        state, steps, _ = self.move(held, more=more)
        if self._counter:
            limit = Limit(self._counter, self._least or None, self._most)
            return constrained((Ending(True, steps=steps),), limit)
        return (Ending(state is not BROKEN and held + more >= self._least),)

    def words(self, held: int, is_open: bool) -> str:
        place = "in a piece" if is_open else "outside"
        return f"{place}, {held} finished" if held else place
