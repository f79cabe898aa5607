"""The passes that find what later layers need of each value: its cut, its wish and its layer."""

from __future__ import annotations

import numpy as np

from knapfold.arrays import FAR, NONE, Flags, Integers
from knapfold.kernels.interpreter import floored
from knapfold.kernels.nodes import Nodes
from knapfold.kernels.opcodes import (
    ANYWHERE,
    AT_MOST,
    DIV,
    EITHER,
    EQUAL,
    LINEAR,
    LOOKUP,
    MAX,
    MIN,
    MUL,
    SELECT,
)


class Cuts:
    """Past some value, nothing that is still to come tells a register's values apart.

    Each node gets an interval. Bringing its value within that changes no test and no amount,
    whatever the other values are. So a streak stops counting, and an event long ago is forgotten.

    Attributes:
        first: With `last`, the interval that matters to any layer. It is empty if none does.
        low: With `high`, the one that matters to later layers.
    """

    def __init__(self, nodes: Nodes, places: Integers) -> None:
        self.nodes, self.places, self.reader = nodes, places, NONE
        self.first, self.low = np.full((2, len(places)), FAR)
        self.last, self.high = np.full((2, len(places)), -FAR)

    def claim_all(self, claims: Integers, reader: int) -> None:
        """Each row has a node, and an interval of it that matters to that layer."""
        self.reader = reader
        for row in range(len(claims)):
            self._claim(claims[row, 0], claims[row, 1], claims[row, 2])

    def pass_down(self) -> None:
        """From each node to its operands."""
        for node in range(self.nodes.size - 1, 0, -1):
            self.reader = self.places[node]
            if self.first[node] < self.last[node] and self.nodes.count(node):
                self._claim_operands(node, self.first[node], self.last[node])

    def _claim(self, node: int, low: int, high: int) -> None:
        if self.nodes.is_boxed(node):
            low, high = -FAR, FAR
        low, high = max(low, self.nodes.low[node]), min(high, self.nodes.high[node])
        if low >= high:
            return
        self.first[node], self.last[node] = min(self.first[node], low), max(self.last[node], high)
        if self.places[node] < self.reader:
            self.low[node], self.high[node] = min(self.low[node], low), max(self.high[node], high)

    def _claim_operands(self, node: int, low: int, high: int) -> None:
        nodes = self.nodes
        operation = nodes.operation[node] if nodes.is_native[node] else NONE
        x, y = nodes.operand(node, 0), nodes.operand(node, nodes.count(node) - 1)
        if operation == LINEAR:
            low, high = low - nodes.c[node], high - nodes.c[node]
            self._claim_summand(x, nodes.a[node], y, nodes.b[node], low, high)
            self._claim_summand(y, nodes.b[node], x, nodes.a[node], low, high)
        elif operation == SELECT:
            self._claim(x, 0, 1)
            self._claim(nodes.operand(node, 1), low, high)
            self._claim(y, low, high)
        elif operation in (AT_MOST, EQUAL):
            self._claim(x, nodes.a[node] - (operation == EQUAL), nodes.a[node] + 1)
        elif operation == MIN:
            self._claim(x, low, min(high, nodes.high[y]))
            self._claim(y, low, min(high, nodes.high[x]))
        elif operation == MAX:
            self._claim(x, max(low, nodes.low[y]), high)
            self._claim(y, max(low, nodes.low[x]), high)
        elif operation == DIV and 0 < nodes.low[y] == nodes.high[y]:
            self._claim_dividend(x, nodes.low[y], low, high)
        elif operation == LOOKUP and nodes.c[node]:
            self._claim_rows(node, x, low * nodes.c[node], high * nodes.c[node])
        else:
            for at in range(nodes.count(node)):
                self._claim(nodes.operand(node, at), -FAR, FAR)

    def _claim_summand(self, x: int, a: int, y: int, b: int, low: int, high: int) -> None:
        """It matters no more once the sum is past the interval, whatever the other one adds."""
        low -= max(b * self.nodes.low[y], b * self.nodes.high[y])
        high -= min(b * self.nodes.low[y], b * self.nodes.high[y])
        if a > 0:
            self._claim(x, floored(low, a), -floored(-high, a))
        elif a:
            self._claim(x, floored(-high, -a), -floored(low, -a))

    def _claim_dividend(self, x: int, divisor: int, low: int, high: int) -> None:
        most = FAR // divisor
        least = (min(low + 1, most)) * divisor - 1 if low >= -most else -FAR
        self._claim(x, least, max(high, -most) * divisor if high <= most else FAR)

    def _claim_rows(self, node: int, key: int, one: int, other: int) -> None:
        """In a sorted column, such as one of times, the rows beyond an interval are all alike."""
        low = self._rows_under(node, min(one, other) + 1) - 1
        self._claim(key, low, self._rows_under(node, max(one, other)))

    def _rows_under(self, node: int, limit: int) -> int:
        first, stop = 0, self.nodes.b[node]
        while first < stop:
            middle = (first + stop) >> 1
            if self.nodes.entries[self.nodes.a[node] + middle] * self.nodes.c[node] < limit:
                first = middle + 1
            else:
                stop = middle
        return first


