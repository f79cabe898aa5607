"""A circuit's counters as the axes of its tables: in their coarsest units, the longest last."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from knapfold.arrays import NONE, UNBOUNDED, Floats, Integers
from knapfold.circuit.model import Circuit
from knapfold.circuit.passes.bounds import Intervals, Ranges, find_ranges
from knapfold.circuit.passes.counter_edits import take_counters, with_some_counter
from knapfold.circuit.passes.presolve import in_coarsest_units
from knapfold.runtime.limits import Budget

RANGE_BYTES = 48
"""By node and counter."""


class Axes(NamedTuple):
    circuit: Circuit
    """It has at least one counter."""
    ranges: Ranges
    order: list[int]
    """By axis, the original counter."""
    units: Integers
    """By axis, how many of that counter's units make one."""

    @classmethod
    def of(cls, circuit: Circuit, budget: Budget, traded: int | None = None) -> Axes:
        """A `traded` counter comes last, and all its totals are told apart."""
        circuit.require_dense()
        circuit, units = in_coarsest_units(with_some_counter(circuit))
        budget.check()
        budget.require(RANGE_BYTES * circuit.nodes * circuit.counters, "Bounding the totals")
        ranges = find_ranges(circuit)
        last = _longest(ranges) if traded is None else traded
        order = [each for each in range(circuit.counters) if each != last] + [last]
        if last != circuit.counters - 1:
            ranges = Ranges(*(Intervals(*np.take(each, order, axis=2)) for each in ranges))
        if traded is not None:
            ranges.safe.high[:, -1] = -UNBOUNDED
        return cls(take_counters(circuit, order), ranges, order, units[order])

    def most_cells(self) -> float:
        """About the most cells that tables on these axes can have in all."""
        logarithms = np.log(_spans(self.ranges.window) + 1).sum(axis=1)
        return float(np.exp(logarithms.clip(max=100)).sum())


def _longest(ranges: Ranges) -> int:
    """The counter with the most totals that have to be told apart."""
    if ranges.window.low.shape[1] == 1:
        return 0
    return int(np.argmax((_spans(ranges.window) - _spans(ranges.safe)).sum(axis=0)))


def _spans(intervals: Intervals) -> Floats:
    spans: Floats = intervals.high[:NONE].astype(float) - intervals.low[:NONE]
    return spans.clip(0)
