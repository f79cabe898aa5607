"""A second multiplier, on the number of chosen items.

Where each item is worth about a rate times its step plus a fixed premium, one multiplier earns a
fraction of a premium that no selection can. A count is whole: it is at most `k` or at least
`k + 1`, and pricing that on each side gives a bound with no such fraction.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from knapfold.arrays import MAGNITUDE, UNBOUNDED
from knapfold.circuit.model import Circuit
from knapfold.circuit.passes.counter_edits import without_guards
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.lagrangian.secant import relax
from knapfold.policy import DensePolicy
from knapfold.runtime.limits import Budget


def tighten_by_count(
    circuit: Circuit, budget: Budget, incumbent: Incumbent, policy: DensePolicy
) -> None:
    """Lower the incumbent's bound, if values carry a premium."""
    premium = _premium(circuit, policy)
    unrewarded = _bound(circuit, premium, 0, budget, policy) if premium else UNBOUNDED
    if max(abs(unrewarded), abs(incumbent.bound)) >= UNBOUNDED:
        return
    sign = 1 if premium > 0 else -1
    count = sign * ((incumbent.bound - 1 - unrewarded) // abs(premium))  # The last that gains.
    if abs(count) >= MAGNITUDE:
        return
    own_side = unrewarded + premium * count
    for other_side in _bounds_beyond(circuit, premium, count + sign, budget, policy):
        incumbent.tighten(max(own_side, other_side))
        if other_side <= own_side or incumbent.proved:
            return


def _bounds_beyond(
    circuit: Circuit, premium: int, count: int, budget: Budget, policy: DensePolicy
) -> Iterator[int]:
    """Bounds for `count` and the counts that would earn more of the premium."""
    low, high = np.array([[count], [UNBOUNDED]] if premium > 0 else [[-UNBOUNDED], [count]])
    counted = circuit.replace(steps=circuit.mark[:, None].copy(), low=low, high=high)
    yield _relaxed(
        without_guards(counted), budget, policy
    )  # Such a count may leave the limit idle.
    least = UNBOUNDED
    for attempt in range(policy.premium_tries):
        bound = _bound(circuit, -premium * policy.premium_growth**attempt, count, budget, policy)
        if bound >= least:
            return
        yield (least := bound)


def _premium(circuit: Circuit, policy: DensePolicy) -> int:
    """The fixed part of a chosen item's value by least squares, or 0 if it is lost in the noise."""
    edges = np.flatnonzero(circuit.mark)
    edges = edges[:: 1 + len(edges) // policy.premium_sample]
    if len(edges) < 3:
        return 0
    copies = circuit.mark[edges]
    steps, values = circuit.steps[edges, 0] / copies, circuit.value[edges] / copies
    spread = steps - steps.mean()
    if not spread.any():
        return 0
    fixed = values - steps * ((spread * values).sum() / (spread * spread).sum())
    is_clear = policy.clear_premium * fixed.std() < abs(fixed.mean())
    return round(float(fixed.mean())) if is_clear else 0


def _bound(circuit: Circuit, price: int, count: int, budget: Budget, policy: DensePolicy) -> int:
    """A bound for counts up to `count` if `price` is positive, and from `count` up if negative."""
    if abs(price) * circuit.mark.sum(dtype=np.float64) >= MAGNITUDE:
        return UNBOUNDED
    priced = circuit.replace(value=circuit.value - price * circuit.mark)
    return _relaxed(priced, budget, policy) + price * count


def _relaxed(circuit: Circuit, budget: Budget, policy: DensePolicy) -> int:
    scratch = Incumbent()
    relax(circuit, budget, scratch, policy)
    return scratch.bound
