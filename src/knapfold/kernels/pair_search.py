# cython: wraparound=False
"""The best pair of entries from two Pareto lists, without forming all pairs."""

from __future__ import annotations

from typing import Any

import cython

from knapfold.arrays import Floats, Indices, Integers

INFINITE = float("inf")
BOX_WORK, PAIR_WORK = 4, 4


class PairSearch:
    """`best` is the value of the best pair so far, which is `entry` and `partner`.

    A pair with totals in `low..high` is worth at most `priced + prices @ totals + margin`.
    """

    def __init__(self, pool: Any, circuit: Any, prices: Floats, margin: float, target: int) -> None:
        self.totals: Integers = pool.totals
        self.value, self.priced = pool.value, pool.priced
        self.low, self.high, self.counters = circuit.low, circuit.high, circuit.counters
        self.prices, self.margin = prices, margin
        self.best = target - 1
        self.entry = self.partner = self.work = 0

    def slide(self, first: int, stop: int, partner: int, end: int, queue: Indices) -> None:
        """With one counter, as an entry's total falls, the window of its partners slides up.

        `queue[front:back]` holds the partners in the window that no later one beats.
        """
        front = back = 0
        for entry in range(stop - 1, first - 1, -1):
            while partner < end and self.totals[entry, 0] + self.totals[partner, 0] <= self.high[0]:
                while back > front and self.value[queue[back - 1]] <= self.value[partner]:
                    back -= 1
                queue[back] = partner
                back, partner = back + 1, partner + 1
            while front < back and not self._fits(entry, queue[front]):
                front += 1
            if front < back:
                self._offer(entry, queue[front])

    def use(self, boxes: Any) -> None:
        """Take the partners for `search` from these `Boxes`."""
        self.leaves, self.least, self.most, self.best_priced = boxes

    def search(self, entry: int, stop: int, quota: int) -> int:
        """Pair entries up to `stop`, or until the work reaches `quota`. Returns the next entry."""
        with cython.nogil:
            while entry < stop and self.work < quota:
                self._search_boxes(entry)
                entry += 1
        return entry

    def _search_boxes(self, entry: int) -> None:
        """Depth first, skipping every box in which no partner can both fit and pay."""
        box, first_leaf = 1, len(self.leaves)
        while box > 0:
            self.work += BOX_WORK + 2 * self.counters
            if self._bound(entry, box) >= self.best + 1:
                if box < first_leaf:
                    box *= 2
                    continue
                for place in range(self.leaves.shape[1]):
                    self._offer(entry, self.leaves[box - first_leaf, place])
                self.work += PAIR_WORK * self.leaves.shape[1]
            while box & 1:
                box >>= 1
            box += 1 if box > 0 else 0

    def _bound(self, entry: int, box: int) -> float:
        bound: float = self.priced[entry] + self.best_priced[box] + self.margin
        for k in range(self.counters):
            lowest = max(self.totals[entry, k] + self.least[box, k], self.low[k])
            highest = min(self.totals[entry, k] + self.most[box, k], self.high[k])
            if lowest > highest:
                return -INFINITE
            bound += self.prices[k] * (highest if self.prices[k] > 0 else lowest)
        return bound

    def _offer(self, entry: int, partner: int) -> None:
        value = self.value[entry] + self.value[partner]
        if value > self.best and self._fits(entry, partner):
            self.best, self.entry, self.partner = value, entry, partner

    def _fits(self, entry: int, partner: int) -> bool:
        for k in range(self.counters):
            total = self.totals[entry, k] + self.totals[partner, k]
            if total < self.low[k] or total > self.high[k]:
                return False
        return True
