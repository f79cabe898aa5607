"""Inside-outside passes over a circuit whose edges have prices. They ignore guards and limits.

Arrays by node have a last slot for NONE, the missing tail.
"""

from __future__ import annotations

import math
from typing import Any

from numpy.typing import NDArray

from knapfold.arrays import NONE, Floats, Indices
from knapfold.kernels.view import CircuitView

NEGLIGIBLE = -30.0
"""The logarithm of odds that count as none."""
INFINITE = float("inf")


def price_edges(circuit: CircuitView, weight: float, multiplier: float, prices: Floats) -> None:
    """prices = weight * value - multiplier * step, where there is one counter."""
    for edge in range(circuit.edges):
        prices[edge] = _price(circuit, edge, weight, multiplier)


def _price(circuit: CircuitView, edge: int, weight: float, multiplier: float) -> float:
    price: float = circuit.value[edge] * weight - circuit.steps[edge, 0] * multiplier
    return price


def weigh_limits(
    multipliers: Floats, low: Floats, high: Floats, steps: Floats, refunds: Floats
) -> tuple[float, float, bool]:
    """Fill in the refund of each limit. A positive multiplier prices the upper one.

    Returns the last region's refund; the most that refunds and the costs of `steps` come to, in
    absolute terms; and whether every multiplier is whole.
    """
    refund = size = 0.0
    are_whole = True
    for region in range(multipliers.shape[0]):
        refund = 0.0
        for k in range(multipliers.shape[1]):
            multiplier = multipliers[region, k]
            limit = high[region, k] if multiplier > 0 else low[region, k]
            refunds[region, k] = multiplier * limit if multiplier != 0 else 0.0
            refund += refunds[region, k]
            size += math.fabs(multiplier) * steps[k] + math.fabs(refunds[region, k])
            are_whole = are_whole and math.floor(multiplier) == multiplier
    return refund, size, are_whole


def add_magnitudes(circuit: CircuitView, steps: Floats) -> float:
    """Add each tier's largest absolute steps to `steps`. Returns the same sum of the values."""
    if circuit.counters == 1:  # A constant lets the compiler drop the inner loop.
        return _add_magnitudes(circuit, steps, 1)
    return _add_magnitudes(circuit, steps, circuit.counters)


def _add_magnitudes(circuit: CircuitView, steps: Floats, counters: int) -> float:
    values, stop = 0.0, 0
    for tier in range(1, len(circuit.tier_start)):
        first, stop = stop, circuit.edge_start[circuit.tier_start[tier]]
        largest = 0
        for edge in range(first, stop):
            largest = max(largest, _size(circuit.value[edge]))
        values += largest
        for counter in range(counters):
            largest = 0
            for edge in range(first, stop):
                largest = max(largest, _size(circuit.steps[edge, counter]))
            steps[counter] += largest
    return values


def _size(number: int) -> int:
    return -number if number < 0 else number


def fit_premium(circuit: CircuitView, sample: int) -> tuple[float, float, float]:
    """By least squares on about so many edges that mark: `value = rate * step + premium`, by copy.

    Returns the rate, the premium and the variance that is left. All are 0 if nothing can be told.
    """
    count = steps = values = squares = products = value_squares = 0.0
    stride, edge = circuit.edges // sample + 1, 0
    while edge < circuit.edges:
        copies = float(circuit.mark[edge])
        if copies != 0:
            step, value = circuit.steps[edge, 0] / copies, circuit.value[edge] / copies
            count, steps, values = count + 1, steps + step, values + value
            squares, products = squares + step * step, products + step * value
            value_squares += value * value
        edge += stride if copies != 0 else 1
    spread = count * squares - steps * steps
    if count < 3 or spread <= 0:
        return 0.0, 0.0, 0.0
    rate = (count * products - steps * values) / spread
    premium = (values - rate * steps) / count
    return rate, premium, (value_squares - rate * products - premium * values) / count


def fill_inside(
    circuit: CircuitView, prices: NDArray[Any], inside: NDArray[Any], choice: Indices
) -> None:
    """inside[v] = max(price + inside[left] + inside[right]). Of equal edges the first wins."""
    inside[NONE] = 0
    for node in range(circuit.nodes):
        chosen = circuit.edge_start[node]
        best = prices[chosen] + inside[circuit.right[chosen]] + inside[circuit.left[chosen]]
        for edge in range(chosen + 1, circuit.edge_start[node + 1]):
            price = prices[edge] + inside[circuit.right[edge]] + inside[circuit.left[edge]]
            chosen = edge if price > best else chosen
            best = max(best, price)
        inside[node], choice[node] = best, chosen


