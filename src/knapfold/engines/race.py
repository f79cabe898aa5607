"""Pareto lists, and where they may be slow, a method beside them that suits the circuit's form."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from knapfold.arrays import UNBOUNDED
from knapfold.circuit.model import LayeredCircuit
from knapfold.circuit.passes.counter_edits import take_counters
from knapfold.engines.bins.grain import find_grain
from knapfold.engines.dense.band_table import BandTable
from knapfold.engines.dense.density import typical_step
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.pareto import driver
from knapfold.engines.turns import Turns, side_by_side, weighted
from knapfold.policy import DecompositionPolicy, Policy, SparsePolicy
from knapfold.runtime.limits import Budget, OutOfMemory

Engines = Callable[[LayeredCircuit, Budget, Incumbent, Policy], None]
"""All the engines."""


class _Entrant(NamedTuple):
    """A method that races the lists, and the terms of that race."""

    method: Turns
    head_start: float
    lists_cost: float
    is_compiled: bool = False
    """Only one that spends its turns in a kernel lets the lists run on another thread."""


def search(
    circuit: LayeredCircuit,
    budget: Budget,
    incumbent: Incumbent,
    policy: Policy,
    optimise: Engines,
) -> None:
    """Leave an optimal selection in the incumbent, or none if none is valid."""
    if entrant := _entrant(circuit, half := budget.halved(), incumbent, policy, optimise):

        def lists(own: Incumbent) -> Turns:
            return weighted(entrant.lists_cost, driver.turns(circuit, half, own, policy.pareto))

        sharing = budget if entrant.is_compiled else replace(budget, spare_threads=None)
        with suppress(OutOfMemory):  # With all of it, the lists alone may yet succeed.
            side_by_side(entrant.method, lists, entrant.head_start, incumbent, sharing)
            return
    driver.search(circuit, budget, incumbent, policy.pareto)


def _entrant(
    circuit: LayeredCircuit, budget: Budget, incumbent: Incumbent, policy: Policy, optimise: Engines
) -> _Entrant | None:
    if _suits_branching(circuit, sparse := policy.sparse):
        method = _by_branching(circuit, budget, incumbent, sparse)
        return _Entrant(method, -sparse.branching_patience, sparse.lists_cost, is_compiled=True)
    if grain := find_grain(circuit, bins := policy.dense.bins):
        method = _by_bins(circuit, grain, budget, incumbent, policy, optimise)
        return _Entrant(method, -bins.patience, bins.lists_cost)
    if (guarded := _guarded_one_of_two(circuit, tuning := policy.decomposition)) is not None:
        method = _by_decomposition(circuit, guarded, budget, incumbent, policy, optimise)
        return _Entrant(method, _lead_of_bands(circuit, guarded, policy), tuning.lists_cost)
    return None


def _suits_branching(circuit: LayeredCircuit, policy: SparsePolicy) -> bool:
    """With several counters, few entries merge. But ruling out one edge of many says little."""
    if circuit.has_guards or circuit.edges > policy.branching_edges * circuit.layers:
        return False
    return circuit.counters >= policy.several_counters


def _by_branching(
    circuit: LayeredCircuit, budget: Budget, incumbent: Incumbent, policy: SparsePolicy
) -> Turns:
    from knapfold.engines.sparse.driver import branching
    from knapfold.engines.sparse.relaxed import Effort

    yield from branching(circuit, Effort(budget, incumbent, policy))


def _by_bins(
    circuit: LayeredCircuit,
    grain: int,
    budget: Budget,
    incumbent: Incumbent,
    policy: Policy,
    optimise: Engines,
) -> Turns:
    from knapfold.engines.bins.driver import BinSearch

    dense = policy.dense
    unbinned = replace(policy, dense=replace(dense, bins=replace(dense.bins, most_sizes=0)))
    bins = BinSearch(circuit, grain, budget, incumbent, dense)
    yield from bins.turns(lambda part, own: optimise(part, budget, own, unbinned))


def _guarded_one_of_two(circuit: LayeredCircuit, policy: DecompositionPolicy) -> int | None:
    """The counter that has all the guards, if they are many and bands suit it."""
    is_guard = (circuit.floors > -UNBOUNDED) | (circuit.ceilings < UNBOUNDED)
    guarded = np.flatnonzero(is_guard.any(axis=0))
    if circuit.counters != 2 or len(guarded) != 1 or len(circuit.floors) < policy.least_guards:
        return None
    has_small_steps = typical_step(take_counters(circuit, guarded)) <= policy.largest_step
    return int(guarded[0]) if has_small_steps else None


def _lead_of_bands(circuit: LayeredCircuit, guarded: int, policy: Policy) -> float:
    """Neither can pause while it prices, so whichever is likely to be the quicker goes first."""
    tuning = policy.decomposition
    cells = BandTable.whole(take_counters(circuit, [guarded]), policy.dense).cells
    return tuning.lead_by_edge * circuit.edges - tuning.lag_by_cell * cells


def _by_decomposition(
    circuit: LayeredCircuit,
    guarded: int,
    budget: Budget,
    incumbent: Incumbent,
    policy: Policy,
    optimise: Engines,
) -> Turns:
    from knapfold.engines.decomposition import Decomposition

    def solve(simpler: LayeredCircuit, own: Incumbent) -> None:
        optimise(simpler, budget, own, policy)

    if not driver.glance(circuit, budget, incumbent, policy.pareto):
        yield from Decomposition(circuit, guarded, budget, incumbent, policy, solve).turns()
