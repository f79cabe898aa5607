# cython: wraparound=False
"""The best pair of entries from two Pareto lists, without forming all pairs."""

from __future__ import annotations

from typing import Any

import cython
import numpy as np

from knapfold.arrays import FAR, Floats, Indices, Integers

INFINITE = float("inf")
BOX_WORK, PAIR_WORK = 4, 4
SAMPLE = 12
"""So many entries tell along which counter a box is widest."""
LEHMER_FACTOR, LEHMER_MODULUS = 48271, 2**31 - 1


class Boxes:
    """A k-d tree of some `rows` of a pool. Box 1 has them all, and `b` is split into `2b, 2b + 1`.

    The boxes of a level share the rows out evenly, in order. `units` weigh the counters.
    """

    def __init__(self, pool: Any, rows: Indices, units: Floats, levels: int) -> None:
        self.totals: Integers = pool.totals
        self.priced, self.rows, self.units, self.levels = pool.priced, rows, units, levels
        self.keys = np.empty(len(rows), np.int64)
        self.least, self.most = np.empty((2, 2 << levels, len(units)), np.int64)
        self.best_priced = np.empty(2 << levels)

    def split(self, level: int) -> None:
        """Order the rows of each box of a level, so that its halves lie apart."""
        with cython.nogil:
            for place in range(1 << level):
                first, stop = self.start(level, place), self.start(level, place + 1)
                if first + 1 < stop:
                    counter = self._widest(first, stop)
                    for at in range(first, stop):
                        self.keys[at] = self.totals[self.rows[at], counter]
                    self._select(first, stop - 1, self.start(level + 1, 2 * place + 1))

    def measure(self) -> None:
        """Once all levels are split, find each box's range of totals and its best priced value."""
        with cython.nogil:
            for place in range(1 << self.levels):
                self._measure_leaf(place)
            for box in range((1 << self.levels) - 1, 0, -1):
                one, other = 2 * box, 2 * box + 1
                self.best_priced[box] = max(self.best_priced[one], self.best_priced[other])
                for k in range(len(self.units)):
                    self.least[box, k] = min(self.least[one, k], self.least[other, k])
                    self.most[box, k] = max(self.most[one, k], self.most[other, k])

    def start(self, level: int, place: int) -> int:
        return place * len(self.rows) >> level

    def _measure_leaf(self, place: int) -> None:
        box = (1 << self.levels) + place
        self.best_priced[box] = -INFINITE
        for k in range(len(self.units)):
            self.least[box, k], self.most[box, k] = FAR, -FAR
        for at in range(self.start(self.levels, place), self.start(self.levels, place + 1)):
            row = self.rows[at]
            self.best_priced[box] = max(self.best_priced[box], self.priced[row])
            for k in range(len(self.units)):
                self.least[box, k] = min(self.least[box, k], self.totals[row, k])
                self.most[box, k] = max(self.most[box, k], self.totals[row, k])

    def _widest(self, first: int, stop: int) -> int:
        counter, widest, count = 0, -1.0, min(stop - first, SAMPLE)
        stride = (stop - first) // count
        for k in range(len(self.units)):
            least, most = FAR, -FAR
            for drawn in range(count):
                total = self.totals[self.rows[first + drawn * stride], k]
                least, most = min(least, total), max(most, total)
            if (most - least) * self.units[k] > widest:
                counter, widest = k, (most - least) * self.units[k]
        return counter

    def _select(self, first: int, last: int, middle: int) -> None:
        """Quickselect: no key before `middle` is then above one from there on."""
        seed = 1
        while first <= middle <= last and first < last:
            seed = seed * LEHMER_FACTOR % LEHMER_MODULUS
            low, high, pivot = first, last, self.keys[first + seed % (last - first + 1)]
            while low <= high:
                while self.keys[low] < pivot:
                    low += 1
                while self.keys[high] > pivot:
                    high -= 1
                if low <= high:
                    self.keys[low], self.keys[high] = self.keys[high], self.keys[low]
                    self.rows[low], self.rows[high] = self.rows[high], self.rows[low]
                    low, high = low + 1, high - 1
            first, last = (first, high) if middle <= high else (low, last)


class PairSearch:
    """`best` is the value of the best pair so far: `entry` of one pool and `partner` of the other.

    A pair with totals in `low..high` is worth at most `priced + prices @ totals + margin`.
    """

    def __init__(self, pools: Any, circuit: Any, prices: Floats, margin: float, best: int) -> None:
        self.totals: Integers = pools[0].totals
        self.value, self.priced = pools[0].value, pools[0].priced
        self.partner_totals, self.partner_value = pools[1].totals, pools[1].value
        self.low, self.high, self.counters = circuit.low, circuit.high, circuit.counters
        self.prices, self.margin, self.best = prices, margin, best
        self.entry = self.partner = self.work = 0

    def slide(self, first: int, stop: int, partner: int, end: int, queue: Indices) -> None:
        """With one counter, as an entry's total falls, the window of its partners slides up.

        `queue[front:back]` holds the partners in the window that no later one beats.
        """
        front = back = 0
        for entry in range(stop - 1, first - 1, -1):
            room = self.high[0] - self.totals[entry, 0]
            while partner < end and self.partner_totals[partner, 0] <= room:
                value = self.partner_value[partner]
                while back > front and self.partner_value[queue[back - 1]] <= value:
                    back -= 1
                queue[back] = partner
                back, partner = back + 1, partner + 1
            while front < back and not self._fits(entry, queue[front]):
                front += 1
            if front < back:
                self._offer(entry, queue[front])

    def search(self, boxes: Boxes, entry: int, stop: int, quota: int) -> int:
        """Pair entries up to `stop`, or until the work reaches `quota`. Returns the next entry."""
        with cython.nogil:
            while entry < stop and self.work < quota:
                self._search_boxes(boxes, entry)
                entry += 1
        return entry

    def _search_boxes(self, boxes: Boxes, entry: int) -> None:
        """Depth first, skipping every box in which no partner can both fit and pay."""
        box, first_leaf = 1, 1 << boxes.levels
        while box > 0:
            self.work += BOX_WORK + 2 * self.counters
            if self._bound(boxes, entry, box) >= self.best + 1:
                if box < first_leaf:
                    box *= 2
                    continue
                first = boxes.start(boxes.levels, box - first_leaf)
                for at in range(first, boxes.start(boxes.levels, box - first_leaf + 1)):
                    self._offer(entry, boxes.rows[at])
                    self.work += PAIR_WORK
            while box & 1:
                box >>= 1
            box += 1 if box > 0 else 0

    def _bound(self, boxes: Boxes, entry: int, box: int) -> float:
        bound: float = self.priced[entry] + boxes.best_priced[box] + self.margin
        for k in range(self.counters):
            lowest = max(self.totals[entry, k] + boxes.least[box, k], self.low[k])
            highest = min(self.totals[entry, k] + boxes.most[box, k], self.high[k])
            if lowest > highest:
                return -INFINITE
            bound += self.prices[k] * (highest if self.prices[k] > 0 else lowest)
        return bound

    def _offer(self, entry: int, partner: int) -> None:
        value = self.value[entry] + self.partner_value[partner]
        if value > self.best and self._fits(entry, partner):
            self.best, self.entry, self.partner = value, entry, partner

    def _fits(self, entry: int, partner: int) -> bool:
        for k in range(self.counters):
            total = self.totals[entry, k] + self.partner_totals[partner, k]
            if total < self.low[k] or total > self.high[k]:
                return False
        return True
