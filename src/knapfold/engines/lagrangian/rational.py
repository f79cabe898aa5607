"""Bounds in exact arithmetic, for numbers so large that a float's margin exceeds one unit.

Where value follows the counters closely, the best multipliers are simple fractions, and a
selection can meet their bound exactly. No sweep could show that nothing lies within the margin.
"""

from __future__ import annotations

import itertools
import math
from fractions import Fraction

import numpy as np

from knapfold.arrays import Floats
from knapfold.circuit.model import Circuit
from knapfold.runtime.limits import Budget

_DENOMINATORS = (1, 1000)
_NODES_PER_CHECK = 20_000


def exact_bound(circuit: Circuit, multipliers: Floats, budget: Budget) -> int:
    """The lowest bound from simple fractions near these multipliers of the grand totals."""
    rounded = {
        tuple(Fraction(each).limit_denominator(limit) for each in multipliers.tolist())
        for limit in _DENOMINATORS
    }
    return min(_bound(circuit, fractions, budget) for fractions in rounded)


def _bound(circuit: Circuit, multipliers: tuple[Fraction, ...], budget: Budget) -> int:
    scale = math.lcm(*(each.denominator for each in multipliers))
    priced, refund = circuit.value.astype(object) * scale, 0
    for counter, multiplier in enumerate(multipliers):
        price, edges = int(multiplier * scale), np.flatnonzero(circuit.steps[:, counter])
        priced[edges] -= circuit.steps[edges, counter].astype(object) * price
        refund += price * int((circuit.high if price > 0 else circuit.low)[counter])
    left, right = circuit.left.tolist(), circuit.right.tolist()
    best = [0] * len(circuit.edge_start)
    for node, (first, stop) in enumerate(itertools.pairwise(circuit.edge_start.tolist())):
        if node % _NODES_PER_CHECK == 0:
            budget.check()
        best[node] = max(priced[e] + best[left[e]] + best[right[e]] for e in range(first, stop))
    return (best[-2] + refund) // scale
