"""Ranking in rounds, each with a lower target than the last.

A round unfolds only what can reach its target, so it holds every selection that does. When these
have been given, the next round starts.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import dropwhile

import numpy as np

from knapfold.arrays import FAR, UNBOUNDED, Floats
from knapfold.circuit.model import Circuit, LayeredCircuit, Selection
from knapfold.circuit.passes.core import shrink
from knapfold.circuit.passes.presolve import presolve
from knapfold.engines.lagrangian.multipliers import best_multipliers, lowest_value, priced_at
from knapfold.kernels.semirings import BEST
from knapfold.policy import DEFAULT, Policy
from knapfold.questions.chart.axes import Axes
from knapfold.questions.chart.checkpoints import Blocks, Tables
from knapfold.questions.chart.streamline import streamline
from knapfold.questions.chart.unfolder import Sieve, unfold_through
from knapfold.questions.columns import for_tables
from knapfold.questions.inquiry import Inquiry
from knapfold.questions.ranked.lawler import by_solves
from knapfold.questions.ranked.sidetracks import best_first
from knapfold.runtime.limits import Budget, OutOfMemory

_STEPS_A_SELECTION, _LAYERS_A_STEP, _CELLS_A_STEP = 60, 10, 50
"""For `Inquiry.count`."""


def ranked(
    circuits: Sequence[LayeredCircuit],
    budget: Budget,
    policy: Policy = DEFAULT,
    spend: Callable[[int], None] | None = None,
) -> Iterator[Selection]:
    """Lazily, each valid selection once. The order among equals is the same every time."""
    inquiry = Inquiry("Ranking", budget, policy, spend)
    streams = [_ranked(circuit, inquiry) for circuit in circuits]
    return iter(heapq.merge(*streams, key=lambda selection: -selection.value))


def _ranked(
    circuit: LayeredCircuit, inquiry: Inquiry, is_residue: bool = False
) -> Iterator[Selection]:
    best, simple = inquiry.best_of(circuit), presolve(circuit)
    if best is None or simple is None:
        return
    yield best
    for selection in _again(simple, best.value, inquiry, is_residue):
        if selection.value < best.value or not np.array_equal(selection.marks, best.marks):
            yield selection


def _again(
    circuit: LayeredCircuit, optimum: int, inquiry: Inquiry, is_residue: bool
) -> Iterable[Selection]:
    """Every valid selection of a circuit whose optimum is known."""
    is_crowded = len(circuit.sparse) > inquiry.policy.sparse.most_columns
    if is_crowded and not is_residue and not circuit.has_guards:
        from knapfold.questions.ranked.residues import by_residues

        rank = partial(_ranked, inquiry=inquiry, is_residue=True)
        return by_residues(circuit, optimum, inquiry, rank)
    tabled = for_tables(circuit, inquiry)
    assert tabled is not None
    if tabled.sparse:
        return by_solves(circuit, np.full(circuit.edges, float(FAR)), inquiry)
    return _Rounds(tabled, optimum, inquiry)


class _Rounds:
    """The same where every counter is dense."""

    def __init__(self, circuit: LayeredCircuit, optimum: int, inquiry: Inquiry) -> None:
        self._circuit, self._optimum, self._inquiry = circuit, optimum, inquiry
        self._multipliers = best_multipliers(circuit, inquiry.budget, inquiry.policy)
        self._priced = priced_at(circuit, self._multipliers)
        self._ceilings = self._priced.edge_ceilings()
        self._given = optimum + 1
        """Every selection worth this much has been given."""
        self._missed: float = optimum
        """About the most that any other is worth. It is -inf only if there is no other."""
        self._work = inquiry.tuning.little_work

    def __iter__(self) -> Iterator[Selection]:
        tuning, lowest = self._inquiry.tuning, lowest_value(self._circuit)
        step, retreats = self._first_step(), 0
        while self._given > lowest and self._missed > -math.inf:
            target = max(min(self._given - math.ceil(step), math.floor(self._missed)), lowest)
            step, work = self._given - target, self._work
            try:
                yield from self._round(target)
            except OutOfMemory:
                if step == 1 or retreats == tuning.most_retreats:
                    rest = by_solves(self._circuit, self._ceilings, self._inquiry)
                    yield from dropwhile(lambda each: each.value >= self._given, rest)
                    return
                step, retreats = step / tuning.retreat, retreats + 1
            else:
                # Work may grow exponentially with the depth.
                step *= math.log(tuning.round_growth) / math.log(max(self._work / work, 2))

    def _first_step(self) -> float:
        tuning, departures = self._inquiry.tuning, np.delete(self._ceilings, self._priced.choice)
        if len(departures) <= tuning.first_departures or not self._circuit.counters:
            return UNBOUNDED
        place = len(departures) - tuning.first_departures
        open_from = float(np.partition(departures, place)[place])
        excess = self._priced.ceiling - self._optimum
        return max(self._given - open_from, tuning.first_depth * excess, 1)

    def _round(self, target: int) -> Iterator[Selection]:
        """The selections not yet given that reach the target."""
        is_open = self._ceilings >= target
        core = shrink(self._circuit, self._priced.choice, is_open)
        circuit = streamline(core.circuit, self._inquiry.budget).circuit
        goal = target - core.value, self._optimum - target
        tables, missed = tables_reaching(circuit, self._multipliers, *goal, self._inquiry)
        self._work = max(int(tables.chart.work[-1]), self._inquiry.tuning.little_work)
        missed = max(missed + core.value, self._ceilings[~is_open].max(initial=-math.inf))
        for selection in best_first(circuit, tables):
            self._inquiry.count(_STEPS_A_SELECTION + self._circuit.layers // _LAYERS_A_STEP)
            value = selection.value + core.value
            if value < target:
                missed = max(missed, value)
                break
            if value < self._given:
                yield core.expand(selection)
        self._given, self._missed = target, missed


def tables_reaching(
    circuit: Circuit, multipliers: Floats, target: int, depth: int, inquiry: Inquiry
) -> tuple[Tables, float]:
    """Best values with all that reaches the target, and about the most that they lack.

    The optimum lies at most `depth` above the target.
    """
    sieve = Sieve(multipliers, priced_at(circuit, multipliers).outside(), float(target), depth)
    for_chart = inquiry.for_chart(circuit)
    chart, missed = unfold_through(sieve, Axes.of(circuit, for_chart.budget), for_chart)
    inquiry.count(circuit.edges + int(chart.work[-1]) // _CELLS_A_STEP)
    return Tables(chart, BEST, inquiry, Blocks.whole(chart)), missed
