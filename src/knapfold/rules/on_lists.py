"""The machines of the built-in rules on lists."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from knapfold.automata.model import Ending, Move, State
from knapfold.automata.stated import BROKEN, Acceptor, Along, Scope
from knapfold.rules.pieces import Pieces

_LEADING = None


class Independent(Acceptor):
    note = "A state holds whether the last item is chosen."
    first = False

    def after(self, previous: bool, chosen: bool) -> State:
        return BROKEN if previous and chosen else chosen

    def words(self, previous: bool) -> str:
        return "chosen" if previous else "not chosen"


class Dominating(Acceptor):
    note = "A state holds whether the last item is chosen, and whether it still needs a neighbour."
    first = "served"

    def after(self, state: str, chosen: bool) -> State:
        if chosen:
            return "chosen"
        return {"chosen": "served", "served": "waiting", "waiting": BROKEN}[state]

    def endings(self, state: str) -> Iterable[Ending]:
        return [Ending(state != "waiting")]

    def words(self, state: str) -> str:
        return state


class Segments(Along):
    """A state is the pieces that have ended, whether one is open, and whether one began the ring.

    That last is `_LEADING` while no item has been left out. It goes on from the last piece.
    """

    note = "Pieces are counted where they end. A state holds whether the last item is chosen."

    def __init__(self, scope: Scope, least: int, most: int | None, is_ring: bool) -> None:
        super().__init__(scope)
        self._pieces = Pieces(least, most, most_held=8)
        self.first = 0, False, _LEADING if is_ring else False

    def moves(self, state: tuple[int, bool, bool | None], _: int, level: int) -> Iterable[Move]:
        ended, is_open, began = state
        if level:
            return [self._pieces.move(ended, True, began)]
        began = is_open if began is _LEADING else began
        return [self._pieces.move(ended, False, began, more=is_open)]

    def endings(self, state: tuple[int, bool, bool | None]) -> Iterable[Ending]:
        ended, is_open, began = state
        return self._pieces.endings(ended, more=is_open and not began)

    def words(self, state: tuple[int, bool, bool | None]) -> str:
        ended, is_open, began = state
        return self._pieces.words(ended, is_open) + ", began with one" * bool(began)


class Connected(Segments):
    note = "A state holds whether the piece has started, and whether it has ended."


class _Lengths(Acceptor):
    def __init__(self, scope: Scope, shortest: int, longest: int | None) -> None:
        super().__init__(scope)
        self._shortest, self._longest = shortest, longest


class Runs(_Lengths):
    note = "A state holds the length of the run so far."
    first = 0

    def after(self, length: int, chosen: bool) -> State:
        if not chosen:
            return BROKEN if 0 < length < self._shortest else 0
        if self._longest is None:
            return min(length + 1, self._shortest)
        return length + 1 if length < self._longest else BROKEN

    def endings(self, length: int) -> Iterable[Ending]:
        return [Ending(not 0 < length < self._shortest)]

    def words(self, length: int) -> str:
        return f"length {length}"


class Gaps(_Lengths):
    """A gap is *inner* if a chosen item came before it, and it is not yet long enough."""

    note = "A state holds the length of the gap so far, and whether it must still grow."
    first = 0, False

    def after(self, state: tuple[int, bool], chosen: bool) -> State:
        length, is_inner = state
        if chosen:
            return BROKEN if is_inner and length else (0, self._shortest > 1)
        if length == self._longest:
            return BROKEN
        is_inner = is_inner and length + 1 < self._shortest
        return length + 1 if is_inner or self._longest is not None else 0, is_inner

    def words(self, state: tuple[int, bool]) -> str:
        return f"length {state[0]}{', must grow' * state[1]}"


class Window(Acceptor):
    """Each `size` items in a row hold `needed` that are chosen, or that are not.

    Bit `k` of a state says that one more such item must come among the next `k + 1`. Each one that
    comes settles the nearest debt, and starts a new one a whole window away.
    """

    note = "A state holds how soon more items must be chosen, or left out."

    def __init__(self, scope: Scope, size: int, needed: int, are_chosen: bool) -> None:
        super().__init__(scope)
        self.first, self._farthest = (2**needed - 1) << (size - needed), 1 << (size - 1)
        self._are_chosen = are_chosen

    def after(self, due: int, chosen: bool) -> State:
        if chosen == self._are_chosen:
            return (due & (due - 1)) >> 1 | self._farthest
        return BROKEN if due & 1 else due >> 1

    def words(self, due: int) -> str:
        within = (str(bit + 1) for bit in range(due.bit_length()) if due >> bit & 1)
        return f"due within {', '.join(within)}"


class Spacing(Along):
    """An item's class is the number of items after it that lie too near."""

    note = "A state holds how many of the next items lie too near the last chosen one."
    first = 0

    def moves(self, blocked: int, reach: int, level: int) -> Iterable[Move]:
        if blocked:
            return [Move(BROKEN if level else blocked - 1)]
        return [Move(reach if level else 0)]

    def words(self, blocked: int) -> str:
        return f"{blocked} blocked"


class Pattern(Along):
    note = "A state holds how much of the pattern may have been matched."
    first = 0

    def __init__(
        self, scope: Scope, targets: Sequence[Sequence[int]], accepting: Sequence[bool]
    ) -> None:
        super().__init__(scope)
        self._targets, self._accepting = targets, accepting

    def moves(self, state: int, _: int, level: int) -> Iterable[Move]:
        return [Move(self._targets[state][level])]

    def endings(self, state: int) -> Iterable[Ending]:
        return [Ending(self._accepting[state])]

    def words(self, state: int) -> str:
        return f"state {state}"
