"""Between dense and sparse counters, and the totals that sparse ones can reach."""

from __future__ import annotations

import numpy as np

from knapfold.arrays import UNBOUNDED, Flags, Indices, Integers, group, starts, sums
from knapfold.circuit.model import AnyCircuit, LayeredCircuit
from knapfold.circuit.passes.counter_edits import take_counters, without_guards
from knapfold.circuit.sparse import NO_COUNTERS, SparseCounters
from knapfold.runtime.limits import Budget
from knapfold.runtime.named import NamedTuple


def densified(circuit: AnyCircuit, budget: Budget, some: Flags | None = None) -> AnyCircuit:
    """With a column for each sparse counter, or for `some`, after those of the dense ones."""
    if not (sparse := circuit.sparse if some is None else circuit.sparse.only(some)):
        return circuit
    counters = circuit.counters + len(sparse)
    budget.require(
        16 * counters * (circuit.edges + len(circuit.floors)),
        f"A table of {circuit.edges:,} edges by {counters:,} counters",
    )
    more = (0, 0), (0, len(sparse))
    steps = np.pad(circuit.steps, more)
    steps[sparse.edge, circuit.counters + sparse.counter] = sparse.step
    return circuit.replace(
        steps=steps,
        floors=np.pad(circuit.floors, more, constant_values=-UNBOUNDED),
        ceilings=np.pad(circuit.ceilings, more, constant_values=UNBOUNDED),
        low=np.append(circuit.low, sparse.low),
        high=np.append(circuit.high, sparse.high),
        sparse=NO_COUNTERS if some is None else circuit.sparse.only(~some),
    )


def sparsified(circuit: AnyCircuit) -> AnyCircuit:
    """With every counter sparse, the dense ones last. Guards are lost."""
    edge, counter = np.nonzero(circuit.steps)
    steps = circuit.steps[edge, counter]
    sparse = circuit.sparse.beside(
        SparseCounters.of(edge, counter, steps, circuit.low, circuit.high)
    )
    return take_counters(without_guards(circuit), []).replace(sparse=sparse)


class Visits(NamedTuple):
    """Each pair of a sparse counter and a layer that can change it, by counter and then layer.

    A counter is *alive* from its first visit to its last.
    """

    counter: Indices
    layer: Indices
    least: Integers
    """Of the counter's steps on the layer's edges."""
    most: Integers
    of_step: Indices
    """By step, its visit."""

    @classmethod
    def of(cls, circuit: LayeredCircuit) -> Visits:
        sparse = circuit.sparse
        layer = circuit.edge_tier[sparse.edge]
        order, first, of_step = group(sparse.counter.astype(np.int64) * circuit.layers + layer)
        steps, layer = sparse.step[order], layer[order[first]]
        least, most = np.minimum.reduceat(steps, first), np.maximum.reduceat(steps, first)
        some_idle = np.diff(first, append=len(order)) < circuit.layer_sizes[layer]
        least[some_idle & (least > 0)] = most[some_idle & (most < 0)] = 0
        return cls(sparse.counter[order[first]], layer, least, most, of_step)

    def reach(self, counters: int) -> tuple[Integers, Integers]:
        """By counter, bounds on its grand total."""
        return sums(self.counter, self.least, counters), sums(self.counter, self.most, counters)

    def ends(self, counters: int) -> tuple[Indices, Indices]:
        """By counter, its first visit and its last. Each must have one."""
        start = starts(self.counter, counters)
        return start[:-1], start[1:] - 1


def without_idle(circuit: LayeredCircuit) -> LayeredCircuit | None:
    """Without the sparse counters whose limits cannot bind. None if some cannot be met."""
    if not (sparse := circuit.sparse):
        return circuit
    least, most = Visits.of(circuit).reach(len(sparse))
    if (np.maximum(least, sparse.low) > np.minimum(most, sparse.high)).any():
        return None
    return circuit.replace(sparse=sparse.only((least < sparse.low) | (most > sparse.high)))
