"""The graph of a traced function as arrays, and the plain walks over it.

Reading the graph takes Python's objects, so unlike other kernels that part may raise.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from knapfold.arrays import FAR, NONE, Flags, Integers
from knapfold.kernels.opcodes import (
    ANYWHERE,
    AT_MOST,
    CALL,
    DIV,
    EQUAL,
    FAILED,
    LINEAR,
    LOOKUP,
    MARK,
    MAX,
    MIN,
    SELECT,
    SURELY_NARROW,
)

_EXACT_IN_A_FLOAT = 2**48


def _saturated(number: int) -> int:
    try:
        small = number
    except OverflowError:  # Only where it is compiled.
        return FAR if number > 0 else -FAR
    return min(max(small, -FAR), FAR)


class Nodes:
    """Numbers end at `FAR`. A node whose bounds reach that is *boxed*: it is held by a handle.

    Attributes:
        operands: Those of a node are `operands[start[node]:start[node + 1]]`.
        a: With `b` and `c`, the constants of its instruction. A look-up has the start and the size
            of its table in `entries`, and 1 if that never falls or -1 if it never rises.
        is_native: Whether the interpreter can work it out without Python.
    """

    def __init__(self, graph: Any, operands: int) -> None:
        self.size = size = len(graph.nodes)
        self.operand_count = operands
        self.operation, self.a, self.b, self.c, self.low, self.high = np.zeros((6, size), np.int64)
        self.start, self.operands = np.zeros(size + 1, np.int64), np.empty(operands, np.int64)
        self.is_native, self.is_loose = np.zeros((2, size), np.bool_)
        for node in graph.loose:
            self.is_loose[node] = True
        self._tables: dict[Any, Any] = {}
        self._entries: list[int] = []
        self._read(graph.nodes, graph.low, graph.high)
        self.entries = np.array(self._entries, np.int64)

    def is_boxed(self, node: int) -> bool:
        return self.low[node] == -FAR or self.high[node] == FAR  # type: ignore[no-any-return]

    def magnitude(self, node: int) -> float:
        return float(max(-self.low[node], self.high[node], 1))

    def count(self, node: int) -> int:
        """Of its operands."""
        return self.start[node + 1] - self.start[node]  # type: ignore[no-any-return]

    def operand(self, node: int, at: int) -> int:
        return self.operands[self.start[node] + at]  # type: ignore[no-any-return]

    def _read(self, nodes: list[Any], low: list[int], high: list[int]) -> None:
        stop = 0
        for node in range(self.size):
            self.operation[node], operands, constants = nodes[node]
            for operand in operands:
                self.operands[stop] = operand
                stop += 1
            self.start[node + 1] = stop
            self.low[node] = min(_saturated(low[node]), FAR - 1)
            self.high[node] = max(_saturated(high[node]), 1 - FAR)
            self._read_constants(node, constants)
            self.is_native[node] = self._is_native(node)

    def _read_constants(self, node: int, constants: tuple[Any, ...]) -> None:
        operation, count = self.operation[node], self.count(node)
        if operation == LINEAR:
            self.a[node] = _saturated(constants[0]) if count else 0
            self.b[node] = _saturated(constants[1]) if count > 1 else 0
            self.c[node] = _saturated(constants[count])
        elif operation in (MARK, AT_MOST, EQUAL):
            self.a[node] = _saturated(constants[0])
        elif operation == LOOKUP:
            self.a[node], self.b[node], self.c[node] = self._table(constants[0])
        elif operation == DIV:
            divisor = self.operand(node, 1)
            is_small = self.magnitude(self.operand(node, 0)) < _EXACT_IN_A_FLOAT
            if is_small and 0 < self.low[divisor] == self.high[divisor]:
                self.a[node] = self.low[divisor]

    def _table(self, table: Any) -> Any:
        if table not in self._tables:
            values, rises, falls = table.values, False, False
            for at in range(1, len(values)):
                rises = rises or values[at] > values[at - 1]
                falls = falls or values[at] < values[at - 1]
            self._tables[table] = len(self._entries), len(values), rises - falls
            for value in values:
                self._entries.append(_saturated(value))
        return self._tables[table]

    def _is_native(self, node: int) -> bool:
        operation, is_boxed = self.operation[node], self.is_boxed(node)
        if operation in (FAILED, MARK):
            return True
        if operation == SELECT:
            one, other = self.operand(node, 1), self.operand(node, 2)
            return self.is_boxed(one) == is_boxed and self.is_boxed(other) == is_boxed
        size = float(abs(self.c[node]))
        for at in range(self.count(node)):
            is_boxed = is_boxed or self.is_boxed(self.operand(node, at))
            size += self.magnitude(self.operand(node, at)) * abs(
                self.b[node] if at else self.a[node]
            )
        return operation != CALL and not is_boxed and (operation != LINEAR or size < SURELY_NARROW)


class Route:
    """The layers of a walk round a forest, or along a path."""

    def __init__(self, item: Integers, marked_at: Integers, joined_at: Integers) -> None:
        self.item, self.marked_at, self.joined_at = item, marked_at, joined_at
        """`joined_at` is empty on a path."""

    def meeting(self, earliest: int, layer: int, site: int) -> int:
        """The first layer at which the values of two are both at hand.

        One from outside a subtree goes down into it only if the function passed it down.
        """
        if len(self.joined_at) == 0 or earliest == ANYWHERE:
            return layer
        visited = self.marked_at[site] if site != NONE else NONE
        while (item := self.item[layer]) != NONE and earliest < self.marked_at[item]:
            if self.marked_at[item] <= visited < self.joined_at[item]:
                break
            layer = self.joined_at[item]
        return layer

    def place(self, nodes: Nodes, sites: Integers, places: Integers) -> None:
        """Each node at the first layer at which its operands are known."""
        for node in range(nodes.size):
            first, last = FAR, 0
            for at in range(nodes.count(node)):
                if (layer := places[nodes.operand(node, at)]) != ANYWHERE:
                    first, last = min(first, layer), max(last, layer)
            if nodes.operation[node] == MARK:
                places[node] = self.marked_at[nodes.a[node]]
            elif nodes.count(node):
                places[node] = last if first >= last else self.meeting(first, last, sites[node])
            else:
                places[node] = ANYWHERE


def mark_needed(nodes: Nodes, is_needed: Flags) -> None:
    """Also flag all that the flagged nodes are computed from."""
    for node in range(nodes.size - 1, 0, -1):
        for at in range(nodes.count(node) if is_needed[node] else 0):
            is_needed[nodes.operand(node, at)] = True


def blank_unneeded(
    nodes: list[Any], low: list[int], high: list[int], loose: set[int], results: list[int]
) -> None:
    """Make each node that the results are not computed from the same as node 0."""
    is_needed = np.zeros(len(nodes), np.bool_)
    for node in results:
        is_needed[node] = True
    for node in range(len(nodes) - 1, 0, -1):
        if not is_needed[node]:
            nodes[node], low[node], high[node] = nodes[0], 0, 0
            loose.discard(node)
        operands = nodes[node][1]
        for operand in operands:
            is_needed[operand] = True


def copy_nodes(source: list[Any], picked: list[int], image: list[int], target: list[Any]) -> None:
    """Append some nodes, and note their new numbers."""
    for node in picked:
        operation, operands, constants = source[node]
        moved = []
        for operand in operands:
            moved.append(image[operand])
        image[node] = len(target)
        target.append((operation, tuple(moved), constants))


def find_extents(nodes: Nodes, first: Integers, last: Integers) -> None:
    """By node, the first and the last item that it depends on: `FAR` and `NONE` for a constant."""
    for node in range(nodes.size):
        is_mark = nodes.operation[node] == MARK
        first[node], last[node] = (
            nodes.a[node] if is_mark else FAR,
            nodes.a[node] if is_mark else NONE,
        )
        for at in range(nodes.count(node)):
            first[node] = min(first[node], first[nodes.operand(node, at)])
            last[node] = max(last[node], last[nodes.operand(node, at)])


def count_late_reads(nodes: Nodes, last: Integers, soon: int) -> int:
    """Those of a value that was known more than so many items before."""
    late = 0
    for node in range(nodes.size):
        for at in range(nodes.count(node)):
            late += 0 <= last[nodes.operand(node, at)] < last[node] - soon
    return late


def count_parts(nodes: Nodes, parts: Integers) -> None:
    """By node, about how many nodes it is a sum of."""
    for node in range(nodes.size):
        total = 0
        for at in range(nodes.count(node)):
            total += parts[nodes.operand(node, at)]
        parts[node] = min(total, nodes.size) if nodes.operation[node] == LINEAR else 1


def count_readers(nodes: Nodes, parts: Integers, readers: Integers, many: int) -> None:
    """From the tests of each sum, the most that hang on it or on any of its partial sums.

    An operation that needs a partial sum's value counts as `many`. To ask if it is zero needs less.
    A partial sum of fewer than `many` parts is soon behind, and has no say in the longer ones.
    """
    for node in range(nodes.size - 1, 0, -1):
        for at in range(nodes.count(node)):
            operand = nodes.operand(node, at)
            if nodes.operation[node] == LINEAR:
                readers[operand] = min(readers[operand] + readers[node], many)
            elif nodes.operation[node] != AT_MOST or nodes.a[node] != nodes.low[operand]:
                readers[operand] = many
    for node in range(nodes.size):
        for at in range(nodes.count(node) if nodes.operation[node] == LINEAR else 0):
            operand = nodes.operand(node, at)
            if nodes.operation[operand] == LINEAR and parts[operand] >= many:
                readers[node] = max(readers[node], readers[operand])


def piles_up(nodes: Nodes, places: Integers, rows: Integers, most: int) -> bool:
    """Whether a layer has to go through a row of sums or extremes, for operands that waited."""
    for node in range(nodes.size):
        operation, here, waited = nodes.operation[node], places[node], 0
        for at in range(nodes.count(node) if operation in (LINEAR, MIN, MAX) else 0):
            operand = nodes.operand(node, at)
            waited |= ANYWHERE < places[operand] < here - 2
            rows[node] = max(rows[node], rows[operand] if places[operand] == here else 0)
        rows[node] += waited
        if rows[node] > most + 4 * (operation == LINEAR):
            return True
    return False
