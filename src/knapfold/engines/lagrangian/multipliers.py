"""The bound at good multipliers, for those who prune by it themselves."""

from __future__ import annotations

import numpy as np

from knapfold.arrays import Floats
from knapfold.circuit.model import Circuit, LayeredCircuit
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.lagrangian.bound import Lagrangian, Relaxation
from knapfold.engines.lagrangian.newton import cool
from knapfold.engines.lagrangian.secant import relax
from knapfold.engines.lagrangian.smoothing import Smoothed
from knapfold.policy import Policy
from knapfold.runtime.limits import Budget


def best_multipliers(circuit: LayeredCircuit, budget: Budget, policy: Policy) -> Floats:
    """By counter, about the best for the limits on the grand totals. Something must be valid."""
    if not circuit.counters:
        return np.zeros(0)
    if circuit.counters == 1:
        return np.array([relax(circuit, budget, Incumbent(), policy.dense).multiplier])
    relaxation, start = Smoothed(circuit), np.zeros((1, circuit.counters))
    heat, lowest = relaxation.first_heat, lowest_value(circuit)
    *_, last = cool(relaxation, start, heat, lowest, budget, policy.pareto.newton)
    return np.array(last.multipliers[0])


def priced_at(circuit: Circuit, multipliers: Floats) -> Lagrangian:
    """At multipliers by counter, for the limits on the grand totals."""
    return Lagrangian(Relaxation(circuit), multipliers[None])


def lowest_value(circuit: LayeredCircuit) -> int:
    """No derivation is worth less."""
    return sum(np.minimum.reduceat(circuit.value, circuit.first_edges).tolist())
