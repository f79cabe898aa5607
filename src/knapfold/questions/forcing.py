"""Forcing an item in or out. Such a *question* has the number `2 * item + chosen`."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from knapfold.arrays import NONE
from knapfold.budget import Budget
from knapfold.circuit.model import Circuit
from knapfold.jit import kernel
from knapfold.questions.rewriting import Flags, Streamlined, without
from knapfold.questions.semirings import NOTHING, Cells
from knapfold.questions.solves import best_of


class Answers:
    """The best value known for each question. The optimum answers half of them.

    Attributes:
        open: By question, whether a better value may remain to be found.
    """

    def __init__(self, circuit: Circuit, budget: Budget) -> None:
        self._circuit, self._budget, self._seconds = circuit, budget, 0.0
        self.best = np.full(2 * circuit.items, NOTHING)
        self.optimum = self._record(circuit)
        self.open = self.best < self.optimum

    def seconds_to_solve(self) -> float:
        """About how long it would take to give each open question a solve."""
        return int(self.open.sum()) * self._seconds

    def solve(self, question: int) -> None:
        if self.best[question] < self.optimum:
            self._record(force(self._circuit, question))
        self.open[question] = False

    def _record(self, circuit: Circuit | None) -> int:
        started = time.thread_time()
        found = best_of(circuit, self._budget)
        self._seconds = time.thread_time() - started
        if found is None:
            return NOTHING
        answered = 2 * np.arange(len(found.marks)) + (found.marks > 0)
        self.best[answered] = np.maximum(self.best[answered], found.value)
        return found.value


def force(circuit: Circuit, question: int) -> Circuit | None:
    """The derivations that have the question's item on its side, or None if there are none."""
    item, chosen = divmod(question, 2)
    return without(circuit, (circuit.item == item) & ((circuit.mark > 0) != chosen))


def by_question(lean: Streamlined, by_edge: Cells) -> Cells:
    """From the best value through each streamlined edge, that of each question."""
    spread = np.full(len(lean.kept), NOTHING)
    spread[lean.kept] = by_edge
    _pass_to_copies(lean.threaded, lean.kept, spread)
    return highest_by_question(lean.threaded, spread, NOTHING)


def questions_of(circuit: Circuit) -> Cells:
    """By edge, the question that it answers, if it has an item."""
    return 2 * circuit.item.astype(np.int64) + (circuit.mark > 0)


def highest_by_question(circuit: Circuit, by_edge: NDArray[Any], lowest: float) -> NDArray[Any]:
    highest, marks = np.full(2 * circuit.items, lowest), circuit.item != NONE
    np.maximum.at(highest, questions_of(circuit)[marks], by_edge[marks])
    return highest


@kernel
def _pass_to_copies(circuit: Circuit, kept: Flags, through: Cells) -> None:
    """The only edge of a node is used whenever one of the edges that the node feeds is."""
    by_node = np.full(len(circuit.edge_start), NOTHING)
    for node in range(len(by_node) - 2, -1, -1):
        for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
            if not kept[edge]:
                through[edge] = by_node[node]
            for tail in (circuit.left[edge], circuit.right[edge]):
                by_node[tail] = max(by_node[tail], through[edge])
