"""The values that matter only under some marks of one item, and the bounds that they then keep.

In `not x.marked or sum(...) <= 2`, the sum matters only where `x` is chosen. There it must be at
most 2, and elsewhere it may be anything.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from knapfold.arrays import NONE
from knapfold.kernels import opcodes as op
from knapfold.steps.computation import Computation
from knapfold.steps.graph import Graph

SEVERAL = -2


class Gate(NamedTuple):
    """A node that one item's mark makes 0 or 1, and the value at which the gate is open."""

    node: int
    when: int


class Need(NamedTuple):
    """A value matters only where the gate is open. There a valid marking has it within bounds."""

    gate: Gate | None
    low: int
    high: int


def sole_items(graph: Graph) -> list[int]:
    """By node, the item whose mark decides it. `NONE` for a constant, or `SEVERAL`."""
    items: list[int] = []
    for operation, operands, constants in graph.nodes:
        item = constants[0] if operation == op.MARK else NONE
        for operand in operands:
            if (other := items[operand]) != NONE:
                item = other if item in (NONE, other) else SEVERAL
        items.append(item)
    return items


def find_needs(computation: Computation, items: list[int]) -> dict[int, Need]:
    """For the nodes that several marks decide. `items` are the `sole_items`."""
    graph, needs = computation.graph, dict[int, Need]()

    def note(node: int, need: Need) -> None:
        known = needs.get(node, need)
        if known.gate != need.gate or node in graph.loose:
            need = Need(None, graph.low[node], graph.high[node])
        elif known is not need:
            need = Need(need.gate, max(need.low, known.low), min(need.high, known.high))
        needs[node] = need

    for node in computation.results:
        needs[node] = Need(None, graph.low[node], graph.high[node])
    for node, low, high in computation.tests:
        _, least, most = needs[node]
        note(node, Need(None, least if low is None else low, most if high is None else high))
    for node in range(len(graph) - 1, 0, -1):
        if items[node] == SEVERAL and node in needs:
            for operand, need in _of_operands(graph, node, needs[node], items):
                note(operand, need)
    return needs


def _of_operands(
    graph: Graph, node: int, need: Need, items: list[int]
) -> Iterator[tuple[int, Need]]:
    operands = graph.nodes[node][1]
    for at, operand in enumerate(operands):
        if items[operand] != SEVERAL:
            continue
        gate, bounds = _gate(graph, node, at, items), []
        if gate and not need.gate:  # Through an open gate, the operand is the node.
            bounds = [(operand, need.low, need.high)]
        elif len(operands) == 1 and need.low <= need.high:
            bounds = graph.implications.equivalent(node, need.low, need.high)
        low, high = graph.low[operand], graph.high[operand]
        for each, least, most in bounds:
            low, high = (max(low, least), min(high, most)) if each == operand else (low, high)
        yield operand, Need(gate or need.gate, low, high)


def _gate(graph: Graph, node: int, at: int, items: list[int]) -> Gate | None:
    """The other operand that lets the one at this place through, or else makes it of no account."""
    operation, operands, _ = graph.nodes[node]
    if operation not in (op.SELECT, op.MUL, op.MIN, op.MAX) or node in graph.loose:
        return None
    other, own = operands[0 if operation == op.SELECT else 1 - at], operands[at]
    if items[other] < 0 or (graph.low[other], graph.high[other]) != (0, 1):
        return None
    if operation in (op.SELECT, op.MUL):
        return Gate(other, int(at < 2))
    is_truth = graph.low[own] >= 0 and graph.high[own] <= 1
    return Gate(other, int(operation == op.MIN)) if is_truth else None
