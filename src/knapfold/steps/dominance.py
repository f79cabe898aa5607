"""Dominance: the registers of which more, or less, is never worse for any test or for the value.

Of two states that differ only in such registers, one that is no better in any of them, nor in its
value so far, cannot lead to a better selection. That serves the optimum alone: to count or rank
selections, every state is needed.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import repeat

from knapfold.kernels import opcodes as op
from knapfold.steps.computation import Test
from knapfold.steps.graph import Graph

MORE, LESS, EITHER = 1, 2, 3
"""Which way a change can help. They are bits, so that two readers' wishes combine."""

_FLAT = repeat(0)
_OPPOSITE = {MORE: LESS, LESS: MORE, EITHER: EITHER}


def find_wishes(
    graph: Graph,
    nodes: list[int],
    places: list[int],
    tests: list[Test],
    results: Iterable[tuple[int, int]],
) -> dict[int, int]:
    """For each node that a later layer reads, which way helps there, given that for `results`."""
    wishes: dict[int, int] = defaultdict(int)
    later: dict[int, int] = defaultdict(int)
    for node, low, high in tests:
        wishes[node] |= MORE * (low is not None) | LESS * (high is not None)
    for node, wish in results:
        wishes[node] |= wish
    for node in reversed(nodes):
        if (wish := wishes.get(node, 0)) and graph.nodes[node][1]:
            slopes = _FLAT if wish == EITHER else _slopes(graph, node)
            for operand, slope in zip(graph.nodes[node][1], slopes, strict=False):
                passed = EITHER if not slope else wish if slope > 0 else _OPPOSITE[wish]
                wishes[operand] |= passed
                if places[operand] < places[node]:
                    later[operand] |= EITHER if operand in graph.loose else passed
    return later


def _slopes(graph: Graph, node: int) -> tuple[int, ...]:
    """By operand: positive if the node never falls as that rises, negative if it never rises."""
    operation, operands, constants = graph.nodes[node]
    low, high = graph.low, graph.high
    if operation == op.LINEAR:
        return constants[:-1]
    if operation in (op.MIN, op.MAX, op.AT_MOST):
        return (-1,) if operation == op.AT_MOST else (1, 1)
    if operation == op.LOOKUP:
        return (constants[0].slope,)
    if operation == op.SELECT:
        _, one, other = operands
        return (low[one] >= high[other]) - (high[one] <= low[other]), 1, 1
    if operation == op.MUL:
        return tuple((low[each] >= 0) - (high[each] <= 0) for each in operands[::-1])
    if operation == op.DIV and low[operands[1]] > 0:
        return 1, (high[operands[0]] <= 0) - (low[operands[0]] >= 0)
    return (0,) * len(operands)
