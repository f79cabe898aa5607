"""The one entry to the engines, which chooses among them by estimated cost."""

from __future__ import annotations

from knapfold import jit
from knapfold.budget import Budget, OutOfMemory
from knapfold.circuit.model import Circuit
from knapfold.engines import parts, pricing
from knapfold.engines.ledger import Ledger
from knapfold.engines.rounds import Sparse
from knapfold.engines.simplify import simplify


def optimise(circuit: Circuit, budget: Budget, ledger: Ledger) -> None:
    """Leave the best valid derivation in the ledger, proved, or none if none is valid."""
    budget.check()
    jit.expect(10 * len(circuit.left))
    simple = simplify(circuit)
    if simple is None:
        return
    if len(simple.low) > 1:
        _lists(simple, budget, ledger)
    elif len(simple.low):
        try:
            parts.search(simple, budget, ledger)
        except (Sparse, OutOfMemory):
            _lists(simple, budget, ledger)
    else:
        ledger.offer(pricing.best_ignoring_counters(simple))
    if ledger.best is not None:
        ledger.tighten(ledger.best.value)


def plan(circuit: Circuit, budget: Budget) -> list[str]:
    return []


def _lists(circuit: Circuit, budget: Budget, ledger: Ledger) -> None:
    from knapfold.engines.pareto import search

    search(circuit, budget, ledger)
