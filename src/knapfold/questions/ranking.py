"""The valid selections, best first.

A round unfolds only what can reach a target, so it holds every selection that does. When these
have been given, the next round lowers the target.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Generator, Iterator, Sequence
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
    for selection in _in_rounds(Priced.at(simple, best_multipliers(simple, budget)), best, budget):
        if selection.value < best.value or not np.array_equal(selection.marks, best.marks):
            yield selection


def _in_rounds(priced: Priced, best: Selection, budget: Budget) -> Iterator[Selection]:
    bounds = priced.edge_bounds()
    given, target = best.value + 1, min(best.value, _first_target(priced, bounds))
    while True:
        try:
            missed = yield from _round(priced, bounds, range(target, given), budget)
        except OutOfMemory:
            rest = by_partition(priced.circuit, bounds, budget)
            yield from dropwhile(lambda selection: selection.value >= given, rest)
            return
        if missed == -math.inf:
            return
        step = max(best.value - target, int(priced.ceiling - best.value) // 16, 1)
        given, target = target, max(min(target - step, math.floor(missed)), -UNBOUNDED)


def _first_target(priced: Priced, bounds: Floats) -> int:
    departures = np.delete(bounds, priced.choice)
    if len(departures) <= _FIRST_DEPARTURES or not len(priced.multipliers):
        return -UNBOUNDED
    return math.floor(np.partition(departures, -_FIRST_DEPARTURES)[-_FIRST_DEPARTURES])


def _round(
    priced: Priced, bounds: Floats, values: range, budget: Budget
) -> Generator[Selection, None, float]:
    """The selections with one of these values. Returns a bound on those that are worth less."""
    is_open = bounds >= values.start
    core = shrink(priced.circuit, priced.choice, is_open)
    circuit = streamline(core.circuit, budget).circuit
    unfolder = Unfolder(circuit, chart_budget(circuit, budget), _PURPOSE)
    inner = Priced.at(circuit, priced.multipliers)
    completion = best_outside(circuit, inner.prices, inner.inside) + inner.refund + inner.margin
    chart = unfolder.unfold(Sieve(inner.multipliers, completion, values.start - core.value))
    tables = Tables(chart, BEST, budget, _PURPOSE, whole=True)
    for selection in best_first(circuit, tables, budget):
        value = selection.value + core.value
        if value < values.start:
            return values.start - 1
        if value in values:
            yield core.expand(selection)
    return max(unfolder.missed + core.value, float(bounds[~is_open].max(initial=-math.inf)))
