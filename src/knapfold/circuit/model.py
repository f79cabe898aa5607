"""The circuit: an acyclic hypergraph in flat arrays, on which every question is asked.

A *derivation* of a node picks one of its edges, and a derivation of each tail of that edge.
Its value and its totals are the sums over the edges picked. It is *valid* if every edge's guard
holds for the totals of the derivation that ends in that edge. The valid derivations of the root
whose totals lie in `low..high` correspond one to one with the valid selections.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

NONE = -1
"""No tail, item, layer or guard."""

MAGNITUDE = 2**60
"""In any derivation, the absolute values add up to less than this; so do each counter's steps."""

UNBOUNDED = 2**61
"""A bound of this size, or its negative, is no bound."""


class Circuit(NamedTuple):
    """Values are to be maximised. Nodes follow their tails, and the root is the last node.

    Nodes are grouped in layers, one node for each control state. The layers form a binary tree:
    every edge of a layer takes its tails from the same two layers, and each layer feeds one other.
    A layer with a right layer has a left one. A list gives a path: no layer has a right one.

    Counters aside, every node is on some derivation of the root. A derivation has exactly one
    edge with `item == i and mark == 0` if item `i` is not chosen, and none if it is.
    All arrays are C-contiguous and writable, so that kernels compile once.
    """

    items: int
    """How many items the structure has."""

    layer_start: NDArray[np.int32]
    """Layer `k` holds nodes `layer_start[k]:layer_start[k + 1]`. The root is alone in the last."""
    layer_left: NDArray[np.int32]
    layer_right: NDArray[np.int32]

    edge_start: NDArray[np.int32]
    """Node `v` is the head of edges `edge_start[v]:edge_start[v + 1]`."""
    left: NDArray[np.int32]
    right: NDArray[np.int32]
    item: NDArray[np.int32]
    """The item, by input position, to whose mark this edge adds."""
    mark: NDArray[np.int64]
    value: NDArray[np.int64]
    steps: NDArray[np.int64]
    """`steps[edge, counter]`. There may be no counters."""
    guard: NDArray[np.int32]
    """The edge's row in `floors` and `ceilings`."""

    floors: NDArray[np.int64]
    """`floors[guard, counter]`. Without guards there are no rows."""
    ceilings: NDArray[np.int64]
    low: NDArray[np.int64]
    """The limits on the grand totals, by counter."""
    high: NDArray[np.int64]
