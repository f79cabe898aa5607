"""Meeting a bound that lies well under the Lagrangian one, by a lucky set of departures.

A derivation that meets it has reduced costs that add up to the difference. A core's cheapest
departures never get there. But a few dozen of the right size have millions of subsets, and one
usually does, with just the right total. Nothing is proved from this.
"""

from __future__ import annotations

import numpy as np

from knapfold.arrays import NONE, NOTHING, Indices, Integers, scattered
from knapfold.circuit.passes.core import Core, shrink
from knapfold.circuit.passes.derivations import follow, is_valid, selection_of
from knapfold.engines.dense.density import typical_step
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.lagrangian.secant import Tangent
from knapfold.policy import DensePolicy
from knapfold.runtime.limits import Budget

_BYTES_A_SUBSET = 100
_CHEAPEST = 6
"""Every sample has so many of the cheapest departures, which bring the default to the limit."""


def try_exchanges(
    tangent: Tangent, budget: Budget, incumbent: Incumbent, policy: DensePolicy
) -> None:
    """Departures are taken to add up, as those far apart do. What comes of it is checked."""
    core = _sample_core(tangent, tangent.room(incumbent.bound) * policy.exchanged_share, policy)
    departs, sign = core.circuit.item != NONE, -1 if tangent.price < 0 else 1
    changes = np.column_stack((sign * core.circuit.steps[departs, 0], core.circuit.value[departs]))
    limit, digits = sign * tangent.limit_of(core.circuit), typical_step(core.circuit).bit_length()
    cheapest, others = np.split(
        tangent.reduced_costs[core.departures].argsort(kind="stable"), [_CHEAPEST]
    )
    for more in budget.watch(policy.exchange_digits):
        size = min(digits + more, policy.most_exchanged, len(changes))
        others = others[scattered(np.arange(len(others))).argsort(kind="stable")]
        sample = changes[order := np.append(cheapest, others)[:size]]
        is_in_reach = 2 * abs(limit) < np.abs(sample[:, 0]).sum(dtype=float)
        if not is_in_reach or _BYTES_A_SUBSET << size // 2 > budget.memory:
            return
        _offer(tangent, core.departures[order[_best_subset(sample, limit)]], incumbent)
        if incumbent.proved or size < digits + more:
            return


def _offer(tangent: Tangent, departures: Indices, incumbent: Incumbent) -> None:
    circuit, choice = tangent.circuit, tangent.choice.copy()
    choice[circuit.edge_start.searchsorted(departures, "right") - 1] = departures
    if is_valid(circuit, edges := follow(circuit, choice)):
        incumbent.offer(selection_of(circuit, edges))


def _sample_core(tangent: Tangent, cost: float, policy: DensePolicy) -> Core:
    keep = np.zeros(tangent.circuit.edges, np.bool_)
    keep[tangent.choice] = keep[_pool(tangent, cost, policy)] = True
    return shrink(tangent.circuit, tangent.choice, keep)


def _pool(tangent: Tangent, cost: float, policy: DensePolicy) -> Integers:
    """Departures from the default derivation up to this cost, or if those are few, twice that."""
    circuit, costs = tangent.circuit, tangent.reduced_costs
    passed = np.zeros(circuit.edges, np.bool_)
    passed[follow(circuit, tangent.choice)] = True
    departures = ((costs <= 2 * cost) & ~passed).nonzero()[0]
    heads = circuit.edge_start.searchsorted(departures, "right") - 1
    departures = departures[passed[tangent.choice[heads]]]
    if len(departures) <= policy.most_exchanged:
        return departures
    costs = costs[departures]
    least, enough = np.partition(costs, ranks := [_CHEAPEST - 1, policy.most_exchanged])[ranks]
    cheap = departures[costs <= max(cost, enough)]
    spread = cheap[:: max(len(cheap) // (2 * policy.most_exchanged), 1)]
    return np.append(spread, departures[costs <= least][:_CHEAPEST])


def _best_subset(changes: Integers, limit: int) -> Integers:
    """Of rows of (step, value), those of most value whose steps keep the limit, if any do.

    The subsets of two halves meet in the middle, as in Horowitz and Sahni's method.
    """
    half = len(changes) // 2
    (totals, values), (others, worth) = _subset_sums(changes[:half]), _subset_sums(changes[half:])
    order = others.argsort(kind="stable")
    fitting, best = (
        others[order].searchsorted(limit - totals, "right"),
        np.maximum.accumulate(worth[order]),
    )
    one = int(np.where(fitting > 0, values + best[fitting - 1], NOTHING).argmax())
    other = int(order[best.searchsorted(best[fitting[one] - 1])])
    return np.flatnonzero((one | other << half) >> np.arange(len(changes), dtype=np.int64) & 1)


def _subset_sums(changes: Integers) -> Integers:
    """`[column, subset]`, where bit `k` of a subset stands for row `k`."""
    sums = np.zeros((2, 1 << len(changes)), np.int64)
    for row, change in enumerate(changes[:, :, None]):
        np.add(sums[:, : 1 << row], change, out=sums[:, 1 << row : 2 << row])
    return sums
