"""Each item's best value when it is forced in, and when it is forced out.

A forward and a backward pass over whole tables answer every question. Where those tables are large,
narrow ones are tried first, and a question that is left over can always be given a solve. Measured
times decide between these ways, but every way gives the same answers.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from knapfold.arrays import NONE, UNBOUNDED
from knapfold.budget import Budget, OutOfMemory
from knapfold.circuit.model import Circuit
from knapfold.circuit.threading import thread
from knapfold.engines.simplify import simplify
from knapfold.questions.axes import Axes
from knapfold.questions.forcing import Answers, by_question
from knapfold.questions.meeting import Meeting
from knapfold.questions.outside import best_through
from knapfold.questions.rewriting import streamline
from knapfold.questions.semirings import NOTHING, SOMETHING, Cells
from knapfold.questions.solves import best_multipliers, chart_budget
from knapfold.questions.unfolding import Unfolder

_PURPOSE = "Forcing each item in and out"
_FEW_CELLS = 2**21
_SECONDS_BY_CELL = 2e-9
_WIDENING = 4
_THREADED_BYTES_BY_EDGE = 20_000
"""A rule with many states can make a path too long to be of use. This much memory ends that."""


def sensitivity(
    circuits: Sequence[Circuit], items: int, budget: Budget
) -> tuple[list[int | None], list[int | None]]:
    """By item, the best value with it and without it; None where nothing is valid."""
    best = np.full(2 * items, NOTHING)
    for simple in map(simplify, circuits):
        if simple is not None:
            np.maximum(best, _answers(simple, budget), out=best)
    values = [value if value > SOMETHING else None for value in best.tolist()]
    return values[1::2], values[::2]


def _answers(circuit: Circuit, budget: Budget) -> Cells:
    answers, whole_seconds = None, math.inf
    with suppress(OutOfMemory):
        lean = streamline(circuit, budget)
        axes = Axes.of(lean.circuit, budget)
        if (cells := axes.most_cells()) > _FEW_CELLS and _has_one_bound(circuit):
            answers, whole_seconds = Answers(circuit, budget), cells * _SECONDS_BY_CELL
            with suppress(OutOfMemory):
                _narrow_down(circuit, answers, whole_seconds, budget)
        if answers is None or answers.seconds_to_solve() > whole_seconds:
            chart = Unfolder(axes, chart_budget(circuit, budget), _PURPOSE).unfold()
            return by_question(lean, best_through(chart, budget, _PURPOSE))
    answers = answers or Answers(circuit, budget)
    for question in np.flatnonzero(answers.open).tolist():
        answers.solve(question)
    return answers.best


def _has_one_bound(circuit: Circuit) -> bool:
    if len(circuit.low) != 1 or len(circuit.floors):
        return False
    return bool(circuit.low[0] <= -UNBOUNDED or circuit.high[0] >= UNBOUNDED)


def _narrow_down(circuit: Circuit, answers: Answers, whole_seconds: float, budget: Budget) -> None:
    """Widen the gap for as long as that promises to be quicker than the other ways."""
    memory = min(budget.memory, _THREADED_BYTES_BY_EDGE * len(circuit.left))
    path = thread(circuit, replace(budget, memory=memory), math.inf)
    if not answers.open.any() or (path.right != NONE).any():
        return
    meeting = Meeting(path, best_multipliers(circuit, budget), chart_budget(path, budget), _PURPOSE)
    answers.open &= meeting.possible
    gap = _WIDENING * max(meeting.ceiling - answers.optimum, 1.0)
    while answers.open.any():
        started = time.thread_time()
        np.maximum(answers.best, meeting.within(gap, answers), out=answers.best)
        seconds, needed = time.thread_time() - started, meeting.bounds - answers.best - 1
        answers.open &= (needed > gap) & (answers.best < answers.optimum)
        wider = min(needed[answers.open].max(initial=gap), _WIDENING * gap)
        if seconds * (wider / gap) ** 1.5 > min(answers.seconds_to_solve(), whole_seconds):
            return
        gap = wider
