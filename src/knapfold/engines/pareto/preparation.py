"""Rewrites of a circuit's counters that suit the lists, and leave its selections as they are."""

from __future__ import annotations

import numpy as np

from knapfold import kernels
from knapfold.circuit.model import Circuit, LayeredCircuit
from knapfold.circuit.passes.counter_edits import facing_up, take_counters, with_some_counter
from knapfold.circuit.passes.presolve import prune
from knapfold.engines.pareto.counter_states import with_counter_as_states
from knapfold.policy import ParetoPolicy
from knapfold.runtime.limits import Budget

_COPIES = 10


def working_memory(circuit: Circuit) -> int:
    """About the bytes of the pruned and rearranged copies of a circuit, with their tables."""
    return _COPIES * circuit.nbytes


def prepare(circuit: LayeredCircuit, budget: Budget, policy: ParetoPolicy) -> LayeredCircuit | None:
    """None if plainly nothing is valid."""
    circuit.require_dense()
    kernels.expect(policy.edge_work * circuit.edges + policy.step_work * circuit.steps.size)
    budget.require(working_memory(circuit), "The search by Pareto lists")
    pruned = prune(_for_dominance(circuit), np.ones(circuit.edges, np.bool_), budget)
    if pruned is not None and circuit.edges > policy.fewest_for_states:
        affordable = budget.memory // 2 * circuit.edges // working_memory(circuit)
        if expanded := with_counter_as_states(pruned[0], min(policy.most_with_states, affordable)):
            kernels.expect(policy.edge_work * expanded[0].edges)
            pruned = prune(*expanded, budget)
    return None if pruned is None else pruned[0]


def _for_dominance(circuit: LayeredCircuit) -> LayeredCircuit:
    """Dominance prefers lower totals, and compares the first counters.

    So a counter with no upper limit is negated, and those with the most totals come first.
    """
    circuit, _ = facing_up(with_some_counter(circuit))
    spread = np.abs(circuit.steps).sum(axis=0, dtype=float)
    return take_counters(circuit, np.argsort(-spread, kind="stable"))
