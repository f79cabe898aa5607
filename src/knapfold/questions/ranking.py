"""The valid selections, best first.

A round unfolds only what can reach a target, so it holds every selection that does. When these
have been given, the next round lowers the target.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import dropwhile

import numpy as np

from knapfold.arrays import UNBOUNDED
from knapfold.budget import Budget, OutOfMemory
from knapfold.circuit.model import Circuit, Selection
from knapfold.circuit.passes.core import shrink
from knapfold.engines.pricing import best_outside
from knapfold.engines.simplify import simplify
from knapfold.questions.axes import Axes
from knapfold.questions.chart import work_by_node
from knapfold.questions.partition import by_partition
from knapfold.questions.rewriting import streamline
from knapfold.questions.semirings import BEST
from knapfold.questions.sidetracks import best_first
from knapfold.questions.sieve import Sieve
from knapfold.questions.solves import Priced, best_multipliers, best_of, chart_budget
from knapfold.questions.tables import Tables
from knapfold.questions.unfolding import Unfolder

_PURPOSE = "Ranking"
_FIRST_DEPARTURES = 12
"""The first round leaves about this many edges open besides the best ones."""
_LITTLE_WORK = 20_000
_MOST_RETREATS = 2


def ranked(circuits: Sequence[Circuit], budget: Budget) -> Iterator[Selection]:
    """Lazily, each valid selection once. The order among equals is the same every time."""
    streams = [_ranked(circuit, budget) for circuit in circuits]
    return iter(heapq.merge(*streams, key=lambda selection: -selection.value))


def _ranked(circuit: Circuit, budget: Budget) -> Iterator[Selection]:
    best, simple = best_of(circuit, budget), simplify(circuit)
    if best is None or simple is None:
        return
    yield best
    for selection in _Rounds(simple, best.value, budget):
        if selection.value < best.value or not np.array_equal(selection.marks, best.marks):
            yield selection


class _Rounds:
    """Every valid selection of a circuit whose optimum is known."""

    def __init__(self, circuit: Circuit, optimum: int, budget: Budget) -> None:
        self._circuit, self._optimum, self._budget = circuit, optimum, budget
        self._priced = Priced.at(circuit, best_multipliers(circuit, budget))
        self._bounds = self._priced.edge_bounds()
        self._given = optimum + 1
        """Every selection worth this much has been given."""
        self._missed: float = optimum
        """About the most that any other is worth. It is -inf only if there is no other."""
        self._work = _LITTLE_WORK

    def __iter__(self) -> Iterator[Selection]:
        lowest, step, retreats = _lowest_value(self._circuit), self._first_step(), 0
        while self._given > lowest and self._missed > -math.inf:
            target = max(min(self._given - math.ceil(step), math.floor(self._missed)), lowest)
            step, work = self._given - target, self._work
            try:
                yield from self._round(target)
            except OutOfMemory:
                if step == 1 or retreats == _MOST_RETREATS:
                    rest = by_partition(self._circuit, self._bounds, self._budget)
                    yield from dropwhile(lambda each: each.value >= self._given, rest)
                    return
                step, retreats = step / 8, retreats + 1
            else:
                # Work may grow exponentially with the depth. Aim for a few times as much a round.
                step *= math.log(4) / math.log(max(self._work / work, 2))

    def _first_step(self) -> float:
        departures = np.delete(self._bounds, self._priced.choice)
        if len(departures) <= _FIRST_DEPARTURES or not len(self._circuit.low):
            return UNBOUNDED
        open_from = float(np.partition(departures, -_FIRST_DEPARTURES)[-_FIRST_DEPARTURES])
        return max(self._given - open_from, (self._priced.ceiling - self._optimum) / 8, 1)

    def _round(self, target: int) -> Iterator[Selection]:
        """The selections not yet given that reach the target."""
        is_open = self._bounds >= target
        core = shrink(self._circuit, self._priced.choice, is_open)
        circuit = streamline(core.circuit, self._budget).circuit
        tables, missed = self._tabulate(circuit, target - core.value, self._optimum - target)
        missed = max(missed + core.value, self._bounds[~is_open].max(initial=-math.inf))
        for selection in best_first(circuit, tables, self._budget):
            value = selection.value + core.value
            if value < target:
                missed = max(missed, value)
                break
            if value < self._given:
                yield core.expand(selection)
        self._given, self._missed = target, missed

    def _tabulate(self, circuit: Circuit, target: int, depth: int) -> tuple[Tables, float]:
        """Best values with all that reaches the target, and a bound on what they lack."""
        priced = Priced.at(circuit, self._priced.multipliers)
        completion = best_outside(circuit, priced.prices, priced.inside)
        sieve = Sieve(priced.multipliers, completion + priced.refund + priced.margin, target, depth)
        allowed = chart_budget(circuit, self._budget)
        unfolder = Unfolder(Axes.of(circuit, allowed), allowed, _PURPOSE)
        chart = unfolder.unfold(sieve)
        self._work = max(int(work_by_node(chart)[-1]), _LITTLE_WORK)
        return Tables(chart, BEST, self._budget, _PURPOSE, whole=True), unfolder.missed


def _lowest_value(circuit: Circuit) -> int:
    negated = circuit._replace(value=-circuit.value)
    return math.floor(-Priced.at(negated, np.zeros(len(circuit.low))).ceiling)
