"""Multipliers, for those who bound a circuit themselves."""

from __future__ import annotations

import numpy as np

from knapfold.budget import Budget
from knapfold.circuit.model import Circuit
from knapfold.engines.aliases import without_guards
from knapfold.engines.pareto.branch import Branch
from knapfold.engines.pareto.shape import Floats
from knapfold.engines.pareto.simplify import lowest_value


def multipliers(circuit: Circuit, budget: Budget) -> Floats:
    """By counter, about the best multipliers for the limits on the grand totals, guards aside.

    A positive one prices `high`, and a negative one `low`.
    """
    if not len(circuit.low):
        return np.zeros(0)
    unpriced = Branch.unpriced(without_guards(circuit))
    return np.array(unpriced.cooled(lowest_value(circuit), budget).multipliers[0])
