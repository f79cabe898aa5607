"""The linear limits of a circuit, which multipliers can price.

A layer whose edges all have guards limits the totals of the layers below it. Such layers nest,
and so split the circuit into *regions*. The last region's limits are those on the grand totals.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from knapfold.circuit.model import NONE, UNBOUNDED, Circuit
from knapfold.engines.pareto.shape import (
    Floats,
    Indices,
    Integers,
    add_downward,
    chain_ends,
    first_edges,
    parents,
)


class Limits(NamedTuple):
    """They stay true when edges are taken away. Multipliers have the shape of `low`."""

    region: Indices
    """By layer, the innermost region that holds it."""
    top: Indices
    """By region but the last, the layer whose guards limit it."""
    outer: Indices
    """By region, the next one around it."""
    low: Floats
    """`low[region, counter]`, or minus infinity."""
    high: Floats

    @classmethod
    def of(cls, circuit: Circuit) -> Limits:
        layers, first = np.arange(len(circuit.layer_left)), first_edges(circuit)
        if not len(circuit.floors):
            return cls._nested(circuit, layers[:0], circuit.floors, circuit.ceilings)
        open_row = np.full_like(circuit.low, UNBOUNDED)
        low = np.minimum.reduceat(np.vstack([circuit.floors, -open_row])[circuit.guard], first)
        high = np.maximum.reduceat(np.vstack([circuit.ceilings, open_row])[circuit.guard], first)
        top = layers[((low > -UNBOUNDED) | (high < UNBOUNDED)).any(axis=1)]
        return cls._nested(circuit, top, low[top], high[top])

    @classmethod
    def _nested(cls, circuit: Circuit, top: Integers, low: Integers, high: Integers) -> Limits:
        beyond = len(circuit.layer_left)
        parent = parents(circuit.layer_left, circuit.layer_right)
        parent[-1] = beyond
        upward = np.append(parent, beyond)
        upward[top] = top
        region = np.searchsorted(top, chain_ends(upward)).astype(np.int32)
        low, high = np.vstack([low, circuit.low]), np.vstack([high, circuit.high])
        return cls(
            region[:-1],
            top.astype(np.int32),
            np.append(region[parent[top]], NONE).astype(np.int32),
            np.where(low > -UNBOUNDED, low, -np.inf),
            np.where(high < UNBOUNDED, high, np.inf),
        )

    def on_counters(self, counters: Integers) -> Limits:
        return self._replace(low=self.low[:, counters], high=self.high[:, counters])

    def pressed(self, multipliers: Floats) -> Floats:
        """The limit that each multiplier prices: a positive one prices the upper limit."""
        return np.where(multipliers > 0, self.high, np.where(multipliers < 0, self.low, 0.0))

    def prices(self, multipliers: Floats) -> Floats:
        """What a unit of each counter costs in each region: the multipliers of all around it."""
        prices = np.array(multipliers, order="C")
        if len(self.top):
            add_downward(prices, self.outer)
        return prices
