"""The trade-off between a lower total and a higher value, read off the root's table."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from knapfold.arrays import MAGNITUDE, SOMETHING, Integers
from knapfold.circuit.model import Circuit, LayeredCircuit, Selection
from knapfold.circuit.passes.sparsity import densified
from knapfold.kernels.semirings import BEST
from knapfold.policy import DEFAULT, Policy
from knapfold.questions.chart.axes import Axes
from knapfold.questions.chart.chart import Chart, cells_before
from knapfold.questions.chart.checkpoints import Tables
from knapfold.questions.chart.streamline import streamline
from knapfold.questions.chart.traceback import trace_best
from knapfold.questions.chart.unfolder import TIES_GO, Sieve, unfold_through
from knapfold.questions.columns import for_tables
from knapfold.questions.inquiry import Inquiry
from knapfold.runtime.limits import Budget, OutOfMemory

Point = tuple[int, Selection]
"""A total, and a best selection with that total."""


def frontier(
    circuits: Sequence[LayeredCircuit], counter: int, budget: Budget, policy: Policy = DEFAULT
) -> list[Selection]:
    """One selection for each Pareto-optimal pair of a counter's total and the value, rising."""
    inquiry = Inquiry("Finding the frontier", budget, policy)
    circuits = list(filter(None, (for_tables(circuit, inquiry) for circuit in circuits)))
    points = [point for circuit in circuits for point in _points(circuit, counter, inquiry)]
    points.sort(key=lambda point: (point[0], -point[1].value))
    values = np.array([selection.value for _, selection in points], np.int64)
    return [points[place][1] for place in _records(values)]


def _records(values: Integers) -> Integers:
    """Where a value beats all those before it."""
    return np.flatnonzero(values > np.maximum.accumulate(np.append(SOMETHING, values))[:-1])


def _points(circuit: LayeredCircuit, counter: int, inquiry: Inquiry) -> list[Point]:
    span = 2 * int(np.abs(circuit.steps[:, counter]).sum(dtype=float)) + 1
    largest = span * (np.abs(circuit.value).sum(dtype=float) + 1)
    if circuit.all_counters == 1 or largest >= MAGNITUDE:
        return _from_tables(densified(circuit, inquiry.budget), counter, inquiry, inquiry)
    with suppress(OutOfMemory):
        if not circuit.sparse:
            return _from_tables(circuit, counter, inquiry.for_chart(circuit), inquiry)
    return list(_stepwise(circuit, counter, span, inquiry))


def _from_tables(
    circuit: Circuit, counter: int, for_chart: Inquiry, inquiry: Inquiry
) -> list[Point]:
    circuit = streamline(circuit, inquiry.budget).circuit
    axes = Axes.of(circuit, for_chart.budget, traded=counter)
    dominance = Sieve(np.zeros(circuit.counters), np.zeros(circuit.nodes), -math.inf, TIES_GO)
    tables = Tables(unfold_through(dominance, axes, for_chart)[0], BEST, inquiry)
    cells, totals = _root_cells(tables.chart)
    best = _records(tables.root[cells])
    found = trace_best(circuit, tables, cells[best])
    return list(zip((totals[best] * axes.units[-1]).tolist(), found, strict=True))


def _root_cells(chart: Chart) -> tuple[Integers, Integers]:
    """The root's cells and their totals, rising. Every other counter's total is safe there."""
    runs = chart.runs[chart.run_start[chart.root] : chart.run_stop[chart.root]]
    run = np.arange(len(runs)).repeat(runs["length"])
    k = np.arange(len(run)) - cells_before(runs)[run]
    return runs["at"][run] + k, runs["totals"][run, -1] + k


def _stepwise(
    circuit: LayeredCircuit, counter: int, span: int, inquiry: Inquiry
) -> Iterator[Point]:
    """Where many counters leave no room for tables: one solve a point, each under a lower limit.

    Totals lie within `span // 2` of zero, so a value times `span`, less the total, holds both.
    """
    circuit = circuit.replace(value=circuit.value * span - circuit.steps[:, counter])
    is_traded = np.arange(circuit.counters) == counter
    while best := inquiry.best_of(circuit):
        value = (best.value + span // 2) // span
        total = value * span - best.value
        yield total, Selection(value, best.marks)
        circuit = circuit.replace(high=np.where(is_traded, total - 1, circuit.high))
