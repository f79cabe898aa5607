"""Inside-outside: the best derivation below each node and through each edge, at given prices.

The passes ignore guards and limits, so they bound every valid derivation from above. Arrays by
node have a last slot for NONE, the missing tail.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from knapfold.arrays import Floats, Indices
from knapfold.circuit.model import Circuit
from knapfold.kernels import max_plus
from knapfold.runtime.named import NamedTuple


class ReducedCosts(NamedTuple):
    """How far the best derivation through a node or an edge falls below the best of all.

    Whatever the rounding, a node's best edge has exactly the least cost of the edges that it
    feeds. So the edges under any threshold form a circuit again.
    """

    by_node: Floats
    by_edge: Floats


def best_inside(circuit: Circuit, prices: NDArray[Any]) -> tuple[NDArray[Any], Indices]:
    """By node, the price of its best derivation, and the edge in which that ends.

    Prices are by edge: floats, or integers, which are added exactly.
    """
    inside, choice = np.empty(circuit.nodes + 1, prices.dtype), np.empty(circuit.nodes, np.int32)
    max_plus.fill_inside(circuit.view, prices, inside, choice)
    return inside, choice


def reduced_costs(circuit: Circuit, prices: Floats, inside: Floats) -> ReducedCosts:
    """They take the place of the prices, which spares an array."""
    costs = ReducedCosts(np.full(len(inside), np.inf), prices)
    costs.by_node[circuit.root] = 0.0
    max_plus.fill_reduced_costs(circuit.view, prices, inside, *costs)
    return costs
