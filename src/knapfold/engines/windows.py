"""Windows: for each node, the interval of one counter's totals that can still matter."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from knapfold.circuit.model import NONE, Circuit
from knapfold.engines.pricing import Integers, unsigned
from knapfold.jit import kernel

FAR = 2**62
"""Beyond every total."""


class Windows(NamedTuple):
    """By node, with a last slot of 0..0 for a missing tail. Empty where `low > high`."""

    low: Integers
    high: Integers

    @classmethod
    def shut(cls, circuit: Circuit) -> Windows:
        slots = len(circuit.edge_start)
        return cls(np.full(slots, FAR), np.full(slots, -FAR))

    def widths(self) -> Integers:
        return np.where(self.low <= self.high, self.high - self.low + 1, 0)


def spans(circuit: Circuit, counter: int = 0) -> tuple[Windows, bool]:
    """The hull of each node's valid totals, and whether a guard cut any of them short."""
    windows = Windows(*np.empty((2, len(circuit.edge_start)), np.int64))
    windows.low[NONE] = windows.high[NONE] = 0
    return windows, bool(_rise(circuit, counter, windows))


def reach(circuit: Circuit, counter: int = 0) -> Windows:
    """The totals that pass the guards and can be completed within the limits."""
    windows, _ = spans(circuit, counter)
    settle(circuit, windows, counter)
    return windows


def settle(circuit: Circuit, windows: Windows, counter: int = 0) -> None:
    """Trim each window to what the limits, and the windows of the nodes it feeds, can use."""
    needs = Windows.shut(circuit)
    needs.low[-2], needs.high[-2] = circuit.low[counter], circuit.high[counter]
    descend(circuit, counter, windows, needs, 0, len(windows.low) - 1)


@kernel
def _rise(circuit: Circuit, counter: int, windows: Windows) -> bool:
    lows, highs = windows
    edge_start, steps, guards = circuit.edge_start, circuit.steps, circuit.guard
    floors, ceilings = circuit.floors, circuit.ceilings
    clipped = False
    for node in range(len(lows) - 1):
        least, most = FAR, -FAR
        for edge in unsigned(edge_start[node], edge_start[node + 1]):
            left, right, guard = circuit.left[edge], circuit.right[edge], guards[edge]
            if clipped and (lows[left] > highs[left] or lows[right] > highs[right]):
                continue
            low = steps[edge, counter] + lows[right] + lows[left]
            high = steps[edge, counter] + highs[right] + highs[left]
            if guard != NONE and (low < floors[guard, counter] or high > ceilings[guard, counter]):
                low, high = max(low, floors[guard, counter]), min(high, ceilings[guard, counter])
                clipped = True
            if low <= high:
                least, most = min(least, low), max(most, high)
        lows[node], highs[node] = least, most
    return clipped


@kernel
def descend(
    circuit: Circuit, counter: int, windows: Windows, needs: Windows, start: int, stop: int
) -> None:
    """Trim the windows of nodes `start:stop` to `needs`, which each node adds to for its tails."""
    (lows, highs), (least, most) = windows, needs
    edge_start, steps, guards = circuit.edge_start, circuit.steps, circuit.guard
    floors, ceilings = circuit.floors, circuit.ceilings
    for node in range(stop - 1, start - 1, -1):
        lows[node], highs[node] = max(lows[node], least[node]), min(highs[node], most[node])
        if lows[node] > highs[node]:
            lows[node], highs[node] = 1, 0
            continue
        for edge in unsigned(edge_start[node], edge_start[node + 1]):
            left, right, guard = circuit.left[edge], circuit.right[edge], guards[edge]
            low, high = lows[node], highs[node]
            if guard != NONE:
                low, high = max(low, floors[guard, counter]), min(high, ceilings[guard, counter])
            if low > high or lows[left] > highs[left] or lows[right] > highs[right]:
                continue
            low, high = low - steps[edge, counter], high - steps[edge, counter]
            first, last = max(low - highs[right], lows[left]), min(high - lows[right], highs[left])
            if first <= last:
                least[left], most[left] = min(least[left], first), max(most[left], last)
                if right != NONE:
                    least[right] = min(least[right], low - last)
                    most[right] = max(most[right], high - first)


def corridor(circuit: Circuit, windows: Windows, total: int, radius: int) -> Windows:
    """The part of each window that lies near an even path to `total`.

    Among many ties, a derivation that uses the same share of every node's span nearly always
    exists. Finding one proves nothing by itself, but it may meet the bound.
    """
    centre = even_path(circuit, total)
    return clipped(circuit, windows, centre - radius, centre + radius)


def even_path(circuit: Circuit, total: int) -> Integers:
    """By node, the total that uses the same share of its span as `total` does of the root's."""
    low, high = spans(circuit)[0]
    share = (total - int(low[-2])) / max(int(high[-2]) - int(low[-2]), 1)
    span = np.where(low <= high, high - low, 0)
    return low + (span * min(max(share, 0.0), 1.0)).astype(np.int64)


def clipped(
    circuit: Circuit, windows: Windows, low: Integers | int, high: Integers | int
) -> Windows:
    """What is left of the windows if every node's total stays within `low..high`."""
    narrow = Windows(np.maximum(windows.low, low), np.minimum(windows.high, high))
    settle(circuit, narrow)
    return narrow
