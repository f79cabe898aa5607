"""What others may ask of this engine without running a search."""

from __future__ import annotations

import numpy as np

from knapfold.budget import Budget
from knapfold.circuit.model import NONE, Circuit
from knapfold.engines.pareto.branch import Branch
from knapfold.engines.pareto.shape import Floats
from knapfold.engines.pareto.simplify import lowest_value


def multipliers(circuit: Circuit, budget: Budget) -> Floats:
    """By counter, about the best multipliers for the limits on the grand totals, guards aside.

    A positive one prices `high`, and a negative one `low`.
    """
    if not len(circuit.low):
        return np.zeros(0)
    unguarded = circuit._replace(
        guard=np.full_like(circuit.guard, NONE),
        floors=circuit.floors[:0],
        ceilings=circuit.ceilings[:0],
    )
    return np.array(Branch.unpriced(unguarded).cooled(lowest_value(circuit), budget).multipliers[0])


def describe(circuit: Circuit) -> list[str]:
    """The algorithm and its cost, in words for `explain`."""
    edges, counters = circuit.steps.shape
    joins = int(np.count_nonzero(circuit.right != NONE))
    cost = f"{edges:,} edges times the length of a list"
    lines = [
        f"Pareto lists over {counters} counter{'s' * (counters != 1)}, pruned by a multiplier for "
        "each limit, with branching where they grow too long",
        f"cost: {cost}, or its square at {joins:,} joins" if joins else f"cost: {cost}",
    ]
    if counters > 1:
        lines.append("last resort: HiGHS, if it is installed, with its answer checked exactly")
    return lines
