"""Try every marking, and lower the table of results as the automaton that it is.

Limits and plain totals stay counters. Every other rule goes into the one table, so the shape of the
structure no longer matters, and the items are read as a list.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from knapfold.arrays import Flags, Integers
from knapfold.automata.endings import conjuncts
from knapfold.automata.model import AllOf, Automaton, Counter, Limit
from knapfold.automata.truth_table import TruthTable
from knapfold.circuit.lowering.fitting import ValueScale
from knapfold.circuit.lowering.lower import Lowered, lower
from knapfold.rules import Objective, Rule
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget
from knapfold.solving.specification import Specification
from knapfold.solving.trials import Trials
from knapfold.structures.marks import Marking
from knapfold.structures.structure import Structure


@dataclass(frozen=True)
class Ranks(ValueScale):
    """A circuit's value is a place among the objectives' values, which need share no unit."""

    rising: tuple[tuple[Fraction, ...], ...] = ()

    def values(self, value: int) -> tuple[Fraction, ...]:
        """A bound may lie beyond the last."""
        return self.rising[min(max(value, 0), len(self.rising) - 1)]

    nearest = values


@dataclass(frozen=True, eq=False)
class Exhaustion:
    stated: Specification
    trials: Trials
    budget: Budget

    def lower(
        self, rules: Sequence[Automaton], objectives: Sequence[Automaton], tracked: Counter | None
    ) -> Lowered:
        stated, is_valid = self.stated, self._verdicts(rules)
        counters = [each.value for each in objectives if _is_plain(each) and each.value]
        ranks, scale = np.zeros(len(is_valid), np.int64), None
        if len(counters) < len(objectives):
            ranks, scale = self._ranks(objectives, is_valid)
        self.trials.confirm()
        table = TruthTable(self._radices, is_valid, ranks)
        goals = [(1, table.counter)] if scale else [(stated.sign, each) for each in counters]
        condition = AllOf((table, *(each.condition for each in rules if _is_plain(each))))
        as_list = Structure(stated.structure.table, stated.structure.index)
        lowered = lower(as_list, stated.marks, condition, goals, self.budget, tracked)
        return replace(lowered, scale=scale or lowered.scale)

    @property
    def _radices(self) -> list[int]:
        return self.stated.marks.radices(len(self.stated.structure))

    def _verdicts(self, rules: Sequence[Automaton]) -> Flags:
        """The tried rules come first. The others need only be asked about what is left."""
        is_valid = np.ones(math.prod(self._radices), np.bool_)
        pairs = zip(self.stated.rules, rules, strict=True)
        for rule, automaton in sorted(pairs, key=lambda pair: pair[1].refusal is None):
            if not _is_plain(automaton):
                holds = partial(self.trials.holds, rule)
                is_valid[is_valid] = self._results(rule, automaton, holds, is_valid)
        return is_valid

    def _ranks(self, objectives: Sequence[Automaton], is_valid: Flags) -> tuple[Integers, Ranks]:
        """A marking that an objective rules out is no longer valid."""
        columns = [
            self._results(objective, automaton, partial(self.trials.value, objective), is_valid)
            for objective, automaton in zip(self.stated.objectives, objectives, strict=True)
        ]
        values = list(zip(*columns, strict=True))
        is_valid[is_valid] = [self.stated.worst not in each for each in values]
        values = [each for each in values if self.stated.worst not in each]
        rising = sorted(set(values), reverse=self.stated.sign < 0)
        place = {each: rank for rank, each in enumerate(rising)}
        ranks = np.zeros(len(is_valid), np.int64)
        ranks[is_valid] = [place[each] for each in values]
        turned = (tuple(self.stated.sign * x for x in each) for each in self.budget.watch(rising))
        return ranks, Ranks(rising=tuple(turned))

    def _results(
        self,
        part: Rule | Objective,
        automaton: Automaton,
        judge: Callable[[Marking], Any],
        wanted: Flags,
    ) -> list[Any]:
        """A function that was not derived runs on every marking, as it must not raise on any."""
        if automaton.refusal is None:
            return self._each(judge, wanted)
        if id(part) not in self.trials.tables:
            with self.trials.after(automaton.refusal):
                self.trials.tables[id(part)] = self._each(judge, np.ones_like(wanted))
        return list(itertools.compress(self.trials.tables[id(part)], wanted.tolist()))

    def _each(self, judge: Callable[[Marking], Any], wanted: Flags) -> list[Any]:
        every = itertools.product(*map(range, self._radices))
        markings = itertools.compress(every, wanted.tolist())
        return [judge(np.array(each, np.int64)) for each in self.budget.watch(markings)]


def _is_plain(automaton: Automaton) -> bool:
    """Whether it is nothing but limits that must all hold."""
    parts = conjuncts(automaton.condition)
    return automaton.refusal is None and all(isinstance(each, Limit) for each in parts)
