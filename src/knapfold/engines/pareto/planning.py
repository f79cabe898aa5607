"""The order in which a sweep takes the layers of a branch."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from knapfold.arrays import Floats, scattered
from knapfold.engines.lagrangian.smoothing import Smoothed
from knapfold.engines.pareto.arrange import chain_parts, fold
from knapfold.engines.pareto.branch import Branch
from knapfold.policy import ParetoPolicy


class Order(Enum):
    """How a sweep arranges the independent parts of a circuit."""

    GIVEN = auto()
    FIRM_FIRST = auto()
    """Parts that are costly to change come first, and add few entries. Ties: large steps first."""
    SHUFFLED = auto()
    """The same with ties mixed, so that the last parts can make up any small difference."""
    LARGE_FIRST = auto()
    """Like `FIRM_FIRST` but from one end only, so that the smallest steps fill what is left."""


class Plan(NamedTuple):
    """A branch that is arranged for a sweep, whose entries may fall `gap` short of its bound."""

    branch: Branch
    gap: int
    folded: bool
    """Whether the root only joins two halves, whose lists are paired and not multiplied out."""


def plan(branch: Branch, target: int, order: Order, policy: ParetoPolicy) -> Plan:
    circuit, gap = branch.circuit, max(branch.bound - target, 1)
    if order is Order.GIVEN or circuit.has_guards:
        return Plan(branch, gap, folded=False)
    folded = order is not Order.LARGE_FIRST and circuit.counters <= policy.most_to_meet
    ties = scattered(np.arange(circuit.layers)) if order is Order.SHUFFLED else _sizes(branch)
    firmness = np.floor(_departure_costs(branch) * policy.grades / gap) + ties
    circuit = chain_parts(circuit, firmness, two_ended=folded)
    relaxation = Smoothed(fold(circuit) if folded else circuit)
    return Plan(Branch(relaxation, branch.multipliers, branch.heat), gap, folded)


def _sizes(branch: Branch) -> Floats:
    """By layer, its largest steps, relative to the largest of all. Above 0, at most 1."""
    steps = branch.relaxation.step_ranges
    return np.asarray(((steps + 1) / (steps.max(axis=0) + 1)).mean(axis=1))


def _departure_costs(branch: Branch) -> Floats:
    """By layer, the second lowest reduced cost: what it takes to depart from its best edge."""
    costs, first = branch.lagrangian.reduced_costs, branch.circuit.first_edges
    ranked = np.append(costs[np.lexsort((costs, branch.circuit.edge_tier))], np.inf)
    return np.where(np.diff(first, append=len(costs)) > 1, ranked[first + 1], np.inf)
