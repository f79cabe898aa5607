"""Meet in the middle: the best pair of entries from the two halves of a folded circuit.

With several counters, one half is sorted into a k-d tree of nested boxes, each split along its
widest dimension.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from knapfold import kernels
from knapfold.arrays import Floats, Integers
from knapfold.engines.pareto.branch import Branch
from knapfold.engines.pareto.list_storage import Allowance
from knapfold.kernels.pair_search import PairSearch
from knapfold.kernels.pareto_lists import Pool

_BOX_BYTES, _QUEUE_BYTES = 48, 4
"""By total of a partner: boxes take a few copies of it. By partner, where there is one counter."""


class Boxes(NamedTuple):
    """Box 1 holds all entries, box `b` is split into `2b` and `2b + 1`, and leaves come last."""

    leaves: Integers
    """`[leaf, place]`: rows of the pool. Some are repeated to fill the leaves."""
    least: Integers
    """`[box, counter]`."""
    most: Integers
    priced: Floats
    """By box, the highest priced value."""


def meet(branch: Branch, pool: Pool, target: int, allowance: Allowance) -> PairSearch:
    """Its `best` is under the target if no pair reaches that."""
    circuit, prices, budget = branch.circuit, branch.multipliers[0], allowance.budget
    pairing = PairSearch(pool, circuit, prices, branch.lagrangian.margin, target)
    size = _QUEUE_BYTES if circuit.counters == 1 else _BOX_BYTES * circuit.counters
    for edge in budget.watch(range(circuit.edge_start[circuit.root], circuit.edges)):
        halves = circuit.left[edge], circuit.right[edge]
        one, other = (range(pool.start[node], pool.stop[node]) for node in halves)
        if not one or not other:
            continue
        budget.require(allowance.held + size * len(other), "Meeting in the middle")
        if circuit.counters == 1:
            queue = np.empty(len(other), np.int32)
            pairing.slide(one.start, one.stop, other.start, other.stop, queue)
        else:
            pairing.use(_boxes(pool, _leaves(pool, other, prices, allowance)))
            _search(pairing, one, allowance)
    return pairing


def _search(pairing: PairSearch, entries: range, allowance: Allowance) -> None:
    entry, steps = entries.start, kernels.slice_steps(allowance.policy.slice_work)
    while entry < entries.stop:
        allowance.budget.check()
        entry = pairing.search(entry, entries.stop, pairing.work + steps)


def _leaves(pool: Pool, rows: range, prices: Floats, allowance: Allowance) -> Integers:
    policy, totals = allowance.policy, np.asarray(pool.totals)
    levels = ((len(rows) - 1) // policy.leaf).bit_length()
    places = policy.leaf << levels
    entries: Integers = rows.start + np.arange(places, dtype=np.int64) * len(rows) // places
    # Dimensions are compared in units of value. An unpriced counter still limits a little.
    spread = np.ptp(totals[rows.start : rows.stop], axis=0) + 1.0
    least_units = ((np.abs(prices) * spread).max() + 1.0) / spread * policy.unpriced_weight
    units = np.maximum(np.abs(prices), least_units)
    for level in allowance.budget.watch(range(levels)):
        entries = entries.reshape(1 << level, -1)
        sample = entries[:, :: entries.shape[1] // policy.leaf]
        widths = np.ptp(totals[sample], axis=1) * units
        along = totals[entries, widths.argmax(axis=1)[:, None]]
        entries = np.take_along_axis(entries, np.argsort(along, axis=1, kind="stable"), axis=1)
    return entries.reshape(-1, policy.leaf)


def _boxes(pool: Pool, leaves: Integers) -> Boxes:
    totals, priced = np.asarray(pool.totals)[leaves], np.asarray(pool.priced)[leaves]
    tables = [[totals.min(axis=1)], [totals.max(axis=1)], [priced.max(axis=1)]]
    for table, combine in zip(tables, (np.minimum, np.maximum, np.maximum), strict=True):
        while len(table[-1]) > 1:
            table.append(combine(table[-1][::2], table[-1][1::2]))
    return Boxes(leaves, *(np.concatenate([table[-1], *table[::-1]]) for table in tables))
