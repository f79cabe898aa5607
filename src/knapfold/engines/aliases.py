"""Counters that are one counter under two names: at each node, their totals differ by a constant.

A budget on a total, together with a limit on the same total in each subtree, gives such a pair.
"""

from __future__ import annotations

import numpy as np

from knapfold.circuit.model import NONE, UNBOUNDED, Circuit
from knapfold.engines.pricing import Integers
from knapfold.engines.windows import spans


def merge_aliases(circuit: Circuit) -> Circuit:
    """Move each alias's limits and guards to the first counter of its kind, leaving it idle."""
    starts = circuit.edge_start[circuit.layer_start]
    firsts = np.repeat(starts[:-1], np.diff(starts))
    kinds: dict[int, int] = {}
    for counter, steps in enumerate(circuit.steps.T):
        first = kinds.setdefault(hash((steps - steps[firsts]).tobytes()), counter)
        if first != counter and (offsets := _offsets(circuit, first, counter)) is not None:
            circuit = _merged(circuit, first, counter, offsets)
    return circuit


def without_guards(circuit: Circuit) -> Circuit:
    nothing = circuit.floors[:0]
    return circuit._replace(
        guard=np.full_like(circuit.guard, NONE), floors=nothing, ceilings=nothing
    )


def _offsets(circuit: Circuit, first: int, alias: int) -> Integers | None:
    """By node, how far the first counter's total lies above the alias's, if that is constant."""
    gaps = circuit.steps[:, [first]] - circuit.steps[:, [alias]]
    low, high = spans(without_guards(circuit)._replace(steps=np.ascontiguousarray(gaps)))[0]
    return low[:-1] if np.array_equal(low, high) else None


def _merged(circuit: Circuit, first: int, alias: int, offsets: Integers) -> Circuit:
    """Each guarded edge gets a row of its own, as each head has its own offset."""
    edges = np.flatnonzero(circuit.guard != NONE)
    shifts = np.append(np.repeat(offsets, np.diff(circuit.edge_start))[edges], offsets[-1])
    floors = np.vstack((circuit.floors[circuit.guard[edges]], circuit.low))
    ceilings = np.vstack((circuit.ceilings[circuit.guard[edges]], circuit.high))
    floors[:, first] = np.maximum(floors[:, first], _shifted(floors[:, alias], shifts))
    ceilings[:, first] = np.minimum(ceilings[:, first], _shifted(ceilings[:, alias], shifts))
    floors[:, alias], ceilings[:, alias] = -UNBOUNDED, UNBOUNDED
    guard = circuit.guard.copy()
    guard[edges] = np.arange(len(edges))
    return circuit._replace(
        guard=guard, floors=floors[:-1], ceilings=ceilings[:-1], low=floors[-1], high=ceilings[-1]
    )


def _shifted(bounds: Integers, shifts: Integers) -> Integers:
    moved = (bounds + shifts).clip(-UNBOUNDED, UNBOUNDED)
    return np.where(np.abs(bounds) < UNBOUNDED, moved, bounds)
