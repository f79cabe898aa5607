"""The best pair of entries from two halves, found without forming all pairs.

Entries that differ only in counter 0 form a *group*, sorted by that counter. For two groups that
fit together, one walks up while the other walks down.
"""

from __future__ import annotations

import numpy as np

from knapfold.budget import Budget
from knapfold.circuit.model import Circuit
from knapfold.engines.pareto.shape import Integers
from knapfold.engines.pareto.store import Store
from knapfold.jit import kernel

_NO_VALUE = -(2**62)


def meet(circuit: Circuit, store: Store, budget: Budget) -> tuple[int, list[int]] | None:
    """The best value at the root of a folded circuit, and the traces of its two halves."""
    totals, value, _, trace = store.pool
    best = np.array([_NO_VALUE, 0, 0], np.int64)
    for edge in range(circuit.edge_start[-2], circuit.edge_start[-1]):
        ones, others = (_groups(store, tail[edge]) for tail in (circuit.left, circuit.right))
        queue = np.empty(np.diff(others).max(initial=0), np.int64)
        for first, stop in zip(ones[:-1].tolist(), ones[1:].tolist(), strict=True):
            budget.check()
            sums = totals[first, 1:] + totals[others[:-1], 1:]
            fits = ((circuit.low[1:] <= sums) & (sums <= circuit.high[1:])).all(axis=1)
            groups = np.stack([others[:-1][fits], others[1:][fits]], axis=1)
            _pair(totals, value, first, stop, groups, circuit.low[0], circuit.high[0], queue, best)
    return None if best[0] == _NO_VALUE else (int(best[0]), trace[best[1:]].tolist())


def _groups(store: Store, node: int) -> Integers:
    """Where each group of the node's list starts, and where the last one stops."""
    first, stop = store.start[node], store.stop[node]
    others = store.pool.totals[first:stop, 1:]
    changes = first + 1 + np.flatnonzero((others[1:] != others[:-1]).any(axis=1))
    return np.unique(np.concatenate([[first], changes, [stop]]))


@kernel
def _pair(
    totals: Integers,
    value: Integers,
    first: int,
    stop: int,
    groups: Integers,
    low: int,
    high: int,
    queue: Integers,
    best: Integers,
) -> None:
    """Improve `best`, which is (value, entry, partner), with entries from `first:stop`.

    As an entry's total falls, the window of its partners slides up. `queue[front:back]` holds the
    partners in the window that no later one beats, so the best is at the front.
    """
    for group in range(len(groups)):
        partner, front, back = groups[group, 0], 0, 0
        for entry in range(stop - 1, first - 1, -1):
            while partner < groups[group, 1] and totals[entry, 0] + totals[partner, 0] <= high:
                while back > front and value[queue[back - 1]] <= value[partner]:
                    back -= 1
                queue[back], back, partner = partner, back + 1, partner + 1
            while front < back and totals[entry, 0] + totals[queue[front], 0] < low:
                front += 1
            if front < back and value[entry] + value[queue[front]] > best[0]:
                best[0], best[1], best[2] = value[entry] + value[queue[front]], entry, queue[front]
