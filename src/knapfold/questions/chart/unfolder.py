"""From a circuit to its chart, in bounded slices of time and bounded memory."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapfold import kernels
from knapfold.arrays import NONE, Floats
from knapfold.kernels.semirings import BEST, Inside
from knapfold.kernels.unfolding import Merger, Pieces, Sifter, Slots, Unfolding
from knapfold.kernels.view import ChartView
from knapfold.questions.chart.axes import RANGE_BYTES, Axes
from knapfold.questions.chart.chart import ARC, Chart
from knapfold.questions.chart.checkpoints import arc_slices
from knapfold.questions.inquiry import Inquiry
from knapfold.runtime.limits import OutOfMemory

TIES_GO = -1
"""As a `lag`: a cell must beat every cell with a lower last total."""

_NODE_BYTES = 120
_STEPS_BY_EDGE = 80


class Sieve(NamedTuple):
    """A cell stays if `value - prices @ totals + completion[node]`, its *bound*, meets `target`.

    Whoever makes one puts the rounding margin of its `Lagrangian` in the completion or the target.
    """

    prices: Floats
    completion: Floats
    target: float
    lag: int
    """How far its value may fall behind that of a cell with a lower last total, the rest equal."""


def unfold(axes: Axes, inquiry: Inquiry) -> Chart:
    """The chart of every valid derivation."""
    return _Unfolder(axes, None, inquiry).run()[0]


def unfold_through(sieve: Sieve, axes: Axes, inquiry: Inquiry) -> tuple[Chart, float]:
    """The chart of the derivations that pass a sieve and maybe more, and a bound on the others."""
    prices = np.zeros(len(axes.order))  # A circuit without counters has gained an idle one.
    if len(sieve.prices):
        prices[:] = sieve.prices[axes.order] * axes.units
    return _Unfolder(axes, sieve._replace(prices=prices), inquiry).run()


class _Unfolder:
    """Owns the arrays that grow. Kernels see them only during `_advance`, when none does."""

    def __init__(self, axes: Axes, sieve: Sieve | None, inquiry: Inquiry) -> None:
        self._axes, self._sieve, self._inquiry = axes, sieve, inquiry
        circuit = self._circuit = axes.circuit
        chart = self._chart = Chart.blank(circuit)
        self._slots = Slots(chart, np.full(64, NONE), np.full(circuit.nodes + 1, NONE))
        self._pieces = np.empty(0, [*ARC, ("totals", "i8", (circuit.counters,))])
        self._orders = np.empty((2, 0), np.int64)
        self._cells = np.zeros(1, np.int64)
        """The best values, where there is a sieve."""
        self._wanted = np.array([circuit.edges, circuit.nodes + 1, 64, 256], np.int64)
        self._room = np.zeros_like(self._wanted)
        """How many arcs, runs, pieces and cells the next node needs, and there is room for."""
        self._node, self._missed = 0, -math.inf

    def run(self) -> tuple[Chart, float]:
        chart = self._chart
        kernels.expect(_STEPS_BY_EDGE * self._circuit.edges)
        while self._node < chart.nodes:
            self._make_room()
            self._advance()
        _resize(chart.arcs, chart.arc_start[-1])
        _resize(chart.runs, chart.run_stop[chart.root])
        return chart, self._missed

    def _advance(self) -> None:
        """Unfold nodes until room runs out."""
        chart, inquiry, ranges = self._chart, self._inquiry, self._axes.ranges
        view, steps = ChartView(chart), kernels.slice_steps(inquiry.tuning.unfolding_steps)
        tables = Inside(view, BEST, self._cells, chart.slot)
        sifter = Sifter(tables, self._sieve, ranges.safe.low) if self._sieve else None
        pieces = Pieces(self._circuit.view, view, ranges, self._pieces)
        merger = Merger(pieces, self._orders, inquiry.tuning.bridged_gap)
        unfolding = Unfolding(merger, self._slots, sifter, self._room, self._wanted)
        while self._node < chart.nodes and (self._wanted <= self._room).all():
            inquiry.budget.check()
            node, is_huge = unfolding.advance(self._node, steps)
            if is_huge:
                for arcs in arc_slices(chart, (node, node + 1), inquiry):
                    tables.fill(node, node + 1, *arcs)
                unfolding.finish(node)
            self._node = node + is_huge
        if sifter:
            self._missed = max(self._missed, sifter.missed)

    def _make_room(self) -> None:
        chart, wanted, room = self._chart, self._wanted.astype(float), self._room
        widths = [chart.arcs.itemsize, chart.runs.itemsize, self._pieces.itemsize + 16, 8]
        held = (_NODE_BYTES + RANGE_BYTES * self._circuit.counters) * len(chart.size)
        spare = self._inquiry.budget.memory - held
        options = (np.where(wanted > room, wanted * growth, room) for growth in (1.5, 1.1, 1))
        rows = next((each for each in options if each @ widths <= spare), None)
        if rows is None:
            raise self._too_large()
        room[:] = rows
        arcs, runs, pieces, cells = room.tolist()
        _resize(chart.arcs, arcs)
        _resize(chart.runs, runs)
        _resize(self._cells, cells if self._sieve else 1)
        if pieces != len(self._pieces):
            self._pieces = np.empty(pieces, self._pieces.dtype)
            self._orders = np.empty((2, pieces), np.int64)

    def _too_large(self) -> OutOfMemory:
        items, inquiry = self._circuit.items, self._inquiry
        return OutOfMemory(
            f"{inquiry.purpose} needs more than the memory limit of "
            f"{inquiry.budget.memory / 2**20:,.1f} MiB, in which about "
            f"{items * self._node // self._circuit.nodes:,} of the {items:,} items would fit. "
            "Raise the limit, or use fewer items, fewer limits on totals, or coarser numbers in "
            "the columns that are limited."
        )


def _resize(array: NDArray[Any], length: int) -> None:
    """In place, so that the system can move pages instead of holding two copies."""
    array.resize(length, refcheck=False)
