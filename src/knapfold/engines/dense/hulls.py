"""Exact priced values for the nodes whose bands are cheap.

A fan treats a guard as if items could be divided, which gains a fraction of an item in every small
subtree. Over a bushy tree those fractions add up to most of the gap. Bands have none of them.
"""

from __future__ import annotations

import numpy as np

from knapfold.arrays import NONE, Flags, Floats
from knapfold.circuit.passes.bounds import Intervals
from knapfold.circuit.passes.inside_outside import best_inside
from knapfold.engines.dense.band_table import BandTable
from knapfold.runtime.limits import Budget


def fill_hulls(table: BandTable, cost: float, rays: Floats, lines: Floats, budget: Budget) -> None:
    """Give the largest nodes that `cost` pays for their best priced values, `lines[node, ray]`."""
    circuit, (low, high), cheap = table.circuit, table.windows, _cheap_nodes(table, cost)
    windows = Intervals(np.where(cheap, low, 1), np.where(cheap, high, 0))
    part, dear = BandTable(circuit, windows, table.policy), ~cheap[circuit.head]
    feeds_dear = np.zeros_like(cheap)
    feeds_dear[circuit.left[dear]] = feeds_dear[circuit.right[dear]] = True
    if part.fits(budget):
        part.fill_lines(
            np.flatnonzero((feeds_dear & cheap)[:NONE]).astype(np.int64), rays, lines, budget
        )


def _cheap_nodes(table: BandTable, cost: float) -> Flags:
    """Ranked by the work beneath them, so that the tails of a cheap node are cheap too.

    A wide band never is: a few large steps would take gigabytes, of which nearly all is dead.
    """
    work = np.where(table.widths > table.policy.wide_band, np.inf, table.work)
    beneath = best_inside(table.circuit, work[table.circuit.head])[0][:NONE]
    order = beneath.argsort(kind="stable")
    cheap = np.ones(len(order) + 1, np.bool_)
    cheap[order] = work[order].cumsum() <= cost
    return cheap
