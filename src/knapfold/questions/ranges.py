"""For each node and counter, the totals that can occur, that may be valid, and that surely are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapfold.budget import Budget
from knapfold.circuit.model import NONE, UNBOUNDED, Circuit
from knapfold.jit import inlined, kernel

LOW, HIGH = 0, 1


class Ranges(NamedTuple):
    """Each is indexed `[node, counter, LOW or HIGH]`. The last row, `NONE`, is the absent tail."""

    reach: NDArray[np.int64]
    """Every valid derivation of the node has its total in here."""
    window: NDArray[np.int64]
    """A total outside it has no valid completion."""
    safe: NDArray[np.int64]
    """No completion takes a total in here past a limit, so such totals need not be told apart.

    From `LOW` up, no completion falls short of a lower limit, even where the range is empty.
    """


def find_ranges(circuit: Circuit, budget: Budget) -> Ranges:
    shape = (len(circuit.edge_start), len(circuit.low), 2)
    budget.require(3 * 8 * np.prod(shape, dtype=float), "Bounding the totals")
    ranges = Ranges(*(np.empty(shape, np.int64) for _ in Ranges._fields))
    ranges.reach[:] = ranges.window[:] = UNBOUNDED, -UNBOUNDED
    ranges.reach[NONE] = 0
    ranges.safe[:] = -UNBOUNDED, UNBOUNDED
    root = shape[0] - 2
    ranges.window[root] = ranges.safe[root] = np.column_stack([circuit.low, circuit.high])
    for counter in range(shape[1]):
        budget.check()
        _reach_upward(circuit, ranges.reach, counter)
        _limit_downward(circuit, ranges, counter)
    return ranges


@inlined
def guarded(circuit: Circuit, edge: int, counter: int, low: int, high: int) -> tuple[int, int]:
    """The part of `low..high` that an edge's guard lets through."""
    guard = circuit.guard[edge]
    if guard == NONE:
        return low, high
    return max(low, circuit.floors[guard, counter]), min(high, circuit.ceilings[guard, counter])


@kernel
def _reach_upward(circuit: Circuit, reach: NDArray[np.int64], counter: int) -> None:
    ends = reach[:, counter]
    for node in range(len(ends) - 1):
        for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
            left, right = circuit.left[edge], circuit.right[edge]
            if ends[left, LOW] > ends[left, HIGH] or ends[right, LOW] > ends[right, HIGH]:
                continue
            low = ends[left, LOW] + ends[right, LOW] + circuit.steps[edge, counter]
            high = ends[left, HIGH] + ends[right, HIGH] + circuit.steps[edge, counter]
            low, high = guarded(circuit, edge, counter, low, high)
            if low <= high:
                ends[node, LOW] = min(ends[node, LOW], low)
                ends[node, HIGH] = max(ends[node, HIGH], high)


@kernel
def _limit_downward(circuit: Circuit, ranges: Ranges, counter: int) -> None:
    """A tail's window is the hull over the edges that use it, and its safe range their overlap."""
    reach, window = ranges.reach[:, counter], ranges.window[:, counter]
    safe = ranges.safe[:, counter]
    for node in range(len(reach) - 2, -1, -1):
        least, most = reach[node, LOW], reach[node, HIGH]
        window[node, LOW] = max(window[node, LOW], least)
        window[node, HIGH] = min(window[node, HIGH], most)
        safe[node, LOW] = max(min(safe[node, LOW], most + 1), least)
        safe[node, HIGH] = min(max(safe[node, HIGH], least - 1), most)
        for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
            low, high = guarded(circuit, edge, counter, window[node, LOW], window[node, HIGH])
            if low > high:
                continue
            floor, ceiling = guarded(circuit, edge, counter, safe[node, LOW], safe[node, HIGH])
            left, right, step = (
                circuit.left[edge],
                circuit.right[edge],
                circuit.steps[edge, counter],
            )
            for tail, other in ((left, right), (right, left)):
                least, most = reach[other, LOW] + step, reach[other, HIGH] + step
                if least <= most:
                    window[tail, LOW] = min(window[tail, LOW], low - most)
                    window[tail, HIGH] = max(window[tail, HIGH], high - least)
                    safe[tail, LOW] = max(safe[tail, LOW], floor - least)
                    safe[tail, HIGH] = min(safe[tail, HIGH], ceiling - most)
