"""The circuit: an acyclic hypergraph in flat arrays, on which every question is asked.

A *derivation* of a node picks one of its edges, and a derivation of each tail of that edge.
Its value and its totals are the sums over the edges picked. It is *valid* if every edge's guard
holds for the totals of the derivation that ends in that edge. The valid derivations of the root
whose totals lie in `low..high` correspond one to one with the valid selections.

A counter is *dense*, with a column of steps for all edges, or *sparse*, with only the steps that
are not zero. The limits of both kinds must hold. Unless it says otherwise, "counter" here and in
the passes means a dense one.
"""

from __future__ import annotations

import dataclasses
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from knapfold.arrays import NONE, Floats, Indices, Integers, owners, size_in_bytes
from knapfold.circuit.sparse import NO_COUNTERS, SparseCounters
from knapfold.kernels.max_plus import add_magnitudes
from knapfold.kernels.view import CircuitView
from knapfold.runtime.deferred import dataclass, replaced
from knapfold.runtime.named import NamedTuple

BY_EDGE = ("left", "right", "item", "mark", "value", "steps", "guard")
BY_COUNTER = ("steps", "floors", "ceilings", "low", "high")


class Selection(NamedTuple):
    """A valid marking, by input position, and its value in the circuit's units."""

    value: int
    marks: Integers


class Magnitudes(NamedTuple):
    """Bounds on what the absolute values, and each counter's steps, add up to in a derivation."""

    value: float
    steps: Floats


@dataclass(frozen=True, eq=False)
class Circuit:
    """Values are to be maximised. Nodes follow their tails, and the root is the last node.

    Counters aside, every node is on some derivation of the root. A derivation has exactly one
    edge with `item == i and mark == 0` if item `i` is not chosen, and none if it is.
    All arrays are C-contiguous and writable, as kernels require.
    """

    items: int
    """How many items the structure has."""

    tier_start: Indices
    """Tier `k` holds nodes `tier_start[k]:tier_start[k + 1]`, of which a derivation has at most
    one. Their tails lie in earlier tiers."""
    edge_start: Indices
    """Node `v` is the head of edges `edge_start[v]:edge_start[v + 1]`."""

    left: Indices
    right: Indices
    """An edge with a right tail has a left one, and is a *join*."""
    item: Indices
    """The item, by input position, to whose mark this edge adds."""
    mark: Integers
    value: Integers
    steps: Integers
    """`steps[edge, counter]`. There may be no counters."""
    guard: Indices
    """The edge's row in `floors` and `ceilings`."""

    floors: Integers
    """`floors[guard, counter]`. Without guards there are no rows."""
    ceilings: Integers
    low: Integers
    """The limits on the grand totals, by counter."""
    high: Integers
    sparse: SparseCounters = dataclasses.field(default=NO_COUNTERS, kw_only=True)

    def replace(self, **changes: Any) -> Self:
        return replaced(self, **changes)

    def without_layers(self) -> Circuit:
        """For a pass that keeps the tiers, but not what `LayeredCircuit` promises of them."""
        return Circuit(**{name: vars(self)[name] for name in Circuit.__dataclass_fields__})

    def require_dense(self) -> None:
        """For a method that would overlook sparse counters, and so answer wrongly."""
        if self.sparse:
            raise ValueError("This method needs a circuit without sparse counters.")

    @property
    def nodes(self) -> int:
        return len(self.edge_start) - 1

    @property
    def root(self) -> int:
        return self.nodes - 1

    @property
    def edges(self) -> int:
        return len(self.left)

    @property
    def counters(self) -> int:
        return len(self.low)

    @property
    def all_counters(self) -> int:
        """Dense and sparse."""
        return len(self.low) + len(self.sparse)

    @property
    def has_guards(self) -> bool:
        return len(self.floors) > 0

    @cached_property
    def has_joins(self) -> bool:
        return bool(self.right.max(initial=NONE) != NONE)

    @property
    def nbytes(self) -> int:
        fields = (getattr(self, each.name) for each in dataclasses.fields(self))
        return sum(map(size_in_bytes, fields))

    @cached_property
    def head(self) -> Indices:
        """By edge."""
        return owners(self.edge_start)

    @property
    def node_tier(self) -> Indices:
        return owners(self.tier_start)

    @cached_property
    def edge_tier(self) -> Indices:
        return owners(self.edge_start[self.tier_start])

    @cached_property
    def last_use(self) -> Integers:
        """By node, the last node of which it is a tail. The root has itself."""
        nodes, head = np.arange(self.nodes + 1), self.head.astype(np.int64)
        np.maximum.at(nodes, self.left, head)
        np.maximum.at(nodes, self.right, head)
        return nodes[:-1]

    @cached_property
    def magnitudes(self) -> Magnitudes:
        steps = np.zeros(self.counters)
        return Magnitudes(float(add_magnitudes(self.view, steps)), steps)

    @cached_property
    def view(self) -> CircuitView:
        return CircuitView(self)


@dataclass(frozen=True, eq=False)
class LayeredCircuit(Circuit):
    """A circuit whose tiers are *layers*, with a node for each control state, as lowering makes it.

    The layers form a binary tree: every edge of a layer takes its tails from the same two layers,
    and each layer feeds one other. So a derivation has exactly one edge in each layer. The root is
    alone in the last. A list gives a path: no layer has a right one.
    """

    layer_left: Indices
    layer_right: Indices

    @property
    def layers(self) -> int:
        return len(self.layer_left)

    @property
    def first_edges(self) -> Indices:
        """By layer."""
        return self.edge_start[self.tier_start[:-1]]

    @cached_property
    def layer_sizes(self) -> Indices:
        """By layer, its number of edges."""
        return np.diff(self.edge_start[self.tier_start])

    def magnitude_of(self, by_edge: Integers) -> float:
        """About the most that the absolute values of these add up to in a derivation."""
        return float(np.maximum.reduceat(np.abs(by_edge), self.first_edges).sum(dtype=float))

    @property
    def layer_parent(self) -> Indices:
        """By layer, the layer that it feeds."""
        return parents(self.layer_left, self.layer_right)


AnyCircuit = TypeVar("AnyCircuit", bound=Circuit)
"""In the signature of a pass that keeps the layers of a circuit that has them."""


def parents(layer_left: Indices, layer_right: Indices) -> Indices:
    parent = np.full(len(layer_left) + 1, NONE, np.int32)
    parent[layer_left] = parent[layer_right] = np.arange(len(layer_left))
    return parent[:-1]
