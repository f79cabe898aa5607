"""The Lagrangian bound: limits are priced instead of enforced, and one pass bounds the value.

Any multipliers give a true bound. Every engine and question prunes by this one, in floats, so
that "optimal" rests on `Relaxation.rounding` and on nothing else that rounds. `kernels.branching`
makes the same passes for each of its branches, with the same margin.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from knapfold.arrays import UNBOUNDED, Floats, Indices, Integers, sums
from knapfold.circuit.model import Circuit, Magnitudes
from knapfold.circuit.passes.inside_outside import ReducedCosts, best_inside, reduced_costs
from knapfold.engines.lagrangian.regions import Regions
from knapfold.kernels import max_plus
from knapfold.kernels.propagation import common_factor
from knapfold.runtime.named import NamedTuple

_EXACT = 2.0**51
"""Floats add and subtract whole numbers under this size without error."""


class Moves(NamedTuple):
    """The steps that are not zero. Most counters stand still on most edges."""

    edge: Integers
    slot: Integers
    """The position in the flattened multipliers."""
    amount: Floats


class Relaxation:
    """A circuit and the limits that are to be priced: by default, those on the grand totals.

    Multipliers are indexed `[region, counter]`. A positive one prices an upper limit, and a
    negative one a lower limit, which must exist.
    """

    def __init__(self, circuit: Circuit, regions: Regions | None = None) -> None:
        self.circuit, self.regions = circuit, regions or Regions.whole(circuit)

    @cached_property
    def magnitudes(self) -> Magnitudes:
        return self.circuit.magnitudes

    @cached_property
    def unit(self) -> int:
        """Every value is a multiple of this."""
        return int(common_factor(self.circuit.value))

    @cached_property
    def moves(self) -> Moves:
        edge, counter = np.nonzero(self.circuit.steps)
        region = self.regions.region[self.circuit.edge_tier[edge]].astype(np.int64)
        amount = self.circuit.steps[edge, counter].astype(float)
        return Moves(edge, region * self.circuit.counters + counter, amount)

    def size(self, multipliers: Floats) -> float:
        """A bound on the absolute terms of a derivation's priced value, the refunds aside."""
        value, steps = self.magnitudes
        return value + float((np.abs(multipliers) * steps).sum())

    def rounding(self, size: float) -> float:
        """More than floats can take from a priced value whose absolute terms add up to `size`.

        An operation errs by at most 2**-53 of its result. On the way up and down again, each tier
        adds two sums of at most `size` and two differences of at most twice that: six such errors.
        Pricing an edge adds a few for each region and counter. Eight are allowed for each of these.
        """
        stages = len(self.circuit.tier_start) + sum(self.regions.low.shape) + 8
        return size * stages * 8 * 2.0**-53


class SparseRelaxation(Relaxation):
    """Of a circuit whose counters are all sparse."""

    def __init__(self, circuit: Circuit) -> None:
        super().__init__(circuit, Regions.whole(circuit, circuit.sparse))

    @cached_property
    def magnitudes(self) -> Magnitudes:
        moves, value = self.moves, max_plus.add_magnitudes(self.circuit.view, np.zeros(0))
        steps = sums(moves.slot, np.abs(moves.amount), len(self.circuit.sparse))
        return Magnitudes(float(value), steps)

    @cached_property
    def moves(self) -> Moves:
        sparse = self.circuit.sparse
        edge, counter = sparse.edge.astype(np.int64), sparse.counter.astype(np.int64)
        return Moves(edge, counter, sparse.step.astype(float))


class Lagrangian:
    """A relaxation at some multipliers, with values scaled by a whole `weight`.

    For every valid derivation, `weight * value` is at most `ceiling`, less the reduced cost of any
    of its edges. With whole multipliers of modest size the margin is zero, and so ties are exact.
    """

    def __init__(self, relaxation: Relaxation, multipliers: Floats, weight: int = 1) -> None:
        self.relaxation, self.circuit = relaxation, relaxation.circuit
        self.multipliers, self.weight = multipliers, weight
        (value, steps), regions = relaxation.magnitudes, relaxation.regions
        if multipliers.shape != regions.low.shape:
            raise ValueError("There must be one multiplier for each region and counter.")
        self.refunds = np.empty(regions.low.shape)
        """`[region, counter]`: what each limit, at its price, adds to a derivation."""
        refund, size, are_whole = max_plus.weigh_limits(
            multipliers, regions.low, regions.high, steps, self.refunds
        )
        self.refund = float(refund)
        """What the limits on the grand totals add. The other refunds are in the edges' prices."""
        size = float(size) + weight * value
        self.margin = 0.0 if are_whole and size < _EXACT else relaxation.rounding(size)
        """Whoever concludes anything from a priced value adds this to it first."""

    @cached_property
    def prices(self) -> Floats:
        """By edge, its value less the cost of its steps."""
        return self._priced()

    def _priced(self) -> Floats:
        circuit, regions, weight = self.circuit, self.relaxation.regions, float(self.weight)
        if self.multipliers.size == circuit.counters == 1:
            prices = np.empty(circuit.edges)
            max_plus.price_edges(circuit.view, weight, self.multipliers.item(), prices)
            return prices
        edge, slot, amount = self.relaxation.moves
        costs = amount * regions.prices(self.multipliers).ravel()[slot]
        prices = circuit.value * weight - np.bincount(edge, costs, circuit.edges)
        if regions.are_nested:
            prices += regions.at_tops(circuit, self.refunds[:-1].sum(axis=1))
        return prices

    @cached_property
    def _best(self) -> tuple[Floats, Indices]:
        return best_inside(self.circuit, self.prices)

    @property
    def inside(self) -> Floats:
        """By node, the best priced value of its derivations. The last slot is for NONE."""
        return self._best[0]

    @property
    def choice(self) -> Indices:
        """By node, the edge in which that derivation ends."""
        return self._best[1]

    @property
    def ceiling(self) -> float:
        return float(self.inside[self.circuit.root]) + self.refund + self.margin

    @cached_property
    def _costs(self) -> ReducedCosts:
        inside = self.inside
        prices = self.prices.copy() if "prices" in vars(self) else self._priced()
        return reduced_costs(self.circuit, prices, inside)

    @property
    def reduced_costs(self) -> Floats:
        """By edge."""
        return self._costs.by_edge

    def outside(self) -> Floats:
        """By node, the best priced value of its completions, with refund and margin."""
        return self.ceiling - self._costs.by_node - self.inside

    def edge_ceilings(self) -> Floats:
        """By edge, the ceiling of the derivations that use it."""
        return self.ceiling - self.reduced_costs

    def bound(self, reduced_cost: float = 0.0) -> int:
        """The most that a valid derivation with an edge of this reduced cost is worth."""
        unit = self.relaxation.unit
        return math.floor(self.ceiling - reduced_cost) // (self.weight * unit) * unit

    def room(self, target: int) -> float:
        """The highest reduced cost in a valid derivation that reaches `target`."""
        return self.ceiling - target * self.weight

    def slacks(self, room: float) -> Integers:
        """`[region, counter]`: how far a total may stay from its priced limit, at this cost."""
        prices = np.maximum(np.abs(self.multipliers), max(room, 1.0) / UNBOUNDED)
        slacks = np.where(prices > np.abs(self.multipliers), UNBOUNDED, np.floor(room / prices))
        return slacks.astype(np.int64)
