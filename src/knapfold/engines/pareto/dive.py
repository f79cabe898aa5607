"""Settle the top of a tree by lot, so that what is left falls into small independent parts.

Where nearly all selections tie, a beam seldom meets the limits exactly, since each join adds a
large step. A chain of small parts can make up any difference, and so finds a selection.
"""

from __future__ import annotations

import numpy as np

from knapfold.arrays import Flags, scattered
from knapfold.circuit.passes.restrict import trim
from knapfold.engines.pareto.arrange import choices_below
from knapfold.engines.pareto.branch import Branch
from knapfold.policy import ParetoPolicy
from knapfold.runtime.limits import Budget


def dive(
    branch: Branch, wanted: int, seed: int, budget: Budget, policy: ParetoPolicy
) -> Branch | None:
    """Some of the branch's selections. Smaller subtrees are settled after new prices are set."""
    choices = choices_below(branch.circuit, branch.circuit.layer_parent)
    size = choices[-1]
    while size > policy.small_part:
        size, circuit = max(size / policy.dive_step, policy.small_part), branch.circuit
        settled = (choices > size)[circuit.node_tier]
        keep = (~settled | _drawn_nodes(branch, seed))[circuit.head]
        if (narrowed := branch.restricted(keep, budget)) is None:
            return None
        branch = narrowed.cooled(
            wanted, budget, policy, gap=max(policy.dive_heats * branch.heat, 1.0)
        )
        if branch.bound < wanted:
            return None
    return branch


def _drawn_nodes(branch: Branch, seed: int) -> Flags:
    """The nodes of a derivation drawn from the priced mixture."""
    circuit, first = branch.circuit, branch.circuit.edge_start
    odds, nodes = np.cumsum(branch.mixture().odds), np.arange(circuit.nodes)
    # Each node's odds add up to one, so those of node v run from v to v + 1.
    drawn = np.searchsorted(odds, nodes + scattered(nodes + seed)).clip(first[:-1], first[1:] - 1)
    return trim(circuit, drawn[circuit.head] == np.arange(circuit.edges))[1]
