"""Single derivations: following one, checking it, and reading its selection off."""

from __future__ import annotations

import numpy as np

from knapfold.arrays import Indices, Integers
from knapfold.circuit.model import Circuit, LayeredCircuit, Selection
from knapfold.kernels import walks


def follow(circuit: Circuit, choice: Indices) -> Indices:
    """The edges of the root's derivation that takes `choice` at each node, level by level."""
    edges = np.empty(circuit.nodes, np.int32)
    return edges[: walks.follow(circuit.view, choice, edges)]


def selection_of(circuit: Circuit, edges: Indices) -> Selection:
    marks = np.zeros(circuit.items, np.int64)
    return Selection(int(walks.add_marks(circuit.view, edges, marks)), marks)


def selection_by(circuit: Circuit, choice: Indices) -> Selection:
    """That of the root's derivation that takes `choice` at each node."""
    marks, waiting = np.zeros(circuit.items, np.int64), np.empty(circuit.nodes, np.int32)
    return Selection(int(walks.add_chosen_marks(circuit.view, choice, waiting, marks)), marks)


def marking_edges(circuit: LayeredCircuit) -> LayeredCircuit:
    """With its layers as the items, so that `first_edges + marks` are a selection's edges."""
    mark = np.arange(circuit.edges) - circuit.first_edges[circuit.edge_tier]
    return circuit.replace(items=circuit.layers, item=circuit.edge_tier, mark=mark)


def is_valid(circuit: Circuit, edges: Indices) -> bool:
    """Whether a derivation, in the order that `follow` gives, keeps its guards and the limits."""
    totals = np.empty(len(edges), np.int64)
    return _keeps_sparse_limits(circuit, edges) and all(
        walks.keeps_guards(circuit.view, edges, counter, totals)
        and circuit.low[counter] <= totals[0] <= circuit.high[counter]
        for counter in range(circuit.counters)
    )


def _keeps_sparse_limits(circuit: Circuit, edges: Indices) -> bool:
    if not (sparse := circuit.sparse):
        return True
    used = np.zeros(circuit.edges, np.bool_)
    used[edges] = True
    totals = sparse.totals(used)
    return bool(((sparse.low <= totals) & (totals <= sparse.high)).all())


def checked(circuit: Circuit, edges: Integers) -> Selection | None:
    """The selection of any edges, in any order, if they are a valid derivation of the root."""
    choice = circuit.edge_start[:-1].copy()
    choice[circuit.head[edges]] = edges
    followed = follow(circuit, choice)
    if np.array_equal(np.sort(followed), np.sort(edges)) and is_valid(circuit, followed):
        return selection_of(circuit, followed)
    return None
