"""Unroll a whole condition: the tupling of its machines, with one verdict."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from knapfold.automata import endings
from knapfold.automata.crawl import STATE_LIMIT, Crawl, Transition
from knapfold.automata.endings import Endings
from knapfold.automata.model import (
    AllOf,
    AnyOf,
    Condition,
    Ending,
    ListMachine,
    Machine,
    Not,
    TreeMachine,
)
from knapfold.automata.reduce import merge_by_past, reduce
from knapfold.automata.skeleton import Skeleton
from knapfold.automata.tables import NO_EFFECT, NO_LEVEL, Effect, Row, Unrolled
from knapfold.automata.tabulate import tabulate, unconstrained
from knapfold.errors import RuleError
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget

Verdicts = tuple[bool, ...]


def unroll(condition: Condition, skeleton: Skeleton, budget: Budget) -> Unrolled:
    """The accepting part of the condition's automaton, reduced."""
    return _Unroller(skeleton, budget).unroll(condition, (True,))


def conjoin(
    unrolled: Unrolled, condition: Condition, skeleton: Skeleton, budget: Budget
) -> Unrolled:
    """What is left of an accepting automaton under a further condition, and the allowed levels."""
    unroller = _Unroller(skeleton, budget)
    return unroller.keep(unroller.product(unrolled, unroller.unroll(condition, (True,))), (True,))


@dataclass(frozen=True)
class _Unroller:
    skeleton: Skeleton
    budget: Budget

    def unroll(self, condition: Condition, wanted: Verdicts) -> Unrolled:
        """Only the runs that end in a wanted verdict are kept."""
        match condition:
            case Machine():
                return self._machine(condition, wanted)
            case Not(part):
                opposite = self.unroll(part, tuple(not each for each in wanted))
                return _with_endings(opposite, endings.negated)
            case AnyOf(parts):
                return self.unroll(Not(AllOf(tuple(map(Not, parts)))), wanted)
        return self._conjunction(list(endings.conjuncts(condition)), wanted)

    def _conjunction(self, parts: list[Condition], wanted: Verdicts) -> Unrolled:
        needed = wanted if wanted == (True,) else (True, False)
        factors = [self.unroll(part, needed) for part in parts if endings.machines(part)]
        unrolled = factors[0] if factors else unconstrained(self.skeleton)
        for factor in factors[1:]:
            unrolled = self.keep(self.product(unrolled, factor), needed)
        limits = AllOf(tuple(part for part in parts if not endings.machines(part)))
        # With one state, nothing merges, and nothing is dead unless an item can have no mark.
        reduced = bool(factors) or (wanted == (True,) and self.skeleton.can_mark_all)
        if reduced and not limits.parts and needed == wanted:
            return unrolled
        constrained = _with_endings(unrolled, lambda each: endings.constrained(each, limits))
        return self.keep(constrained, wanted)

    def keep(self, unrolled: Unrolled, wanted: Verdicts) -> Unrolled:
        kept = _with_endings(unrolled, lambda each: tuple(e for e in each if e.verdict in wanted))
        return reduce(kept, self.skeleton, self.budget)

    def _machine(self, machine: Machine, wanted: Verdicts) -> Unrolled:
        if isinstance(machine, ListMachine) and machine.backward:
            mirror = _Unroller(self.skeleton.mirrored(), self.budget)
            backward = mirror.keep(tabulate(machine, mirror.skeleton, self.budget), wanted)
            return self.keep(self._reversed(backward), wanted)
        unrolled = self.keep(tabulate(machine, self.skeleton, self.budget, False in wanted), wanted)
        if self.skeleton.is_path or (isinstance(machine, TreeMachine) and machine.is_deterministic):
            return unrolled
        return merge_by_past(unrolled, self.skeleton, self.budget)

    def _reversed(self, backward: Unrolled) -> Unrolled:
        """Guess the state in which the backward run ends, and follow that run to its start."""
        labels = np.append(-1, backward.table_of[:0:-1])

        def expand(layer: int, lefts: list[Any], _: list[Any]) -> Iterator[Transition]:
            if layer == 0:
                yield from (((end, end), 0, 0, NO_LEVEL, NO_EFFECT) for end in guesses)
                return
            into = _grouped(backward.tables[labels[layer]].rows, lambda row: row[0])
            for left, (end, state) in enumerate(lefts):
                for _target, source, _right, level, effect in into.get(state, ()):
                    yield (end, source), left, 0, level, effect

        guesses = range(len(backward.endings))
        crawl = Crawl(expand, too_many_together, self.budget)
        return crawl.run(labels, self.skeleton, lambda pair: backward.endings[pair[0]])

    def product(self, first: Unrolled, second: Unrolled) -> Unrolled:
        labels = first.table_of * len(second.tables) + second.table_of
        by_left = cache(lambda table: _grouped(first.tables[table].rows, lambda row: row[1]))
        by_input = cache(lambda table: _grouped(second.tables[table].rows, lambda row: row[1:4]))

        def expand(layer: int, lefts: list[Any], rights: list[Any]) -> Iterator[Transition]:
            ones, others = by_left(first.table_of[layer]), by_input(second.table_of[layer])
            partners = _grouped(enumerate(pair or (0, 0) for pair in rights), lambda r: r[1][0])
            for left, (one, other) in enumerate(pair or (0, 0) for pair in lefts):
                for target, _, child, level, effect in ones.get(one, ()):
                    for right, (_, other_child) in partners.get(child, ()):
                        for row in others.get((other, other_child, level), ()):
                            yield (target, row[0]), left, right, level, _joined(effect, row)

        def finish(pair: tuple[int, int]) -> tuple[Ending, ...]:
            return endings.both(first.endings[pair[0]], second.endings[pair[1]])

        return Crawl(expand, too_many_together, self.budget).run(labels, self.skeleton, finish)


def _with_endings(unrolled: Unrolled, change: Callable[[Endings], Endings]) -> Unrolled:
    return replace(unrolled, endings=[change(each) for each in unrolled.endings])


def _grouped(values: Any, key: Callable[[Any], Any]) -> dict[Any, list[Any]]:
    groups: dict[Any, list[Any]] = {}
    for value in values:
        groups.setdefault(key(value), []).append(value)
    return groups


def _joined(effect: Effect, row: Row) -> Effect:
    other = row[4]
    if other == NO_EFFECT:
        return effect
    return Effect(effect.steps + other.steps, effect.guards + other.guards)


def too_many_together(_states: list[Any]) -> RuleError:
    return RuleError(
        f"Together, the rules have too many states to tabulate (at most {STATE_LIMIT:,} at one "
        "item, and far fewer where they differ from item to item).",
        "Drop a rule, or shorten the windows, runs and gaps that the rules look at.",
    )