def find_wishes(nodes: Nodes, places: Integers, wishes: Integers, later: Integers) -> None:
    """From the wishes of the results, which way each node helps the layers after its own.

    Of two states that differ only in registers with a wish, one that is no better in any of them,
    nor in its value so far, cannot lead to a better selection.
    """
    for node in range(nodes.size - 1, 0, -1):
        wish = wishes[node]
        for at in range(nodes.count(node) if wish else 0):
            operand, slope = (
                nodes.operand(node, at),
                0 if wish == EITHER else _slope(nodes, node, at),
            )
            passed = EITHER if not slope else wish if slope > 0 else EITHER - wish
            wishes[operand] |= passed
            if places[operand] < places[node]:
                later[operand] |= EITHER if nodes.is_loose[operand] else passed


def _slope(nodes: Nodes, node: int, at: int) -> int:
    """Positive if the node never falls as that operand rises, and negative if it never rises."""
    operation = nodes.operation[node]
    if operation == LINEAR:
        return nodes.b[node] if at else nodes.a[node]  # type: ignore[no-any-return]
    if operation in (MIN, MAX, AT_MOST):
        return -1 if operation == AT_MOST else 1
    if operation == LOOKUP:
        return nodes.c[node]  # type: ignore[no-any-return]
    if operation == SELECT:
        return 1 if at else _order(nodes, nodes.operand(node, 1), nodes.operand(node, 2))
    if operation == MUL:
        return _order(nodes, nodes.operand(node, 1 - at), 0)
    if operation == DIV and nodes.low[nodes.operand(node, 1)] > 0:
        return _order(nodes, 0, nodes.operand(node, 0)) if at else 1
    return 0


def _order(nodes: Nodes, one: int, other: int) -> int:
    """1 if the one is never less than the other, -1 if it is never more, and else 0."""
    if nodes.low[one] >= nodes.high[other]:
        return 1
    return -1 if nodes.high[one] <= nodes.low[other] else 0


class Delays:
    """Carry one value to the next item of a list, in place of several that follow from it alone.

    What the next turn computes before it reads its mark could be computed a layer early. That
    merges states where it forgets something, as a test does. Else it only widens them.

    Attributes:
        source: By node, the first one of its layer that decides it alone.
        slope: The factor by which it goes with that.
        is_carried: Whether the next layer needs a source nearly whole, for more than a sum.
    """

    def __init__(self, nodes: Nodes, places: Integers) -> None:
        self.nodes, self.places = nodes, places
        self.source, self.slope = np.arange(len(places)), np.ones(len(places))
        self.is_carried, self.first_read = (
            np.zeros(len(places), np.bool_),
            np.full(len(places), FAR),
        )

    def delay(self, is_tested: Flags, delayed: Integers) -> None:
        """Such values go one layer later. Those that are tested stay."""
        for node in range(self.nodes.size):
            self._find_source(node)
        for node in range(self.nodes.size - 1, 0, -1):
            source, is_read_later = (
                self.source[node],
                self.places[node] < self.first_read[node] < FAR,
            )
            if source != node and is_read_later and self.is_carried[source] and not is_tested[node]:
                delayed[node] += 1
            for at in range(self.nodes.count(node)):
                operand = self.nodes.operand(node, at)
                self.first_read[operand] = min(self.first_read[operand], delayed[node])

    def _find_source(self, node: int) -> None:
        nodes, layer, source, slope = self.nodes, self.places[node], NONE, 0.0
        operation = nodes.operation[node]
        for at in range(nodes.count(node)):
            operand = nodes.operand(node, at)
            if self.places[operand] == ANYWHERE:
                continue
            own = self.source[operand] if self.places[operand] == layer else node
            if source != NONE:
                own, slope = own if own == source else node, 0.0
            elif operation in (LINEAR, MIN, MAX):
                slope = self.slope[operand] * abs(_slope(nodes, node, at))
            source = own
            if self.places[operand] + 1 == layer and operation != LINEAR and self._follows(operand):
                self.is_carried[self.source[operand]] = True
        if source not in (NONE, node):
            self.source[node], self.slope[node] = source, slope

    def _follows(self, node: int) -> bool:
        """Whether a node is seldom clamped, as it goes with its source."""
        nodes, source = self.nodes, self.source[node]
        if nodes.is_loose[node] or nodes.is_loose[source]:
            return False
        reach = self.slope[node] * (float(nodes.high[source]) - nodes.low[source])
        return 0 < reach <= 2 * (float(nodes.high[node]) - nodes.low[node])  # type: ignore[no-any-return]
