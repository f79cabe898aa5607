"""A circuit's counters as the axes of its tables: in their coarsest units, the longest last."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapfold.arrays import UNBOUNDED
from knapfold.budget import Budget
from knapfold.circuit.model import Circuit
from knapfold.circuit.passes.bounds import Ranges, find_ranges
from knapfold.questions.ranges import HIGH

Integers = NDArray[np.int64]

_BY_COUNTER = ("steps", "floors", "ceilings", "low", "high")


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
        if not len(circuit.low):
            circuit = _with_idle_counter(circuit)
        units = np.maximum(np.gcd.reduce(circuit.steps, axis=0), 1)
        circuit = _in_units(circuit, units)
        ranges = find_ranges(circuit, budget)
        last = _longest(ranges) if traded is None else traded
        order = [each for each in range(len(units)) if each != last] + [last]
        if last != len(order) - 1:
            taken = {name: getattr(circuit, name).take(order, axis=-1) for name in _BY_COUNTER}
            circuit = circuit._replace(**taken)
            ranges = Ranges(*(each.take(order, axis=1) for each in ranges))
        if traded is not None:
            ranges.safe[:, -1, HIGH] = -UNBOUNDED
        return cls(circuit, ranges, order, units[order])

    def most_cells(self) -> float:
        """About the most cells that tables on these axes can have in all."""
        widths = np.diff(self.ranges.window[:-1].astype(float)).clip(0) + 1
        return float(np.exp(np.log(widths).sum(axis=1).clip(max=100)).sum())


def _with_idle_counter(circuit: Circuit) -> Circuit:
    shapes = {name: (*getattr(circuit, name).shape[:-1], 1) for name in _BY_COUNTER}
    zeros: dict[str, Any] = {name: np.zeros(shape, np.int64) for name, shape in shapes.items()}
    return circuit._replace(**zeros)


def _in_units(circuit: Circuit, units: Integers) -> Circuit:
    def down(bounds: Integers) -> Integers:
        return np.where(np.abs(bounds) >= UNBOUNDED, bounds, bounds // units)

    return circuit._replace(
        steps=circuit.steps // units,
        floors=-down(-circuit.floors),
        ceilings=down(circuit.ceilings),
        low=-down(-circuit.low),
        high=down(circuit.high),
    )


def _longest(ranges: Ranges) -> int:
    """The counter with the most totals that have to be told apart."""
    if ranges.window.shape[1] == 1:
        return 0
    window, safe = (np.diff(each[:-1].astype(float)).clip(0) for each in ranges[1:])
    return int(np.argmax((window - safe).sum(axis=0)))
