"""Each item's best value when it is forced in, and when it is forced out.

A *question* is an item and a side, numbered `2 * item + chosen`. Its answer is the best value of a
derivation through any of the edges that put the item on that side.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from knapfold.budget import Budget, OutOfMemory
from knapfold.circuit.model import Circuit
from knapfold.engines.simplify import simplify
from knapfold.questions.forcing import Answers, by_question
from knapfold.questions.meeting import Meeting
from knapfold.questions.outside import best_through
from knapfold.questions.rewriting import streamline
from knapfold.questions.semirings import NOTHING, SOMETHING, Cells
from knapfold.questions.solves import best_multipliers, chart_budget
from knapfold.questions.unfolding import Unfolder

_PURPOSE = "Forcing each item in and out"
_FEW_CELLS = 2**21
_WIDENING = 8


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
    """From whole tables if they are small, or if nothing leaner applies. Solves do the rest."""
    answers = None
    with suppress(OutOfMemory):
        lean = streamline(circuit, budget)
        unfolder = Unfolder(lean.circuit, chart_budget(circuit, budget), _PURPOSE)
        if unfolder.most_cells() <= _FEW_CELLS or not Meeting.suits(lean.circuit):
            return by_question(lean, best_through(unfolder.unfold(), budget, _PURPOSE))
        answers = Answers(circuit, budget)
        if answers.open.any():
            _narrow_down(
                answers, Meeting(lean, best_multipliers(circuit, budget), budget, _PURPOSE)
            )
    answers = answers or Answers(circuit, budget)
    for question in np.flatnonzero(answers.open).tolist():
        answers.solve(question)
    return answers.best


def _narrow_down(answers: Answers, meeting: Meeting) -> None:
    """Widen the gap for the many questions that need little more, and solve the few that need much.

    Measured times only decide how an answer is found, never what it is.
    """
    answers.open &= meeting.possible
    gap = max(2 * (meeting.ceiling - answers.optimum), 2.0)
    while answers.open.any():
        started = time.thread_time()
        np.maximum(answers.best, meeting.within(gap), out=answers.best)
        seconds = time.thread_time() - started
        needed = meeting.bounds - answers.best - 1
        answers.open &= (needed > gap) & (answers.best < answers.optimum)
        hardest = np.flatnonzero(answers.open)
        hardest = hardest[np.argsort(-needed[hardest], kind="stable")].tolist()
        for done, question in enumerate(hardest):
            wider = min(needed[question], _WIDENING * gap)
            if (len(hardest) - done) * answers.seconds > seconds * math.sqrt(
                needed[question] / gap
            ):
                gap = wider
                break
            answers.solve(question)
