"""Exact priced values for the nodes whose bands are cheap.

A fan treats a guard as if items could be divided, which gains a fraction of an item in every small
subtree. Over a bushy tree those fractions add up to most of the gap. Bands have none of them.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from knapfold.budget import Budget
from knapfold.circuit.model import NONE
from knapfold.engines import pricing
from knapfold.engines.bands import Table
from knapfold.engines.pricing import Flags, Floats
from knapfold.engines.windows import Windows

_MOST_CELLS = 2**23
_BYTES_A_CELL = 32


def hulls(table: Table, fan: Floats, cost: float, budget: Budget) -> Iterator[tuple[int, Floats]]:
    """The largest nodes that `cost` pays for, each with its best priced value under every ray."""
    circuit, (low, high) = table.circuit, table.windows
    cheap = _cheap_nodes(table, cost, min(_MOST_CELLS, budget.memory // _BYTES_A_CELL))
    part = Table(circuit, Windows(np.where(cheap, low, 1), np.where(cheap, high, 0)))
    arena = part.filled(budget)
    dear = np.repeat(~cheap[:-1], np.diff(circuit.edge_start))
    tails = np.union1d(circuit.left[dear], circuit.right[dear])
    for node in tails[(tails != NONE) & cheap[tails] & (low[tails] < high[tails])].tolist():
        budget.check()
        band = arena.cells[arena.base[node] + low[node] : arena.base[node] + high[node] + 1]
        live = np.flatnonzero(band > arena.dead // 2)
        if len(live):
            values, totals = band[live].astype(np.float64), (live + low[node]).astype(np.float64)
            yield node, np.array([(values - ray * totals).max() for ray in fan])


def _cheap_nodes(table: Table, cost: float, cells: int) -> Flags:
    """Ranked by the work beneath them, so that the tails of a cheap node are cheap too."""
    by_edge = np.repeat(table.work, np.diff(table.circuit.edge_start))
    beneath = pricing.best_inside(table.circuit, by_edge)[0][:-1]
    order = beneath.argsort(kind="stable")
    fits = (table.work[order].cumsum() <= cost) & (table.widths[order].cumsum(dtype=float) <= cells)
    cheap = np.ones(len(order) + 1, np.bool_)
    cheap[order] = fits
    return cheap
