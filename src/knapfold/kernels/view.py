"""Circuits and charts as kernels see them. Taking hold of arrays is slow, so it is done once."""

from __future__ import annotations

from typing import Any


class CircuitView:
    """The arrays of a `Circuit`, whose documentation says what they mean."""

    def __init__(self, circuit: Any) -> None:
        self.tier_start, self.edge_start = circuit.tier_start, circuit.edge_start
        self.left, self.right = circuit.left, circuit.right
        self.item, self.mark = circuit.item, circuit.mark
        self.value, self.steps, self.guard = circuit.value, circuit.steps, circuit.guard
        self.floors, self.ceilings = circuit.floors, circuit.ceilings
        self.nodes, self.edges = len(self.edge_start) - 1, len(self.left)
        self.counters = len(circuit.low)
        self._check_sizes()

    def _check_sizes(self) -> None:
        """Kernels check no index, so arrays that do not belong together must not reach them."""
        by_edge = {len(self.right), len(self.item), len(self.mark), len(self.value)}
        by_edge |= {len(self.steps), len(self.guard)}
        by_counter = {self.steps.shape[1], self.floors.shape[1], self.ceilings.shape[1]}
        if by_edge != {self.edges} or by_counter != {self.counters}:
            raise ValueError("The arrays of a circuit differ in size.")


class Arcs:
    """The fields of an array of arcs."""

    def __init__(self, arcs: Any) -> None:
        self.edge, self.length, self.stride = arcs["edge"], arcs["length"], arcs["stride"]
        self.head_at = arcs["head_at"]
        self.source, self.source_at = arcs["source"], arcs["source_at"]
        self.factor, self.factor_at = arcs["factor"], arcs["factor_at"]


class Runs:
    """The fields of a chart's runs, and by node, which of them it has."""

    def __init__(self, chart: Any) -> None:
        self.at, self.length = chart.runs["at"], chart.runs["length"]
        self.totals = chart.runs["totals"]
        self.start, self.stop = chart.run_start, chart.run_stop


class ChartView:
    """The arrays of a `Chart`, whose documentation says what they mean."""

    def __init__(self, chart: Any) -> None:
        self.value, self.arcs, self.runs = chart.value, Arcs(chart.arcs), Runs(chart)
        self.arc_start, self.longest, self.size = chart.arc_start, chart.longest, chart.size
