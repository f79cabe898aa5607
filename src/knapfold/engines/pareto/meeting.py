"""The best pair of entries from the two halves of a folded circuit, without forming all pairs."""

from __future__ import annotations

import numpy as np

from knapfold import jit
from knapfold.arrays import Integers
from knapfold.budget import Budget
from knapfold.circuit.model import Circuit
from knapfold.engines.pareto.boxes import Terms, box_up, pair_in_boxes
from knapfold.engines.pareto.outlook import Bounds
from knapfold.engines.pareto.store import Pool, Store
from knapfold.jit import kernel

_SLICE = 40_000_000


def meet(
    circuit: Circuit, bounds: Bounds, store: Store, target: int, budget: Budget
) -> tuple[Integers, int]:
    """The best (value, entry, partner) that reaches the target, or a lower value; and the work."""
    best, work = np.array([target - 1, 0, 0], np.int64), 0
    terms = Terms(circuit.low, circuit.high, bounds.prices[-1], bounds.margin)
    for edge in range(circuit.edge_start[-2], circuit.edge_start[-1]):
        budget.check()
        halves = [circuit.left[edge], circuit.right[edge]]
        one, other = ((int(store.start[node]), int(store.stop[node])) for node in halves)
        if one[0] == one[1] or other[0] == other[1]:
            continue
        if len(circuit.low) == 1:
            _pair_in_order(store.pool, *one, *other, circuit.low[0], circuit.high[0], best)
            continue
        boxes, entry = box_up(store.pool, *other, terms.prices, budget), one[0]
        while entry < one[1]:
            budget.check()
            quota = jit.slice_steps(_SLICE)
            entry, done = pair_in_boxes(store.pool, entry, one[1], boxes, terms, best, quota)
            work += done
    return best, work


@kernel
def _pair_in_order(
    pool: Pool, first: int, stop: int, partner: int, end: int, low: int, high: int, best: Integers
) -> None:
    """With one counter, as an entry's total falls, the window of its partners slides up.

    `queue[front:back]` holds the partners in the window that no later one beats.
    """
    totals, value = pool.totals, pool.value
    queue, front, back = np.empty(end - partner, np.int32), 0, 0
    for entry in range(stop - 1, first - 1, -1):
        while partner < end and totals[entry, 0] + totals[partner, 0] <= high:
            while back > front and value[queue[back - 1]] <= value[partner]:
                back -= 1
            queue[back], back, partner = partner, back + 1, partner + 1
        while front < back and totals[entry, 0] + totals[queue[front], 0] < low:
            front += 1
        if front < back and value[entry] + value[queue[front]] > best[0]:
            best[0], best[1], best[2] = value[entry] + value[queue[front]], entry, queue[front]
