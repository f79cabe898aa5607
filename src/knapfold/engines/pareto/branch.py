"""A subproblem of the branch and bound: a circuit with multipliers of its own."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from knapfold.arrays import Flags, Floats
from knapfold.circuit.model import LayeredCircuit
from knapfold.circuit.passes.presolve import prune
from knapfold.engines.lagrangian.bound import Lagrangian
from knapfold.engines.lagrangian.newton import cool
from knapfold.engines.lagrangian.regions import Regions
from knapfold.engines.lagrangian.smoothing import Mixture, Smoothed
from knapfold.policy import ParetoPolicy
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget


@dataclass
class Branch:
    relaxation: Smoothed
    multipliers: Floats
    heat: float
    """That at which the multipliers were found. Priced values any closer count as tied."""

    @classmethod
    def unpriced(cls, circuit: LayeredCircuit) -> Branch:
        relaxation = Smoothed(circuit, Regions.of(circuit))
        return cls(relaxation, np.zeros_like(relaxation.regions.low), relaxation.first_heat)

    @property
    def circuit(self) -> LayeredCircuit:
        return self.relaxation.circuit

    @cached_property
    def lagrangian(self) -> Lagrangian:
        return Lagrangian(self.relaxation, self.multipliers)

    @cached_property
    def bound(self) -> int:
        return self.lagrangian.bound()

    def mixture(self) -> Mixture:
        return self.relaxation.mixture(self.multipliers, self.heat)

    def on(self, circuit: LayeredCircuit) -> Branch:
        """The same multipliers for the same limits, on a circuit with the same layers."""
        return Branch(Smoothed(circuit, self.relaxation.regions), self.multipliers, self.heat)

    def shed_tables(self) -> None:
        """Keep little but the circuit and the bound, while the branch waits for its turn."""
        if "lagrangian" in vars(self):
            self.relaxation = Smoothed(self.circuit.replace(), self.relaxation.regions)
            del self.lagrangian

    def cooling(
        self, wanted: int, budget: Budget, policy: ParetoPolicy, gap: float | None = None
    ) -> Iterator[Branch]:
        """With ever better multipliers, as `cool` finds them."""
        start = self.relaxation, self.multipliers, self.heat
        for mixture in cool(*start, wanted, budget, policy.newton, gap):
            yield Branch(self.relaxation, mixture.multipliers, mixture.heat)

    def cooled(
        self, wanted: int, budget: Budget, policy: ParetoPolicy, gap: float | None = None
    ) -> Branch:
        *_, last = self.cooling(wanted, budget, policy, gap)
        return last

    def restricted(self, keep: Flags, budget: Budget) -> Branch | None:
        """With only these edges. None if no selection is left."""
        if (pruned := prune(self.circuit, keep, budget)) is None:
            return None
        circuit, counters = pruned
        multipliers = self.multipliers.take(counters, axis=1)
        if not circuit.has_guards:
            return Branch(Smoothed(circuit), multipliers[-1:], self.heat)
        regions = self.relaxation.regions.on_counters(counters)
        return Branch(Smoothed(circuit, regions), multipliers, self.heat)

    def reaching(self, target: int, budget: Budget) -> Branch | None:
        """Without the edges whose reduced cost rules out a selection worth `target`."""
        lagrangian = self.lagrangian
        return self.restricted(lagrangian.reduced_costs <= lagrangian.room(target), budget)
