"""The loops of a sweep: each node's Pareto list is made from those of its edges' tails.

An entry is the value and totals of a derivation. It is dropped if it cannot be completed, if its
bound is under the target, or if another dominates it. Arrays by node, by layer and by record have a
last slot for NONE.
"""

from __future__ import annotations

from typing import Any

import cython
import numpy as np

from knapfold.arrays import NONE, Indices, Integers
from knapfold.kernels.dominance import Beam, Candidates, resized
from knapfold.kernels.view import CircuitView

INFINITE = float("inf")
SHIFT_WORK, ENTRY_WORK, COUNTER_WORK, DOMINANCE_WORK = 16, 12, 3, 6
"""What a shifted list, an entry tried, each of its totals, and a candidate compared count for."""
SPARE_CANDIDATES = 256
"""So few are not worth a look for dominance before the node is finished."""
MOST_SHORTFALL = 2.0**36
"""Small enough that the sum over all layers cannot overflow."""


class Pool:
    """The finished lists. That of a node is `start[node]:stop[node]`, sorted by totals.

    Entry 0 is the whole list of NONE, the missing tail.
    """

    def __init__(self, rows: int, nodes: int, counters: int) -> None:
        self.used, self.row_bytes = 1, 20 + 8 * counters
        self.start, self.stop = np.zeros((2, nodes + 1), np.int64)
        self.stop[NONE] = 1
        self.totals, self.value = np.zeros((1, counters), np.int64), np.zeros(1, np.int64)
        self.priced, self.record = np.zeros(1), np.full(1, NONE, np.int32)
        """An entry's last record in the trail, or NONE if it has chosen nothing."""
        self.resize(rows)

    def resize(self, rows: int) -> None:
        self.rows = rows
        self.totals = resized(self.totals, rows, self.used)
        self.value = resized(self.value, rows, self.used)
        self.priced = resized(self.priced, rows, self.used)
        self.record = resized(self.record, rows, self.used)

    def pack(self, nodes: Integers) -> None:
        """Keep only the lists of these nodes, which come in rising order."""
        used = 1
        for place in range(len(nodes)):
            node = nodes[place]
            first, self.start[node] = self.start[node], used
            for entry in range(first, self.stop[node]):
                for k in range(self.totals.shape[1]):
                    self.totals[used, k] = self.totals[entry, k]
                self.value[used], self.priced[used] = self.value[entry], self.priced[entry]
                self.record[used] = self.record[entry]
                used += 1
            self.stop[node] = used
        self.used = used

    def length(self, node: int) -> int:
        entries: int = self.stop[node] - self.start[node]
        return entries


class Trail:
    """Records of (edge, earlier record, earlier record), for the traceback."""

    def __init__(self, rows: int) -> None:
        self.used, self.row_bytes = 0, 16
        self.records = np.empty((1, 3), np.int32)
        self.resize(rows)

    def resize(self, rows: int) -> None:
        self.rows, self.records = rows, resized(self.records, rows, self.used)
        self.number = np.empty(rows + 1, np.int32)
        """While packing, by record: NONE if it is to go, and in the end its new place."""

    def add(self, edge: int, one: int, other: int) -> int:
        record = self.used
        self.records[record, 0], self.records[record, 1], self.records[record, 2] = edge, one, other
        self.used += 1
        return record

    def trace_back(self, record: int, edges: Indices) -> int:
        """List the edges of a record and of all that it leads back to. Returns how many."""
        edges[0], done, found = record, 0, 0 if record == NONE else 1
        while done < found:
            record = edges[done]
            edges[done] = self.records[record, 0]
            done += 1
            for side in range(1, 3):
                if self.records[record, side] != NONE:
                    edges[found] = self.records[record, side]
                    found += 1
        return found

    def pack(self, pool: Pool, candidates: Candidates) -> None:
        """Keep only the records that an entry or a candidate leads back to."""
        self._mark(pool, candidates)
        count, self.used, self.number[NONE] = self.used, 0, NONE
        for record in range(count):
            if self.number[record] != NONE:
                one = self.number[self.records[record, 1]]
                other = self.number[self.records[record, 2]]
                self.number[record] = self.add(self.records[record, 0], one, other)
        for entry in range(pool.used):
            pool.record[entry] = self.number[pool.record[entry]]
        for place in range(candidates.count):
            row = candidates.order[place]
            for side in range(1, 3):
                candidates.origin[row, side] = self.number[candidates.origin[row, side]]

    def _mark(self, pool: Pool, candidates: Candidates) -> None:
        for record in range(self.used):
            self.number[record] = NONE
        for entry in range(pool.used):
            self.number[pool.record[entry]] = 0
        for place in range(candidates.count):
            for side in range(1, 3):
                self.number[candidates.origin[candidates.order[place], side]] = 0
        for record in range(self.used - 1, -1, -1):
            if self.number[record] != NONE:
                self.number[self.records[record, 1]] = self.number[self.records[record, 2]] = 0


