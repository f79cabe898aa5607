"""Settle the top of a tree by lot, so that what is left falls into small independent parts.

Where nearly all selections tie, narrowed lists seldom meet the limits exactly, since each join
adds a lump. A chain of small parts can make up any difference, and so finds a selection.
"""

from __future__ import annotations

import numpy as np

from knapfold.arrays import Flags, owners
from knapfold.budget import Budget
from knapfold.circuit.model import parents
from knapfold.engines.pareto.arrange import choices_below
from knapfold.engines.pareto.branch import Branch
from knapfold.engines.pareto.shape import scattered, used_nodes

_SMALL_PART = 6.0
"""The natural logarithm of the number of derivations that a part may keep."""


def dive(branch: Branch, floor: int, seed: int, budget: Budget) -> Branch | None:
    """Some of the branch's selections. Smaller subtrees are settled after new prices are set."""
    circuit = branch.circuit
    choices = choices_below(circuit, parents(circuit.layer_left, circuit.layer_right))
    size = choices[-1]
    while size > _SMALL_PART:
        size = max(size / 8, _SMALL_PART)
        settled = (choices > size)[owners(branch.circuit.layer_start)]
        keep = (~settled | _drawn_nodes(branch, seed))[branch.relaxation.head]
        if (narrowed := branch.restricted(keep, budget)) is None:
            return None
        branch = narrowed.cooled(floor, budget, gap=max(64 * branch.heat, 1.0))
        if branch.bound < floor:
            return None
    return branch


def _drawn_nodes(branch: Branch, seed: int) -> Flags:
    """The nodes of a derivation drawn from the priced mixture."""
    head, first = branch.relaxation.head, branch.circuit.edge_start
    odds = np.cumsum(branch.relaxation.mixture(branch.multipliers, branch.heat).odds)
    # Each node's odds add up to one, so those of node v run from v to v + 1.
    nodes = np.arange(len(first) - 1)
    drawn = np.searchsorted(odds, nodes + scattered(nodes + seed)).clip(first[:-1], first[1:] - 1)
    return used_nodes(branch.circuit, drawn[head] == np.arange(len(head)))
