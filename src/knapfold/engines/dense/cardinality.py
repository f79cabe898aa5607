"""A second multiplier, on the number of chosen items.

Where each item is worth about a rate times its step plus a fixed premium, one multiplier earns a
fraction of a premium that no selection can. A count is whole: it is at most `k` or at least
`k + 1`, and pricing that on each side gives a bound with no such fraction.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from knapfold.arrays import MAGNITUDE, UNBOUNDED
from knapfold.circuit.model import Circuit
from knapfold.circuit.passes.counter_edits import without_guards
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.lagrangian.secant import Tangent, relax
from knapfold.policy import DensePolicy
from knapfold.runtime.limits import Budget


class CountBound:
    """With the premium priced away, one bound serves all counts that earn less than the tangent.

    Those are its *own side*. Few derivations, if any, are valid on the other.
    """

    def __init__(
        self,
        tangent: Tangent,
        premium: int,
        budget: Budget,
        incumbent: Incumbent,
        policy: DensePolicy,
    ) -> None:
        self._tangent, self._premium, self._incumbent = tangent, premium, incumbent
        self._budget, self._policy = budget, policy
        scratch = Incumbent()
        self._rate = relax(self._priced(premium), budget, scratch, policy).multiplier
        gained = (incumbent.bound - 1 - scratch.bound) // abs(premium)
        self._own_side = scratch.bound + abs(premium) * gained
        self._beyond = (gained + 1) * (1 if premium > 0 else -1)
        """The nearest count on the other side."""
        self._is_settled = (
            max(abs(scratch.bound), abs(incumbent.bound), 2 * abs(gained)) >= UNBOUNDED
        )

    @classmethod
    def of(
        cls, tangent: Tangent, budget: Budget, incumbent: Incumbent, policy: DensePolicy
    ) -> CountBound | None:
        """None unless values carry a premium."""
        premium = _premium(tangent.circuit, policy)
        if not premium or not _is_in_range(tangent.circuit, premium):
            return None
        return cls(tangent, premium, budget, incumbent, policy)

    def guess(self) -> None:
        """Lower the incumbent's bound in a pass or two, if values follow their steps closely."""
        self._tighten(self._guesses())

    def search(self) -> None:
        """Where that did not do, search for the multipliers."""
        self._tighten(self._searches())

    def _tighten(self, bounds: Iterator[int]) -> None:
        while (
            not (self._is_settled or self._incumbent.proved)
            and (bound := next(bounds, None)) is not None
        ):
            self._incumbent.tighten(max(self._own_side, bound))
            self._is_settled = bound <= self._own_side

    def _guesses(self) -> Iterator[int]:
        """The best multiplier moves in step with the price of an item, up to where it is zero."""
        multiplier = self._tangent.multiplier
        slope = multiplier - self._rate
        furthest = -multiplier / slope if multiplier * slope < 0 else math.inf
        for times in self._budget.watch(self._policy.premium_guesses):
            price = -int(self._premium * min(times, furthest))
            guess = multiplier - slope * price / self._premium
            if guess * multiplier > 0 and _is_in_range(self._tangent.circuit, price):
                tangent = Tangent.at(self._priced(price), *guess.as_integer_ratio())
                yield tangent.bound() + price * self._beyond

    def _searches(self) -> Iterator[int]:
        circuit, count, policy = self._tangent.circuit, self._beyond, self._policy
        limits = [[count], [UNBOUNDED]] if self._premium > 0 else [[-UNBOUNDED], [count]]
        low, high = np.array(limits, np.int64)
        # Such a count may leave the limit idle.
        counted = circuit.replace(steps=circuit.mark[:, None].copy(), low=low, high=high)
        yield self._relaxed(without_guards(counted))
        least = UNBOUNDED
        for attempt in range(policy.premium_tries):
            price = -self._premium * policy.premium_growth**attempt
            if not _is_in_range(circuit, price):
                return
            if (bound := self._relaxed(self._priced(price)) + price * count) >= least:
                return
            yield (least := bound)

    def _priced(self, price: int) -> Circuit:
        circuit = self._tangent.circuit
        return circuit.replace(value=circuit.value - price * circuit.mark)

    def _relaxed(self, circuit: Circuit) -> int:
        relax(circuit, self._budget, scratch := Incumbent(), self._policy)
        return scratch.bound


def _is_in_range(circuit: Circuit, price: int) -> bool:
    return bool(abs(price) * float(circuit.mark.sum(dtype=np.float64)) < MAGNITUDE)


def _premium(circuit: Circuit, policy: DensePolicy) -> int:
    """The fixed part of a chosen item's value by least squares, or 0 if it is lost in the noise."""
    edges = (circuit.mark != 0).nonzero()[0]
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
