"""Before threading: which operand of each join goes first, and which joins stay as they are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapfold.circuit.model import NONE, Circuit
from knapfold.jit import inlined, kernel

Indices = NDArray[np.int32]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_JOIN_OVERHEAD = 4.0
_GUARDED = 1e30


class Joins(NamedTuple):
    """A circuit's shape, with the tails of each edge in the order in which they are read."""

    edge_start: Indices
    heavy: Indices
    light: Indices
    origin: Indices
    """The circuit's edge whose effects this one has, or NONE."""
    layer: Indices
    """By node, the first node of its layer."""
    apart: Flags
    """By node: whether, as a light operand, it is computed by itself and then joined."""


def arrange_joins(circuit: Circuit, eagerness: float) -> Joins:
    """Order each join's operands, merge heavy ones that feed one light one, and weigh the costs."""
    nodes, edges = len(circuit.edge_start) - 1, len(circuit.left)
    heavy, light = circuit.left.copy(), circuit.right.copy()
    weight = np.zeros(nodes + 1)
    _orient(circuit, weight, heavy, light)
    apart = np.zeros(nodes + 1, np.bool_)
    _weigh(circuit, heavy, light, _table_sizes(circuit) * eagerness, apart)
    apart |= weight >= _GUARDED
    edge_start, layer = np.empty((2, nodes + edges + 1), np.int32)
    first, second, origin = np.empty((3, 2 * edges), np.int32)
    joins = Joins(edge_start, first, second, origin, layer, np.zeros(nodes + edges, np.bool_))
    nodes = _regroup(circuit, heavy, light, apart, joins)
    return joins._replace(edge_start=edge_start[: nodes + 1], origin=origin[: edge_start[nodes]])


@kernel
def _orient(circuit: Circuit, weight: Floats, heavy: Indices, light: Indices) -> None:
    """A node weighs as much as its largest derivation. One that holds guards outweighs all others,
    since a guard must not see the totals of the other operand."""
    for node in range(len(weight) - 1):
        first, last = circuit.edge_start[node], circuit.edge_start[node + 1]
        for edge in range(first, last):
            if weight[light[edge]] > weight[heavy[edge]]:
                heavy[edge], light[edge] = light[edge], heavy[edge]
            own = float(last - first) if circuit.guard[edge] == NONE else _GUARDED
            weight[node] = max(weight[node], own + weight[heavy[edge]] + weight[light[edge]])


def _table_sizes(circuit: Circuit) -> Floats:
    """By node, at most how many different totals it has."""
    sizes = np.ones(len(circuit.edge_start))
    least, most = np.zeros((2, len(sizes), len(circuit.low)))
    _fill_sizes(circuit, least, most, sizes)
    return sizes


@kernel
def _fill_sizes(circuit: Circuit, least: Floats, most: Floats, sizes: Floats) -> None:
    for node in range(len(sizes) - 1):
        edges = range(circuit.edge_start[node], circuit.edge_start[node + 1])
        derivations, box = 0.0, 1.0
        for edge in edges:
            derivations += sizes[circuit.left[edge]] * sizes[circuit.right[edge]]
        for counter in range(len(circuit.low)):
            low, high = np.inf, -np.inf
            for edge in edges:
                step = circuit.steps[edge, counter]
                left, right = circuit.left[edge], circuit.right[edge]
                low = min(low, step + least[left, counter] + least[right, counter])
                high = max(high, step + most[left, counter] + most[right, counter])
            least[node, counter], most[node, counter] = low, high
            box *= high - low + 1
        sizes[node] = min(derivations, box, 1e18)


@kernel
def _weigh(circuit: Circuit, heavy: Indices, light: Indices, tables: Floats, apart: Flags) -> None:
    """The running table is swept once for each edge of a copy, or for each entry in a join."""
    sweeps = np.zeros(len(tables))
    for node in range(len(tables) - 1):
        before, here = 0.0, 0.0
        for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
            before = max(before, sweeps[heavy[edge]])
            here += 1.0
            if light[edge] != NONE:
                here += tables[light[edge]] if apart[light[edge]] else sweeps[light[edge]]
        sweeps[node] = before + here
        apart[node] = sweeps[node] > tables[node] + _JOIN_OVERHEAD


@kernel
def _regroup(circuit: Circuit, heavy: Indices, light: Indices, apart: Flags, joins: Joins) -> int:
    """Fill `joins`, and return its number of nodes.

    Where that makes no more copies, the edges that share a head and a light operand become one
    edge, from a new node that merges their heavy operands.
    """
    image = np.full(len(apart), NONE, np.int32)
    leader = np.empty(len(heavy), np.int32)
    members = np.zeros(len(heavy), np.int32)
    seen = np.full((3, len(apart)), NONE, np.int32)
    merged = np.full(len(heavy), NONE, np.int32)
    nodes = edges = joins.edge_start[0] = 0
    for layer in range(len(circuit.layer_start) - 1):
        first, last = circuit.layer_start[layer], circuit.layer_start[layer + 1]
        merging = _group(circuit, first, last, heavy, light, leader, members, seen)
        layer_start = nodes
        for node in range(first, last if merging else first):
            for group in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
                if members[group] > 1:
                    for edge in range(group, circuit.edge_start[node + 1]):
                        if leader[edge] == group:
                            edges = _add_edge(joins, edges, image[heavy[edge]], NONE, edge)
                    merged[group], joins.layer[nodes] = nodes, layer_start
                    nodes += 1
                    joins.edge_start[nodes] = edges
        layer_start = nodes
        for node in range(first, last):
            for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
                if merged[edge] != NONE:
                    edges = _add_edge(joins, edges, merged[edge], image[light[edge]], NONE)
                elif merged[leader[edge]] == NONE:
                    edges = _add_edge(joins, edges, image[heavy[edge]], image[light[edge]], edge)
            image[node], joins.layer[nodes], joins.apart[nodes] = nodes, layer_start, apart[node]
            nodes += 1
            joins.edge_start[nodes] = edges
    return nodes


@inlined
def _add_edge(joins: Joins, edges: int, heavy: int, light: int, origin: int) -> int:
    joins.heavy[edges], joins.light[edges], joins.origin[edges] = heavy, light, origin
    return edges + 1


@kernel
def _group(
    circuit: Circuit,
    first: int,
    last: int,
    heavy: Indices,
    light: Indices,
    leader: Indices,
    members: Indices,
    seen: Indices,
) -> bool:
    """Group a layer's joins by head and light operand. Returns whether merging them pays."""
    for node in range(first, last):
        for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
            leader[edge] = edge
            if light[edge] != NONE and circuit.guard[edge] == NONE:
                if seen[0, light[edge]] < circuit.edge_start[node]:
                    seen[0, light[edge]] = edge
                leader[edge] = seen[0, light[edge]]
            members[leader[edge]] += 1
    plain_copies = merged_copies = 0
    for edge in range(circuit.edge_start[first], circuit.edge_start[last]):
        if light[edge] != NONE:
            plain_copies += int(seen[1, heavy[edge]] != first)
            seen[1, heavy[edge]] = first
            if members[edge] == 1:
                merged_copies += int(seen[2, heavy[edge]] != first)
                seen[2, heavy[edge]] = first
            merged_copies += int(members[edge] > 1)
    return merged_copies <= plain_copies
