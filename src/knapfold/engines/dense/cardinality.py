"""A second multiplier, on the number of chosen items.

Where each item is worth about a rate times its step plus a fixed premium, one multiplier earns a
fraction of a premium that no selection can. A count is whole: it is at most `k` or at least
`k + 1`, and pricing that on each side gives a bound with no such fraction.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from knapfold.arrays import MAGNITUDE, UNBOUNDED
from knapfold.circuit.model import Circuit
from knapfold.circuit.passes.counter_edits import without_guards
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.lagrangian.secant import Tangent, relax
from knapfold.kernels.max_plus import fit_premium
from knapfold.policy import DensePolicy
from knapfold.runtime.limits import Budget

_DENOMINATOR = 2**16


class CountBound:
    """With the premium priced away, one bound serves all counts that earn less than is in doubt.

    Those are its *own side*. On the other side few derivations are valid, if any.
    """

    def __init__(
        self, tangent: Tangent, budget: Budget, incumbent: Incumbent, policy: DensePolicy
    ) -> None:
        self._circuit, self._multiplier = tangent.circuit, tangent.multiplier
        self._budget, self._incumbent, self._policy = budget, incumbent, policy
        rate, premium, variance = fit_premium(self._circuit.view, policy.premium_sample)
        self._rate, self._premium = float(rate), round(float(premium))
        is_clear = policy.clear_premium**2 * max(variance, 0.0) < self._premium**2
        self._is_open = is_clear and not incumbent.proved and self._is_in_range(self._premium)
        """Whether there is a premium, and the other side is not yet ruled out."""

    def guess(self) -> None:
        """Lower the incumbent's bound in a few passes, if values follow their steps closely."""
        if self._is_open and self._rate * self._multiplier > 0:
            self._tighten(self._at(self._premium, self._rate), self._guesses)

    def search(self) -> None:
        """Where that did not do, search for the multipliers."""
        if self._is_open and not self._incumbent.proved:
            self._tighten(self._relaxed(self._priced(self._premium)), self._searches)
        self._is_open = False

    def _tighten(self, unrewarded: int, bounds_from: Callable[[int], Iterator[int]]) -> None:
        """`bounds_from` bounds a count and those that would earn more of the premium."""
        incumbent, size = self._incumbent, abs(self._premium)
        earned = (incumbent.bound - 1 - unrewarded) // size
        if max(abs(unrewarded), abs(incumbent.bound), 2 * abs(earned)) >= UNBOUNDED:
            return
        own_side = unrewarded + size * earned
        for other_side in bounds_from((earned + 1) * self._premium // size):
            incumbent.tighten(max(own_side, other_side))
            if other_side <= own_side or incumbent.proved:
                self._is_open = False
                return

    def _guesses(self, count: int) -> Iterator[int]:
        """The best multiplier moves in step with the price of an item, up to where it is zero."""
        slope = self._multiplier - self._rate
        furthest = -self._multiplier / slope if self._multiplier * slope < 0 else math.inf
        for times in self._policy.premium_guesses:
            price = -int(self._premium * min(times, furthest))
            multiplier = self._multiplier - slope * price / self._premium
            if multiplier * self._multiplier > 0 and self._is_in_range(price):
                yield self._at(price, multiplier) + price * count

    def _searches(self, count: int) -> Iterator[int]:
        circuit, policy = self._circuit, self._policy
        low, high = np.array(
            [[count], [UNBOUNDED]] if self._premium > 0 else [[-UNBOUNDED], [count]]
        )
        # Such a count may leave the limit idle.
        counted = circuit.replace(steps=circuit.mark[:, None].copy(), low=low, high=high)
        yield self._relaxed(without_guards(counted))
        least = UNBOUNDED
        for attempt in range(policy.premium_tries):
            price = -self._premium * policy.premium_growth**attempt
            if not self._is_in_range(price):
                return
            if (bound := self._relaxed(self._priced(price)) + price * count) >= least:
                return
            yield (least := bound)

    def _at(self, price: int, multiplier: float) -> int:
        """The bound at a simple fraction near the multiplier, as the best one often is."""
        self._budget.check()
        ratio = Fraction(multiplier).limit_denominator(
            _DENOMINATOR + int(_DENOMINATOR / abs(multiplier))
        )
        return Tangent.at(self._priced(price), *ratio.as_integer_ratio()).bound()

    def _relaxed(self, circuit: Circuit) -> int:
        """At the very best multiplier: one that is merely near leaves the bound a little high."""
        precise = replace(self._policy, tolerated_steps=0)
        relax(circuit, self._budget, scratch := Incumbent(), precise)
        return scratch.bound

    def _priced(self, price: int) -> Circuit:
        return self._circuit.replace(value=self._circuit.value - price * self._circuit.mark)

    def _is_in_range(self, price: int) -> bool:
        return bool(abs(price) * self._circuit.mark.sum(dtype=np.float64) < MAGNITUDE)
