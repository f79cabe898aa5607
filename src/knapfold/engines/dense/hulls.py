"""Exact priced values for the nodes whose bands are cheap.

A fan treats a guard as if items could be divided, which gains a fraction of an item in every small
subtree. Over a bushy tree those fractions add up to most of the gap. Bands have none of them.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from knapfold.arrays import NONE, Flags, Floats
from knapfold.circuit.passes.bounds import Intervals
from knapfold.circuit.passes.inside_outside import best_inside
from knapfold.engines.dense.band_table import BandTable
from knapfold.runtime.limits import Budget

_MOST_CELLS = 2**23
_BYTES_A_CELL = 32


def hulls(
    table: BandTable, rays: Floats, cost: float, budget: Budget
) -> Iterator[tuple[int, Floats]]:
    """The largest nodes that `cost` pays for, each with its best priced value under every ray."""
    circuit, (low, high) = table.circuit, table.windows
    cheap = _cheap_nodes(table, cost, min(_MOST_CELLS, budget.memory // _BYTES_A_CELL))
    windows = Intervals(np.where(cheap, low, 1), np.where(cheap, high, 0))
    arena, dear = BandTable(circuit, windows, table.policy).filled(budget), ~cheap[circuit.head]
    tails = np.union1d(circuit.left[dear], circuit.right[dear])
    for node in tails[(tails != NONE) & cheap[tails] & (low[tails] < high[tails])].tolist():
        budget.check()
        totals, values = (each.astype(np.float64) for each in arena.live_cells(node))
        if len(totals):
            yield node, np.array([(values - ray * totals).max() for ray in rays])


def _cheap_nodes(table: BandTable, cost: float, cells: int) -> Flags:
    """Ranked by the work beneath them, so that the tails of a cheap node are cheap too."""
    beneath = best_inside(table.circuit, table.work[table.circuit.head])[0][:NONE]
    order = beneath.argsort(kind="stable")
    fits = (table.work[order].cumsum() <= cost) & (table.widths[order].cumsum(dtype=float) <= cells)
    cheap = np.ones(len(order) + 1, np.bool_)
    cheap[order] = fits
    return cheap
