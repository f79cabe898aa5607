"""The search: for ever lower targets, bin the totals, and solve each bin of the root on its own.

One multiplier mixes derivations far over the limit with those far under it, though no total lies
between. Within one bin of the root, totals differ by little, and so its bound is close.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from knapfold.circuit.model import LayeredCircuit
from knapfold.circuit.passes.restrict import restrict
from knapfold.engines.bins.binning import Binning, Summaries
from knapfold.engines.incumbent import Incumbent, Optimise
from knapfold.engines.lagrangian.secant import Tangent, relax
from knapfold.engines.lagrangian.smoothing import Smoothed
from knapfold.engines.pareto.arrange import chain_parts
from knapfold.engines.turns import Turns
from knapfold.policy import DensePolicy
from knapfold.runtime.limits import Budget


class BinSearch:
    """The circuit must have one counter, and no guards."""

    def __init__(
        self,
        circuit: LayeredCircuit,
        grain: int,
        budget: Budget,
        incumbent: Incumbent,
        policy: DensePolicy,
    ) -> None:
        self._circuit, self._grain, self._budget = circuit, grain, budget
        self._incumbent, self._policy = incumbent, policy.bins
        self._whole = relax(circuit, budget, incumbent, replace(policy, tolerated_steps=0))
        self._candidates = 0

    def turns(self, optimise: Optimise) -> Turns:
        """Targets fall ever faster while a lower one hardly adds to the work."""
        whole, incumbent, policy = self._whole, self._incumbent, self._policy
        gap = max(int(self._grain * abs(whole.multiplier) * policy.first_gap), 1)
        growth = policy.growth
        while (wanted := whole.wanted(incumbent)) <= incumbent.bound:
            target = max(min(whole.bound() + 1 - gap, incumbent.bound), wanted)
            earlier, self._candidates = self._candidates, 0
            if part := _reaching(self._circuit, whole, target):
                yield from self._settle(part, target, optimise)
            incumbent.tighten(target - 1)
            is_level = self._candidates <= policy.notable_rise * earlier
            growth = growth**2 if is_level else policy.growth
            gap = (whole.bound() + 1 - target) * growth

    def _settle(self, part: LayeredCircuit, target: int, optimise: Optimise) -> Turns:
        """Find the best derivation if it reaches the target."""
        policy, tangent = self._policy, self._whole.on(part)
        binning = Binning(part, tangent, target, self._grain, self._budget)
        for candidates in binning.fill():
            self._candidates += candidates
            yield policy.layer_work + policy.candidate_work * candidates
        for root, bound in _by_bound(binning.roots, tangent):
            if bound < max(target, self._whole.wanted(self._incumbent)):
                return
            self._incumbent.note("bins of nearby totals")
            with self._incumbent.for_a_part() as own:
                optimise(circuit := binning.circuit_of(root), own)
            yield policy.layer_work * circuit.layers + policy.edge_work * circuit.edges


def _reaching(circuit: LayeredCircuit, whole: Tangent, target: int) -> LayeredCircuit | None:
    """The edges and totals that can reach the target, with the parts of large steps first."""
    low, high = np.array(whole.totals_reaching(target))[:, None]
    part = restrict(circuit.replace(low=low, high=high), whole.reduced_costs <= whole.room(target))
    return part and chain_parts(part, Smoothed(part).step_ranges[:, 0], two_ended=False)


def _by_bound(roots: Summaries, tangent: Tangent) -> list[tuple[int, int]]:
    """The root's bins, each with a bound on its values, the highest first."""
    refunds = float(tangent.price) * (roots.high if tangent.price > 0 else roots.low)
    bounds = [
        math.floor(each) // tangent.weight for each in roots.priced + refunds + tangent.margin
    ]
    return sorted(enumerate(bounds), key=lambda each: -each[1])
