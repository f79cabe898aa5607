"""Splitting a circuit where its relaxation is weak.

At the best multiplier two derivations tie, one on each side of the limit. If they differ in one
large piece, such as a long branch that is taken whole or not at all, the bound counts a fraction
of that piece and lies far above the optimum. The derivations that pass a node in the middle of
the piece, and those that avoid it, each have a much better bound.
"""

from __future__ import annotations

import numpy as np

from knapfold.circuit.model import Circuit
from knapfold.engines import pricing
from knapfold.engines.cores import Core, shrink
from knapfold.engines.pricing import Flags, Indices
from knapfold.engines.relaxation import Relaxation
from knapfold.jit import kernel

_LEAST_PIECE = 40
_BANNED = -1e200


def find_pivot(relaxation: Relaxation) -> int | None:
    """The middle node of the largest piece that only one of the tied derivations has, if large."""
    circuit, rival = relaxation.circuit, relaxation.rival
    if rival is None or len(rival) < _LEAST_PIECE:
        return None
    own, other = _passed(circuit, relaxation.choice), _passed(circuit, rival)
    sizes = np.zeros(len(rival) + 1, np.int32)
    _measure_pieces(circuit, np.where(own, relaxation.choice, rival), own ^ other, sizes)
    largest = int(sizes.max())
    return int(np.abs(sizes - largest // 2).argmin()) if largest >= _LEAST_PIECE else None


def halves(relaxation: Relaxation, pivot: int, target: int) -> list[Core]:
    """Of the derivations that may reach `target`, those that avoid `pivot`, and the others."""
    circuit = relaxation.circuit
    avoiding, passing = np.ones((2, len(circuit.left)), np.bool_)
    avoiding[circuit.edge_start[pivot] : circuit.edge_start[pivot + 1]] = False
    _ban_detours(circuit, pivot, passing)
    cores = (_restricted(relaxation, allowed, target) for allowed in (avoiding, passing))
    return [core for core in cores if core is not None]


def _restricted(relaxation: Relaxation, allowed: Flags, target: int) -> Core | None:
    circuit = relaxation.circuit
    prices = np.where(allowed, relaxation.prices, _BANNED)
    inside, choice = pricing.best_inside(circuit, prices)
    room = relaxation.room(target) - (relaxation.inside[-2] - inside[-2]) + relaxation.margin
    if room < 0:
        return None
    return shrink(circuit, choice, pricing.edge_slack(circuit, prices, inside) <= room)


def _passed(circuit: Circuit, choice: Indices) -> Flags:
    """By node, whether the derivation that follows `choice` passes it."""
    taken = np.zeros(len(circuit.left), np.bool_)
    taken[pricing.derivation(circuit, choice)] = True
    return taken[choice]


@kernel
def _measure_pieces(circuit: Circuit, choice: Indices, members: Flags, sizes: Indices) -> None:
    """sizes[v] = how many members hang from `v` without a break."""
    for node in range(len(choice)):
        if members[node]:
            edge = choice[node]
            sizes[node] = 1 + sizes[circuit.left[edge]] + sizes[circuit.right[edge]]


@kernel
def _ban_detours(circuit: Circuit, pivot: int, allowed: Flags) -> None:
    """A node that can lead to the pivot has its items, so in a derivation with both, it does."""
    leads = np.zeros(len(circuit.edge_start), np.bool_)
    leads[pivot] = True
    for node in range(pivot + 1, len(leads) - 1):
        first, last = circuit.edge_start[node], circuit.edge_start[node + 1]
        for edge in range(first, last):
            allowed[edge] = leads[circuit.left[edge]] or leads[circuit.right[edge]]
            leads[node] |= allowed[edge]
        if not leads[node]:
            allowed[first:last] = True
