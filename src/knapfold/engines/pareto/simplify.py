"""Rewrites of a circuit's counters that leave its valid selections as they are."""

from __future__ import annotations

import numpy as np

from knapfold.arrays import NONE, UNBOUNDED, Flags, Integers
from knapfold.budget import Budget
from knapfold.circuit.model import Circuit
from knapfold.circuit.passes.bounds import find_windows
from knapfold.circuit.passes.counter_edits import take_counters, without_guards
from knapfold.circuit.passes.restrict import restrict
from knapfold.engines.pareto.shape import first_edges
from knapfold.engines.pareto.windows import Windows

_ROUNDS = 4


def normalise(circuit: Circuit) -> Circuit:
    """Give the circuit at least one counter, the one with the most totals first.

    Each counter is divided by its common divisor, and negated if it has only lower limits.
    """
    guards = len(circuit.floors)
    steps = circuit.steps
    floors = np.vstack([circuit.floors, circuit.low]).clip(-UNBOUNDED, UNBOUNDED)
    ceilings = np.vstack([circuit.ceilings, circuit.high]).clip(-UNBOUNDED, UNBOUNDED)
    if not steps.shape[1]:
        steps = np.zeros((len(steps), 1), np.int64)
        floors = ceilings = np.zeros((guards + 1, 1), np.int64)
    divisor = np.maximum(np.gcd.reduce(steps, axis=0), 1)
    floors = np.where(floors > -UNBOUNDED, -(-floors // divisor), floors)
    ceilings = np.where(ceilings < UNBOUNDED, ceilings // divisor, ceilings)
    negated = (ceilings == UNBOUNDED).all(axis=0)
    floors, ceilings = np.where(negated, -ceilings, floors), np.where(negated, -floors, ceilings)
    steps = steps // np.where(negated, -divisor, divisor)
    scaled = circuit._replace(
        steps=steps, floors=floors[:-1], ceilings=ceilings[:-1], low=floors[-1], high=ceilings[-1]
    )
    spread = np.abs(steps).sum(axis=0, dtype=float)
    return take_counters(scaled, np.argsort(-spread, kind="stable"))


def tidy(circuit: Circuit, keep: Flags, budget: Budget) -> tuple[Circuit, Integers] | None:
    """Restrict to the edges in `keep`, then drop hopeless edges, and limits that cannot be broken.

    Also gives the counters that remain. None if no derivation can be valid.
    """
    for _ in range(_ROUNDS):
        budget.check()
        restricted = restrict(circuit, keep)
        if restricted is None:
            return None
        circuit, windows = restricted, find_windows(restricted)
        keep = windows.useful
        if keep.all():
            break
    guarded = _guarded_counters(circuit, windows)
    if not guarded.any():
        circuit = without_guards(circuit)
    binding = guarded | (windows.least[-2] < circuit.low) | (windows.most[-2] > circuit.high)
    counters = np.flatnonzero(binding) if binding.any() else np.zeros(1, np.int64)
    return take_counters(circuit, counters), counters


def lowest_value(circuit: Circuit) -> int:
    """No derivation is worth less."""
    return sum(np.minimum.reduceat(circuit.value, first_edges(circuit)).tolist())


def _guarded_counters(circuit: Circuit, windows: Windows) -> Flags:
    """By counter, whether some guard on it can fail."""
    edges = np.flatnonzero(circuit.guard != NONE)
    steps, guard = circuit.steps[edges], circuit.guard[edges]
    left, right = circuit.left[edges], circuit.right[edges]
    below = steps + windows.least[left] + windows.least[right] < circuit.floors[guard]
    above = steps + windows.most[left] + windows.most[right] > circuit.ceilings[guard]
    return np.asarray((below | above).any(axis=0))
