"""What is left of a circuit when edges are taken away."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from knapfold.arrays import NONE, Flags, renumbered
from knapfold.circuit.model import BY_EDGE, AnyCircuit, Circuit
from knapfold.kernels import walks


def restrict(circuit: AnyCircuit, keep: Flags) -> AnyCircuit | None:
    """The derivations that use only the edges in `keep`. None if none does."""
    keep, _ = trim(circuit, keep)
    return subcircuit(circuit, keep) if keep.any() else None


def trim(circuit: Circuit, keep: Flags) -> tuple[Flags, Flags]:
    """The edges and the nodes of the root's derivations that use only the edges in `keep`."""
    keep, used = keep.copy(), np.empty(circuit.nodes + 1, np.bool_)
    walks.trim(circuit.view, keep, used)
    return keep, used[:NONE]


def subcircuit(circuit: AnyCircuit, keep: Flags) -> AnyCircuit:
    """Only these edges, and their heads. Their tails must be among those."""
    if keep.all():
        return circuit
    edges = np.flatnonzero(keep)
    stays = np.zeros(circuit.nodes + 1, np.bool_)
    stays[circuit.head[edges]] = stays[NONE] = True
    nodes_before = (stays.cumsum() - stays).astype(np.int32)
    kept = take_edges(circuit, edges)
    return kept.replace(
        tier_start=nodes_before[circuit.tier_start],
        edge_start=np.append(0, keep.cumsum())[circuit.edge_start[stays]].astype(np.int32),
        left=renumbered(nodes_before, kept.left),
        right=renumbered(nodes_before, kept.right),
    )


def take_edges(circuit: AnyCircuit, edges: NDArray[Any]) -> AnyCircuit:
    """Pick rows of every array that is indexed by edge. The caller mends the nodes."""
    taken = {name: getattr(circuit, name).take(edges, axis=0) for name in BY_EDGE}
    return circuit.replace(**taken, sparse=circuit.sparse.on_edges(edges, circuit.edges))
