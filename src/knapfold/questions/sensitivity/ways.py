"""The choice among three ways to the forced values, all of which give the same ones.

A forward and a backward pass over whole tables answer every forcing. Where those tables are large,
narrow ones are tried first, and a forcing that is left over can always be given a solve. Measured
times decide, since nothing but a solve tells what the engines will take.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from knapfold.arrays import NOTHING, SOMETHING, UNBOUNDED, Integers
from knapfold.circuit.model import Circuit, LayeredCircuit
from knapfold.circuit.passes.linearise import linearise
from knapfold.circuit.passes.presolve import presolve
from knapfold.engines.lagrangian.multipliers import best_multipliers
from knapfold.policy import DEFAULT, Policy
from knapfold.questions.chart.axes import Axes
from knapfold.questions.chart.streamline import streamline
from knapfold.questions.chart.unfolder import unfold
from knapfold.questions.columns import for_tables
from knapfold.questions.inquiry import Inquiry
from knapfold.questions.sensitivity.forcing import Answers
from knapfold.questions.sensitivity.narrow import Meeting
from knapfold.questions.sensitivity.whole import from_whole_tables
from knapfold.runtime.limits import Budget, OutOfMemory


def sensitivity(
    circuits: Sequence[LayeredCircuit], items: int, budget: Budget, policy: Policy = DEFAULT
) -> tuple[list[int | None], list[int | None]]:
    """By item, the best value with it and without it; None where nothing is valid."""
    inquiry = Inquiry("Forcing each item in and out", budget, policy)
    best = np.full(2 * items, NOTHING)
    for simple in filter(None, map(presolve, circuits)):
        if circuit := for_tables(simple, inquiry):
            way = _by_solves if circuit.sparse or _has_wide_joins(circuit, inquiry) else _by_forcing
            np.maximum(best, way(circuit, inquiry), out=best)
    values = [value if value > SOMETHING else None for value in best.tolist()]
    return values[1::2], values[::2]


def _has_wide_joins(circuit: LayeredCircuit, inquiry: Inquiry) -> bool:
    """Linearising copies one operand for each state of the other, and again within each copy."""
    tuning = inquiry.tuning
    is_wide = circuit.nodes > max(tuning.wide_join_states * circuit.layers, tuning.wide_join_nodes)
    return is_wide and circuit.counters > 0 and circuit.has_joins


def _by_solves(circuit: LayeredCircuit, inquiry: Inquiry) -> Integers:
    answers = Answers(circuit, inquiry)
    answers.solve_open()
    return answers.best


def _by_forcing(circuit: LayeredCircuit, inquiry: Inquiry) -> Integers:
    answers, whole_seconds, tuning = None, math.inf, inquiry.tuning
    with suppress(OutOfMemory):
        lean = streamline(circuit, inquiry.budget)
        axes = Axes.of(lean.circuit, inquiry.budget)
        if (cells := axes.most_cells()) > tuning.narrowing_cells and _has_one_limit(circuit):
            answers, whole_seconds = Answers(circuit, inquiry), cells * tuning.seconds_by_cell
            with suppress(OutOfMemory):
                _narrow_down(circuit, answers, whole_seconds, inquiry)
        if answers is None or answers.seconds_to_solve() > whole_seconds:
            return from_whole_tables(lean, unfold(axes, inquiry.for_chart(circuit)), inquiry)
    answers = answers or Answers(circuit, inquiry)
    answers.solve_open()
    return answers.best


def _has_one_limit(circuit: Circuit) -> bool:
    if circuit.counters != 1 or circuit.has_guards:
        return False
    return bool(circuit.low[0] <= -UNBOUNDED or circuit.high[0] >= UNBOUNDED)


def _narrow_down(
    circuit: LayeredCircuit, answers: Answers, whole_seconds: float, inquiry: Inquiry
) -> None:
    """Widen the gap for as long as that promises to be quicker than the other ways."""
    tuning = inquiry.tuning
    for_path = inquiry.within(tuning.path_bytes_by_edge * circuit.edges)
    path = linearise(circuit, for_path.budget, math.inf)
    if not answers.open.any() or path.has_joins:
        return
    meeting = Meeting(
        path, best_multipliers(circuit, inquiry.budget, inquiry.policy), inquiry.for_chart(path)
    )
    answers.open &= meeting.possible
    gap = tuning.widening * max(meeting.ceiling - answers.optimum, 1.0)
    while answers.open.any():
        started = time.thread_time()
        np.maximum(answers.best, meeting.within(gap, answers), out=answers.best)
        seconds, needed = time.thread_time() - started, meeting.bounds - answers.best - 1
        answers.open &= (needed > gap) & (answers.best < answers.optimum)
        wider = min(needed[answers.open].max(initial=gap), tuning.widening * gap)
        expected = seconds * (wider / gap) ** tuning.widening_power
        if expected > min(answers.seconds_to_solve(), whole_seconds):
            return
        gap = wider
