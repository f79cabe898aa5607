"""Forcing an item in or out. Such a *forcing* has the number `2 * item + chosen`."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from knapfold.arrays import NONE, NOTHING, Integers
from knapfold.circuit.model import Circuit, LayeredCircuit
from knapfold.circuit.passes.restrict import restrict
from knapfold.questions.inquiry import Inquiry


class Answers:
    """The best value known for each forcing. The optimum answers half of them.

    Attributes:
        open: By forcing, whether a better value may remain to be found.
    """

    def __init__(self, circuit: LayeredCircuit, inquiry: Inquiry) -> None:
        self._circuit, self._inquiry, self._seconds = circuit, inquiry, 0.0
        self.best = np.full(2 * circuit.items, NOTHING)
        self.optimum = self._record(circuit)
        self.open = self.best < self.optimum

    def seconds_to_solve(self) -> float:
        """About how long it would take to give each open forcing a solve."""
        return int(self.open.sum()) * self._seconds

    def solve_open(self) -> None:
        for forcing in np.flatnonzero(self.open).tolist():
            if self.best[forcing] < self.optimum:
                self._record(force(self._circuit, forcing))
            self.open[forcing] = False

    def _record(self, circuit: LayeredCircuit | None) -> int:
        started = time.thread_time()
        found = self._inquiry.best_of(circuit)
        self._seconds = time.thread_time() - started
        if found is None:
            return NOTHING
        answered = 2 * np.arange(len(found.marks)) + (found.marks > 0)
        self.best[answered] = np.maximum(self.best[answered], found.value)
        return found.value


def force(circuit: LayeredCircuit, forcing: int) -> LayeredCircuit | None:
    """The derivations that have the item on that side, or None if there are none."""
    item, chosen = divmod(forcing, 2)
    return restrict(circuit, (circuit.item != item) | ((circuit.mark > 0) == chosen))


def forcings_of(circuit: Circuit) -> Integers:
    """By edge, the forcing that it obeys, if it has an item."""
    return 2 * circuit.item.astype(np.int64) + (circuit.mark > 0)


def highest_by_forcing(circuit: Circuit, by_edge: NDArray[Any], lowest: float) -> NDArray[Any]:
    highest, marks = np.full(2 * circuit.items, lowest), circuit.item != NONE
    np.maximum.at(highest, forcings_of(circuit)[marks], by_edge[marks])
    return highest