def fill_priced_inside(
    circuit: CircuitView,
    has_joins: bool,
    weight: float,
    multiplier: float,
    inside: Floats,
    choice: Indices,
) -> None:
    """`price_edges` and `fill_inside` in one pass, for the search that repeats them most.

    Here `inside` has one more slot in front, so that a missing tail is found with no test.
    """
    start, left, right = circuit.edge_start, circuit.left, circuit.right
    value, steps = circuit.value, circuit.steps
    inside[0] = inside[circuit.nodes + 1] = 0.0
    edge = 0
    for node in range(circuit.nodes):
        chosen, stop = edge, start[node + 1]
        best = -INFINITE
        while True:
            price = value[edge] * weight - steps[edge, 0] * multiplier
            if has_joins:
                price += inside[_slot(right[edge])]
            price += inside[_slot(left[edge])]
            chosen = edge if price > best else chosen
            best, edge = max(best, price), edge + 1
            if edge >= stop:
                break
        inside[node + 1], choice[node] = best, chosen


def _slot(node: int) -> int:
    return node + 1


def add_up(circuit: CircuitView, choice: Indices, waiting: Indices) -> tuple[int, int, float]:
    """The exact value and total of the root's derivation, and the mean size of its real steps.

    `waiting` has room for every node.
    """
    value = total = moved = moves = 0
    waiting[0], count = circuit.nodes - 1, 1
    while count:
        count -= 1
        node = waiting[count]
        while node != NONE:
            edge = choice[node]
            step = circuit.steps[edge, 0]
            value, total = value + circuit.value[edge], total + step
            moved, moves = moved + _size(step), moves + (1 if step else 0)
            node = circuit.left[edge]
            if circuit.right[edge] != NONE:  # It comes first, as it lies nearer in memory.
                waiting[count], node = node, circuit.right[edge]
                count += 1
    return value, total, float(moved) / max(moves, 1)


def fill_reduced_costs(
    circuit: CircuitView, prices: Floats, inside: Floats, by_node: Floats, by_edge: Floats
) -> None:
    """`by_node` starts infinite, but for the root. `by_edge` may be `prices` itself."""
    for node in range(circuit.nodes - 1, -1, -1):
        above, best = by_node[node], inside[node]
        for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
            left, right = circuit.left[edge], circuit.right[edge]
            cost = above + (best - (prices[edge] + inside[right] + inside[left]))
            by_edge[edge], by_node[left] = cost, min(by_node[left], cost)
            if right != NONE:
                by_node[right] = min(by_node[right], cost)


def fill_soft_inside(
    circuit: CircuitView, prices: Floats, heat: float, soft: Floats, odds: Floats
) -> None:
    """soft[v] = heat * log(sum(exp(price / heat))), over the derivations of `v`.

    With derivations drawn in proportion to those terms, `odds[edge]` is the chance that its head
    picks the edge.
    """
    soft[NONE] = 0.0
    for node in range(circuit.nodes):
        first, stop = circuit.edge_start[node], circuit.edge_start[node + 1]
        peak, total = -INFINITE, 0.0
        for edge in range(first, stop):
            odds[edge] = prices[edge] + soft[circuit.left[edge]] + soft[circuit.right[edge]]
            peak = max(peak, odds[edge])
        for edge in range(first, stop):
            odds[edge] = _exp((odds[edge] - peak) / heat)
            total += odds[edge]
        soft[node] = peak
        if total > 1.0:
            soft[node] += heat * math.log(total)
            for edge in range(first, stop):
                odds[edge] /= total


def _exp(exponent: float) -> float:
    """Most exponents are zero or far below it, and need no call."""
    if NEGLIGIBLE < exponent < 0.0:
        return math.exp(exponent)
    return 1.0 if exponent == 0.0 else 0.0


def spread_flow(circuit: CircuitView, odds: Floats, visits: Floats, flow: Floats) -> None:
    """`flow[edge]` is the chance that a drawn derivation uses the edge. `visits` starts at zero."""
    visits[circuit.nodes - 1] = 1.0
    for node in range(circuit.nodes - 1, -1, -1):
        for edge in range(circuit.edge_start[node + 1] - 1, circuit.edge_start[node] - 1, -1):
            flow[edge] = visits[node] * odds[edge]
            visits[circuit.left[edge]] += flow[edge]
            visits[circuit.right[edge]] += flow[edge]


def centre_steps(
    head: Indices, left: Indices, right: Indices, odds: Floats, steps: Floats, means: Floats
) -> None:
    """Turn each edge's steps into the shift in expected totals when its head picks that edge.

    Shifts at different nodes are uncorrelated, so the covariance of the totals is the sum of
    `flow * outer(shift, shift)` over the edges. `means`, by node, starts at zero.
    """
    for edge in range(len(head)):
        node, first, second = head[edge], left[edge], right[edge]
        for column in range(steps.shape[1]):
            steps[edge, column] += means[first, column] + means[second, column]
            means[node, column] += odds[edge] * steps[edge, column]
    for edge in range(len(head)):
        for column in range(steps.shape[1]):
            steps[edge, column] -= means[head[edge], column]
