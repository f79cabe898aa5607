"""What the machines of the built-in rules share. Each states its moves, so nothing is derived."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar

from knapfold.arrays import Integers
from knapfold.automata.model import Ending, ListMachine, Machine, Move, State, TreeMachine
from knapfold.errors import RuleError
from knapfold.runtime.named import NamedTuple

BROKEN = "broken"
"""The state of a marking that has broken the rule, whatever follows."""


class Scope(NamedTuple):
    """What a machine is told of the structure that it reads."""

    classes: Integers
    refusal: RuleError
    """For when its states are too many."""


class Stated(Machine):
    """Its own methods never see `BROKEN`."""

    sink = BROKEN
    note: ClassVar[str]
    """What `explain` says of it."""
    first: Any

    def __init__(self, scope: Scope) -> None:
        self.classes, self.refusal = scope

    @abstractmethod
    def words(self, state: Any) -> str: ...

    def endings(self, state: Any) -> Iterable[Ending]:
        return [Ending(True)]

    def start(self) -> State:
        first: State = self.first
        return first

    def finish(self, state: Any) -> Iterable[Ending]:
        return [Ending(False)] if state is BROKEN else self.endings(state)

    def too_many_states(self, states: list[Any]) -> RuleError:
        return self.refusal

    def describe(self, state: Any) -> str:
        return BROKEN if state is BROKEN else self.words(state)


class Along(Stated, ListMachine):
    """Reads a list from its first item to its last."""

    @abstractmethod
    def moves(self, state: Any, item_class: int, level: int) -> Iterable[Move]: ...

    def step(self, state: Any, item_class: int, level: int) -> Iterable[Move]:
        return [Move(BROKEN)] if state is BROKEN else self.moves(state, item_class, level)


class Acceptor(Along):
    """Reads only which items are chosen, and has no counter."""

    @abstractmethod
    def after(self, state: Any, chosen: bool) -> State: ...

    def moves(self, state: Any, item_class: int, level: int) -> Iterable[Move]:
        return [Move(self.after(state, level > 0))]


class Upward(Stated, TreeMachine):
    """Reads a tree from its leaves. `first` is the state of a node above all the roots."""

    is_deterministic = True
    heeds_place = False

    @abstractmethod
    def alone(self, chosen: bool) -> State:
        """The state of a node before its children."""

    @abstractmethod
    def with_child(self, state: Any, child: Any) -> Move: ...

    def ask(self, state: Any) -> State:
        return None

    def open(self, context: Any, item_class: int, level: int, leaf: bool) -> Iterable[Move]:
        return [Move(self.alone(level > 0))]

    def absorb(self, state: Any, answer: Any, last: bool) -> Iterable[Move]:
        return [Move(BROKEN) if BROKEN in (state, answer) else self.with_child(state, answer)]
