"""A circuit with more or fewer counters, or with other limits on them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from knapfold.arrays import NONE, UNBOUNDED, Flags, Integers
from knapfold.circuit.model import BY_COUNTER, AnyCircuit


def with_counter(circuit: AnyCircuit, steps: Integers, low: int, high: int) -> AnyCircuit:
    """With a further limit, on a new counter that has these steps by edge and no guard."""
    unguarded = np.full(len(circuit.floors), UNBOUNDED, np.int64)
    return circuit.replace(
        steps=np.column_stack([circuit.steps, steps]),
        floors=np.column_stack([circuit.floors, -unguarded]),
        ceilings=np.column_stack([circuit.ceilings, unguarded]),
        low=np.append(circuit.low, low),
        high=np.append(circuit.high, high),
    )


def with_some_counter(circuit: AnyCircuit) -> AnyCircuit:
    """If it has none, with one that stays at zero."""
    if circuit.counters:
        return circuit
    return with_counter(circuit, np.zeros(circuit.edges, np.int64), 0, 0)


def take_counters(circuit: AnyCircuit, counters: Sequence[int] | Integers) -> AnyCircuit:
    """With only these counters, in this order."""
    kept = np.asarray(counters, np.int64)
    if kept.tolist() == list(range(circuit.counters)):
        return circuit
    taken = {name: getattr(circuit, name).take(kept, axis=-1) for name in BY_COUNTER}
    return circuit.replace(**taken)


def facing_up(circuit: AnyCircuit) -> tuple[AnyCircuit, Flags]:
    """With every counter negated that has no upper limit or ceiling. Also says which those are."""
    negated = (circuit.high >= UNBOUNDED) & (circuit.ceilings >= UNBOUNDED).all(axis=0)
    if not negated.any():
        return circuit, negated
    turned = circuit.replace(
        steps=np.where(negated, -circuit.steps, circuit.steps),
        floors=np.where(negated, -circuit.ceilings, circuit.floors),
        ceilings=np.where(negated, -circuit.floors, circuit.ceilings),
        low=np.where(negated, -circuit.high, circuit.low),
        high=np.where(negated, -circuit.low, circuit.high),
    )
    return turned, negated


def without_guards(circuit: AnyCircuit) -> AnyCircuit:
    if not circuit.has_guards:
        return circuit
    no_rows = circuit.floors[:0]
    return circuit.replace(
        guard=np.full_like(circuit.guard, NONE), floors=no_rows, ceilings=no_rows
    )


def shifted(limits: Integers, shifts: Integers) -> Integers:
    """`limits + shifts`, where no limit stays no limit."""
    moved = np.minimum(np.maximum(limits + shifts, -UNBOUNDED), UNBOUNDED)
    return np.where(np.abs(limits) < UNBOUNDED, moved, limits)
