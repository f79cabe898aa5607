"""A part of the search: a circuit with its multipliers, from which sweeps are planned."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from knapfold.budget import Budget
from knapfold.circuit.model import NONE, Circuit
from knapfold.engines.pareto.arrange import chain_parts, fold
from knapfold.engines.pareto.limits import Limits
from knapfold.engines.pareto.outlook import look_ahead
from knapfold.engines.pareto.pricing import anneal
from knapfold.engines.pareto.relaxation import Relaxation
from knapfold.engines.pareto.shape import Flags, Floats, first_edges
from knapfold.engines.pareto.simplify import tidy
from knapfold.engines.pareto.sweep import Plan

_MOST_GROUPS = 2000
"""Two halves meet only if the counters but the first have at most this many totals together."""
_GRADES = 32
"""Losses count as equal within this fraction of the gap. Then larger steps come first."""


@dataclass
class Branch:
    relaxation: Relaxation
    multipliers: Floats
    heat: float

    @classmethod
    def unpriced(cls, circuit: Circuit) -> Branch:
        relaxation = Relaxation(circuit, Limits.of(circuit))
        heat = max(float(relaxation.largest_values.mean()), 1.0)
        return cls(relaxation, np.zeros_like(relaxation.limits.low), heat)

    @property
    def circuit(self) -> Circuit:
        return self.relaxation.circuit

    @cached_property
    def through(self) -> Floats:
        """By edge, a bound on the selections that use it."""
        return self.relaxation.completions(self.multipliers)[1]

    @cached_property
    def bound(self) -> int:
        return math.floor(self.through[self.circuit.edge_start[-2] :].max())

    def priced(self, heat: float, tolerance: float, floor: int, budget: Budget) -> Branch:
        """With multipliers whose bound is within about `tolerance` of the best, or under `floor`."""
        best, lowest = self, math.inf
        for mixture in anneal(self.relaxation, self.multipliers, heat, budget):
            margin = self.relaxation.margin(mixture.multipliers)
            if mixture.bound + margin < lowest + tolerance / 8:
                best = Branch(self.relaxation, mixture.multipliers, mixture.heat)
                lowest = min(lowest, mixture.bound + margin)
            settled = mixture.heat < 8 * tolerance or mixture.soft_bound - mixture.bound < tolerance
            if lowest < floor or (settled and mixture.bound - mixture.mean < tolerance + margin):
                break
            if mixture.heat < margin / len(self.circuit.layer_left):
                break
        return best

    def restricted(self, keep: Flags, budget: Budget) -> Branch | None:
        """With only these edges. None if no selection is left."""
        tidied = tidy(self.circuit, keep, budget)
        if tidied is None:
            return None
        circuit, counters = tidied
        limits, multipliers = self.relaxation.limits, self.multipliers.take(counters, axis=1)
        if len(circuit.floors):
            return Branch(Relaxation(circuit, limits.on_counters(counters)), multipliers, self.heat)
        return Branch(Relaxation(circuit, Limits.of(circuit)), multipliers[-1:], self.heat)

    def reaching(self, target: int, budget: Budget) -> Branch | None:
        """Without the edges that no selection worth `target` can use."""
        return self.restricted(self.through >= np.nextafter(float(target), -np.inf), budget)

    def plan(self, target: int, rearranged: bool = True) -> Plan:
        circuit, relaxation, folded = self.circuit, self.relaxation, False
        gap = max(self.bound - target, 1)
        if rearranged and not len(circuit.floors):
            folded = self._groups() <= _MOST_GROUPS
            circuit = chain_parts(circuit, self._firmness(gap), two_ended=folded)
            circuit = fold(circuit) if folded else circuit
            relaxation = Relaxation(circuit, Limits.of(circuit))
        return Plan(circuit, look_ahead(relaxation, self.multipliers, self.heat, gap), folded)

    def halves(self, target: int) -> tuple[Flags, Flags] | None:
        """Split the layer that is most in doubt: its likeliest edge, or any other."""
        relaxation, first = self.relaxation, first_edges(self.circuit)
        flow = relaxation.mixture(self.multipliers, max((self.bound - target) / 16, self.heat)).flow
        doubt = (1.0 - np.maximum.reduceat(flow, first) + 1e-9) * self._sizes()
        doubt[np.diff(first, append=len(flow)) == 1] = -np.inf
        if doubt.max() == -np.inf:
            return None
        elsewhere = relaxation.layer != np.argmax(doubt)
        likeliest = np.arange(len(flow)) == np.argmax(np.where(elsewhere, NONE, flow))
        return elsewhere | likeliest, ~likeliest

    def _groups(self) -> float:
        """The number of combinations of totals that the counters but the first can have."""
        circuit = self.circuit
        spans = self.relaxation.largest_steps.sum(axis=0)
        rising = (circuit.steps >= 0).all(axis=0)
        spans = np.where(rising, np.minimum(spans, circuit.high), spans)
        return math.prod((spans[1:] + 1).tolist())

    def _sizes(self) -> Floats:
        """By layer, its largest steps, relative to the largest of all. Above 0, at most 1."""
        steps = self.relaxation.largest_steps
        return np.asarray(((steps + 1) / (steps.max(axis=0) + 1)).mean(axis=1))

    def _firmness(self, gap: int) -> Floats:
        """By layer, about what it costs to depart from its best edge."""
        layer, first = self.relaxation.layer, first_edges(self.circuit)
        loss = self.through.max() - self.through
        ranked = np.append(loss[np.lexsort((loss, layer))], np.inf)
        second = np.where(np.diff(first, append=len(loss)) > 1, ranked[first + 1], np.inf)
        return np.asarray(np.floor(second * _GRADES / gap) + self._sizes())
