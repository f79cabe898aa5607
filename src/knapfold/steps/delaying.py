"""Carry one value to the next item of a list, in place of several that follow from it alone.

What the next turn computes before it reads its mark could be computed a layer early. That merges
states where it forgets something, as a test does. Where little is forgotten, it only widens them.
"""

from __future__ import annotations

from knapfold.kernels import opcodes as op
from knapfold.steps.computation import Computation
from knapfold.steps.graph import Graph
from knapfold.steps.schedule import ANYWHERE

_NEVER = 2**62


def delay(computation: Computation, places: list[int]) -> list[int]:
    """The layers again, with such values one later. Those that are tested stay."""
    graph = computation.graph
    sources, carried = _sources(graph, places)
    if not carried:
        return places
    tested = {each.node for each in computation.tests} | {each.node for each in computation.faults}
    delayed, first_read = list(places), [_NEVER] * len(places)
    for node in range(len(graph) - 1, 0, -1):
        layer, source = places[node], sources[node]
        is_read_later = layer < first_read[node] < _NEVER
        if source != node and is_read_later and source in carried and node not in tested:
            delayed[node] = layer = layer + 1
        for operand in graph.nodes[node][1]:
            if layer < first_read[operand]:
                first_read[operand] = layer
    return delayed


def _sources(graph: Graph, places: list[int]) -> tuple[list[int], set[int]]:
    """By node, the first one of its layer that decides it alone.

    And those of them that the next layer needs nearly whole, for more than a sum.
    """
    sources, slopes, carried = list(range(len(graph))), [1] * len(graph), set()
    for node, (operation, operands, constants) in enumerate(graph.nodes):
        layer, source, slope = places[node], None, 0
        for at, operand in enumerate(operands):
            if places[operand] == ANYWHERE:
                continue
            own = sources[operand] if places[operand] == layer else node
            if source is None and operation in _FOLLOWING:
                slope = slopes[operand] * (abs(constants[at]) if operation == op.LINEAR else 1)
            elif source is not None:
                own, slope = own if own == source else node, 0
            source = own
            is_next = places[operand] + 1 == layer and operation != op.LINEAR
            if is_next and _follows(graph, operand, sources[operand], slopes[operand]):
                carried.add(sources[operand])
        if source is not None and source != node:
            sources[node], slopes[node] = source, slope
    return sources, carried


_FOLLOWING = op.LINEAR, op.MIN, op.MAX


def _follows(graph: Graph, node: int, source: int, slope: int) -> bool:
    """Whether a node, which goes with its source by this factor, is seldom clamped."""
    if node in graph.loose or source in graph.loose:
        return False
    low, high = graph.low, graph.high
    return 0 < slope * (high[source] - low[source]) <= 2 * (high[node] - low[node])
