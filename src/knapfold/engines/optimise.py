"""The one entry to the engines, which chooses among them by estimated cost."""

from __future__ import annotations

import numpy as np

from knapfold import jit
from knapfold.budget import Budget, OutOfMemory
from knapfold.circuit.model import NONE, UNBOUNDED, Circuit
from knapfold.engines import parts, pricing
from knapfold.engines.bands import Table
from knapfold.engines.ledger import Ledger
from knapfold.engines.relaxation import Magnitudes
from knapfold.engines.rounds import Sparse, is_sparse
from knapfold.engines.simplify import simplify
from knapfold.engines.windows import reach

_SMALL_CELLS = 3e6
"""A table of this cost is filled sooner than a multiplier is found."""


def optimise(circuit: Circuit, budget: Budget, ledger: Ledger) -> None:
    """Leave the best valid derivation in the ledger, proved, or none if none is valid."""
    budget.check()
    jit.expect(10 * len(circuit.left))
    simple = simplify(circuit)
    if simple is None:
        return
    if not len(simple.low):
        ledger.methods.append("one pass over the states")
        ledger.offer(pricing.best_ignoring_counters(simple))
    elif len(simple.low) > 1 or not _by_bands(simple, budget, ledger):
        from knapfold.engines import pareto

        pareto.search(simple, budget, ledger)
    if ledger.best is not None:
        ledger.tighten(ledger.best.value)


def _by_bands(circuit: Circuit, budget: Budget, ledger: Ledger) -> bool:
    """Solve a circuit with one counter. False if bands give up, with the ledger still true."""
    try:
        table = _small_table(circuit, budget)
        if table is None:
            parts.search(circuit, budget, ledger)
        elif found := table.best(-UNBOUNDED, budget):
            ledger.methods.append(f"{table.dtype} bands")
            ledger.offer(found)
    except (Sparse, OutOfMemory):
        return False
    return True


def _small_table(circuit: Circuit, budget: Budget) -> Table | None:
    """The whole table of totals, if pruning it would not pay."""
    edges = len(circuit.left)
    if edges * 100 > _SMALL_CELLS or edges * Magnitudes.of(circuit).total > 10 * _SMALL_CELLS:
        return None
    table = Table(circuit, reach(circuit))
    fits = table.exact and table.least_bytes(budget.memory) <= budget.memory
    return table if fits and table.cost <= _SMALL_CELLS else None


def plan(circuit: Circuit, budget: Budget) -> list[str]:
    """The algorithm that `optimise` would start on, and its cost, in sentences."""
    jit.expect(10 * len(circuit.left))
    simple = simplify(circuit)
    if simple is None:
        return ["No search: no selection has a total within the limits."]
    idle = len(circuit.low) - len(simple.low)
    lines = [f"Counters dropped because their limits cannot bind: {idle}."] if idle else []
    if not len(simple.low):
        return [*lines, f"One pass over the {len(simple.left):,} edges finds the best selection."]
    if len(simple.low) > 1:
        return lines + _plan_lists(simple)
    return lines + _plan_one_counter(simple, budget)


def _plan_one_counter(circuit: Circuit, budget: Budget) -> list[str]:
    if table := _small_table(circuit, budget):
        return [f"Bands: one {table.dtype} table by state and total, of {table.cells:,.0f} cells."]
    lines = [
        f"A multiplier on the counter bounds the value, in about a dozen passes over the "
        f"{len(circuit.left):,} edges. Edges that cannot beat the best selection are dropped."
    ]
    table = Table(circuit, reach(circuit))
    if is_sparse(table):
        return lines + _plan_lists(circuit)
    if np.any(circuit.right != NONE):
        lines.append("What is left of the tree is threaded, except where a join costs less.")
    lines.append(
        f"Bands solve a growing core exactly, touching a small part of the table's "
        f"{table.cells:,.0f} cells. Checkpoints keep them within the memory limit."
    )
    return lines


def _plan_lists(circuit: Circuit) -> list[str]:
    return [
        f"Pareto lists keep the undominated totals at each of {len(circuit.edge_start) - 1:,} "
        f"nodes, pruned by a multiplier on each counter ({len(circuit.low)})."
    ]
