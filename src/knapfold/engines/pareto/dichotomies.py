"""What to branch on: a choice, a lump, or the number of items.

Multipliers bound a sum of many small choices closely. They fail on a *lump*: one state on which
whole subtrees hang, so that the priced optimum meets a limit only by taking a fraction of it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from knapfold.arrays import UNBOUNDED, Flags, Floats, Integers
from knapfold.circuit.model import Circuit
from knapfold.circuit.passes.counter_edits import with_counter
from knapfold.engines.lagrangian.newton import anneal
from knapfold.engines.lagrangian.smoothing import Mixture, Smoothed
from knapfold.engines.pareto.branch import Branch
from knapfold.policy import ParetoPolicy
from knapfold.runtime.limits import Budget

_NUDGE = 0.01
"""The step of a finite difference, relative to the scale of the total."""
_NO_VARIANCE, _NO_DOUBT = 1e-9, 1e-6
"""They keep divisors off zero."""


class Dichotomy(NamedTuple):
    """The edges that each half keeps. Every derivation is in exactly one of them."""

    one: Flags
    other: Flags

    @classmethod
    def on(cls, circuit: Circuit, chosen: Flags) -> Dichotomy:
        """Use one of these edges, which share a layer, or none of them."""
        return cls(chosen | (circuit.edge_tier != circuit.edge_tier[np.argmax(chosen)]), ~chosen)


def on_choice(branch: Branch) -> Dichotomy:
    """On the likeliest edge of the layer that most sways the totals."""
    circuit, mixture = branch.circuit, branch.mixture()
    variances = branch.relaxation.variances(mixture)
    doubt = (variances / (variances.sum(axis=0) + _NO_VARIANCE)).sum(axis=1)
    doubt[np.diff(circuit.first_edges, append=circuit.edges) == 1] = -np.inf
    likeliest = np.argmax(np.where(circuit.edge_tier == np.argmax(doubt), mixture.flow, -np.inf))
    return Dichotomy.on(circuit, np.arange(circuit.edges) == likeliest)


def on_lump(branch: Branch, gap: int, budget: Budget, policy: ParetoPolicy) -> Dichotomy | None:
    """On the node that explains most of the variance of the least settled total, if it is a lump.

    The selections within about `gap` of the bound count. Of a run of nodes that all explain as
    much, the middle one halves what is left to decide.
    """
    circuit, relaxation = branch.circuit, branch.relaxation
    if circuit.nodes == circuit.layers:
        return None
    heat = max(gap * policy.lump_heat, branch.heat)
    mixture = next(anneal(relaxation, branch.multipliers, heat, budget, policy.newton))
    spreads = np.sqrt(relaxation.variances(mixture).sum(axis=0))
    counter = int(np.argmax(spreads / relaxation.largest_steps))
    least = policy.lump_steps * relaxation.largest_steps[counter]
    if spreads[counter] < least:
        return None
    explained = _explained(relaxation, mixture, counter, _NUDGE / spreads[counter])
    if explained.max() < least:
        return None
    nodes = np.flatnonzero(explained >= policy.lump_tie * explained.max())
    return Dichotomy.on(circuit, circuit.head == nodes[len(nodes) // 2])


def _explained(relaxation: Smoothed, mixture: Mixture, counter: int, nudge: float) -> Floats:
    """By node, the spread of the total that is due to whether a derivation passes it.

    A slight reward for the counter moves each node's chance by its covariance with the total.
    """
    head = relaxation.circuit.head
    chance = np.bincount(head, mixture.flow)
    moved = np.bincount(head, relaxation.nudged_flow(mixture, counter, nudge))
    doubt = np.abs(chance * (1 - chance)) + _NO_DOUBT
    return np.asarray(np.abs(moved - chance) / nudge / np.sqrt(doubt))


def on_count(branch: Branch, policy: ParetoPolicy) -> list[Branch]:
    """On the number of marks made, if the priced optimum makes a fraction of one. Else nothing."""
    if branch.circuit.has_guards:
        return []  # Pricing all guards anew, twice, costs more than this gains.
    marking = (branch.circuit.mark != 0).astype(np.int64)
    count = _expected(branch, marking)
    if abs(count - round(count)) < policy.least_fraction:
        return []
    limits = (-UNBOUNDED, math.floor(count)), (math.floor(count) + 1, UNBOUNDED)
    return [Branch.unpriced(with_counter(branch.circuit, marking, *each)) for each in limits]


def _expected(branch: Branch, amounts: Integers) -> float:
    """The priced optimum's total of these amounts by edge.

    Pricing may stop half a step from the limit, so the rest of the way is extrapolated.
    """
    relaxation, mixture = branch.relaxation, branch.mixture()
    expected = float((mixture.flow * amounts).sum())
    if branch.multipliers.size > 1 or not branch.multipliers.any():
        return expected
    step = float(relaxation.largest_steps[0])
    change = relaxation.nudged_flow(mixture, 0, _NUDGE / step) - mixture.flow
    moved = float((change * branch.circuit.steps[:, 0]).sum())
    missing = float((relaxation.regions.pressed(branch.multipliers) - mixture.totals).sum())
    if moved <= 0 or abs(missing) > step:
        return expected
    return expected + float((change * amounts).sum()) * missing / moved
