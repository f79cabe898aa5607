"""Ranking with no tables, by Lawler's method (1972): solve, split the rest, and solve the parts.

A *subspace* of the selections is solved only when its bound leads the queue. It splits by the first
chosen item whose mark differs from the best selection's, which leaves one subspace where further
items are chosen.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from knapfold.arrays import NONE, UNBOUNDED, Flags, Floats, Integers
from knapfold.circuit.model import LayeredCircuit, Selection
from knapfold.circuit.passes.counter_edits import with_counter
from knapfold.circuit.passes.restrict import restrict
from knapfold.questions.inquiry import Inquiry


class _Subspace(NamedTuple):
    """Selections with marks in `low..high` that choose one of `some`, unless that is empty."""

    low: Integers
    high: Integers
    some: Flags


class _Split(NamedTuple):
    """The part of a subspace that has `marks` on the chosen items before `item`, but not on it."""

    subspace: _Subspace
    marks: Integers
    item: int
    above: bool

    def narrowed(self) -> _Subspace:
        low, high, some = self.subspace
        marks, item = self.marks, self.item
        same = (marks > 0) & (np.arange(len(marks)) < item)
        low, high = np.where(same, marks, low), np.where(same, marks, high)
        if item == len(marks):
            return _Subspace(low, high, ~same)
        if self.above:
            low[item] = marks[item] + 1
        else:
            high[item] = marks[item] - 1
        return _Subspace(low, high, some & ~(some & (low > 0)).any())


def by_solves(circuit: LayeredCircuit, ceilings: Floats, inquiry: Inquiry) -> Iterator[Selection]:
    """Every valid selection, best first. `ceilings` bound the derivations through each edge."""
    marking = _Marking(circuit)
    left_out = np.full(circuit.items, -np.inf)
    skips = (circuit.item != NONE) & (circuit.mark == 0)
    np.maximum.at(left_out, circuit.item[skips], ceilings[skips])
    whole = _Subspace(np.zeros_like(marking.most), marking.most, np.zeros(circuit.items, np.bool_))
    queue: list[tuple[int, bool, int, _Split | tuple[_Subspace, Selection]]] = []
    serial = count()

    def solve(subspace: _Subspace) -> None:
        if best := inquiry.best_of(marking.confine(subspace)):
            heapq.heappush(queue, (-best.value, False, next(serial), (subspace, best)))

    solve(whole)
    while queue:
        entry = heapq.heappop(queue)[-1]
        if isinstance(entry, _Split):
            solve(entry.narrowed())
            continue
        subspace, best = entry
        yield best
        for split in _splits(subspace, best.marks):
            drops = split.item < circuit.items and not split.above and best.marks[split.item] == 1
            bound = min(best.value, left_out[split.item].item()) if drops else best.value
            if bound > -math.inf:
                heapq.heappush(queue, (-math.floor(bound), True, next(serial), split))


def _splits(subspace: _Subspace, marks: Integers) -> Iterator[_Split]:
    for item in np.flatnonzero(marks > subspace.low).tolist():
        yield _Split(subspace, marks, item, above=False)
    for item in np.flatnonzero((marks > 0) & (marks < subspace.high)).tolist():
        yield _Split(subspace, marks, item, above=True)
    if subspace.high[marks == 0].any():
        yield _Split(subspace, marks, len(marks), above=True)


class _Marking:
    """How a circuit's edges set marks: in one layer, or as a sum over several, as quantities do."""

    def __init__(self, circuit: LayeredCircuit) -> None:
        self._circuit = circuit
        first = circuit.first_edges
        item, most = (np.maximum.reduceat(each, first) for each in (circuit.item, circuit.mark))
        self.most = np.zeros(circuit.items + 1, np.int64)
        np.add.at(self.most, item, most)
        self.most = self.most[:-1]
        self._is_sum = np.bincount(item[item != NONE], minlength=circuit.items) > 1

    def confine(self, subspace: _Subspace) -> LayeredCircuit | None:
        """Its circuit: edges are dropped where that is enough, and else counters added."""
        circuit, item, mark = self._circuit, self._circuit.item, self._circuit.mark
        least = np.where(self._is_sum, np.minimum(subspace.low, 1), subspace.low)
        low, high = np.append(least, 0), np.append(subspace.high, 0)
        for each in np.flatnonzero(self._is_sum & (subspace.high > 0)):
            if (fewest := subspace.low[each]) > 1 or high[each] < self.most[each]:
                circuit = with_counter(circuit, mark * (item == each), fewest, high[each])
        if subspace.some.any():
            skips = np.append(subspace.some, False)[item] & (mark == 0)
            circuit = with_counter(circuit, skips, -UNBOUNDED, int(subspace.some.sum()) - 1)
        return restrict(circuit, (low[item] <= mark) & (mark <= high[item]))
