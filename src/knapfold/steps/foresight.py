"""Test a sum or an extreme as it grows, for what its later parts cannot make up for.

Without that, a selection that is sure to fail would stay until its test, and multiply the states.
"""

from __future__ import annotations

import heapq
from collections.abc import Collection, Iterator
from dataclasses import replace

from knapfold.arrays import Integers
from knapfold.kernels import opcodes as op
from knapfold.runtime.garbage import no_collection
from knapfold.steps.computation import Computation, Test
from knapfold.steps.graph import Graph

Bounds = tuple[int, int, int]
"""A node, and the least and the most that it may be."""

_FEW_VALUES = 32
"""A sum with no more is soon complete, so foresight would cost more than it saves."""


@no_collection()
def with_foresight(computation: Computation, places: Integers) -> Computation:
    """A function that may raise is left alone: it could do so on the way to its test."""
    if computation.faults or not computation.tests:
        return computation
    foreseen = _foreseen(computation.graph, computation.tests, places.tolist())
    return replace(computation, tests=[*computation.tests, *foreseen])


def _foreseen(graph: Graph, tests: list[Test], places: list[int]) -> Iterator[Test]:
    """Only of values that go on to a later layer."""
    wanted: dict[int, tuple[int, int]] = {}
    waiting: list[int] = []

    def narrow(node: int, low: int | None, high: int | None) -> bool:
        least, most = old = wanted.get(node) or (graph.low[node], graph.high[node])
        new = least if low is None else max(low, least), most if high is None else min(high, most)
        if new == old or graph.is_boxed(node):
            return False
        if node not in wanted:
            heapq.heappush(waiting, -node)
        wanted[node] = new
        return True

    for each in tests:
        if graph.high[each.node] - graph.low[each.node] > _FEW_VALUES:
            narrow(*each)
    carried = set()
    while waiting:
        node = -heapq.heappop(waiting)
        if node in carried:
            yield Test.of(graph, node, *wanted[node])
        for part, low, high in of_parts(graph, node, *wanted[node]):
            if narrow(part, low, high) and 0 <= places[part] < places[node]:
                carried.add(part)


def of_parts(graph: Graph, node: int, low: int, high: int) -> list[Bounds]:
    """The bounds on a node's operands that follow from bounds on the node."""
    operation, operands, constants = graph.nodes[node]
    if operation == op.MIN:
        return [(each, low, graph.high[each]) for each in operands]
    if operation == op.MAX:
        return [(each, graph.low[each], high) for each in operands]
    if operation != op.LINEAR:
        return []
    form = list(zip(operands, constants, strict=False))
    return list(of_summands(graph, form, low - constants[-1], high - constants[-1]))


def of_summands(
    graph: Graph, form: Collection[tuple[int, int]], low: int | None, high: int | None
) -> Iterator[Bounds]:
    """Likewise for a sum of nodes with these factors."""
    ends = [sorted((a * graph.low[x], a * graph.high[x])) for x, a in form]
    least, most = (sum(each[side] for each in ends) for side in (0, 1))
    low, high = least if low is None else low, most if high is None else high
    for (node, factor), (first, last) in zip(form, ends, strict=True):
        under, over = low - (most - last), high - (least - first)
        under, over = (under, over) if factor > 0 else (-over, -under)
        yield node, -(-under // abs(factor)), over // abs(factor)
