"""A circuit made fit for unfolding: with few joins, and no table that is a mere copy."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from knapfold.arrays import NONE, Flags, chain_ends
from knapfold.circuit.model import Circuit
from knapfold.circuit.passes.linearise import linearise
from knapfold.circuit.passes.restrict import subcircuit
from knapfold.runtime.limits import Budget


class Streamlined(NamedTuple):
    circuit: Circuit
    linear: Circuit
    """The same with the nodes that only copy, whose edges tell that an item is not chosen."""
    kept: Flags
    """By edge of `linear`, whether `circuit` has it."""


def streamline(circuit: Circuit, budget: Budget) -> Streamlined:
    """Linearise the joins, where there are tables to join, and bypass nodes that add nothing."""
    linear = linearise(circuit, budget) if circuit.counters else circuit
    copies = _only_copies(linear)
    successor = np.where(copies, linear.left[linear.edge_start[:-1]], np.arange(linear.nodes))
    stand_in = chain_ends(np.append(successor, NONE))
    left, right = stand_in[linear.left], stand_in[linear.right]
    bypassed = linear.without_layers().replace(
        left=np.where(left == NONE, right, left), right=np.where(left == NONE, left, right)
    )
    kept = ~copies[linear.head]
    return Streamlined(subcircuit(bypassed, kept), linear, kept)


def _only_copies(circuit: Circuit) -> Flags:
    """By node, whether its one edge hands on a table as it is. The root never counts."""
    idle = (circuit.mark == 0) & (circuit.value == 0) & ~circuit.steps.any(axis=1)
    idle &= (circuit.right == NONE) & (circuit.guard == NONE)
    copies: Flags = (np.diff(circuit.edge_start) == 1) & idle[circuit.edge_start[:-1]]
    copies[circuit.root] = False
    return copies
