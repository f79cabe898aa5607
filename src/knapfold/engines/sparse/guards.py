"""Guards beside many counters: each becomes a counter too, once a best derivation has broken it.

A derivation has one edge in each layer. So a guard is a limit on a sum over edges: the steps of
its layer and those under it, less the ceiling of the edge that is taken in its layer.

Such counters are long, and a tight guard needs very many. So where the sparse counters fit as
states, they give way instead, and the other engines keep the guards.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from knapfold.arrays import NONE, UNBOUNDED, Indices, Integers
from knapfold.circuit.model import LayeredCircuit
from knapfold.circuit.passes.counter_edits import without_guards
from knapfold.circuit.passes.derivations import marking_edges, selection_of
from knapfold.circuit.passes.diagram import local_as_states
from knapfold.circuit.sparse import SparseCounters
from knapfold.engines.incumbent import Incumbent, Optimise
from knapfold.engines.sparse.relaxed import Effort
from knapfold.kernels.trees import add_downward
from knapfold.runtime.limits import OutOfMemory

_CELL_BYTES = 64


def search_with_guards(circuit: LayeredCircuit, effort: Effort, optimise: Optimise) -> None:
    """Three times the magnitude of each dense counter must be under `MAGNITUDE`."""
    relaxed, incumbent = marking_edges(without_guards(circuit)), effort.incumbent
    may_be_states = not circuit.has_joins
    while True:
        optimise(relaxed, found := Incumbent(methods=incumbent.methods))
        if found.best is None:
            return
        edges = (circuit.first_edges + found.best.marks).astype(np.int32)
        incumbent.tighten(found.best.value)
        if not len(broken := _broken(circuit, edges)):
            incumbent.offer(selection_of(circuit, edges))
            return
        if may_be_states and _by_states(circuit, effort, optimise):
            return
        may_be_states = False
        incumbent.note("a counter for each limit on a prefix or subtree that was broken")
        broken = broken[:: -(-len(broken) // effort.policy.most_guards)]
        size = _CELL_BYTES * len(broken) * circuit.edges + 4 * relaxed.nbytes
        effort.budget.require(size, "Keeping the limits on prefixes or subtrees")
        relaxed = relaxed.replace(sparse=relaxed.sparse.beside(_as_counters(circuit, *broken.T)))


def _by_states(circuit: LayeredCircuit, effort: Effort, optimise: Optimise) -> bool:
    """False if they do not fit, with the incumbent still true."""
    policy, budget = effort.policy, effort.budget
    modest = replace(
        budget, memory=min(budget.memory, policy.state_bytes_by_layer * circuit.layers)
    )
    try:
        if states := local_as_states(circuit, policy.local_share, policy.most_spanning, modest):
            effort.incumbent.note("states in place of the counters that are alive")
            optimise(states, effort.incumbent)
    except OutOfMemory:
        return False
    return True


def _ceilings(circuit: LayeredCircuit) -> Integers:
    """`[side, guard, counter]`, with a last guard for NONE. Side 1 has the floors, negated."""
    limits = np.array([circuit.ceilings, -circuit.floors])
    return np.pad(limits, ((0, 0), (0, 1), (0, 0)), constant_values=UNBOUNDED)


def _broken(circuit: LayeredCircuit, edges: Indices) -> Integers:
    """The side, layer and counter of each guard that a derivation, given by layer, breaks."""
    totals = circuit.steps[edges]
    for layer, parent in enumerate(circuit.layer_parent.tolist()):
        if parent != NONE:
            totals[parent] += totals[layer]
    return np.argwhere(np.array([totals, -totals]) > _ceilings(circuit)[:, circuit.guard[edges]])


def _as_counters(
    circuit: LayeredCircuit, side: Integers, layer: Integers, counter: Integers
) -> SparseCounters:
    """The tables here are `[edge, new counter]`."""
    is_under = np.zeros((circuit.layers, len(layer)))
    is_under[layer, np.arange(len(layer))] = 1.0
    add_downward(is_under, circuit.layer_parent)
    steps = circuit.steps[:, counter] * (1 - 2 * side) * (is_under > 0)[circuit.edge_tier]
    size = np.maximum.reduceat(np.abs(steps), circuit.first_edges).sum(axis=0)
    ceilings = _ceilings(circuit)[side, circuit.guard[:, None], counter].clip(-size - 1, size)
    is_own = circuit.edge_tier[:, None] == layer
    lowest = np.where(is_own, ceilings, UNBOUNDED).min(axis=0)
    steps -= (ceilings - lowest) * is_own
    edge, new = np.nonzero(steps)
    return SparseCounters.of(edge, new, steps[edge, new], np.full(len(layer), -UNBOUNDED), lowest)
