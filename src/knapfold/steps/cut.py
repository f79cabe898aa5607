"""The cut: past some value, nothing that is still to come tells a register's values apart.

Each node gets an interval. Bringing its value within that interval changes no test and no amount,
whatever the other values are. So a streak stops counting, and an event long ago is forgotten.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from typing import Any

from knapfold.kernels import opcodes as op
from knapfold.steps.computation import Test
from knapfold.steps.graph import Graph

Interval = tuple[int, int]
Claim = tuple[int, int, int]
"""A node, and an interval of it that matters."""
Nodes = tuple[int, ...]


def find_cuts(
    graph: Graph, nodes: list[int], places: list[int], tests: list[Test], exact: Iterable[int]
) -> dict[int, Interval]:
    """For each node that a later layer reads, the interval that matters to such layers.

    A node that is not listed matters to none. Of the `exact` nodes, every value matters.
    """
    least, most, loose = graph.low, graph.high, graph.loose
    matters: dict[int, Interval] = {}
    later: dict[int, Interval] = {}

    def note(claims: Iterable[Claim], layer: int) -> None:
        for node, low, high in claims:
            if low < least[node] or node in loose:
                low = least[node]
            if high > most[node] or node in loose:
                high = most[node]
            for table in (matters, later)[: 1 + (places[node] < layer)] if low < high else ():
                first, last = table.get(node) or (low, high)
                table[node] = (first if first < low else low), (last if last > high else high)

    note(_wholly(graph, tuple(exact)), -1)
    note([(node, low - 1, low) for node, low, _ in tests if low is not None], -1)
    note([(node, high, high + 1) for node, _, high in tests if high is not None], -1)
    for node in reversed(nodes):
        operation, operands, constants = graph.nodes[node]
        if operands and (interval := matters.get(node)):
            rule = _RULES.get(operation, _wholly) if loose.isdisjoint(operands) else _wholly
            note(rule(graph, operands, constants, *interval), places[node])
    return later


def _wholly(graph: Graph, operands: Nodes, *_: Any) -> list[Claim]:
    return [(each, graph.low[each], graph.high[each]) for each in operands]


def _of_sum(graph: Graph, operands: Nodes, constants: Nodes, low: int, high: int) -> list[Claim]:
    """A summand matters no more once the sum is past the interval whatever the other one adds."""
    low, high = low - constants[-1], high - constants[-1]
    if len(operands) == 1:
        return [_divided(operands[0], constants[0], low, high)]
    (x, y), (a, b, _) = operands, constants
    ends = graph.low, graph.high
    return [
        _divided(x, a, low - b * ends[b > 0][y], high - b * ends[b < 0][y]),
        _divided(y, b, low - a * ends[a > 0][x], high - a * ends[a < 0][x]),
    ]


def _divided(node: int, factor: int, low: int, high: int) -> Claim:
    if factor > 0:
        return node, low // factor, -(-high // factor)
    return node, high // factor, -(-low // factor)


def _of_quotient(graph: Graph, operands: Nodes, _: Any, low: int, high: int) -> list[Claim]:
    if 0 < (divisor := graph.low[operands[1]]) == graph.high[operands[1]]:
        return [(operands[0], (low + 1) * divisor - 1, high * divisor)]
    return _wholly(graph, operands)


def _of_look_up(graph: Graph, operands: Nodes, constants: Any, low: int, high: int) -> list[Claim]:
    """In a sorted column, such as one of times, the rows beyond an interval are all alike."""
    if not (slope := constants[0].slope):
        return _wholly(graph, operands)
    values, (first, last) = constants[0].values, sorted((slope * low, slope * high))
    start = bisect_right(values, first, key=slope.__mul__) - 1
    return [(operands[0], start, bisect_left(values, last, key=slope.__mul__))]


_RULES: dict[int, Callable[..., list[Claim]]] = {
    op.LINEAR: _of_sum,
    op.SELECT: lambda _, x, __, low, high: [(x[0], 0, 1), (x[1], low, high), (x[2], low, high)],
    op.AT_MOST: lambda _, x, limit, *__: [(x[0], limit[0], limit[0] + 1)],
    op.EQUAL: lambda _, x, value, *__: [(x[0], value[0] - 1, value[0] + 1)],
    op.MIN: lambda graph, x, _, low, high: [
        (x[0], low, min(high, graph.high[x[1]])),
        (x[1], low, min(high, graph.high[x[0]])),
    ],
    op.MAX: lambda graph, x, _, low, high: [
        (x[0], max(low, graph.low[x[1]]), high),
        (x[1], max(low, graph.low[x[0]]), high),
    ],
    op.DIV: _of_quotient,
    op.LOOKUP: _of_look_up,
}
"""What matters of an operation's operands, if an interval matters of its result."""
