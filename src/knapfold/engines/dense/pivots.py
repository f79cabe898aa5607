"""Where to branch when the bound is weak.

At the best multiplier two derivations tie, one on each side of the limit. If they differ in a
*lump*, such as a long branch of a tree that is taken whole or not at all, the bound counts a
fraction of it and lies far above the optimum. The derivations that pass a *pivot* in the middle of
the lump, and those that avoid it, each have a much better bound.
"""

from __future__ import annotations

import numpy as np

from knapfold.arrays import Flags, Indices
from knapfold.circuit.model import Circuit
from knapfold.circuit.passes.core import Core, shrink
from knapfold.circuit.passes.derivations import follow
from knapfold.circuit.passes.inside_outside import best_inside, reduced_costs
from knapfold.engines.lagrangian.secant import Tangent
from knapfold.kernels.walks import ban_detours, flag_passed, measure_lumps

_BANNED = -1e200


def find_pivot(tangent: Tangent, least_lump: int) -> int | None:
    """The middle node of the largest lump that only one of the tied derivations has, if large."""
    circuit, rival = tangent.circuit, tangent.rival
    if rival is None or circuit.nodes < least_lump:
        return None
    own, other = _passed(circuit, tangent.choice), _passed(circuit, rival)
    sizes = np.zeros(circuit.nodes + 1, np.int32)
    measure_lumps(circuit.view, np.where(own, tangent.choice, rival), own ^ other, sizes)
    largest = int(sizes.max())
    return int(np.abs(sizes - largest // 2).argmin()) if largest >= least_lump else None


def branch_at(tangent: Tangent, pivot: int, target: int) -> list[Core]:
    """Of the derivations that may reach `target`, those that avoid `pivot`, and the others."""
    circuit = tangent.circuit
    avoiding, passing = np.ones((2, circuit.edges), np.bool_)
    avoiding[circuit.edge_start[pivot] : circuit.edge_start[pivot + 1]] = False
    ban_detours(circuit.view, pivot, np.zeros(circuit.nodes + 1, np.bool_), passing)
    cores = (_restricted(tangent, allowed, target) for allowed in (avoiding, passing))
    return [core for core in cores if core is not None]


def _restricted(tangent: Tangent, allowed: Flags, target: int) -> Core | None:
    circuit = tangent.circuit
    prices = np.where(allowed, tangent.prices, _BANNED)
    inside, choice = best_inside(circuit, prices)
    lost = tangent.inside[circuit.root] - inside[circuit.root]
    if (room := tangent.room(target) - lost + tangent.margin) < 0:
        return None
    return shrink(circuit, choice, reduced_costs(circuit, prices, inside).by_edge <= room)


def _passed(circuit: Circuit, choice: Indices) -> Flags:
    """By node, whether the derivation that follows `choice` passes it."""
    passed = np.zeros(circuit.nodes + 1, np.bool_)
    flag_passed(circuit.view, follow(circuit, choice), passed)
    return passed[:-1]
