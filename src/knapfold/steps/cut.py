"""The cut: past some value, nothing that is still to come tells a register's values apart.

Each node gets an interval. Bringing its value within that interval changes no test and no amount,
whatever the other values are. So a streak stops counting, and an event long ago is forgotten.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator

from knapfold.kernels import opcodes as op
from knapfold.steps.computation import Test
from knapfold.steps.graph import Entries, Graph

Interval = tuple[int, int]


def find_cuts(
    graph: Graph, nodes: list[int], places: list[int], tests: list[Test], exact: Iterable[int]
) -> dict[int, Interval]:
    """For each node that a later layer reads, the interval that matters to such layers.

    A node that is not listed matters to none. Of the `exact` nodes, every value matters.
    """
    matters = {node: (graph.low[node], graph.high[node]) for node in exact}
    later: dict[int, Interval] = {}
    for node, low, high in tests:
        if low is not None:
            _widen(graph, matters, node, low - 1, low)
        if high is not None:
            _widen(graph, matters, node, high, high + 1)
    for node in reversed(nodes):
        if node in matters:
            for operand, low, high in _of_operands(graph, node, *matters[node]):
                _widen(graph, matters, operand, low, high)
                if places[operand] < places[node]:
                    _widen(graph, later, operand, low, high)
    return later


def _widen(graph: Graph, intervals: dict[int, Interval], node: int, low: int, high: int) -> None:
    if node in graph.loose:
        intervals[node] = graph.low[node], graph.high[node]
        return
    low, high = max(low, graph.low[node]), min(high, graph.high[node])
    if low < high:
        known = intervals.get(node)
        intervals[node] = (min(low, known[0]), max(high, known[1])) if known else (low, high)


def _of_operands(graph: Graph, node: int, low: int, high: int) -> Iterator[tuple[int, int, int]]:
    """What matters of each operand, if `low..high` matters of the node."""
    operation, operands, constants = graph.nodes[node]
    least, most = graph.low, graph.high
    if not graph.loose.isdisjoint(operands) or operation not in _SEEN_THROUGH:
        yield from ((each, least[each], most[each]) for each in operands)
    elif operation == op.LINEAR:
        yield from _of_summands(graph, operands, constants, low, high)
    elif operation == op.SELECT:
        yield from ((operands[0], 0, 1), (operands[1], low, high), (operands[2], low, high))
    elif operation in (op.AT_MOST, op.EQUAL):
        yield operands[0], constants[0] - (operation == op.EQUAL), constants[0] + 1
    elif operation == op.MIN:
        yield from ((x, low, min(high, most[y])) for x, y in (operands, operands[::-1]))
    elif operation == op.MAX:
        yield from ((x, max(low, least[y]), high) for x, y in (operands, operands[::-1]))
    elif operation == op.LOOKUP:
        yield operands[0], *_of_key(constants[0], low, high)
    elif 0 < (divisor := least[operands[1]]) == most[operands[1]]:
        yield operands[0], (low + 1) * divisor - 1, high * divisor
    else:
        yield from ((each, least[each], most[each]) for each in operands)


_SEEN_THROUGH = frozenset(
    [op.LINEAR, op.SELECT, op.AT_MOST, op.EQUAL, op.MIN, op.MAX, op.DIV, op.LOOKUP]
)


def _of_key(table: Entries, low: int, high: int) -> Interval:
    """In a sorted column, such as one of times, the rows beyond an interval are all alike."""
    if not (slope := table.slope):
        return 0, len(table.values) - 1
    first, last = sorted((slope * low, slope * high))
    start = bisect_right(table.values, first, key=slope.__mul__) - 1
    return start, bisect_left(table.values, last, key=slope.__mul__)


def _of_summands(
    graph: Graph, operands: tuple[int, ...], constants: tuple[int, ...], low: int, high: int
) -> Iterator[tuple[int, int, int]]:
    """A summand matters no more once the sum is past the interval whatever the other one adds."""
    for at, operand in enumerate(operands):
        least = most = constants[-1]
        if len(operands) == 2:
            other, times = operands[1 - at], constants[1 - at]
            one, two = times * graph.low[other], times * graph.high[other]
            least, most = least + min(one, two), most + max(one, two)
        factor = constants[at]
        first, last = (low - most, high - least) if factor > 0 else (least - high, most - low)
        yield operand, first // abs(factor), -(-last // abs(factor))
