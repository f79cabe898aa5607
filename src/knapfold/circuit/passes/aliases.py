"""Counters that are one counter under two names: at each node, their totals differ by a constant.

A budget on a total, together with a limit on the same total in each subtree, gives such a pair.
"""

from __future__ import annotations

import numpy as np

from knapfold.arrays import NONE, UNBOUNDED, Integers
from knapfold.circuit.model import LayeredCircuit
from knapfold.circuit.passes.bounds import find_reach
from knapfold.circuit.passes.counter_edits import shifted, take_counters, without_guards


def merge_aliases(circuit: LayeredCircuit) -> LayeredCircuit:
    """Move each alias's limits and guards to the first counter of its kind, leaving it idle."""
    firsts = circuit.first_edges[circuit.edge_tier]
    kinds: dict[int, int] = {}
    for counter, steps in enumerate(circuit.steps.T):
        first = kinds.setdefault(hash((steps - steps[firsts]).tobytes()), counter)
        if first != counter and (offsets := _offsets(circuit, first, counter)) is not None:
            circuit = _merged(circuit, first, counter, offsets)
    return circuit


def _offsets(circuit: LayeredCircuit, first: int, alias: int) -> Integers | None:
    """By node, how far the first counter's total lies above the alias's, if that is constant."""
    single = take_counters(without_guards(circuit), [first])
    gaps = single.replace(steps=single.steps - circuit.steps[:, alias, None])
    low, high = find_reach(gaps)[0].flat()
    return low[:NONE] if np.array_equal(low, high) else None


def _merged(circuit: LayeredCircuit, first: int, alias: int, offsets: Integers) -> LayeredCircuit:
    """Each guarded edge gets a row of its own, as each head has its own offset."""
    edges = np.flatnonzero(circuit.guard != NONE)
    shifts = offsets[np.append(circuit.head[edges], circuit.root)]
    floors = np.vstack((circuit.floors[circuit.guard[edges]], circuit.low))
    ceilings = np.vstack((circuit.ceilings[circuit.guard[edges]], circuit.high))
    floors[:, first] = np.maximum(floors[:, first], shifted(floors[:, alias], shifts))
    ceilings[:, first] = np.minimum(ceilings[:, first], shifted(ceilings[:, alias], shifts))
    floors[:, alias], ceilings[:, alias] = -UNBOUNDED, UNBOUNDED
    guard = circuit.guard.copy()
    guard[edges] = np.arange(len(edges))
    return circuit.replace(
        guard=guard, floors=floors[:-1], ceilings=ceilings[:-1], low=floors[-1], high=ceilings[-1]
    )
