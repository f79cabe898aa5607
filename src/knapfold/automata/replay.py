"""Run an automaton on one marking, in Python integers, with no circuit and no engine."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from knapfold.automata.endings import machines, programs
from knapfold.automata.model import (
    AllOf,
    AnyOf,
    Automaton,
    Census,
    Condition,
    Counter,
    Feature,
    Integers,
    Limit,
    ListMachine,
    Machine,
    Not,
    Step,
    Term,
)
from knapfold.automata.skeleton import Indices, Skeleton
from knapfold.automata.tables import NO_EFFECT, Unrolled
from knapfold.automata.tabulate import tabulate
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import Marks
from knapfold.structures.structure import Structure

Sums = dict[Counter, int]
"""What the steps of a run have added."""


def replay(
    automaton: Automaton, structure: Structure, marks: Marks, marking: Indices
) -> tuple[bool, Fraction | None]:
    """The verdict, and the value if the automaton is an objective's."""
    run = _Replay(structure, marks, np.asarray(marking, np.int64), {}, {})
    verdict = run.holds(automaton.condition)
    counter = automaton.value
    return verdict, Fraction(run.total(counter, run.sums), counter.scale) if counter else None


@dataclass
class _Replay:
    structure: Structure
    marks: Marks
    marking: Indices
    sums: Sums
    prefixes: dict[Counter, list[int]]

    def holds(self, condition: Condition) -> bool:
        # A limit may be on a counter that a machine beside it steps, so the machines run first.
        verdicts: dict[object, bool] = {each: self._run(each) for each in machines(condition)}
        for program in dict.fromkeys(programs(condition)):
            verdicts[program], sums = program.run(self._levels.tolist())
            self.sums = _added(self.sums, sums)
        return self._decide(condition, verdicts)

    def _decide(self, condition: Condition, verdicts: dict[object, bool]) -> bool:
        match condition:
            case AllOf(parts):
                return all(self._decide(part, verdicts) for part in parts)
            case AnyOf(parts):
                return any(self._decide(part, verdicts) for part in parts)
            case Not(part):
                return not self._decide(part, verdicts)
            case Limit():
                return _within(condition, self.total(condition.counter, self.sums), -1)
            case Census():
                return condition.admits(self._number_of(condition.feature))
        return verdicts[condition]

    def _number_of(self, feature: Feature) -> int:
        graph, chosen = self.structure.edges, self.marking > 0
        if feature is Feature.UNSERVED:
            return int((~graph.served(chosen)).sum())
        return len(graph.pieces(chosen) if feature is Feature.PIECES else graph.within(chosen))

    def total(self, counter: Counter, sums: Sums) -> int:
        return sum(self._amounts(counter).tolist()) + sums.get(counter, 0)

    def _amounts(self, counter: Counter) -> Integers:
        """What each of the counter's rows adds under this marking."""
        rows = slice(None) if counter.items is None else counter.items
        levels = self._levels[rows]
        amounts = np.zeros(len(levels), np.int64)
        if counter.amounts is not None:
            amounts = counter.amounts[np.arange(len(levels)), levels]
        if counter.per_copy is not None:
            amounts = amounts + counter.per_copy.astype(object) * (self.marking[rows] - levels)
        return amounts

    @cached_property
    def _levels(self) -> Indices:
        return np.minimum(self.marking, self.marks.levels - 1)

    @cached_property
    def _skeleton(self) -> Skeleton:
        only = self._levels[:, None] == np.arange(self.marks.levels)
        return replace(Skeleton.of(self.structure, self.marks), allowed=only)

    def _run(self, machine: Machine) -> bool:
        backward = isinstance(machine, ListMachine) and machine.backward
        skeleton = self._skeleton.mirrored() if backward else self._skeleton
        unrolled = tabulate(machine, skeleton, Budget())
        outcomes = [
            (ending.verdict, final)
            for state, sums in self._last_runs(unrolled, skeleton)
            for ending in unrolled.endings[state]
            if (final := _stepped(sums, ending.steps, -1)) is not None
            and all(_within(each, self.total(each.counter, final), -1) for each in ending.limits)
        ]
        if len(outcomes) != 1:
            raise AssertionError(f"A machine has {len(outcomes)} runs on one marking.")
        self.sums = _added(self.sums, outcomes[0][1])
        return outcomes[0][0]

    def _last_runs(self, unrolled: Unrolled, skeleton: Skeleton) -> list[tuple[int, Sums]]:
        if all(row[4] == NO_EFFECT for table in unrolled.tables for row in table.rows):
            return [(state, {}) for state in range(len(unrolled.endings))]
        runs: dict[int, list[tuple[int, Sums]]] = {}
        first_layer = list(range(len(skeleton)))
        columns = unrolled.table_of, skeleton.item, skeleton.left, skeleton.right
        layers = zip(*(column.tolist() for column in columns), strict=True)
        for layer, (table, item, left, right) in enumerate(layers):
            first = first_layer[layer] = layer if left < 0 else first_layer[left]
            lefts, rights = runs.pop(left, [(0, {})]), runs.pop(right, [(0, {})])
            runs[layer] = [
                (target, sums)
                for target, left_state, right_state, _, effect in unrolled.tables[table].rows
                for one in _in_state(lefts, left_state)
                for other in _in_state(rights, right_state)
                if (sums := _stepped(_added(one, other), effect.steps, item)) is not None
                and all(self._passes(guard, sums, item, first, layer) for guard in effect.guards)
            ]
        return runs[len(skeleton) - 1]

    def _passes(self, guard: Limit, sums: Sums, item: int, first: int, last: int) -> bool:
        """The part that a layer has read is a stretch of layers, so prefix sums give its total."""
        counter, skeleton = guard.counter, self._skeleton
        if counter not in self.prefixes:
            by_item = np.zeros(len(self.marking) + 1, object)
            by_item[slice(-1) if counter.items is None else counter.items] = self._amounts(counter)
            by_layer = np.where(skeleton.sets_mark, by_item[skeleton.item], 0)
            self.prefixes[counter] = [0, *np.cumsum(by_layer).tolist()]
        prefix = self.prefixes[counter]
        return _within(guard, prefix[last + 1] - prefix[first] + sums.get(counter, 0), item)


def _in_state(runs: list[tuple[int, Sums]], wanted: int) -> list[Sums]:
    return [sums for state, sums in runs if state == wanted]


def _added(one: Sums, other: Sums) -> Sums:
    return one | {counter: one.get(counter, 0) + each for counter, each in other.items()}


def _stepped(sums: Sums, steps: Iterable[Step], item: int) -> Sums:
    for counter, factor, term in steps:
        sums = _added(sums, {counter: factor * (1 if term is None else int(term.units[item]))})
    return sums


def _within(limit: Limit, total: int, item: int) -> bool:
    low, high = (int(each.units[item]) if isinstance(each, Term) else each for each in limit[1:])
    return (low is None or low <= total) and (high is None or total <= high)
