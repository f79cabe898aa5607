"""The machines that hold the total of each prefix, or of each subtree, within bounds."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from knapfold.arrays import Flags
from knapfold.automata.model import Counter, Integers, Limit, Move, Term, TreeMachine
from knapfold.automata.stated import BROKEN, Along, Scope, Stated
from knapfold.rules.integers import with_room

_FLOORED, _CAPPED = 1, 2


class Bounds:
    """By item, the range of a counter's total. An item's class says which ends its range has."""

    def __init__(
        self, counter: Counter, low: Integers, high: Integers, floored: Flags, capped: Flags
    ) -> None:
        self.classes = floored * _FLOORED + capped * _CAPPED
        self._counter, self._sides = counter, ((low, floored), (high, capped))
        low, high = with_room(low, 2), with_room(high, 2)
        self._low, self._under = _bound(low, floored), _bound(low - 1, floored)
        # A total under an empty range may be over it too, and must have only one move.
        over = np.where(floored, np.maximum(high + 1, low), high + 1)
        self._high, self._over = _bound(high, capped), _bound(over, capped)

    def tested(self, ends: int, state: int) -> list[Move]:
        """The moves that test the range of an item of this class."""
        low, high = self._low if ends & _FLOORED else None, self._high if ends & _CAPPED else None
        under = [Limit(self._counter, None, self._under)] * (low is not None)
        over = [Limit(self._counter, self._over, None)] * (high is not None)
        within = Move(state, guards=(Limit(self._counter, low, high),) if ends else ())
        return [within, *(Move(BROKEN, guards=(each,)) for each in under + over)]

    def of_all(self, items: list[int]) -> Limit:
        """On the sum of these items' totals."""
        sums = (sum(x[items].tolist()) if given[items].all() else None for x, given in self._sides)
        return Limit(self._counter, *sums)


def _bound(units: Integers, given: Flags) -> int | Term:
    used = units[given]
    return int(used[0]) if len(used) and (used == used[0]).all() else Term(units)


class _Guarding(Stated):
    first = 0

    def __init__(self, scope: Scope, bounds: Bounds) -> None:
        super().__init__(scope)
        self._bounds = bounds

    def words(self, state: int) -> str:
        return "to be tested" if state else "within bounds"


class EachPrefix(_Guarding, Along):
    note = "The total is a counter, which is tested at each item."

    def moves(self, state: int, item_class: int, level: int) -> Iterable[Move]:
        return self._bounds.tested(item_class, state)


class EachSubtree(_Guarding, TreeMachine):
    """Until its last child, a node's state is its class."""

    note = "The total is a counter, which is tested at each node."

    def ask(self, state: Any) -> None:
        return None

    def open(self, context: None, item_class: int, level: int, leaf: bool) -> Iterable[Move]:
        return self._bounds.tested(item_class, 0) if leaf else [Move(item_class)]

    def absorb(self, state: Any, answer: Any, last: bool) -> Iterable[Move]:
        if BROKEN in (state, answer):
            return [Move(BROKEN)]
        return self._bounds.tested(state, 0) if last else [Move(state)]
