"""Presolve: drop the edges, counters, limits and guards that cannot matter, and common factors."""

from __future__ import annotations

import numpy as np

from knapfold.arrays import UNBOUNDED, Flags, Integers
from knapfold.circuit.model import AnyCircuit, Circuit, LayeredCircuit
from knapfold.circuit.passes.bounds import Intervals, find_reach, narrow
from knapfold.circuit.passes.counter_edits import take_counters, without_guards
from knapfold.circuit.passes.restrict import restrict
from knapfold.circuit.passes.sparsity import without_idle
from knapfold.kernels.propagation import common_factor
from knapfold.runtime.limits import Budget

_ROUNDS = 4
"""Dropping edges narrows the windows, which can rule out more edges. Few are left by then."""


def presolve(circuit: LayeredCircuit) -> LayeredCircuit | None:
    """The same edges and valid derivations, on fewer or coarser counters. None if none is valid."""
    if circuit.counters > 1 and circuit.has_guards:
        from knapfold.circuit.passes.aliases import merge_aliases

        circuit = merge_aliases(circuit)
    reach, guarded = find_reach(circuit)
    least, most = reach.low[circuit.root], reach.high[circuit.root]
    if any(np.maximum(least, circuit.low) > np.minimum(most, circuit.high)):
        return None
    circuit = circuit.replace(
        low=np.where(circuit.low > least, circuit.low, -UNBOUNDED),
        high=np.where(circuit.high < most, circuit.high, UNBOUNDED),
    )
    circuit, _ = in_coarsest_units(_with_only(circuit, _binding(circuit, reach, guarded), guarded))
    return None if any(circuit.low > circuit.high) else without_idle(circuit)


def prune(circuit: AnyCircuit, keep: Flags, budget: Budget) -> tuple[AnyCircuit, Integers] | None:
    """Restrict to the edges in `keep`, then drop the hopeless ones, and the counters left idle.

    Also gives the counters that remain, of which there is one at least. None if nothing is valid.
    """
    for _ in range(_ROUNDS):
        budget.check()
        if (restricted := restrict(circuit, keep)) is None:
            return None
        circuit, (reach, guarded) = restricted, find_reach(restricted)
        if (keep := narrow(circuit, reach.copy())).all():
            break
    if not keep.any():
        return None
    binding = _binding(circuit, reach, guarded)
    counters = binding if len(binding) else np.zeros(1, np.int64)
    return _with_only(circuit, counters, guarded), counters


def in_coarsest_units(circuit: AnyCircuit) -> tuple[AnyCircuit, Integers]:
    """With each counter divided by the common factor of its steps. Also gives those factors."""
    units = np.array([common_factor(steps) for steps in circuit.steps.T], np.int64)
    if all(units == 1):
        return circuit, units

    def down(limits: Integers) -> Integers:
        return np.where(np.abs(limits) >= UNBOUNDED, limits, limits // units)

    coarse = circuit.replace(
        steps=circuit.steps // units,
        floors=-down(-circuit.floors),
        ceilings=down(circuit.ceilings),
        low=-down(-circuit.low),
        high=down(circuit.high),
    )
    return coarse, units


def _binding(circuit: Circuit, reach: Intervals, guarded: Flags) -> Integers:
    """The counters that can break a limit or a guard."""
    least, most = reach.low[circuit.root], reach.high[circuit.root]
    return np.flatnonzero(guarded | (least < circuit.low) | (most > circuit.high))


def _with_only(circuit: AnyCircuit, counters: Integers, guarded: Flags) -> AnyCircuit:
    return take_counters(circuit if any(guarded) else without_guards(circuit), counters)
