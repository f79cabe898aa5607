"""Split a circuit whose rounded limit has let in a selection that the exact limit forbids.

An exact total is `coarse * grid + noise`, and the circuit limits `coarse` alone. So in a narrow
range of coarse totals, the noise decides. The valid selections whose coarse total lies in
`first..last` all have `coarse <= last` and `noise <= high - first * grid`, which is a circuit with
one more counter. Splitting the range at an invalid selection's total shuts out every selection
with the same totals, however many there are. A range of one total is exact.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import field, replace
from typing import NamedTuple

from knapfold.arrays import UNBOUNDED
from knapfold.automata.endings import bounds
from knapfold.automata.model import Counter
from knapfold.automata.skeleton import Indices
from knapfold.circuit.lowering.counters import Counters
from knapfold.circuit.lowering.lower import Lowered
from knapfold.circuit.model import LayeredCircuit
from knapfold.circuit.passes.counter_edits import with_counter
from knapfold.runtime.deferred import dataclass


class _Side(NamedTuple):
    """`sign * total <= high`, in the counter's exact units."""

    counter: Counter
    sign: int
    high: int


@dataclass(frozen=True, eq=False)
class Region:
    """Part of one case of a problem. Regions may overlap, and together hold all that is valid."""

    lowered: Lowered
    case: int
    circuit: LayeredCircuit
    ranges: dict[_Side, tuple[int, int]] = field(default_factory=dict)

    def split(self, marking: Indices, total_of: Callable[[Counter], int]) -> list[Region]:
        """Two tighter regions, or none if no limit that the marking breaks can be tightened."""
        if (counters := self.lowered.counters) is None:
            return []
        for side in self._sides(counters):
            fit = counters.fit_of(side.counter)
            whole = fit.ceiling(side.high, widen=False), fit.ceiling(side.high, widen=True)
            first, last = self.ranges.get(side, whole)
            if first < last and side.sign * total_of(side.counter) > side.high:
                at = counters.coarse_total(side.counter, side.sign, marking)
                if at is None or not first < at <= last:
                    at = (first + last + 1) // 2
                parts = (first, at - 1), (at, last)
                return [self._within(self.ranges | {side: part}, counters) for part in parts]
        return []

    def _sides(self, counters: Counters) -> Iterator[_Side]:
        for limit in self.lowered.limits[self.case]:
            if counters.is_dense(limit.counter) and counters.fit_of(limit.counter).rounded:
                for sign, bound in zip((-1, 1), bounds(limit), strict=True):
                    if bound is not None:
                        yield _Side(limit.counter, sign, sign * bound)

    def _within(self, ranges: dict[_Side, tuple[int, int]], counters: Counters) -> Region:
        circuit = self.lowered.circuits[self.case]
        noise_columns: dict[Counter, int] = {}
        for (counter, sign, high), (first, last) in ranges.items():
            noise, noise_fit = counters.noise(counter, self.case)
            if counter not in noise_columns:
                noise_columns[counter] = circuit.counters
                circuit = with_counter(circuit, noise, -UNBOUNDED, UNBOUNDED)
            fit, (column, turn) = counters.fit_of(counter), counters.column_of(counter)
            most_noise = noise_fit.ceiling(high // fit.divisor - first * fit.grid, widen=True)
            circuit = _limited(circuit, column, turn * sign, last)
            circuit = _limited(circuit, noise_columns[counter], sign, most_noise)
        return replace(self, circuit=circuit, ranges=ranges)


def _limited(circuit: LayeredCircuit, column: int, sign: int, most: int) -> LayeredCircuit:
    """With `sign * total <= most`."""
    low, high = circuit.low.copy(), circuit.high.copy()
    if sign > 0:
        high[column] = min(high[column], most)
    else:
        low[column] = max(low[column], -most)
    return circuit.replace(low=low, high=high)