class Sweep:
    """Makes the lists node by node. It can pause anywhere, and does so when a table is full.

    A list may have `widths[layer]` entries. A beam narrows a longer one, and without a beam the
    sweep ends there. Either way it is no longer `exact`.
    """

    def __init__(self, outlook: Any, target: int, widths: Integers, beam: Beam | None) -> None:
        self.circuit: CircuitView = outlook.lagrangian.circuit.view
        self.layer_start, self.layer_left, self.layer_right = outlook.layers
        (self.low, self.high), (self.safe_low, self.safe_high) = outlook.window, outlook.safe
        self.rest, self.one_sided = outlook.rest, outlook.one_sided
        self.region, self.prices = outlook.region, outlook.prices
        self.edge_prices, self.margin = outlook.lagrangian.prices, outlook.lagrangian.margin
        self.inside, self.outside = outlook.lagrangian.inside, outlook.lagrangian.outside()
        self.widths, self.beam = widths, beam
        self.target = self.threshold = float(target)
        """`threshold` is the bound that a candidate needs at the node at hand."""
        self.shortfalls = np.zeros(len(widths) + 1, np.int64)
        """By finished layer: each entry falls this far short of what bounds assume of its node."""
        self.shortfall = 0
        """The sum over the finished layers that are not below this one. It raises the threshold."""
        self.layer = self.node = self.edge = self.partners = self.undominated = 0
        self.work = self.wanted = 0
        """After a pause for room, `wanted` is how many more candidates must fit."""
        self.exact = True

    def use(self, candidates: Candidates, pool: Pool, trail: Trail) -> None:
        self.candidates, self.pool, self.trail = candidates, pool, trail

    def skip_to(self, layer: int) -> None:
        """Begin there. No later node that is swept may need an earlier list."""
        self.layer, self.node = layer, self.layer_start[layer]
        self.edge = self.circuit.edge_start[self.node]

    def advance(self, stop: int, quota: int) -> bool:
        """Go on until node `stop`, or until the work reaches `quota`. False if it could not."""
        going, self.wanted = True, 0
        with cython.nogil:
            while going and self.node < stop and self.work < quota:
                if self.edge < self.circuit.edge_start[self.node + 1]:
                    going = self._extend()
                else:
                    going = self._reduce() and self._finish_node()
        return going

    def _extend(self) -> bool:
        """Shift the list of the edge's longer tail by the next entry, or partner, of the other."""
        longer, shorter = self.circuit.left[self.edge], self.circuit.right[self.edge]
        if self.pool.length(longer) < self.pool.length(shorter):
            longer, shorter = shorter, longer
        if self.partners == self.pool.length(shorter):
            self.edge, self.partners = self.edge + 1, 0
            return True
        length = self.pool.length(longer)
        if self.candidates.count > 2 * max(self.undominated, length) + SPARE_CANDIDATES:
            return self._reduce()
        if self.candidates.count + length > self.candidates.rows:
            self.wanted = length
            return False
        self._shift(self.candidates, self.pool, longer, self.pool.start[shorter] + self.partners)
        self.partners += 1
        return True

    def _shift(self, candidates: Candidates, pool: Pool, tail: int, partner: int) -> None:
        """Add a candidate for each entry of the tail's list that may pay, with this partner."""
        edge, outside, threshold = self.edge, self.outside[self.node], self.threshold
        head_start = pool.priced[partner] + self.edge_prices[edge] + outside
        gain, count, tried = pool.value[partner] + self.circuit.value[edge], candidates.count, 0
        for entry in range(pool.start[tail], pool.stop[tail]):
            if pool.priced[entry] + head_start < threshold:
                continue
            row, value = candidates.order[count], pool.value[entry] + gain
            bound = value + outside - self._add_totals(candidates, row, pool, entry, partner)
            tried += 1
            if bound >= threshold:
                candidates.value[row], candidates.bound[row] = value, bound
                candidates.origin[row, 0], candidates.origin[row, 1] = edge, pool.record[entry]
                candidates.origin[row, 2] = pool.record[partner]
                count += 1
        candidates.count, candidates.touched = count, max(count, candidates.touched)
        self.work += SHIFT_WORK + pool.length(tail)
        self.work += tried * (ENTRY_WORK + COUNTER_WORK * candidates.counters)

    def _add_totals(
        self, candidates: Candidates, row: int, pool: Pool, entry: int, partner: int
    ) -> float:
        """Fill in a row's totals. Returns their cost, which is infinite if they break a limit."""
        node, edge, cost = self.node, self.edge, 0.0
        guard, region = self.circuit.guard[edge], self.region[node]
        for k in range(candidates.counters):
            total = pool.totals[entry, k] + pool.totals[partner, k] + self.circuit.steps[edge, k]
            if total < self.low[node, k] or total > self.high[node, k]:
                return INFINITE
            if guard != NONE and not (
                self.circuit.floors[guard, k] <= total <= self.circuit.ceilings[guard, k]
            ):
                return INFINITE
            if self.safe_low[node, k] <= total <= self.safe_high[node, k]:
                total = self.rest[node, k]
            candidates.totals[row, k] = total
            cost += self.prices[region, k] * total
        return cost

    def _reduce(self) -> bool:
        """Drop the dominated candidates, and narrow the rest to the width."""
        if self.candidates.count == self.undominated:
            return True
        one_sided, width = self.one_sided[self.node], self.widths[self.layer]
        self.work += self.candidates.count * DOMINANCE_WORK * max(one_sided, 1)
        self.candidates.drop_dominated(one_sided)
        if self.candidates.count > width:
            self.exact = False
            if self.beam is None:
                return False
            self.threshold = self.beam.narrow(self.candidates, self.layer, width, self.threshold)
        self.undominated = self.candidates.count
        return True

    def _finish_node(self) -> bool:
        """Make the candidates the node's list, and move on to the next node."""
        count, first, best = self.candidates.count, self.pool.used, -INFINITE
        if first + count > self.pool.rows or self.trail.used + count > self.trail.rows:
            return False
        for place in range(count):
            self._enter(self.candidates, self.candidates.order[place], self.pool, first + place)
            best = max(best, self.pool.priced[first + place])
        self.pool.start[self.node] = first
        self.pool.stop[self.node] = self.pool.used = first + count
        self.candidates.clear()
        self._note_shortfall(best)
        self.node, self.undominated = self.node + 1, 0
        if self.node == self.layer_start[self.layer + 1] < self.circuit.nodes:
            self._next_layer()
        self.threshold = self.target + self.shortfall
        return True

    def _enter(self, candidates: Candidates, row: int, pool: Pool, entry: int) -> None:
        region, cost = self.region[self.node], 0.0
        for k in range(candidates.counters):
            pool.totals[entry, k] = candidates.totals[row, k]
            cost += self.prices[region, k] * candidates.totals[row, k]
        pool.value[entry], pool.priced[entry] = candidates.value[row], candidates.value[row] - cost
        edge = candidates.origin[row, 0]
        one, other = candidates.origin[row, 1], candidates.origin[row, 2]
        # An edge that marks nothing and joins nothing needs no record of its own.
        if self.circuit.mark[edge] == 0 and min(one, other) == NONE:
            pool.record[entry] = max(one, other)
        else:
            pool.record[entry] = self.trail.add(edge, one, other)

    def _note_shortfall(self, best: float) -> None:
        """The node's best entry has this priced value. Both it and `inside` were rounded."""
        least = int(min(max(self.inside[self.node] - best - 2 * self.margin, 0.0), MOST_SHORTFALL))
        if self.node > self.layer_start[self.layer]:
            least = min(least, self.shortfalls[self.layer])
        self.shortfalls[self.layer] = least

    def _next_layer(self) -> None:
        self.shortfall += self.shortfalls[self.layer]
        self.layer += 1
        self.shortfall -= self.shortfalls[self.layer_left[self.layer]]
        self.shortfall -= self.shortfalls[self.layer_right[self.layer]]
