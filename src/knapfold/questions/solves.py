"""What the questions ask of the engines: single optima, and prices for the counters."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from knapfold.arrays import Floats, Indices
from knapfold.budget import Budget
from knapfold.circuit.model import Circuit, Selection
from knapfold.circuit.passes.inside_outside import best_inside
from knapfold.engines.dispatch import optimise
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.pricing import edge_prices, edge_slack
from knapfold.engines.relaxation import relax


class Priced(NamedTuple):
    """A circuit whose limits are priced into its values, which bounds every valid derivation."""

    circuit: Circuit
    multipliers: Floats
    prices: Floats
    inside: Floats
    choice: Indices
    margin: float
    """More than rounding can take from a priced value."""
    refund: float
    """What the limits add to every priced value."""

    @classmethod
    def at(cls, circuit: Circuit, multipliers: Floats) -> Priced:
        prices = edge_prices(circuit, multipliers)
        refunds = multipliers * np.where(multipliers > 0, circuit.high, circuit.low)
        sizes = np.abs(circuit.value) + np.abs(circuit.steps * multipliers).sum(axis=1)
        size = best_inside(circuit, sizes)[0][-2] + np.abs(refunds).sum()
        margin = size * (len(circuit.edge_start) + len(multipliers) + 8) * 2.0**-49
        inside, choice = best_inside(circuit, prices)
        return cls(circuit, multipliers, prices, inside, choice, margin, refunds.sum())

    @property
    def ceiling(self) -> float:
        """No valid derivation is worth more."""
        return float(self.inside[-2] + self.refund + self.margin)

    def edge_bounds(self) -> Floats:
        """By edge: no valid derivation that uses it is worth more."""
        return self.ceiling - edge_slack(self.circuit, self.prices, self.inside)


def best_multipliers(circuit: Circuit, budget: Budget) -> Floats:
    """Prices for the counters of a circuit in which something is valid. Any would be sound."""
    if len(circuit.low) == 1:
        relaxation = relax(circuit, budget, Incumbent())
        return np.array([relaxation.price / relaxation.weight])
    if not len(circuit.low):
        return np.zeros(0)
    from knapfold.engines import pareto

    return pareto.multipliers(circuit, budget)


def best_of(circuit: Circuit | None, budget: Budget) -> Selection | None:
    if circuit is None or (circuit.low > circuit.high).any():
        return None
    incumbent = Incumbent()
    optimise(circuit, budget, incumbent)
    return incumbent.best


def chart_budget(circuit: Circuit, budget: Budget) -> Budget:
    """What a chart may take where solves could answer instead.

    With many counters a chart that outgrows this seldom stops growing, so it is given up early.
    """
    return replace(budget, memory=min(budget.memory, 2**30 if len(circuit.low) <= 2 else 2**27))
