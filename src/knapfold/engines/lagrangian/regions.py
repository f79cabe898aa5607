"""The linear limits of a circuit, which multipliers can price.

A layer whose edges all have guards limits the totals of the layers below it. Such layers nest,
and so split the circuit into *regions*. The last region's limits are those on the grand totals.
"""

from __future__ import annotations

import numpy as np

from knapfold.arrays import NONE, UNBOUNDED, Floats, Indices, Integers, chain_ends
from knapfold.circuit.model import Circuit, LayeredCircuit
from knapfold.circuit.sparse import SparseCounters
from knapfold.kernels.trees import add_downward
from knapfold.runtime.named import NamedTuple


class Regions(NamedTuple):
    """They stay true when edges are taken away. Multipliers have the shape of `low`."""

    region: Indices
    """By tier, the innermost region that holds it."""
    top: Indices
    """By region but the last, the layer whose guards limit it."""
    outer: Indices
    """By region, the next one around it."""
    low: Floats
    """`low[region, counter]`, or minus infinity."""
    high: Floats

    @classmethod
    def whole(cls, circuit: Circuit, limited: SparseCounters | None = None) -> Regions:
        """One region, which leaves the guards out. By default it has the dense counters."""
        region, outer = np.zeros(len(circuit.tier_start) - 1, np.int32), np.full(1, NONE, np.int32)
        limits = circuit if limited is None else limited
        return cls(region, region[:0], outer, *_as_floats(limits.low[None], limits.high[None]))

    @classmethod
    def of(cls, circuit: LayeredCircuit) -> Regions:
        if not circuit.has_guards:
            return cls.whole(circuit)
        open_row, first = np.full_like(circuit.low, UNBOUNDED), circuit.first_edges
        low = np.minimum.reduceat(np.vstack([circuit.floors, -open_row])[circuit.guard], first)
        high = np.maximum.reduceat(np.vstack([circuit.ceilings, open_row])[circuit.guard], first)
        top = np.flatnonzero(((low > -UNBOUNDED) | (high < UNBOUNDED)).any(axis=1))
        parent = circuit.layer_parent
        parent[-1] = beyond = circuit.layers
        upward = np.append(parent, beyond)
        upward[top] = top
        region = np.searchsorted(top, chain_ends(upward)).astype(np.int32)
        outer = np.append(region[parent[top]], NONE).astype(np.int32)
        low, high = np.vstack([low[top], circuit.low]), np.vstack([high[top], circuit.high])
        return cls(region[:-1], top.astype(np.int32), outer, *_as_floats(low, high))

    @property
    def are_nested(self) -> bool:
        return len(self.top) > 0

    def on_counters(self, counters: Integers) -> Regions:
        return self._replace(low=self.low[:, counters], high=self.high[:, counters])

    def at_tops(self, circuit: Circuit, by_region: Floats) -> Floats:
        """By edge: the amount of the region that its layer tops, or zero."""
        by_layer = np.zeros(len(self.region))
        by_layer[self.top] = by_region
        return by_layer[circuit.edge_tier]

    def pressed(self, multipliers: Floats) -> Floats:
        """The limit that each multiplier prices: a positive one prices the upper limit."""
        return np.where(multipliers > 0, self.high, np.where(multipliers < 0, self.low, 0.0))

    def prices(self, multipliers: Floats) -> Floats:
        """What a unit of each counter costs in each region: the multipliers of all around it."""
        prices = np.array(multipliers, order="C")
        if self.are_nested:
            add_downward(prices, self.outer)
        return prices


def _as_floats(low: Integers, high: Integers) -> tuple[Floats, Floats]:
    return np.where(low > -UNBOUNDED, low, -np.inf), np.where(high < UNBOUNDED, high, np.inf)
