"""Which totals are still of interest at each node, by interval arithmetic on each counter.

Tables by node have a last row for NONE, the missing tail, whose totals are zero.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from knapfold.circuit.model import NONE, UNBOUNDED, Circuit
from knapfold.engines.pareto.shape import Flags, Indices, Integers, owners
from knapfold.jit import kernel


class Windows(NamedTuple):
    """All but `useful` are indexed `[node, counter]`."""

    least: Integers
    """The totals of the node's derivations lie in `least..most`."""
    most: Integers
    low: Integers
    """Outside `low..high`, no completion is valid."""
    high: Integers
    safe_low: Integers
    """From `safe_low` up no completion breaks a lower limit; up to `safe_high`, an upper one."""
    safe_high: Integers
    useful: Flags
    """By edge: False if it is on no valid derivation."""


def find_windows(circuit: Circuit) -> Windows:
    shape = len(circuit.edge_start), len(circuit.low)
    least, most, low, high, safe_low, safe_high = (
        np.full(shape, sign * UNBOUNDED, np.int64) for sign in (1, -1, 1, -1, -1, 1)
    )
    least[NONE] = most[NONE] = 0
    low[-2] = safe_low[-2] = circuit.low
    high[-2] = safe_high[-2] = circuit.high
    useful = np.ones(len(circuit.left), np.bool_)
    windows = Windows(least, most, low, high, safe_low, safe_high, useful)
    head = owners(circuit.edge_start)
    _reach_upward(circuit, head, windows)
    _narrow_downward(circuit, head, windows)
    return windows


@kernel
def _reach_upward(circuit: Circuit, head: Indices, windows: Windows) -> None:
    """Fill `least` and `most`. A node that no valid derivation reaches keeps an empty range."""
    least, most, useful = windows.least, windows.most, windows.useful
    steps, floors, ceilings = circuit.steps, circuit.floors, circuit.ceilings
    counters = steps.shape[1]
    lowest, highest = np.empty(counters, np.int64), np.empty(counters, np.int64)
    for edge in range(len(head)):
        left, right, guard = circuit.left[edge], circuit.right[edge], circuit.guard[edge]
        reached = least[left, 0] <= most[left, 0] and least[right, 0] <= most[right, 0]
        for k in range(counters if reached else 0):
            lowest[k] = steps[edge, k] + least[left, k] + least[right, k]
            highest[k] = steps[edge, k] + most[left, k] + most[right, k]
            if guard != NONE:
                lowest[k] = max(lowest[k], floors[guard, k])
                highest[k] = min(highest[k], ceilings[guard, k])
                reached = reached and lowest[k] <= highest[k]
        useful[edge] = reached
        node = head[edge]
        for k in range(counters if reached else 0):
            least[node, k] = min(least[node, k], lowest[k])
            most[node, k] = max(most[node, k], highest[k])


@kernel
def _narrow_downward(circuit: Circuit, head: Indices, windows: Windows) -> None:
    """A tail's window is its head's, less the step and whatever the other tail may add."""
    least, most, low, high, safe_low, safe_high, useful = windows
    steps, floors, ceilings = circuit.steps, circuit.floors, circuit.ceilings
    for edge in range(len(head) - 1, -1, -1):
        node, guard = head[edge], circuit.guard[edge]
        left, right = circuit.left[edge], circuit.right[edge]
        for k in range(steps.shape[1] if useful[edge] else 0):
            lowest = max(steps[edge, k] + least[left, k] + least[right, k], low[node, k])
            highest = min(steps[edge, k] + most[left, k] + most[right, k], high[node, k])
            if guard != NONE:
                lowest, highest = max(lowest, floors[guard, k]), min(highest, ceilings[guard, k])
            if lowest > highest:
                useful[edge] = False
        for tail, other in ((left, right), (right, left)):
            for k in range(steps.shape[1] if useful[edge] and tail != NONE else 0):
                floor = -UNBOUNDED if guard == NONE else floors[guard, k]
                ceiling = UNBOUNDED if guard == NONE else ceilings[guard, k]
                small, large = steps[edge, k] + least[other, k], steps[edge, k] + most[other, k]
                low[tail, k] = min(low[tail, k], max(low[node, k], floor) - large)
                high[tail, k] = max(high[tail, k], min(high[node, k], ceiling) - small)
                safe_low[tail, k] = max(safe_low[tail, k], max(safe_low[node, k], floor) - small)
                safe_high[tail, k] = min(
                    safe_high[tail, k], min(safe_high[node, k], ceiling) - large
                )
