"""Put the layers of a circuit without guards in an order that keeps lists short.

Sums commute, so without guards only the control states tie layers to their places.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from knapfold.arrays import NONE, Flags, Floats, Indices, chain_ends, renumbered, starts
from knapfold.circuit.model import LayeredCircuit, parents
from knapfold.circuit.passes.restrict import take_edges
from knapfold.kernels.trees import add_upward


def chain_parts(circuit: LayeredCircuit, firmness: Floats, two_ended: bool) -> LayeredCircuit:
    """Take the circuit apart into independent parts, and hand each part's result to the next.

    A layer with a single node says nothing to the layer above, so it tops a part. Parts come in
    falling order of their least `firmness` by layer; if `two_ended`, from both ends inward.
    A tree whose states are mostly settled becomes a path with a few small joins.
    """
    layers = np.arange(circuit.layers)
    is_top = np.diff(circuit.tier_start) == 1
    top = chain_ends(np.where(is_top, layers, circuit.layer_parent))
    least = np.full(len(layers), np.inf)
    np.minimum.at(least, top, firmness)
    tops = layers[is_top][np.argsort(-least[is_top], kind="stable")]
    if two_ended:
        tops = np.concatenate([tops[::2], tops[1::2][::-1]])

    apart = _detach_parts(circuit, is_top)
    first = chain_ends(np.where(apart.layer_left == NONE, layers, apart.layer_left))[tops[1:]]
    apart.layer_left[first] = tops[:-1]
    handed = np.full(len(layers), NONE, np.int32)
    handed[first] = circuit.tier_start[tops[:-1]]
    chained = apart.replace(left=np.maximum(apart.left, handed[circuit.edge_tier]))
    rank = np.zeros_like(layers)
    rank[tops] = np.arange(len(tops))
    order = np.argsort(rank[top], kind="stable")
    return _sorted(chained, circuit.head, circuit.node_tier, order)


def fold(circuit: LayeredCircuit) -> LayeredCircuit:
    """Turn the upper half of the circuit around, so that both halves meet in a new root.

    The halves have about as many derivations each. Turned around, a node stands for the ways to
    complete it, and the root has one join for each node of the middle layer. That layer ends
    the lower half, which comes first.
    """
    layers, nodes = circuit.layers, circuit.nodes
    middle, *upper = _upper_spine(circuit)
    is_upper = np.zeros(layers, np.bool_)
    is_upper[upper] = True
    turned = is_upper[circuit.edge_tier]
    meeting = np.arange(circuit.tier_start[middle], circuit.tier_start[middle + 1])
    # Every node and layer gets a twin, numbered after all the originals, and the root comes last.
    head = circuit.head
    head, left = (
        np.where(turned, nodes + circuit.left, head),
        np.where(turned, nodes + head, circuit.left),
    )
    head = np.concatenate([head, [2 * nodes - 1], np.full(len(meeting), 2 * nodes)])
    spine = np.array([middle, *upper], np.int64)
    layer_left = np.concatenate([circuit.layer_left, np.full(layers, NONE), [middle]])
    layer_right = np.concatenate([circuit.layer_right, np.full(layers, NONE), [layers + middle]])
    layer_left[layers + spine[:-1]] = layers + spine[1:]
    layer_right[layers + spine[:-1]] = circuit.layer_right[spine[1:]]
    folded = _with_empty_edges(circuit, 1 + len(meeting)).replace(
        left=np.concatenate([left, [NONE], meeting]),
        right=np.concatenate([circuit.right, [NONE], nodes + meeting]),
        layer_left=layer_left,
        layer_right=layer_right,
    )
    layer = circuit.node_tier
    own = np.arange(layers)
    tops = chain_ends(np.where(is_upper | (own == middle), own, circuit.layer_parent))
    lower, sides = np.flatnonzero(tops == middle), np.flatnonzero((tops != middle) & ~is_upper)
    order = np.concatenate([lower, sides, layers + spine[::-1], [2 * layers]])
    return _sorted(folded, head, np.concatenate([layer, layers + layer, [2 * layers]]), order)


def choices_below(circuit: LayeredCircuit, parent: Indices) -> Floats:
    """By layer, roughly the logarithm of the number of derivations of one of its nodes."""
    edges = np.diff(circuit.first_edges, append=circuit.edges)
    choices = np.log(edges / np.diff(circuit.tier_start))[:, None].copy()
    add_upward(choices, parent)
    return choices[:, 0]


def _upper_spine(circuit: LayeredCircuit) -> list[int]:
    """The layers from the middle one up to the root's, each the left layer of the next."""
    layers = np.arange(circuit.layers)
    first = chain_ends(np.where(circuit.layer_left == NONE, layers, circuit.layer_left))
    spine = layers[first == first[-1]]
    choices = choices_below(circuit, circuit.layer_parent)[spine]
    return list(spine[np.argmin(np.abs(choices - choices[-1] / 2)) :].tolist())


def _detach_parts(circuit: LayeredCircuit, is_top: Flags) -> LayeredCircuit:
    """Drop the tails in layers that top a part, and put the heavier remaining tail on the left."""
    dropped = np.append(is_top, True)
    lower = np.where(dropped[circuit.layer_left], NONE, circuit.layer_left)
    other = np.where(dropped[circuit.layer_right], NONE, circuit.layer_right)
    weight = np.append(choices_below(circuit, parents(lower, other)), -1)
    swapped = weight[other] > weight[lower]
    layer = circuit.edge_tier
    left = np.where(lower[layer] == NONE, NONE, circuit.left)
    right = np.where(other[layer] == NONE, NONE, circuit.right)
    return circuit.replace(
        layer_left=np.where(swapped, other, lower),
        layer_right=np.where(swapped, lower, other),
        left=np.where(swapped[layer], right, left),
        right=np.where(swapped[layer], left, right),
    )


def _with_empty_edges(circuit: LayeredCircuit, count: int) -> LayeredCircuit:
    fills = {"item": NONE, "mark": 0, "value": 0, "steps": 0, "guard": NONE}
    padded: dict[str, Any] = {}
    for name, fill in fills.items():
        field = getattr(circuit, name)
        padded[name] = np.concatenate(
            [field, np.full((count, *field.shape[1:]), fill, field.dtype)]
        )
    return circuit.replace(**padded)


def _sorted(
    circuit: LayeredCircuit, head: NDArray[Any], layer: NDArray[Any], order: NDArray[Any]
) -> LayeredCircuit:
    """The circuit of the layers in `order`, given each edge's head and each node's layer."""
    layer_number = np.full(circuit.layers, len(order))
    layer_number[order] = np.arange(len(order))
    node_order = np.argsort(layer_number[layer], kind="stable")
    node_number = np.empty_like(node_order)
    node_number[node_order] = np.arange(len(node_order))
    tier_start = starts(layer_number[layer], len(order))[: len(order) + 1]
    moved = take_edges(circuit, np.argsort(node_number[head], kind="stable"))
    return moved.replace(
        tier_start=tier_start,
        layer_left=renumbered(layer_number, circuit.layer_left[order]),
        layer_right=renumbered(layer_number, circuit.layer_right[order]),
        edge_start=starts(node_number[head], int(tier_start[-1])),
        left=renumbered(node_number, moved.left),
        right=renumbered(node_number, moved.right),
    )
