"""Unroll one machine along a skeleton."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np

from knapfold.automata.crawl import Crawl, Transition
from knapfold.automata.model import Ending, Machine, Move, TreeMachine
from knapfold.automata.skeleton import Indices, Role, Skeleton
from knapfold.automata.tables import NO_LEVEL, Effect, Table, Unrolled
from knapfold.errors import RuleError
from knapfold.runtime.limits import Budget

_CALL_LIMIT = 150_000
_CALLS_A_LAYER = 40

_ALIKE = {Role.OPEN_LEAF: Role.OPEN, Role.JOIN_LAST: Role.JOIN}
_ANYWHERE = np.array([_ALIKE.get(role, role) for role in Role], np.int64)
"""By role, what it is to a machine that does not heed its place in a tree."""


def tabulate(
    machine: Machine, skeleton: Skeleton, budget: Budget, with_sink: bool = True
) -> Unrolled:
    """Every state that the machine reaches. A backward machine takes a mirrored skeleton."""
    return Reader(machine, skeleton, with_sink).unroll(budget)


def unconstrained(skeleton: Skeleton) -> Unrolled:
    """The automaton with one state, which accepts every allowed marking."""
    choice, level_sets = skeleton.choices
    tables = [
        Table(1, tuple((0, 0, 0, level, Effect()) for level in levels))
        for levels in [[NO_LEVEL], *level_sets]
    ]
    table_of = skeleton.sets_mark.astype(np.int64)
    if len(level_sets) > 1:
        table_of *= choice[skeleton.item] + 1
    return Unrolled(tables, table_of, [(Ending(True),) if skeleton.can_mark_all else ()])


class Reader:
    """Puts each question to a machine once. In a tree, a state is paired with its context."""

    def __init__(self, machine: Machine, skeleton: Skeleton, with_sink: bool = True) -> None:
        self._machine, self._skeleton, self._with_sink = machine, skeleton, with_sink
        self.answers: dict[tuple[Any, ...], list[tuple[Hashable, Effect]]] = {}
        """The moves found, by the machine's method and its arguments."""
        self.accepting: list[Hashable] = []
        self._contexts: dict[Hashable, Hashable] = {}
        self._layer = 0

    def unroll(self, budget: Budget) -> Unrolled:
        machine, skeleton = self._machine, self._skeleton
        crawl = Crawl(self._expand, self._too_many, budget)
        if isinstance(machine, TreeMachine) and not machine.heeds_place:
            return crawl.run(self._labels(_ANYWHERE.take(skeleton.role)), skeleton, self._finish)
        # The layer before an opening is the parent's, which says what is asked of the child.
        previous = np.arange(-1, len(skeleton) - 1)
        return crawl.run(self._labels(skeleton.role), skeleton, self._finish, previous)

    def _too_many(self, pairs: list[Any]) -> RuleError:
        return self._machine.too_many_states([state for _, state in pairs])

    def _finish(self, pair: tuple[Hashable, Hashable]) -> list[Ending]:
        endings = list(self._machine.finish(pair[1]))
        if any(each.verdict for each in endings):
            self.accepting.append(pair[1])
        return endings

    def _labels(self, roles: Indices) -> Indices:
        skeleton = self._skeleton
        choice, level_sets = skeleton.choices
        if len(level_sets) == 1 and not self._machine.classes.any():
            return roles
        classes = self._machine.classes - self._machine.classes.min(initial=0)
        kinds = np.append(classes * len(level_sets) + choice, 0)[skeleton.item]
        labels: Indices = kinds * skeleton.sets_mark * len(Role) + roles
        return labels

    def _expand(self, layer: int, lefts: list[Any], previous: list[Any]) -> Iterable[Transition]:
        self._layer = layer
        role = self._skeleton.role.item(layer)
        if role == Role.START:
            return [((None, self._machine.start()), 0, 0, NO_LEVEL, Effect())]
        if role in (Role.JOIN, Role.JOIN_LAST):
            return self._join(lefts, previous, role == Role.JOIN_LAST)
        item = self._skeleton.item[layer]
        choice, level_sets = self._skeleton.choices
        item_class, levels = int(self._machine.classes[item]), level_sets[choice[item]]
        if role == Role.STEP:
            return self._step(lefts, item_class, levels)
        return self._open(previous, item_class, levels, role == Role.OPEN_LEAF)

    def _step(self, lefts: list[Any], item_class: int, levels: list[int]) -> Iterator[Transition]:
        for left, (_, state) in enumerate(lefts):
            for level in levels:
                for target, effect in self._moves("step", state, item_class, level):
                    yield (None, target), left, 0, level, effect

    def _open(
        self, parents: list[Any], item_class: int, levels: list[int], leaf: bool
    ) -> Iterator[Transition]:
        for context in dict.fromkeys(pair and self._context(pair[1]) for pair in parents):
            for level in levels:
                moves = self._moves("open", context, item_class, level, leaf)
                for target, effect in moves:
                    yield (context, target), 0, 0, level, effect

    def _join(self, lefts: list[Any], children: list[Any], last: bool) -> Iterator[Transition]:
        by_context: dict[Hashable, list[tuple[int, Hashable]]] = {}
        for right, (context, answer) in enumerate(children):
            by_context.setdefault(context, []).append((right, answer))
        for left, (context, state) in enumerate(lefts):
            for right, answer in by_context.get(self._context(state), ()):
                for target, effect in self._moves("absorb", state, answer, last):
                    yield (context, target), left, right, NO_LEVEL, effect

    def _context(self, state: Hashable) -> Hashable:
        assert isinstance(self._machine, TreeMachine)
        if state not in self._contexts:
            self._contexts[state] = self._machine.ask(state)
        return self._contexts[state]

    def _moves(self, method: str, *arguments: Any) -> list[tuple[Hashable, Effect]]:
        key = (method, *arguments)
        moves = self.answers.get(key)
        if moves is None:
            self._keep_call_limit()
            found: Iterable[Move] = getattr(self._machine, method)(*arguments)
            moves = [
                (state, Effect(steps, guards))
                for state, steps, guards in found
                if self._with_sink or state is not self._machine.sink
            ]
            self.answers[key] = moves
        return moves

    def _keep_call_limit(self) -> None:
        is_over = len(self.answers) > _CALL_LIMIT + _CALLS_A_LAYER * self._layer
        if is_over and not self._machine.is_listed:
            latest = list(self.answers.values())[-1000:]
            raise self._machine.too_many_states([state for moves in latest for state, _ in moves])
