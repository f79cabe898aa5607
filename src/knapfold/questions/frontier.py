"""The trade-off between a lower total and a higher value, read off the root's table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from knapfold.arrays import MAGNITUDE
from knapfold.budget import Budget, OutOfMemory
from knapfold.circuit.model import Circuit, Selection
from knapfold.questions.axes import Axes
from knapfold.questions.chart import RUN_AT, RUN_LENGTH, Chart, root_of
from knapfold.questions.descent import descend
from knapfold.questions.rewriting import streamline
from knapfold.questions.semirings import BEST, SOMETHING, Cells
from knapfold.questions.sieve import TIES_GO, Sieve
from knapfold.questions.solves import best_of, chart_budget
from knapfold.questions.tables import Tables
from knapfold.questions.unfolding import Unfolder

_PURPOSE = "Finding the frontier"

Point = tuple[int, Selection]
"""A total, and a best selection with that total."""


def frontier(circuits: Sequence[Circuit], counter: int, budget: Budget) -> list[Selection]:
    """One selection for each Pareto-optimal pair of a counter's total and the value, rising."""
    points = [point for circuit in circuits for point in _points(circuit, counter, budget)]
    points.sort(key=lambda point: (point[0], -point[1].value))
    values = np.array([selection.value for _, selection in points], np.int64)
    return [points[place][1] for place in _records(values)]


def _records(values: Cells) -> Cells:
    """Where a value beats all those before it."""
    return np.flatnonzero(values > np.maximum.accumulate(np.append(SOMETHING, values))[:-1])


def _points(circuit: Circuit, counter: int, budget: Budget) -> list[Point]:
    span = 2 * int(np.abs(circuit.steps[:, counter]).sum(dtype=float)) + 1
    largest = span * (np.abs(circuit.value).sum(dtype=float) + 1)
    if len(circuit.low) == 1 or largest >= MAGNITUDE:
        return _from_tables(circuit, counter, budget, budget)
    with suppress(OutOfMemory):
        return _from_tables(circuit, counter, chart_budget(circuit, budget), budget)
    return list(_stepwise(circuit, counter, span, budget))


def _from_tables(circuit: Circuit, counter: int, for_chart: Budget, budget: Budget) -> list[Point]:
    circuit = streamline(circuit, budget).circuit
    axes = Axes.of(circuit, for_chart, traded=counter)
    sieve = Sieve(np.zeros(0), np.zeros(len(circuit.edge_start)), -np.inf, TIES_GO)
    tables = Tables(Unfolder(axes, for_chart, _PURPOSE).unfold(sieve), BEST, budget, _PURPOSE)
    cells, totals = _root_cells(tables.chart)
    best = _records(tables.root[cells])
    found = descend(circuit, tables, cells[best], np.random.default_rng(0), budget)
    return list(zip((totals[best] * axes.units[-1]).tolist(), filter(None, found), strict=True))


def _root_cells(chart: Chart) -> tuple[Cells, Cells]:
    """The root's cells and their totals, rising. Every other counter's total is safe there."""
    root = root_of(chart)
    runs = chart.runs[chart.run_start[root] : chart.run_stop[root]]
    lengths = runs[:, RUN_LENGTH]
    k = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    return np.repeat(runs[:, RUN_AT], lengths) + k, np.repeat(runs[:, -1], lengths) + k


def _stepwise(circuit: Circuit, counter: int, span: int, budget: Budget) -> Iterator[Point]:
    """Where many counters leave no room for tables: one solve a point, each under a lower limit.

    Totals lie within `span // 2` of zero, so a value times `span`, less the total, holds both.
    """
    values = circuit.value * span - circuit.steps[:, counter]
    circuit = circuit._replace(value=values, high=circuit.high.copy())
    while best := best_of(circuit, budget):
        value = (best.value + span // 2) // span
        total = value * span - best.value
        yield total, Selection(value, best.marks)
        circuit.high[counter] = total - 1
