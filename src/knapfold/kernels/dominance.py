# cython: wraparound=False
"""The candidates for one node's Pareto list: sorting them, dominance, and the choice of a beam."""

from __future__ import annotations

from typing import Any

import numpy as np

from knapfold.arrays import Floats, Integers

MIXER, LOW_BITS, NOISE_BITS = 1597334677, 2**30 - 1, 2**31 - 1
"""A hash whose products stay under 2**63."""
LEHMER_FACTOR, LEHMER_MODULUS = 48271, 2**31 - 1


def resized(table: Any, rows: int, used: int) -> Any:
    """A table of this many rows, which starts with the `used` rows of the old one."""
    old = np.asarray(table)
    new = np.empty((rows, *old.shape[1:]), old.dtype)
    new[:used] = old[:used]
    return new


class Candidates:
    """Rows never move. `order` is a permutation of them, whose first `count` are in use."""

    def __init__(self, rows: int, counters: int, most_stairs: int) -> None:
        self.counters, self.row_bytes = counters, 56 + 8 * counters
        self.count = self.touched = self.stairs = 0
        """From `touched` on, `order` is the identity."""
        self.totals, self.value = np.empty((1, counters), np.int64), np.empty(1, np.int64)
        self.bound, self.order = np.empty(1), np.empty(1, np.int32)
        self.origin = np.empty((1, 3), np.int32)
        """What the row's record in the trail would be."""
        self.stair_total, self.stair_value = np.empty((2, most_stairs), np.int64)
        self.resize(rows)

    def resize(self, rows: int) -> None:
        self.rows, order = rows, np.arange(rows, dtype=np.int32)
        order[: self.touched] = np.asarray(self.order)[: self.touched]
        self.order = order
        self.totals = resized(self.totals, rows, self.touched)
        self.value = resized(self.value, rows, self.touched)
        self.bound = resized(self.bound, rows, self.touched)
        self.origin = resized(self.origin, rows, self.touched)
        self.spare, self.run_ends = np.empty((2, rows), np.int32)
        self.scores, self.ranking = np.empty((2, rows))

    def clear(self) -> None:
        for place in range(self.touched):
            self.order[place] = place
        self.count = self.touched = 0

    def drop_dominated(self, one_sided: int) -> None:
        """Sort by totals, the last counter first. On the first `one_sided`, less is never worse."""
        if self.count > 1:
            self._sort()
            self._drop_behind_neighbours(one_sided > 0)
        if self.count > 1 and one_sided > 1:
            self._drop_under_stairs()

    def swap(self, one: int, other: int) -> None:
        self.order[one], self.order[other] = self.order[other], self.order[one]

    def _sort(self) -> None:
        """A stable merge of the runs that are there: each edge shifts a list that was sorted."""
        runs = 0
        for place in range(1, self.count + 1):
            if place == self.count or _precedes(
                self.totals, self.order[place], self.order[place - 1]
            ):
                self.run_ends[runs] = place
                runs += 1
        while runs > 1:
            first = 0
            for pair in range(runs // 2):
                stop = self.run_ends[2 * pair + 1]
                self._merge(self.totals, first, self.run_ends[2 * pair], stop)
                first = self.run_ends[pair] = stop
            self.run_ends[runs // 2] = self.count
            runs = (runs + 1) // 2

    def _merge(self, totals: Integers, first: int, middle: int, stop: int) -> None:
        for place in range(first, middle):
            self.spare[place] = self.order[place]
        one, other = first, middle
        while one < middle:
            if other < stop and _precedes(totals, self.order[other], self.spare[one]):
                self.order[one + other - middle] = self.order[other]
                other += 1
            else:
                self.order[one + other - middle] = self.spare[one]
                one += 1

    def _drop_behind_neighbours(self, one_sided: bool) -> None:
        """Keep the best of equal totals, and if `one_sided`, only what beats less of counter 0."""
        kept = 1
        for place in range(1, self.count):
            row, last = self.order[place], self.order[kept - 1]
            if self._agree_from(row, last, 1):
                same = self.totals[row, 0] == self.totals[last, 0]
                if self.value[row] <= self.value[last] and (same or one_sided):
                    continue
                if same:
                    kept -= 1
            self.swap(place, kept)
            kept += 1
        self.count = kept

    def _drop_under_stairs(self) -> None:
        """Drop what another beats with no more of counters 0 and 1, and as much of the others.

        Counter 1 rises along the list, so it is enough to keep a staircase of the best value so
        far by counter 0.
        """
        kept = 0
        for place in range(self.count):
            row = self.order[place]
            if kept == 0 or not self._agree_from(row, self.order[kept - 1], 2):
                self.stairs = 0
            stair = self._stairs_up_to(self.totals[row, 0])
            if stair == 0 or self.stair_value[stair - 1] < self.value[row]:
                self._add_stair(stair, row)
                self.swap(place, kept)
                kept += 1
        self.count = kept

    def _stairs_up_to(self, total: int) -> int:
        first, stop = 0, self.stairs
        while first < stop:
            middle = (first + stop) // 2
            if self.stair_total[middle] <= total:
                first = middle + 1
            else:
                stop = middle
        return first

    def _add_stair(self, first: int, row: int) -> None:
        """It replaces the stairs that it covers. A full staircase lets dominated rows through."""
        stop = first
        while stop < self.stairs and self.stair_value[stop] <= self.value[row]:
            stop += 1
        shift = first + 1 - stop
        if self.stairs + shift > len(self.stair_total):
            return
        for index in range(self.stairs - stop if shift != 0 else 0):
            stair = self.stairs - 1 - index if shift > 0 else stop + index
            self.stair_total[stair + shift] = self.stair_total[stair]
            self.stair_value[stair + shift] = self.stair_value[stair]
        self.stair_total[first], self.stair_value[first] = self.totals[row, 0], self.value[row]
        self.stairs += shift

    def _agree_from(self, one: int, other: int, k: int) -> bool:
        """Whether two rows have the same totals on counter `k` and all later ones."""
        while k < self.counters and self.totals[one, k] == self.totals[other, k]:
            k += 1
        return k == self.counters


def _precedes(totals: Integers, one: int, other: int) -> bool:
    k = totals.shape[1] - 1
    while k > 0 and totals[one, k] == totals[other, k]:
        k -= 1
    before: bool = totals[one, k] < totals[other, k]
    return before


class Beam:
    """Picks the candidates that a beam search keeps, by their bounds and by a `Course`."""

    def __init__(self, course: Any, spread: bool) -> None:
        self.low, self.high, self.stiffness, self.noise = course
        self.spread = spread

    def narrow(self, candidates: Candidates, layer: int, width: int, threshold: float) -> float:
        """Keep `width` of them, in their order. Returns the threshold for those still to come."""
        for place in range(candidates.count):
            candidates.scores[place] = self._score(candidates, candidates.order[place], layer)
        if self.spread:
            _keep_spread(candidates, width)
        else:
            threshold = max(threshold, _keep_best(candidates, width))
        candidates.count = width
        return threshold

    def _score(self, candidates: Candidates, row: int, layer: int) -> float:
        """The bound, less what being off course is likely to cost.

        A little noise, hashed from the totals, keeps the survivors of a tie from huddling together.
        """
        score, noise = candidates.bound[row], layer + 1
        for k in range(candidates.counters):
            total = candidates.totals[row, k]
            off = max(self.low[layer, k] - total, total - self.high[layer, k], 0.0)
            score -= self.stiffness[layer, k] * off * off
            noise = (noise + (total & LOW_BITS)) * MIXER & NOISE_BITS
            noise = (noise ^ noise >> 15) * MIXER & NOISE_BITS
        shaken: float = score - self.noise * noise / 2.0**31
        return shaken


def _keep_best(candidates: Candidates, width: int) -> float:
    """Returns the lowest score kept."""
    for place in range(candidates.count):
        candidates.ranking[place] = candidates.scores[place]
    lowest, ties, kept = _select(candidates.ranking, candidates.count, width - 1), width, 0
    for place in range(candidates.count):
        ties -= 1 if candidates.scores[place] > lowest else 0
    for place in range(candidates.count):
        score = candidates.scores[place]
        if score > lowest or (score == lowest and ties > 0):
            ties -= 1 if score == lowest else 0
            candidates.swap(place, kept)
            kept += 1
    return lowest


def _keep_spread(candidates: Candidates, width: int) -> None:
    """Keep the highest score in each of `width` stretches of the list."""
    for stretch in range(width):
        best = stretch * candidates.count // width
        for place in range(best + 1, (stretch + 1) * candidates.count // width):
            if candidates.scores[place] > candidates.scores[best]:
                best = place
        candidates.swap(stretch, best)


def _select(scores: Floats, count: int, rank: int) -> float:
    """The score with `rank` others ahead of it, by quickselect, which scrambles them."""
    first, last, seed = 0, count - 1, 1
    while first <= rank <= last and first < last:
        # Scores rise and fall smoothly along a list, which defeats a pivot at a fixed place.
        seed = seed * LEHMER_FACTOR % LEHMER_MODULUS
        low, high = _partition(scores, first, last, scores[first + seed % (last - first + 1)])
        first, last = (first, high) if rank <= high else (low, last)
    found: float = scores[rank]
    return found


def _partition(scores: Floats, low: int, high: int, pivot: float) -> tuple[int, int]:
    """Hoare's. Returns where the scores under the pivot start, and where those over it end."""
    while low <= high:
        while scores[low] > pivot:
            low += 1
        while scores[high] < pivot:
            high -= 1
        if low <= high:
            scores[low], scores[high] = scores[high], scores[low]
            low, high = low + 1, high - 1
    return low, high
