"""The shape of a circuit: who belongs to whom, and what is left when edges are taken away."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from knapfold.circuit.model import NONE, Circuit
from knapfold.jit import kernel

Indices = NDArray[np.int32]
Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


def owners(start: Indices) -> Indices:
    """For ranges `start[k]:start[k + 1]`, the `k` of every position."""
    return np.repeat(np.arange(len(start) - 1, dtype=np.int32), np.diff(start))


def starts(owner: NDArray[Any], count: int) -> Indices:
    """The inverse of `owners`."""
    return np.append(0, np.cumsum(np.bincount(owner, minlength=count))).astype(np.int32)


def renumbered(numbers: NDArray[Any], indices: NDArray[Any]) -> Indices:
    """`numbers[indices]`, where NONE stays NONE."""
    return np.append(numbers, NONE).astype(np.int32).take(indices)


def first_edges(circuit: Circuit) -> Indices:
    """By layer, its first edge."""
    return circuit.edge_start[circuit.layer_start[:-1]]


def edge_layers(circuit: Circuit) -> Indices:
    return owners(circuit.edge_start[circuit.layer_start])


def parents(layer_left: Indices, layer_right: Indices) -> Indices:
    """By layer, the layer that it feeds."""
    parent = np.full(len(layer_left) + 1, NONE, np.int32)
    parent[layer_left] = parent[layer_right] = np.arange(len(layer_left))
    return parent[:-1]


def chain_ends(successor: NDArray[Any]) -> Indices:
    """Where following `successor` ends, from each position. An end is its own successor."""
    while not np.array_equal(further := successor[successor], successor):
        successor = further
    return successor.astype(np.int32)


@kernel
def add_upward(table: Floats, parent: Indices) -> None:
    """Turn each row into the sum over its subtree. Parents follow their children."""
    for row in range(len(parent)):
        if parent[row] != NONE:
            for column in range(table.shape[1]):
                table[parent[row], column] += table[row, column]


@kernel
def add_downward(table: Floats, parent: Indices) -> None:
    """Turn each row into the sum over itself and its ancestors."""
    for row in range(len(parent) - 1, -1, -1):
        if parent[row] != NONE:
            for column in range(table.shape[1]):
                table[row, column] += table[parent[row], column]


def scattered(numbers: NDArray[Any]) -> Floats:
    """Fractions between 0 and 1 that follow no pattern in the numbers, the same on every run."""
    return np.asarray(numbers * 0.6180339887498949 % 1.0)


def size_in_bytes(arrays: object) -> int:
    """Of all the arrays in nested tuples."""
    if isinstance(arrays, tuple):
        return sum(size_in_bytes(each) for each in arrays)
    return arrays.nbytes if isinstance(arrays, np.ndarray) else 0


def take_edges(circuit: Circuit, edges: NDArray[Any]) -> Circuit:
    """Pick rows of every array that is indexed by edge. The caller mends the nodes."""
    fields = ("left", "right", "item", "mark", "value", "steps", "guard")
    return circuit._replace(**{name: getattr(circuit, name)[edges] for name in fields})


def restrict(circuit: Circuit, keep: Flags) -> Circuit | None:
    """The derivations that use only the edges in `keep`, on the same layers. None if none does."""
    head, keep = owners(circuit.edge_start), keep.copy()
    used = used_nodes(circuit, keep)
    if not keep.any():
        return None
    if keep.all():
        return circuit
    before = np.append(0, np.cumsum(used)).astype(np.int32)
    kept = take_edges(circuit, np.flatnonzero(keep))
    return kept._replace(
        layer_start=before[circuit.layer_start],
        edge_start=starts(before[head[keep]], int(before[-1])),
        left=renumbered(before, kept.left),
        right=renumbered(before, kept.right),
    )


def used_nodes(circuit: Circuit, keep: Flags) -> Flags:
    """The nodes on derivations of the root by the edges in `keep`, which loses all other edges."""
    used = np.zeros(len(circuit.edge_start), np.bool_)
    _trim(owners(circuit.edge_start), circuit.left, circuit.right, keep, used)
    return used[:NONE]


@kernel
def _trim(head: Indices, left: Indices, right: Indices, keep: Flags, used: Flags) -> None:
    used[NONE] = True
    for edge in range(len(head)):
        keep[edge] = keep[edge] and used[left[edge]] and used[right[edge]]
        used[head[edge]] |= keep[edge]
    used[:-2] = False
    for edge in range(len(head) - 1, -1, -1):
        keep[edge] = keep[edge] and used[head[edge]]
        if keep[edge]:
            used[left[edge]] = used[right[edge]] = True
