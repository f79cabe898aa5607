"""The search: one linear program, and if that leaves a gap, several methods in turn."""

from __future__ import annotations

from functools import partial

from knapfold.circuit.model import LayeredCircuit
from knapfold.circuit.passes.sparsity import densified
from knapfold.engines.incumbent import Incumbent, Optimise
from knapfold.engines.sparse.branch_and_cut import branch_and_cut
from knapfold.engines.sparse.cores import by_cores
from knapfold.engines.sparse.diagrams import by_diagrams
from knapfold.engines.sparse.guards import search_with_guards
from knapfold.engines.sparse.relaxed import Effort, Relaxed
from knapfold.engines.turns import Turns, as_one, side_by_side, take_turns, weighted
from knapfold.policy import ParetoPolicy


def search(
    circuit: LayeredCircuit, effort: Effort, optimise: Optimise, lists: ParetoPolicy
) -> None:
    """Leave an optimal selection in the incumbent, or none if none is valid."""
    if circuit.has_guards:
        search_with_guards(circuit, effort, optimise)
    elif (relaxed := Relaxed.of(circuit, effort)) and relaxed.room >= 0:
        relaxed.report(relaxed.root.ceiling)
        methods = [branch_and_cut(relaxed), by_cores(relaxed), by_diagrams(relaxed, optimise)]
        if circuit.all_counters > effort.policy.most_columns:
            take_turns(methods, effort.incumbent)
            return
        (budget, incumbent, policy, _), rival = effort, partial(_by_lists, circuit, effort, lists)
        side_by_side(as_one(methods, incumbent), rival, policy.lists_patience, incumbent, budget)


def branching(circuit: LayeredCircuit, effort: Effort) -> Turns:
    """The methods that suit a few dense counters too. The circuit must have no guards."""
    if (relaxed := Relaxed.of(circuit, effort)) and relaxed.room >= 0:
        relaxed.report(relaxed.root.ceiling)
        yield from as_one([branch_and_cut(relaxed), by_cores(relaxed)], effort.incumbent)


def _by_lists(
    circuit: LayeredCircuit, effort: Effort, policy: ParetoPolicy, incumbent: Incumbent
) -> Turns:
    """Where many selections have the same totals, lists merge what branching tells apart."""
    from knapfold.engines.pareto import driver

    half = effort.budget.halved()
    turns = driver.turns(densified(circuit, half), half, incumbent, policy)
    yield from weighted(effort.policy.lists_cost, turns)
