"""Bounds propagation: interval arithmetic on the totals of every counter, node by node.

Tables are indexed `[node, counter]`, with a last row for NONE, the missing tail. A node with
nothing left has an empty interval on every counter, so a look at the first one tells.
"""

from __future__ import annotations

from knapfold.arrays import FAR, NONE, Flags, Integers
from knapfold.kernels.view import CircuitView


class Propagation:
    """Works on one table of intervals `low..high`."""

    def __init__(self, circuit: CircuitView, low: Integers, high: Integers) -> None:
        self.circuit, self.low, self.high = circuit, low, high

    def rise(self, guarded: Flags) -> None:
        """Fill in the hull of each node's valid totals. Flags the counters that a guard cuts."""
        if self.circuit.counters == 1 and not len(self.circuit.floors):
            self._rise_freely()
        elif self.circuit.counters == 1:  # A constant lets the compiler drop the inner loops.
            self._rise(guarded, 1)
        else:
            self._rise(guarded, self.circuit.counters)

    def descend(
        self, least: Integers, most: Integers, usable: Flags, start: int, stop: int
    ) -> None:
        """Trim nodes `start:stop` to `least..most`, which each node widens for its tails.

        `usable[edge]` tells whether some totals are left with which the edge can be taken.
        """
        if self.circuit.counters == 1:
            self._descend(least, most, usable, start, stop, 1)
        else:
            self._descend(least, most, usable, start, stop, self.circuit.counters)

    def protect(self, floor: Integers, ceiling: Integers, usable: Flags) -> None:
        """Narrow `floor..ceiling` to the totals that no completion takes past a limit or guard."""
        for node in range(self.circuit.nodes - 1, -1, -1):
            for k in range(self.circuit.counters):
                low, high = self.low[node, k], self.high[node, k]
                if low <= high:
                    floor[node, k] = max(min(floor[node, k], high + 1), low)
                    ceiling[node, k] = min(max(ceiling[node, k], low - 1), high)
            for edge in range(self.circuit.edge_start[node], self.circuit.edge_start[node + 1]):
                left, right = self.circuit.left[edge], self.circuit.right[edge]
                for k in range(self.circuit.counters if usable[edge] else 0):
                    low, high = self._for_tails(edge, k, floor[node, k], ceiling[node, k])
                    floor[left, k] = max(floor[left, k], low - self.low[right, k])
                    ceiling[left, k] = min(ceiling[left, k], high - self.high[right, k])
                    floor[right, k] = max(floor[right, k], low - self.low[left, k])
                    ceiling[right, k] = min(ceiling[right, k], high - self.high[left, k])

    def _rise(self, guarded: Flags, counters: int) -> None:
        for k in range(counters):
            self.low[NONE, k] = self.high[NONE, k] = 0
        for node in range(self.circuit.nodes):
            for k in range(counters):
                self.low[node, k], self.high[node, k] = FAR, -FAR
            for edge in range(self.circuit.edge_start[node], self.circuit.edge_start[node + 1]):
                if self._has_tails(edge) and self._passes_guard(edge, guarded, counters):
                    for k in range(counters):
                        low, high = self._span(edge, k)
                        low, high = self._guarded(edge, k, low, high)
                        self.low[node, k] = min(self.low[node, k], low)
                        self.high[node, k] = max(self.high[node, k], high)

    def _rise_freely(self) -> None:
        """With one counter and no guard, which is the usual case. No interval is empty."""
        start, left, right = self.circuit.edge_start, self.circuit.left, self.circuit.right
        steps, low, high = self.circuit.steps, self.low, self.high
        low[NONE, 0] = high[NONE, 0] = 0
        for node in range(self.circuit.nodes):
            least, most = FAR, -FAR
            for edge in range(start[node], start[node + 1]):
                first, second = (
                    steps[edge, 0] + low[left[edge], 0],
                    steps[edge, 0] + high[left[edge], 0],
                )
                if right[edge] != NONE:
                    first, second = first + low[right[edge], 0], second + high[right[edge], 0]
                least, most = min(least, first), max(most, second)
            low[node, 0], high[node, 0] = least, most

    def _passes_guard(self, edge: int, guarded: Flags, counters: int) -> bool:
        for k in range(counters if self.circuit.guard[edge] != NONE else 0):
            low, high = self._span(edge, k)
            least, most = self._guarded(edge, k, low, high)
            if least > low or most < high:
                guarded[k] = True
            if least > most:
                return False
        return True

    def _descend(
        self, least: Integers, most: Integers, usable: Flags, start: int, stop: int, counters: int
    ) -> None:
        for node in range(stop - 1, start - 1, -1):
            is_open = True
            for k in range(counters):
                self.low[node, k] = max(self.low[node, k], least[node, k])
                self.high[node, k] = min(self.high[node, k], most[node, k])
                is_open = is_open and self.low[node, k] <= self.high[node, k]
            for k in range(0 if is_open else counters):
                self.low[node, k], self.high[node, k] = 1, 0
            for edge in range(self.circuit.edge_start[node], self.circuit.edge_start[node + 1]):
                usable[edge] = fits = is_open and self._fits(node, edge, counters)
                left, right = self.circuit.left[edge], self.circuit.right[edge]
                for k in range(counters if fits else 0):
                    low, high = self._for_tails(edge, k, self.low[node, k], self.high[node, k])
                    least[left, k] = min(least[left, k], low - self.high[right, k])
                    most[left, k] = max(most[left, k], high - self.low[right, k])
                    if right != NONE:
                        least[right, k] = min(least[right, k], low - self.high[left, k])
                        most[right, k] = max(most[right, k], high - self.low[left, k])

    def _fits(self, node: int, edge: int, counters: int) -> bool:
        """Whether, on every counter, the edge can give a total in its head's interval."""
        if not self._has_tails(edge):
            return False
        for k in range(counters):
            low, high = self._span(edge, k)
            low, high = self._guarded(edge, k, low, high)
            if max(low, self.low[node, k]) > min(high, self.high[node, k]):
                return False
        return True

    def _has_tails(self, edge: int) -> bool:
        left, right = self.circuit.left[edge], self.circuit.right[edge]
        return bool(
            self.low[left, 0] <= self.high[left, 0] and self.low[right, 0] <= self.high[right, 0]
        )

    def _span(self, edge: int, k: int) -> tuple[int, int]:
        """The totals that an edge makes of those of its tails."""
        left, right = self.circuit.left[edge], self.circuit.right[edge]
        low = self.circuit.steps[edge, k] + self.low[right, k] + self.low[left, k]
        return low, self.circuit.steps[edge, k] + self.high[right, k] + self.high[left, k]

    def _guarded(self, edge: int, k: int, low: int, high: int) -> tuple[int, int]:
        """The part of `low..high` that an edge's guard lets through."""
        guard = self.circuit.guard[edge]
        if guard == NONE:
            return low, high
        return max(low, self.circuit.floors[guard, k]), min(high, self.circuit.ceilings[guard, k])

    def _for_tails(self, edge: int, k: int, low: int, high: int) -> tuple[int, int]:
        """What the two tails must add up to, for the edge to give a total in `low..high`."""
        low, high = self._guarded(edge, k, low, high)
        return low - self.circuit.steps[edge, k], high - self.circuit.steps[edge, k]


def common_factor(numbers: Integers) -> int:
    """Their greatest common divisor, or 1 if all are zero."""
    divisor = 0
    for index in range(len(numbers)):
        rest = max(numbers[index], -numbers[index])
        while rest:
            divisor, rest = rest, divisor % rest
        if divisor == 1:
            break
    return max(divisor, 1)
