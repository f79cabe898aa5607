"""Bounds propagation: for each node and counter, the totals that can occur and that can matter."""

from __future__ import annotations

import numpy as np

from knapfold.arrays import FAR, UNBOUNDED, Flags, Integers
from knapfold.circuit.model import Circuit
from knapfold.kernels.propagation import Propagation
from knapfold.runtime.named import NamedTuple


class Intervals(NamedTuple):
    """By `[node, counter]`, with a last row for NONE, the missing tail. Empty where `low > high`.

    Where a circuit has one counter, they may be by node alone.
    """

    low: Integers
    high: Integers

    @classmethod
    def empty(cls, shape: tuple[int, ...]) -> Intervals:
        return cls(np.full(shape, FAR), np.full(shape, -FAR))

    def copy(self) -> Intervals:
        return Intervals(self.low.copy(), self.high.copy())

    def widths(self) -> Integers:
        return np.maximum(self.high - self.low + 1, 0) * (self.low <= self.high)

    def flat(self) -> Intervals:
        """By node alone."""
        return Intervals(self.low.reshape(len(self.low)), self.high.reshape(len(self.low)))

    def tabular(self) -> Intervals:
        return Intervals(self.low.reshape(len(self.low), -1), self.high.reshape(len(self.low), -1))


class Ranges(NamedTuple):
    reach: Intervals
    """Every valid derivation of the node has its totals in here."""
    window: Intervals
    """The part of the reach outside which no completion is valid."""
    safe: Intervals
    """No completion takes a total in here past a limit, so such totals need not be told apart.

    From `low` up, no completion falls short of a lower limit, even where the interval is empty.
    """


def find_reach(circuit: Circuit) -> tuple[Intervals, Flags]:
    """The hull of each node's valid totals; and by counter, whether some guard on it can fail."""
    low, high = np.empty((2, circuit.nodes + 1, circuit.counters), np.int64)
    guarded = np.zeros(circuit.counters, np.bool_)
    if circuit.counters:
        Propagation(circuit.view, low, high).rise(guarded)
    return Intervals(low, high), guarded


def find_windows(circuit: Circuit) -> Intervals:
    """The totals that pass the guards and can be completed within the limits."""
    windows, _ = find_reach(circuit)
    narrow(circuit, windows)
    return windows


def find_ranges(circuit: Circuit) -> Ranges:
    """The circuit needs a counter."""
    reach, _ = find_reach(circuit)
    usable = narrow(circuit, window := reach.copy())
    safe = Intervals(np.full_like(reach.low, -UNBOUNDED), np.full_like(reach.low, UNBOUNDED))
    safe.low[circuit.root], safe.high[circuit.root] = circuit.low, circuit.high
    Propagation(circuit.view, *reach).protect(*safe, usable)
    return Ranges(reach, window, safe)


def narrow(circuit: Circuit, windows: Intervals) -> Flags:
    """Trim each window to what the limits, and the windows of the nodes that it feeds, can use.

    Returns, by edge, whether it may still be on a valid derivation. The circuit needs a counter.
    """
    needs = Intervals.empty((circuit.nodes + 1, circuit.counters))
    needs.low[circuit.root], needs.high[circuit.root] = circuit.low, circuit.high
    return narrow_to(circuit, windows, needs, 0, circuit.nodes)


def narrow_to(
    circuit: Circuit, windows: Intervals, needs: Intervals, start: int, stop: int
) -> Flags:
    """The same for the nodes `start:stop` and their edges, given what later nodes need of them."""
    usable = np.empty(circuit.edges, np.bool_)
    Propagation(circuit.view, *windows.tabular()).descend(*needs.tabular(), usable, start, stop)
    return usable
