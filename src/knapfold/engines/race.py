"""Pareto lists, and where they are slow on several counters, branch and cut beside them."""

from __future__ import annotations

from knapfold.circuit.model import LayeredCircuit
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.pareto import driver
from knapfold.engines.turns import Turns, side_by_side, weighted
from knapfold.policy import Policy, SparsePolicy
from knapfold.runtime.limits import Budget


def search(circuit: LayeredCircuit, budget: Budget, incumbent: Incumbent, policy: Policy) -> None:
    """Leave an optimal selection in the incumbent, or none if none is valid."""
    if not _suits_branching(circuit, policy.sparse):
        driver.search(circuit, budget, incumbent, policy.pareto)
        return

    def lists(own: Incumbent) -> Turns:
        return weighted(policy.sparse.lists_cost, driver.turns(circuit, budget, own, policy.pareto))

    branching = _by_branching(circuit, budget, incumbent, policy.sparse)
    side_by_side(branching, lists, -policy.sparse.branching_patience, incumbent, budget)


def _suits_branching(circuit: LayeredCircuit, policy: SparsePolicy) -> bool:
    """With several counters, few entries merge. But ruling out one edge of many says little."""
    if circuit.has_guards or circuit.edges > policy.branching_edges * circuit.layers:
        return False
    return circuit.counters >= policy.several_counters


def _by_branching(
    circuit: LayeredCircuit, budget: Budget, incumbent: Incumbent, policy: SparsePolicy
) -> Turns:
    from knapfold.engines.sparse.driver import branching
    from knapfold.engines.sparse.relaxed import Effort

    yield from branching(circuit, Effort(budget, incumbent, policy))
