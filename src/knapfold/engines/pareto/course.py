"""What steers a beam search: where good totals run, and how wide each list may be.

Nothing is proved from either.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from knapfold.arrays import NONE, Floats, Integers, chain_ends
from knapfold.circuit.model import LayeredCircuit
from knapfold.engines.pareto.arrange import choices_below
from knapfold.engines.pareto.planning import Plan
from knapfold.kernels.trees import add_upward
from knapfold.policy import ParetoPolicy


class Course(NamedTuple):
    """Where the totals of good selections run, by `[layer, counter]`."""

    low: Floats
    high: Floats
    stiffness: Floats
    """The value likely to be lost, for each squared unit by which a total is off course."""
    noise: float


def find_course(plan: Plan, policy: ParetoPolicy) -> Course:
    """Aim for the limits that are priced, leaving room for what the other layers will add.

    Being off course costs what it takes the other layers to make up for it, which the variances of
    a warmer mixture tell. Among ties, the entries within a few steps of the course win.
    """
    branch, relaxation, circuit = plan.branch, plan.branch.relaxation, plan.branch.circuit
    warm = relaxation.mixture(branch.multipliers, max(plan.gap * policy.course_heat, branch.heat))
    cold = warm if warm.heat == branch.heat else branch.mixture()
    ahead = _sum_elsewhere(circuit, relaxation.expected_steps(cold))
    step = relaxation.largest_steps**2
    variance = np.maximum(_sum_elsewhere(circuit, relaxation.variances(warm)), 0.0)
    variance += step * policy.least_variance
    low, high = relaxation.regions.low[-1], relaxation.regions.high[-1]
    return Course(
        np.where(branch.multipliers[-1] > 0, high, low) - ahead,
        np.where(branch.multipliers[-1] < 0, low, high) - ahead,
        warm.heat / 2 / variance + policy.tie_stiffness * cold.heat / step,
        policy.tie_noise * cold.heat,
    )


def _sum_elsewhere(circuit: LayeredCircuit, by_layer: Floats) -> Floats:
    """Over the layers that are not at or below each layer. It overwrites its argument."""
    add_upward(by_layer, circuit.layer_parent)
    return np.asarray(by_layer[-1] - by_layer)


def beam_widths(plan: Plan, width: int, tapered: bool, policy: ParetoPolicy) -> Integers:
    """By layer.

    Early on, the choices still to come can mend any entry, so `tapered` lists keep few. A join
    tries all pairs, so its lighter side stays short.
    """
    circuit = plan.branch.circuit
    parent, layers = circuit.layer_parent, np.arange(circuit.layers)
    choices = choices_below(circuit, parent)
    ends = (parent == NONE) | (plan.folded & (parent == layers[-1]))
    ahead = choices[chain_ends(np.where(ends, layers, parent))] - choices
    widths = width / (1 + tapered * (ahead / policy.near_the_end) ** 2)
    joins = layers[circuit.layer_right != NONE][: -1 if plan.folded else None]
    left, right = circuit.layer_left[joins], circuit.layer_right[joins]
    lighter = np.where(choices[left] < choices[right], left, right)
    widths[lighter] = np.minimum(widths[lighter], policy.joined_roots * np.sqrt(width))
    least = policy.least_roots * np.sqrt(width) + min(width, policy.least_beam)
    return np.asarray(np.maximum(widths, least), np.int64)
