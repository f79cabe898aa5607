"""Circuits made from circuits: fit for unfolding, or with some selections ruled out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapfold.arrays import NONE
from knapfold.budget import Budget
from knapfold.circuit.model import Circuit
from knapfold.circuit.passes.inside_outside import best_inside
from knapfold.circuit.threading import thread
from knapfold.engines.pricing import edge_slack
from knapfold.jit import kernel

Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]


class Streamlined(NamedTuple):
    """A circuit with the same selections as another, in which no table is a mere copy."""

    circuit: Circuit
    threaded: Circuit
    """The same with the nodes that only copy, whose edges tell that an item is not chosen."""
    kept: Flags
    """By edge of `threaded`, whether `circuit` has it."""


def streamline(circuit: Circuit, budget: Budget) -> Streamlined:
    """Thread the joins, where there are tables to join, and bypass the nodes that add nothing."""
    if len(circuit.low):
        circuit = thread(circuit, budget)
    first = circuit.edge_start[:-1]
    idle = (circuit.mark == 0) & (circuit.value == 0) & ~circuit.steps.any(axis=1)
    idle &= (circuit.right == NONE) & (circuit.guard == NONE)
    copies = (np.diff(circuit.edge_start) == 1) & idle[first]
    copies[-1] = False
    stand_in = np.append(np.where(copies, circuit.left[first], np.arange(len(first))), NONE)
    _follow(stand_in)
    left, right = (stand_in[tails].astype(np.int32) for tails in (circuit.left, circuit.right))
    left, right = np.where(left == NONE, right, left), np.where(left == NONE, left, right)
    kept = ~copies[heads(circuit)]
    return Streamlined(part(circuit._replace(left=left, right=right), kept), circuit, kept)


@kernel
def _follow(stand_in: Integers) -> None:
    for node in range(len(stand_in)):
        stand_in[node] = stand_in[stand_in[node]]


def heads(circuit: Circuit) -> Integers:
    """By edge, its head."""
    return np.repeat(np.arange(len(circuit.edge_start) - 1), np.diff(circuit.edge_start))


def without(circuit: Circuit, banned: Flags) -> Circuit | None:
    """The derivations that use no banned edge, or None if there are none."""
    prices = -banned.astype(float)
    inside, _ = best_inside(circuit, prices)
    return None if inside[-2] else part(circuit, edge_slack(circuit, prices, inside) == 0)


def part(circuit: Circuit, kept: Flags) -> Circuit:
    """Only these edges, and their heads. Their tails must be among those."""
    edges_before = np.concatenate([[0], np.cumsum(kept)])[circuit.edge_start]
    stays = np.append(np.diff(edges_before) > 0, True)
    nodes_before = (np.cumsum(stays) - stays).astype(np.int32)
    renamed = np.append(nodes_before[:-1], np.int32(NONE))
    edges = np.flatnonzero(kept)
    effects = ("item", "mark", "value", "steps", "guard")
    return circuit._replace(
        layer_start=nodes_before[circuit.layer_start],
        edge_start=edges_before[stays].astype(np.int32),
        left=renamed[circuit.left[edges]],
        right=renamed[circuit.right[edges]],
        **{name: getattr(circuit, name).take(edges, axis=0) for name in effects},
    )
