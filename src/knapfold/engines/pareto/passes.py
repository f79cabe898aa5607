"""Linear passes over a circuit whose edges have been priced, so that its counters are gone.

Tables by node have a last row for NONE, the missing tail.
"""

from __future__ import annotations

import math

import numpy as np

from knapfold.circuit.model import NONE
from knapfold.engines.pareto.shape import Floats, Indices
from knapfold.jit import kernel

_NEGLIGIBLE = -30.0
"""The logarithm of odds that count as none."""


@kernel
def best_passes(
    head: Indices, left: Indices, right: Indices, priced: Floats, outside: Floats
) -> Floats:
    """Fill `outside[node]` with the node's best completion, given the root's. Returns `inside`.

    `priced[edge]` becomes the value of the best derivation of the root through that edge.
    """
    inside = np.full(len(outside), -np.inf)
    inside[NONE] = 0.0
    for edge in range(len(head)):
        below = priced[edge] + inside[left[edge]] + inside[right[edge]]
        inside[head[edge]] = max(inside[head[edge]], below)
    for edge in range(len(head) - 1, -1, -1):
        above = outside[head[edge]] + priced[edge]
        outside[left[edge]] = max(outside[left[edge]], above + inside[right[edge]])
        outside[right[edge]] = max(outside[right[edge]], above + inside[left[edge]])
        priced[edge] = above + inside[left[edge]] + inside[right[edge]]
    return inside


@kernel
def soft_inside(
    edge_start: Indices, left: Indices, right: Indices, priced: Floats, heat: float, odds: Floats
) -> tuple[float, float]:
    """The root's best value, and its soft maximum `heat * log(sum(exp(value / heat)))`.

    With derivations drawn in proportion to those terms, `odds[edge]` is the chance that its head
    picks the edge.
    """
    hard, soft = np.zeros(len(edge_start)), np.zeros(len(edge_start))
    for node in range(len(edge_start) - 1):
        first, stop = edge_start[node], edge_start[node + 1]
        best = peak = -np.inf
        for edge in range(first, stop):
            best = max(best, priced[edge] + hard[left[edge]] + hard[right[edge]])
            odds[edge] = priced[edge] + soft[left[edge]] + soft[right[edge]]
            peak = max(peak, odds[edge])
        total = 0.0
        for edge in range(first, stop):
            exponent = (odds[edge] - peak) / heat
            if _NEGLIGIBLE < exponent < 0.0:
                odds[edge] = math.exp(exponent)
            else:
                odds[edge] = 1.0 if exponent == 0.0 else 0.0
            total += odds[edge]
        hard[node], soft[node] = best, peak
        if total > 1.0:
            soft[node] += heat * math.log(total)
            for edge in range(first, stop):
                odds[edge] /= total
    return hard[-2], soft[-2]


@kernel
def spread_flow(head: Indices, left: Indices, right: Indices, odds: Floats, flow: Floats) -> None:
    """`flow[edge]` is the chance that a drawn derivation of the root uses the edge."""
    visits = np.zeros(head[-1] + 2)
    visits[-2] = 1.0
    for edge in range(len(head) - 1, -1, -1):
        flow[edge] = visits[head[edge]] * odds[edge]
        visits[left[edge]] += flow[edge]
        visits[right[edge]] += flow[edge]


@kernel
def centre_steps(
    head: Indices, left: Indices, right: Indices, odds: Floats, steps: Floats, means: Floats
) -> None:
    """Turn each edge's steps into the shift in expected totals when its head picks that edge.

    Shifts at different nodes are uncorrelated, so the covariance of the totals is the sum of
    `flow * outer(shift, shift)` over the edges. `means`, by node, starts at zero.
    """
    for edge in range(len(head)):
        for k in range(steps.shape[1]):
            steps[edge, k] += means[left[edge], k] + means[right[edge], k]
            means[head[edge], k] += odds[edge] * steps[edge, k]
    for edge in range(len(head)):
        for k in range(steps.shape[1]):
            steps[edge, k] -= means[head[edge], k]
