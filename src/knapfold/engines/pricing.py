"""Linear passes over a circuit whose counters have been priced into its values.

The passes ignore guards and limits, so they bound every valid derivation from above. Arrays by
node have one more slot than there are nodes: it stands for a missing tail, as `NONE` indexes it.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from knapfold.circuit.model import NONE, UNBOUNDED, Circuit
from knapfold.engines.ledger import Selection
from knapfold.jit import kernel, vectorised

Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Integers = NDArray[np.int64]


@vectorised(range)
def unsigned(start: int, stop: int) -> range:
    """A range known not to be negative, which spares a test at each use as an index."""
    return range(np.uint32(start), np.uint32(stop))


def edge_prices(
    circuit: Circuit, multipliers: Sequence[float] | Floats, weight: float = 1.0
) -> Floats:
    """By edge, `weight * value - steps @ multipliers`."""
    prices: Floats = np.multiply(circuit.value, float(weight))
    for counter, multiplier in enumerate(multipliers):
        prices -= circuit.steps[:, counter] * float(multiplier)
    return prices


def best_inside(circuit: Circuit, prices: Floats) -> tuple[Floats, Indices]:
    """By node, the price of its best derivation, and the edge in which that ends."""
    inside = np.zeros(len(circuit.edge_start))
    choice = np.empty(len(inside) - 1, np.int32)
    fill_inside(circuit, prices, inside, choice)
    return inside, choice


@kernel
def fill_inside(circuit: Circuit, prices: Floats, inside: Floats, choice: Indices) -> None:
    """inside[v] = max(price + inside[left] + inside[right]). Of equal edges the first wins."""
    edge_start, left, right = circuit.edge_start, circuit.left, circuit.right
    for node in range(len(choice)):
        best, best_edge = -np.inf, np.int32(NONE)
        for edge in unsigned(edge_start[node], edge_start[node + 1]):
            price = prices[edge] + inside[right[edge]] + inside[left[edge]]
            best_edge = np.int32(edge) if price > best else best_edge
            best = price if price > best else best
        inside[node], choice[node] = best, best_edge


def best_ignoring_counters(circuit: Circuit) -> Selection:
    """The best derivation if no limit or guard counted, found in exact integers."""
    choice = np.empty(len(circuit.edge_start) - 1, np.int32)
    _choose_exactly(circuit, np.zeros(len(choice) + 1, np.int64), choice)
    return selection_of(circuit, derivation(circuit, choice))


@kernel
def _choose_exactly(circuit: Circuit, inside: Integers, choice: Indices) -> None:
    for node in range(len(choice)):
        best, best_edge = -2 * UNBOUNDED, np.int32(NONE)
        for edge in unsigned(circuit.edge_start[node], circuit.edge_start[node + 1]):
            value = circuit.value[edge] + inside[circuit.right[edge]] + inside[circuit.left[edge]]
            best_edge = np.int32(edge) if value > best else best_edge
            best = max(best, value)
        inside[node], choice[node] = best, best_edge


def edge_slack(circuit: Circuit, prices: Floats, inside: Floats) -> Floats:
    """By edge, how far the best derivation through it falls below the best of all.

    Whatever the rounding, a node's best edge has exactly the least slack of the edges it feeds.
    So the edges under any threshold form a circuit again.
    """
    return _slacks(circuit, prices, inside)[1]


def best_outside(circuit: Circuit, prices: Floats, inside: Floats) -> Floats:
    """By node, the price of the best way to complete it to a derivation of the root."""
    outside: Floats = inside[-2] - _slacks(circuit, prices, inside)[0] - inside
    return outside


def _slacks(circuit: Circuit, prices: Floats, inside: Floats) -> tuple[Floats, Floats]:
    by_node, by_edge = np.full(len(inside), np.inf), np.empty(len(prices))
    by_node[-2] = 0.0
    _fill_slacks(circuit, prices, inside, by_node, by_edge)
    return by_node, by_edge


@kernel
def _fill_slacks(
    circuit: Circuit, prices: Floats, inside: Floats, by_node: Floats, by_edge: Floats
) -> None:
    edge_start, left, right = circuit.edge_start, circuit.left, circuit.right
    for node in range(len(edge_start) - 2, -1, -1):
        for edge in unsigned(edge_start[node], edge_start[node + 1]):
            first, second = left[edge], right[edge]
            loss = inside[node] - (prices[edge] + inside[second] + inside[first])
            by_edge[edge] = slack = by_node[node] + loss
            by_node[first] = min(by_node[first], slack)
            if second != NONE:
                by_node[second] = min(by_node[second], slack)


def derivation(circuit: Circuit, choice: Indices) -> Indices:
    """The edges of the root's derivation that follows `choice`, each before those of its tails."""
    edges = np.empty(len(choice), np.int32)
    return edges[: _follow(circuit, choice, edges)]


@kernel
def _follow(circuit: Circuit, choice: Indices, edges: Indices) -> int:
    left, right = circuit.left, circuit.right
    edges[0] = choice[-1]
    done, found = 0, 1
    while done < found:
        edge = edges[done]
        done += 1
        if left[edge] != NONE:
            edges[found] = choice[left[edge]]
            found += 1
        if right[edge] != NONE:
            edges[found] = choice[right[edge]]
            found += 1
    return found


def selection_of(circuit: Circuit, edges: Indices) -> Selection:
    """The marks and the exact value of a derivation."""
    marks = np.zeros(circuit.items, np.int64)
    return Selection(int(_add_marks(circuit, edges, marks)), marks)


@kernel
def _add_marks(circuit: Circuit, edges: Indices, marks: Integers) -> int:
    value = 0
    for edge in edges:
        value += circuit.value[edge]
        if circuit.item[edge] != NONE:
            marks[circuit.item[edge]] += circuit.mark[edge]
    return value


def is_valid(circuit: Circuit, edges: Indices) -> bool:
    """Whether a derivation, ordered as `derivation` gives it, meets its guards and the limits."""
    totals = np.empty(len(edges), np.int64)
    return all(_holds(circuit, edges, counter, totals) for counter in range(len(circuit.low)))


@kernel
def _holds(circuit: Circuit, edges: Indices, counter: int, totals: Integers) -> bool:
    """The edges come level by level, so going backwards meets the tails in reverse order too."""
    unused = len(edges)
    for place in range(len(edges) - 1, -1, -1):
        edge = edges[place]
        total, guard = circuit.steps[edge, counter], circuit.guard[edge]
        for _ in range(int(circuit.left[edge] != NONE) + int(circuit.right[edge] != NONE)):
            unused -= 1
            total += totals[unused]
        totals[place] = total
        if guard != NONE and not (
            circuit.floors[guard, counter] <= total <= circuit.ceilings[guard, counter]
        ):
            return False
    return bool(circuit.low[counter] <= totals[0] <= circuit.high[counter])
