"""Meet in the middle: the best pair of entries from the two halves of a folded circuit.

With several counters, one half is sorted into a k-d tree of nested boxes, each split along its
widest dimension. The two sides of the first split are searched apart, which two threads can do.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from knapfold import kernels
from knapfold.arrays import Floats, Indices
from knapfold.engines.pareto.branch import Branch
from knapfold.engines.pareto.list_storage import Allowance
from knapfold.kernels.pair_search import Boxes, PairSearch
from knapfold.kernels.pareto_lists import Pool
from knapfold.runtime.threads import ahead

_QUEUE_BYTES, _ROW_BYTES, _BOX_BYTES = 4, 12, 16
"""By partner, with one counter and with several; and by box and counter."""
_SAMPLE = 1024


class Pair(NamedTuple):
    value: int
    entries: tuple[int, int]
    """A row of each pool."""


class Meeting:
    """Of the lists in two pools. `best` is the best pair so far that reaches the target."""

    def __init__(
        self, branch: Branch, pools: Sequence[Pool], target: int, allowance: Allowance
    ) -> None:
        self._circuit, self._pools, self._allowance = branch.circuit, pools, allowance
        self._prices, self._margin = branch.multipliers[0], branch.lagrangian.margin
        self._beaten, self.work = target - 1, 0
        self.best: Pair | None = None

    def run(self) -> None:
        circuit, (lower, upper) = self._circuit, self._pools
        pair_up = self._slide if circuit.counters == 1 else self._search_both_sides
        joins = range(circuit.edge_start[circuit.root], circuit.edges)
        for edge in self._allowance.budget.watch(joins):
            left, right = circuit.left[edge], circuit.right[edge]
            entries = range(lower.start[left], lower.stop[left])
            partners = range(upper.start[right], upper.stop[right])
            for search in pair_up(entries, partners) if entries and partners else ():
                self.work += int(search.work)
                if search.best > self._beaten:
                    self._beaten = int(search.best)
                    self.best = Pair(self._beaten, (search.entry, search.partner))

    def _slide(self, entries: range, partners: range) -> list[PairSearch]:
        self._require(_QUEUE_BYTES * len(partners))
        search, queue = self._new_search(), np.empty(len(partners), np.int32)
        search.slide(entries.start, entries.stop, partners.start, partners.stop, queue)
        return [search]

    def _search_both_sides(self, entries: range, partners: range) -> list[PairSearch]:
        (budget, _, policy), count = self._allowance, len(partners)
        boxes = 2 << self._levels(count)
        self._require(_ROW_BYTES * count + _BOX_BYTES * (self._circuit.counters + 1) * boxes)
        rows = np.arange(partners.start, partners.stop, dtype=np.int32)
        units = self._units(partners)
        if count < policy.many_partners:
            return [self._search(entries, rows, units)]
        Boxes(self._pools[1], rows, units, 0).split(0)
        with ahead(partial(self._search, entries, rows[count // 2 :], units), budget) as other:
            return [self._search(entries, rows[: count // 2], units), other()]

    def _search(self, entries: range, rows: Indices, units: Floats) -> PairSearch:
        (budget, _, policy), levels = self._allowance, self._levels(len(rows))
        boxes, search = Boxes(self._pools[1], rows, units, levels), self._new_search()
        for level in budget.watch(range(levels)):
            boxes.split(level)
        boxes.measure()
        entry, steps = entries.start, kernels.slice_steps(policy.slice_work)
        while entry < entries.stop:
            budget.check()
            entry = search.search(boxes, entry, entries.stop, search.work + steps)
        return search

    def _units(self, partners: range) -> Floats:
        """Dimensions are compared in units of value. An unpriced counter still limits a little."""
        totals, prices = np.asarray(self._pools[1].totals), np.abs(self._prices)
        sample = totals[partners.start : partners.stop : 1 + len(partners) // _SAMPLE]
        spread, weight = np.ptp(sample, axis=0) + 1.0, self._allowance.policy.unpriced_weight
        return np.asarray(np.maximum(prices, ((prices * spread).max() + 1.0) / spread * weight))

    def _levels(self, partners: int) -> int:
        return ((partners - 1) // self._allowance.policy.leaf).bit_length()

    def _new_search(self) -> PairSearch:
        return PairSearch(self._pools, self._circuit, self._prices, self._margin, self._beaten)

    def _require(self, size: int) -> None:
        self._allowance.budget.require(self._allowance.held + size, "Meeting in the middle")
