"""Pareto lists, and where they may be slow, a method beside them that suits the circuit's form."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from knapfold.circuit.model import LayeredCircuit
from knapfold.engines.bins.grain import find_grain
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.pareto import driver
from knapfold.engines.turns import Turns, side_by_side, weighted
from knapfold.policy import Policy, SparsePolicy
from knapfold.runtime.limits import Budget

Optimise = Callable[[LayeredCircuit, Budget, Incumbent, Policy], None]
"""All the engines."""


def search(
    circuit: LayeredCircuit,
    budget: Budget,
    incumbent: Incumbent,
    policy: Policy,
    optimise: Optimise,
) -> None:
    """Leave an optimal selection in the incumbent, or none if none is valid."""
    if _suits_branching(circuit, policy.sparse):
        method = _by_branching(circuit, budget, incumbent, policy.sparse)
        patience, cost = policy.sparse.branching_patience, policy.sparse.lists_cost
    elif grain := find_grain(circuit, policy.dense.bins):
        method = _by_bins(circuit, grain, budget, incumbent, policy, optimise)
        patience, cost = policy.dense.bins.patience, policy.dense.bins.lists_cost
    else:
        driver.search(circuit, budget, incumbent, policy.pareto)
        return

    def lists(own: Incumbent) -> Turns:
        return weighted(cost, driver.turns(circuit, budget, own, policy.pareto))

    side_by_side(method, lists, -patience, incumbent, budget)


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


def _by_bins(
    circuit: LayeredCircuit,
    grain: int,
    budget: Budget,
    incumbent: Incumbent,
    policy: Policy,
    optimise: Optimise,
) -> Turns:
    from knapfold.engines.bins.driver import BinSearch

    dense = policy.dense
    unbinned = replace(policy, dense=replace(dense, bins=replace(dense.bins, most_sizes=0)))
    bins = BinSearch(circuit, grain, budget, incumbent, dense)
    yield from bins.turns(lambda part, own: optimise(part, budget, own, unbinned))
