"""Carry one value to the next item of a list, in place of several that follow from it alone.

What the next turn computes before it reads its mark could be computed a layer early. That merges
states where it forgets something, as a test does. Where little is forgotten, it only widens them.
"""

from __future__ import annotations

from knapfold.kernels import opcodes as op
from knapfold.steps.computation import Computation
from knapfold.steps.graph import Graph


def delay(computation: Computation, places: list[int]) -> list[int]:
    """The layers again, with such values one later. Those that are tested stay."""
    graph = computation.graph
    tested = {each.node for each in computation.tests} | {each.node for each in computation.faults}
    sources, slopes = _sources(graph, places)
    carried = {
        sources[operand]
        for node, (operation, operands, _) in enumerate(graph.nodes)
        for operand in (operands if operation != op.LINEAR else ())
        if places[node] == places[operand] + 1
        and 0 < slopes[operand] * _spread(graph, sources[operand]) <= 2 * _spread(graph, operand)
    }
    delayed, first_read = list(places), dict[int, int]()
    for node in range(len(graph) - 1, 0, -1):
        is_movable = sources[node] != node and sources[node] in carried and node not in tested
        if is_movable and first_read.get(node, 0) > places[node]:
            delayed[node] += 1
        for operand in graph.nodes[node][1]:
            first_read[operand] = min(first_read.get(operand, delayed[node]), delayed[node])
    return delayed


def _sources(graph: Graph, places: list[int]) -> tuple[list[int], list[int]]:
    """By node, the first one of its layer that decides it alone.

    And the factor by which it follows that one until it is clamped, or zero.
    """
    sources, slopes = list(range(len(graph))), [1] * len(graph)
    for node, (operation, operands, constants) in enumerate(graph.nodes):
        varying = [each for each in operands if places[each] >= 0]
        if len({sources[each] for each in varying}) == 1 and places[varying[0]] == places[node]:
            follows = len(varying) == 1 and operation in (op.LINEAR, op.MIN, op.MAX)
            factor = abs(constants[operands.index(varying[0])]) if operation == op.LINEAR else 1
            sources[node], slopes[node] = sources[varying[0]], follows * factor * slopes[varying[0]]
    return sources, slopes


def _spread(graph: Graph, node: int) -> int:
    return 0 if node in graph.loose else graph.high[node] - graph.low[node]
