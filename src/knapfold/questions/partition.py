"""Ranking with no tables: solve, split the other selections into regions, and solve those.

A region is solved only when its bound leads the queue. It splits by the first chosen item whose
mark differs from the best selection's, which leaves one region where further items are chosen.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from knapfold.arrays import NONE, UNBOUNDED, Floats, Integers
from knapfold.budget import Budget
from knapfold.circuit.model import Circuit, Selection
from knapfold.circuit.passes.counter_edits import with_counter
from knapfold.questions.rewriting import Flags, without
from knapfold.questions.solves import best_of


class _Region(NamedTuple):
    """Selections with marks in `low..high` that choose one of `some`, unless that is empty."""

    low: Integers
    high: Integers
    some: Flags


class _Split(NamedTuple):
    """The part of a region that has `marks` on the chosen items before `item`, but not on it."""

    region: _Region
    marks: Integers
    item: int
    above: bool

    def narrowed(self) -> _Region:
        low, high, some = self.region
        marks, item = self.marks, self.item
        same = (marks > 0) & (np.arange(len(marks)) < item)
        low, high = np.where(same, marks, low), np.where(same, marks, high)
        if item == len(marks):
            return _Region(low, high, ~same)
        if self.above:
            low[item] = marks[item] + 1
        else:
            high[item] = marks[item] - 1
        return _Region(low, high, some & ~(some & (low > 0)).any())


def by_partition(circuit: Circuit, bounds: Floats, budget: Budget) -> Iterator[Selection]:
    """Every valid selection, best first. `bounds` are on the derivations through each edge."""
    marking = _Marking(circuit)
    left_out = np.full(circuit.items, -np.inf)
    skips = (circuit.item != NONE) & (circuit.mark == 0)
    np.maximum.at(left_out, circuit.item[skips], bounds[skips])
    whole = _Region(np.zeros_like(marking.most), marking.most, np.zeros(circuit.items, np.bool_))
    queue: list[tuple[int, bool, int, _Split | tuple[_Region, Selection]]] = []
    serial = count()

    def solve(region: _Region) -> None:
        if best := best_of(marking.confine(region), budget):
            heapq.heappush(queue, (-best.value, False, next(serial), (region, best)))

    solve(whole)
    while queue:
        entry = heapq.heappop(queue)[-1]
        if isinstance(entry, _Split):
            solve(entry.narrowed())
            continue
        region, best = entry
        yield best
        for split in _splits(region, best.marks):
            drops = split.item < circuit.items and not split.above and best.marks[split.item] == 1
            bound = min(best.value, left_out[split.item].item()) if drops else best.value
            if bound > -math.inf:
                heapq.heappush(queue, (-math.floor(bound), True, next(serial), split))


def _splits(region: _Region, marks: Integers) -> Iterator[_Split]:
    for item in np.flatnonzero(marks > region.low).tolist():
        yield _Split(region, marks, item, above=False)
    for item in np.flatnonzero((marks > 0) & (marks < region.high)).tolist():
        yield _Split(region, marks, item, above=True)
    if region.high[marks == 0].any():
        yield _Split(region, marks, len(marks), above=True)


class _Marking:
    """How a circuit's edges set marks: in one layer, or as a sum over several, as quantities do."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        first = circuit.edge_start[circuit.layer_start[:-1]]
        item, most = (np.maximum.reduceat(each, first) for each in (circuit.item, circuit.mark))
        self.most = np.zeros(circuit.items + 1, np.int64)
        np.add.at(self.most, item, most)
        self.most = self.most[:-1]
        self._is_sum = np.bincount(item[item != NONE], minlength=circuit.items) > 1

    def confine(self, region: _Region) -> Circuit | None:
        """A region's circuit: edges are dropped where that is enough, and else counters added."""
        circuit, item, mark = self._circuit, self._circuit.item, self._circuit.mark
        least = np.where(self._is_sum, np.minimum(region.low, 1), region.low)
        low, high = np.append(least, 0), np.append(region.high, 0)
        for each in np.flatnonzero(self._is_sum & (region.high > 0)):
            if region.low[each] > 1 or region.high[each] < self.most[each]:
                circuit = with_counter(circuit, mark * (item == each), region.low[each], high[each])
        if region.some.any():
            skips = np.append(region.some, False)[item] & (mark == 0)
            circuit = with_counter(circuit, skips, -UNBOUNDED, int(region.some.sum()) - 1)
        return without(circuit, (mark < low[item]) | (mark > high[item]))
