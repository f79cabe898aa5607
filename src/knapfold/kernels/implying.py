"""From a node of a traced function back to its operands: the bounds and the sums that follow.

Numbers here may have any size, so like `building` this kernel works on Python's objects.
"""

from __future__ import annotations

from collections.abc import Collection, Container
from heapq import heappop, heappush
from typing import Any

from knapfold.arrays import FAR
from knapfold.kernels.opcodes import AT_MOST, EQUAL, LINEAR, MAX, MIN

Bounds = tuple[int, int, int]
"""A node, and the least and the most that it may be."""


class Implications:
    def __init__(self, graph: Any) -> None:
        self.nodes, self.low, self.high, self.loose = (
            graph.nodes,
            graph.low,
            graph.high,
            graph.loose,
        )

    def tests(self, wanted: dict[int, tuple[int, int]], settled: dict[int, int]) -> list[Bounds]:
        """Bounds on some nodes, taken apart so that each can be tested as early as possible.

        `settled` gets the nodes that they leave one value.
        """
        wanted, waiting, tests = dict(wanted), sorted([-node for node in wanted]), []
        while waiting:
            node = -heappop(waiting)
            low, high = wanted.pop(node)
            low, high = max(low, self.low[node]), min(high, self.high[node])
            if low > high:
                return [(0, 1, 0)]  # Node 0 is zero, so this never holds.
            if low == high:
                settled[node] = low
            for part, least, most in self.equivalent(node, low, high):
                if part != node:
                    self._narrow(wanted, waiting, part, least, most)
                elif least > self.low[node] or most < self.high[node]:
                    tests.append((node, least, most))
        return tests[::-1]

    def foreseen(self, tests: list[Bounds], places: list[int]) -> list[Bounds]:
        """What follows from some tests for the values that go on to a later layer."""
        wanted: dict[int, tuple[int, int]] = {}
        waiting: list[int] = []
        for node, low, high in tests:
            self._foresee(wanted, waiting, node, low, high)
        carried, found = set(), []
        while waiting:
            node = -heappop(waiting)
            low, high = wanted.pop(node)
            if node in carried:
                found.append((node, low, high))
            for part, least, most in self.of_parts(node, low, high):
                is_news = self._foresee(wanted, waiting, part, least, most)
                if is_news and 0 <= places[part] < places[node]:
                    carried.add(part)
        return found

    def _foresee(self, wanted: Any, waiting: list[int], node: int, low: int, high: int) -> bool:
        least, most = self.low[node], self.high[node]
        if (low <= least and high >= most) or least <= -FAR or most >= FAR:
            return False
        self._narrow(wanted, waiting, node, max(low, least), min(high, most))
        return True

    def _narrow(self, wanted: Any, waiting: list[int], node: int, low: int, high: int) -> None:
        if (known := wanted.get(node)) is None:
            heappush(waiting, -node)
        wanted[node] = (low, high) if known is None else (max(known[0], low), min(known[1], high))

    def equivalent(self, node: int, low: int, high: int) -> list[Bounds]:
        """Bounds on a node and its operands that together say the same as these on the node."""
        operation, operands, constants = self.nodes[node]
        says_nothing = low == self.low[node] and high == self.high[node]
        if says_nothing or not operands or (self.loose and not self.loose.isdisjoint(operands)):
            return [(node, low, high)]
        x = operands[0]
        if operation == MIN:
            return [(node, self.low[node], high), *self.of_parts(node, low, high)]
        if operation == MAX:
            return [(node, low, self.high[node]), *self.of_parts(node, low, high)]
        if operation == AT_MOST:
            return [(x, self.low[x], constants[0]) if low else (x, constants[0] + 1, self.high[x])]
        if operation == EQUAL and low:
            return [(x, constants[0], constants[0])]
        if operation == LINEAR and len(operands) == 1:
            return [_divided(x, constants[0], low - constants[1], high - constants[1])]
        if operation == LINEAR and low == high:
            return self._of_an_extreme_sum(node, low)
        return [(node, low, high)]

    def _of_an_extreme_sum(self, node: int, value: int) -> list[Bounds]:
        """A sum is as low as it can be only if each part is, as with a count of errors."""
        _, (x, y), (a, b, c) = self.nodes[node]
        for ends in (self.low, self.high), (self.high, self.low):
            one, other = ends[a < 0][x], ends[b < 0][y]
            if a * one + b * other + c == value:
                return [(x, one, one), (y, other, other)]
        return [(node, value, value)]

    def of_parts(self, node: int, low: int, high: int) -> list[Bounds]:
        """The bounds on a node's operands that follow from bounds on the node."""
        operation, operands, constants = self.nodes[node]
        if operation == MIN:
            return [(each, low, self.high[each]) for each in operands]
        if operation == MAX:
            return [(each, self.low[each], high) for each in operands]
        if operation != LINEAR:
            return []
        form = [(operands[at], constants[at]) for at in range(len(operands))]
        return self.of_summands(form, low - constants[len(form)], high - constants[len(form)])

    def of_summands(self, form: Collection[tuple[int, int]], low: Any, high: Any) -> list[Bounds]:
        """Likewise for a sum of nodes with these factors. None is no bound."""
        least = most = 0
        for node, factor in form:
            one, other = factor * self.low[node], factor * self.high[node]
            least, most = least + min(one, other), most + max(one, other)
        fall, rise = (
            most - (least if low is None else low),
            (most if high is None else high) - least,
        )
        found = []
        for node, factor in form:
            one, other = factor * self.low[node], factor * self.high[node]
            if fall < abs(other - one) or rise < abs(other - one):
                found.append(_divided(node, factor, max(one, other) - fall, min(one, other) + rise))
        return found

    def expand(self, root: int, whole: Container[int] = ()) -> tuple[dict[int, int], int]:
        """A node as a constant and a sum of nodes that are no sums, or that are to stay `whole`."""
        factors, waiting, form, offset = {root: 1}, [-root], {}, 0
        while waiting:
            node = -heappop(waiting)
            operation, operands, constants = self.nodes[node]
            if not (factor := factors.pop(node)):
                continue
            if operation != LINEAR or node in whole:
                form[node] = factor
                continue
            offset += factor * constants[len(operands)]
            for at in range(len(operands)):
                if (known := factors.get(operands[at])) is None:
                    heappush(waiting, -operands[at])
                factors[operands[at]] = (known or 0) + factor * constants[at]
        return form, offset


def _divided(node: int, factor: int, low: int, high: int) -> Bounds:
    """From bounds on `factor * node`."""
    if factor < 0:
        factor, low, high = -factor, -high, -low
    return node, -(-low // factor), high // factor
