"""The one entry to the engines, which chooses among them by estimated cost."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from knapfold import jit
from knapfold.budget import Budget, OutOfMemory
from knapfold.circuit.model import NONE, UNBOUNDED, Circuit
from knapfold.engines import parts, pricing
from knapfold.engines.bands import Table
from knapfold.engines.density import Sparse, is_sparse
from knapfold.engines.ledger import Ledger
from knapfold.engines.relaxation import Magnitudes
from knapfold.engines.simplify import simplify
from knapfold.engines.windows import reach
from knapfold.sharing import shared

_SMALL_CELLS = 3e6
"""A table of this cost is filled sooner than a multiplier is found."""
_SHAPE = [name for name in Circuit._fields if name != "value"]


def optimise(circuit: Circuit, budget: Budget, ledger: Ledger) -> None:
    """Leave the best valid derivation in the ledger, proved, or none if none is valid."""
    budget.check()
    simple, table = _prepare(circuit, budget)
    if simple is None:
        return
    if not len(simple.low):
        ledger.methods.append("one pass over the states")
        ledger.offer(pricing.best_ignoring_counters(simple))
    elif len(simple.low) > 1 or not _by_bands(simple, table, budget, ledger):
        from knapfold.engines import pareto

        pareto.search(simple, budget, ledger)
    if ledger.best is not None:
        ledger.tighten(ledger.best.value)


def _by_bands(circuit: Circuit, table: Table | None, budget: Budget, ledger: Ledger) -> bool:
    """Solve a circuit with one counter. False if bands give up, with the ledger still true."""
    try:
        if table is None:
            parts.search(circuit, budget, ledger)
        elif found := table.best(-UNBOUNDED, budget):
            ledger.methods.append(f"{table.dtype} bands")
            ledger.offer(found)
    except (Sparse, OutOfMemory):
        return False
    return True


class _Outline(NamedTuple):
    """What a circuit's values have no part in. Problems of one shape share it."""

    source: Circuit
    """Held so that the identities of its arrays, which are the key, are not used again."""
    simple: Circuit | None
    table: Table | None

    @classmethod
    def of(cls, circuit: Circuit) -> _Outline:
        simple = simplify(circuit)
        if simple is None or len(simple.low) != 1:
            return cls(circuit, simple, None)
        edges = len(simple.left)
        if edges * 100 > _SMALL_CELLS or edges * Magnitudes.of(simple).total > 10 * _SMALL_CELLS:
            return cls(circuit, simple, None)
        return cls(circuit, simple, Table(simple, reach(simple)))


def _prepare(circuit: Circuit, budget: Budget) -> tuple[Circuit | None, Table | None]:
    """The simplified circuit, and its whole table of totals if pruning that would not pay."""
    jit.expect(10 * len(circuit.left))
    _, simple, table = shared(
        lambda: tuple(id(getattr(circuit, name)) for name in _SHAPE),
        lambda: _Outline.of(circuit),
        lambda made: made.table is not None,
    )
    if simple is None or table is None:
        return simple, None
    table = table.revalued(simple._replace(value=circuit.value))
    fits = table.exact and table.least_bytes(budget.memory) <= budget.memory
    return table.circuit, table if fits and table.cost <= _SMALL_CELLS else None


def plan(circuit: Circuit, budget: Budget) -> list[str]:
    """The algorithm that `optimise` would start on, and its cost, in sentences."""
    simple, table = _prepare(circuit, budget)
    if simple is None:
        return ["No search: no selection has a total within the limits."]
    idle = len(circuit.low) - len(simple.low)
    lines = [f"Counters dropped because their limits cannot bind: {idle}."] if idle else []
    if not len(simple.low):
        return [*lines, f"One pass over the {len(simple.left):,} edges finds the best selection."]
    if len(simple.low) > 1:
        return lines + _plan_lists(simple)
    return lines + (_plan_table(table) if table else _plan_cores(simple))


def _plan_table(table: Table) -> list[str]:
    return [f"Bands: one {table.dtype} table by state and total, of {table.cells:,.0f} cells."]


def _plan_cores(circuit: Circuit) -> list[str]:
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
