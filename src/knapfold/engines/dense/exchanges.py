"""Meeting a bound that lies well under the Lagrangian one, by a lucky set of departures.

A derivation that meets it has reduced costs that add up to the difference. A core's cheapest
departures never get there. But a few dozen of the right size have millions of subsets, and one
usually does, with just the right total. Nothing is proved from this.
"""

from __future__ import annotations

import numpy as np

from knapfold.arrays import NONE, NOTHING, Integers, scattered
from knapfold.circuit.passes.core import shrink
from knapfold.circuit.passes.derivations import follow, is_valid, selection_of
from knapfold.engines.dense.density import typical_step
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.lagrangian.secant import Tangent
from knapfold.policy import DensePolicy
from knapfold.runtime.limits import Budget

_BYTES_A_SUBSET = 100


def try_exchanges(
    tangent: Tangent, budget: Budget, incumbent: Incumbent, policy: DensePolicy
) -> None:
    """Departures are taken to add up, as those far apart do. What comes of it is checked."""
    circuit, keep = tangent.circuit, np.zeros(tangent.circuit.edges, np.bool_)
    keep[tangent.choice] = keep[_pool(tangent, tangent.room(incumbent.bound), policy)] = True
    core = shrink(circuit, tangent.choice, keep)
    departs = core.circuit.item != NONE
    changes = np.column_stack((core.circuit.steps[departs, 0], core.circuit.value[departs]))
    digits, order = typical_step(core.circuit).bit_length(), np.arange(len(changes))
    for more in budget.watch(policy.exchange_digits):
        size = min(digits + more, policy.most_exchanged, len(changes))
        if incumbent.proved or _BYTES_A_SUBSET << size // 2 > budget.memory:
            return
        order = order[scattered(np.arange(len(order))).argsort(kind="stable")]
        sample = order[:size]
        turned = changes[sample] * [-1 if tangent.price < 0 else 1, 1]
        limit = tangent.limit_of(core.circuit) * (-1 if tangent.price < 0 else 1)
        taken, choice = core.departures[sample[_best_subset(turned, limit)]], tangent.choice.copy()
        choice[circuit.edge_start.searchsorted(taken, "right") - 1] = taken
        if is_valid(circuit, edges := follow(circuit, choice)):
            incumbent.offer(selection_of(circuit, edges))
        if size < digits + more:
            return


def _pool(tangent: Tangent, room: float, policy: DensePolicy) -> Integers:
    """Departures from the default derivation, of which about ten would use up the room."""
    circuit, costs = tangent.circuit, tangent.reduced_costs
    passed = np.zeros(circuit.edges, np.bool_)
    passed[follow(circuit, tangent.choice)] = True
    departures = ((costs <= room) & ~passed).nonzero()[0]
    heads = circuit.edge_start.searchsorted(departures, "right") - 1
    departures = departures[passed[tangent.choice[heads]]]
    if len(departures) <= policy.most_exchanged:
        return departures
    costs = costs[departures]
    enough = np.partition(costs, policy.most_exchanged)[policy.most_exchanged]
    cheap = departures[costs <= max(room * policy.exchanged_share, enough)]
    return cheap[:: max(len(cheap) // (2 * policy.most_exchanged), 1)]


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
