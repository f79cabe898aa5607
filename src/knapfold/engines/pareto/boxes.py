"""The best pair of entries from two halves with several counters, by a search in nested boxes.

One half is sorted into a balanced binary tree, each level split along its widest dimension. An
entry of the other half then skips every box in which no partner can both fit and pay.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from knapfold.arrays import Floats, Integers
from knapfold.budget import Budget
from knapfold.engines.pareto.store import Pool
from knapfold.jit import kernel

_LEAF = 8


class Boxes(NamedTuple):
    """Box 1 holds all entries, box `b` is split into `2b` and `2b + 1`, and leaves come last."""

    entries: Integers
    """`[leaf, place]`: rows of the pool. Some are repeated to fill the leaves."""
    least: Integers
    """`[box, counter]`."""
    most: Integers
    priced: Floats
    """By box, the highest priced value."""


class Terms(NamedTuple):
    """A pair with totals in `low..high` is worth at most `priced + prices @ totals + margin`."""

    low: Integers
    high: Integers
    prices: Floats
    margin: float


def box_up(pool: Pool, first: int, stop: int, prices: Floats, budget: Budget) -> Boxes:
    levels = max(int(np.ceil(np.log2((stop - first) / _LEAF))), 0)
    entries: Integers = first + np.arange(_LEAF << levels) * (stop - first) // (_LEAF << levels)
    # Dimensions are compared in units of value. An unpriced counter still limits a little.
    spread = np.ptp(pool.totals[first:stop], axis=0) + 1.0
    units = np.maximum(np.abs(prices), ((np.abs(prices) * spread).max() + 1.0) / spread / 8)
    for level in range(levels):
        budget.check()
        entries = entries.reshape(1 << level, -1)
        sample = entries[:, :: max(entries.shape[1] // 8, 1)]
        widths = np.ptp(pool.totals[sample], axis=1) * units
        along = pool.totals[entries, widths.argmax(axis=1)[:, None]]
        entries = np.take_along_axis(entries, np.argsort(along, axis=1, kind="stable"), axis=1)
    entries = entries.reshape(-1, _LEAF)
    totals = pool.totals[entries]
    tables = [[totals.min(axis=1)], [totals.max(axis=1)], [pool.priced[entries].max(axis=1)]]
    for table, combine in zip(tables, (np.minimum, np.maximum, np.maximum), strict=True):
        while len(table[-1]) > 1:
            table.append(combine(table[-1][::2], table[-1][1::2]))
    return Boxes(entries, *(np.concatenate([table[-1], *table[::-1]]) for table in tables))


@kernel
def pair_in_boxes(
    pool: Pool, first: int, stop: int, boxes: Boxes, terms: Terms, best: Integers, quota: int
) -> tuple[int, int]:
    """Improve `best`, which is (value, entry, partner), with entries from `first` on.

    Pauses after `quota` work. Returns the next entry, and the work done.
    """
    totals, value, priced, _ = pool
    entries, least, most, best_priced = boxes
    low, high, prices, margin = terms
    work = 0
    while first < stop and work < quota:
        box = 1
        while box > 0:
            bound, work = priced[first] + best_priced[box] + margin, work + 2 * len(low) + 4
            for k in range(len(low)):
                lowest = max(totals[first, k] + least[box, k], low[k])
                highest = min(totals[first, k] + most[box, k], high[k])
                bound += prices[k] * (highest if prices[k] > 0 else lowest)
                if lowest > highest:
                    bound = -np.inf
            if bound >= best[0] + 1 and box < len(entries):
                box *= 2
                continue
            for place in range(_LEAF if bound >= best[0] + 1 else 0):
                partner = entries[box - len(entries), place]
                better, work = value[first] + value[partner] > best[0], work + 4
                for k in range(len(low) if better else 0):
                    better = better and low[k] <= totals[first, k] + totals[partner, k] <= high[k]
                if better:
                    best[0], best[1], best[2] = value[first] + value[partner], first, partner
            while box % 2:
                box //= 2
            box += box > 0
        first += 1
    return first, work
