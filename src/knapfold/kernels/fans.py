"""Inside-outside passes under many multipliers at once, for a circuit with one counter."""

from __future__ import annotations

import math

import cython

from knapfold.arrays import NONE, Floats, Integers
from knapfold.kernels.view import CircuitView

INFINITE = float("inf")
BEYOND = 4e18
"""Further out than any total, but still a whole number of 64 bits."""


class Fan:
    """`rays` are rising multipliers. `inside` and `outside` have a line for each node and ray."""

    def __init__(self, circuit: CircuitView, rays: Floats, inside: Floats, outside: Floats) -> None:
        self.circuit, self.rays, self.inside, self.outside = circuit, rays, inside, outside
        self.count = len(rays)

    def fill_inside(self, low: Integers, high: Integers, start: int, stop: int) -> None:
        """For the nodes `start:stop` that are within reach, and not known already."""
        with cython.nogil:
            for node in range(start, stop):
                if low[node] <= high[node] and self.inside[node, 0] == -INFINITE:
                    self._gather(node)
                    self._clip(self.inside, node, -low[node], high[node])

    def fill_outside(self, low: Integers, high: Integers, start: int, stop: int) -> None:
        with cython.nogil:
            for node in range(stop - 1, start - 1, -1):
                if low[node] <= high[node]:
                    self._clip(self.outside, node, high[node], -low[node])
                    self._scatter(node)

    def trim(
        self, needed: float, pad: int, low: Integers, high: Integers, start: int, stop: int
    ) -> None:
        """Cut each window to within `pad` of where the lines allow the value that is needed."""
        with cython.nogil:
            for node in range(start, stop):
                least, most = self._reaching(node, needed)
                if least > most:
                    low[node], high[node] = 1, 0
                else:
                    first, last = int(math.ceil(least)), int(math.floor(most))  # noqa: RUF046
                    low[node], high[node] = max(low[node], first - pad), min(high[node], last + pad)

    def _gather(self, node: int) -> None:
        for edge in range(self.circuit.edge_start[node], self.circuit.edge_start[node + 1]):
            left, right = self._row(self.circuit.left[edge]), self._row(self.circuit.right[edge])
            value, step = self.circuit.value[edge], self.circuit.steps[edge, 0]
            for ray in range(self.count):
                price = value - self.rays[ray] * step
                price = price + self.inside[left, ray] + self.inside[right, ray]
                self.inside[node, ray] = max(self.inside[node, ray], price)

    def _scatter(self, node: int) -> None:
        for edge in range(self.circuit.edge_start[node], self.circuit.edge_start[node + 1]):
            left, right = self.circuit.left[edge], self.circuit.right[edge]
            self._complete(node, edge, self._row(left), self._row(right))
            if right != NONE:
                self._complete(node, edge, self._row(right), self._row(left))

    def _complete(self, node: int, edge: int, tail: int, other: int) -> None:
        value, step = self.circuit.value[edge], self.circuit.steps[edge, 0]
        for ray in range(self.count):
            above = self.outside[node, ray] + (value - self.rays[ray] * step)
            self.outside[tail, ray] = max(self.outside[tail, ray], above + self.inside[other, ray])

    def _row(self, node: int) -> int:
        """As an index that is not negative, which lets the loops over the rays vectorise."""
        return self.circuit.nodes if node == NONE else node

    def _clip(self, lines: Floats, node: int, rise: float, fall: float) -> None:
        """Lower each line to where its neighbour on either side leaves the node's window."""
        for ray in range(1, self.count):
            turned = lines[node, ray - 1] + (self.rays[ray] - self.rays[ray - 1]) * rise
            lines[node, ray] = min(lines[node, ray], turned)
        for ray in range(self.count - 1, 0, -1):
            turned = lines[node, ray] + (self.rays[ray] - self.rays[ray - 1]) * fall
            lines[node, ray - 1] = min(lines[node, ray - 1], turned)

    def _reaching(self, node: int, needed: float) -> tuple[float, float]:
        """The `t` with `inside[m] + outside[n] + (m - n) * t >= needed`, for all rays `m` and `n`.

        As `t` rises, the lowest inside line gets flatter and the lowest outside line steeper. So
        the pairs that can bind lie on one staircase, which merges the points where lines cross.
        """
        low, high, last = -BEYOND, BEYOND, self.count - 1
        first, second = last, 0
        while low <= high:
            spare = self.inside[node, first] + self.outside[node, second] - needed
            if spare == -INFINITE or (first == second and spare < 0):
                low = INFINITE
            elif first > second:
                low = max(low, spare / (self.rays[second] - self.rays[first]))
            elif first < second:
                high = min(high, spare / (self.rays[second] - self.rays[first]))
            if low > high or (not first and second == last):
                break
            if second == last or (first and self._inside_turns_first(node, first, second)):
                first -= 1
            else:
                second += 1
        return low, high

    def _inside_turns_first(self, node: int, first: int, second: int) -> bool:
        inner = self.inside[node, first] - self.inside[node, first - 1]
        outer = self.outside[node, second + 1] - self.outside[node, second]
        inner /= self.rays[first] - self.rays[first - 1]
        return bool(-inner < outer / (self.rays[second + 1] - self.rays[second]))
