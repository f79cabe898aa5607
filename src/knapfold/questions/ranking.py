"""The valid selections, best first.

A round unfolds only what can reach a target, so it holds every selection that does. When these
have been given, the next round lowers the target.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from itertools import dropwhile

import numpy as np

from knapfold.budget import Budget, OutOfMemory
from knapfold.circuit.model import UNBOUNDED, Circuit
from knapfold.engines.cores import shrink
from knapfold.engines.ledger import Selection
from knapfold.engines.pricing import Floats, best_outside
from knapfold.engines.simplify import simplify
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


def ranked(circuits: Sequence[Circuit], budget: Budget) -> Iterator[Selection]:
    """Lazily, each valid selection once. The order among equals is the same every time."""
    streams = [_ranked(circuit, budget) for circuit in circuits]
    return iter(heapq.merge(*streams, key=lambda selection: -selection.value))


def _ranked(circuit: Circuit, budget: Budget) -> Iterator[Selection]:
    best, simple = best_of(circuit, budget), simplify(circuit)
    if best is None or simple is None:
        return
    yield best
    for selection in _in_rounds(
        Priced.at(simple, best_multipliers(simple, budget)), best.value, budget
    ):
        if selection.value < best.value or not np.array_equal(selection.marks, best.marks):
            yield selection


def _in_rounds(priced: Priced, optimum: int, budget: Budget) -> Iterator[Selection]:
    bounds, lowest = priced.edge_bounds(), _lowest_value(priced.circuit)
    given, target = optimum + 1, min(optimum, _first_target(priced, bounds))
    with suppress(OutOfMemory):
        while given > lowest and target > -math.inf:
            values = range(max(math.floor(target), lowest), given)
            missed = yield from _round(priced, bounds, optimum, values, budget)
            given = values.start
            step = max(optimum - given, int(priced.ceiling - optimum) // 16, 1)
            target = min(given - step, missed)
        return
    rest = by_partition(priced.circuit, bounds, budget)
    yield from dropwhile(lambda selection: selection.value >= given, rest)


def _lowest_value(circuit: Circuit) -> int:
    negated = circuit._replace(value=-circuit.value)
    return math.floor(-Priced.at(negated, np.zeros(len(circuit.low))).ceiling)


def _first_target(priced: Priced, bounds: Floats) -> float:
    departures = np.delete(bounds, priced.choice)
    if len(departures) <= _FIRST_DEPARTURES or not len(priced.multipliers):
        return -UNBOUNDED
    return float(np.partition(departures, -_FIRST_DEPARTURES)[-_FIRST_DEPARTURES])


def _round(
    priced: Priced, bounds: Floats, optimum: int, values: range, budget: Budget
) -> Generator[Selection, None, float]:
    """The selections with one of these values. Returns a bound on those that are worth less."""
    is_open = bounds >= values.start
    core = shrink(priced.circuit, priced.choice, is_open)
    circuit = streamline(core.circuit, budget).circuit
    unfolder = Unfolder(circuit, chart_budget(circuit, budget), _PURPOSE)
    inner = Priced.at(circuit, priced.multipliers)
    completion = best_outside(circuit, inner.prices, inner.inside) + inner.refund + inner.margin
    lag = optimum - values.start
    chart = unfolder.unfold(Sieve(inner.multipliers, completion, values.start - core.value, lag))
    tables = Tables(chart, BEST, budget, _PURPOSE, whole=True)
    for selection in best_first(circuit, tables, budget):
        value = selection.value + core.value
        if value < values.start:
            return values.start - 1
        if value in values:
            yield core.expand(selection)
    return max(unfolder.missed + core.value, float(bounds[~is_open].max(initial=-math.inf)))
