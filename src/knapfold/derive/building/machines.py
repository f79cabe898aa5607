"""The machines that a derivation hands on: tables of moves, described in the user's words."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, cast

import numpy as np

from knapfold.automata.model import Ending, ListMachine, Machine, Move, Step, TreeMachine
from knapfold.derive.building.graph import Graph
from knapfold.derive.building.wording import describe, too_many_states
from knapfold.errors import RuleError


class _Table(Machine):
    def __init__(
        self, graph: Graph, moves: dict[Hashable, list[Move]], endings: dict[int, list[Ending]]
    ) -> None:
        self.classes, self.backward = graph.classes.of_item, graph.backward
        self._graph, self._moves, self._endings = graph, moves, endings
        self.counts = any(edge.guards for edge in graph.edges) or any(
            ending.limits for found in endings.values() for ending in found
        )
        """Whether the verdict depends on a counter."""

    def start(self) -> int:
        return 0

    def finish(self, state: int) -> Iterable[Ending]:
        return self._endings.get(state, ())

    def too_many_states(self, states: list[Any]) -> RuleError:
        return too_many_states(self._graph.exploration)

    def describe(self, state: int) -> str:
        return describe(self._graph.folds, self._graph.states[state])


class Constant(ListMachine, TreeMachine):
    """Adds a constant, on a structure that has no items."""

    def __init__(self, amount: Step) -> None:
        self.classes, self._amount = np.zeros(0, np.int64), amount

    def start(self) -> int:
        return 0

    def finish(self, state: int) -> Iterable[Ending]:
        return [Ending(True, steps=(self._amount,))]

    def too_many_states(self, states: list[Any]) -> RuleError:
        raise AssertionError("It has one state.")

    def step(self, *_: Any) -> Any:
        return ()

    ask = open = absorb = cast("Any", step)


class ListTable(_Table, ListMachine):
    def step(self, state: int, item_class: int, level: int) -> Iterable[Move]:
        return self._moves.get((state, item_class, level), ())


class TreeTable(_Table, TreeMachine):
    def ask(self, state: int) -> Hashable:
        return self._graph.contexts.get(state)

    def open(self, context: Any, item_class: int, level: int, leaf: bool) -> Iterable[Move]:
        return self._moves.get((context, item_class, level), ())

    def absorb(self, state: int, answer: int, last: bool) -> Iterable[Move]:
        return self._moves.get((state, answer, last), ())
