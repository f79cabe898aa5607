"""A part of the search: a circuit with its multipliers, from which sweeps are planned."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from knapfold.arrays import UNBOUNDED, Flags, Floats, Integers
from knapfold.budget import Budget
from knapfold.circuit.model import Circuit
from knapfold.circuit.passes.counter_edits import with_counter
from knapfold.engines.lagrangian.newton import anneal
from knapfold.engines.pareto.arrange import chain_parts, fold
from knapfold.engines.pareto.forks import Fork, at_choice, at_lump
from knapfold.engines.pareto.limits import Limits
from knapfold.engines.pareto.outlook import look_ahead
from knapfold.engines.pareto.relaxation import Relaxation
from knapfold.engines.pareto.shape import first_edges, scattered
from knapfold.engines.pareto.simplify import tidy
from knapfold.engines.pareto.sweep import Plan

MOST_TO_MEET = 12
"""With more counters than this, boxes no longer tell partners apart."""
_WARMTH = 16
"""At this fraction of a gap, the selections within that gap all have some weight."""
_GRADES = 32
"""Losses count as equal within this fraction of the gap. Then larger steps come first."""


class Order(Enum):
    """How a sweep arranges the independent parts of a circuit."""

    GIVEN = auto()
    FIRM_FIRST = auto()
    """Parts that are costly to change come first, and add few entries. Ties: large steps first."""
    SHUFFLED = auto()
    """The same with ties mixed, so that the last parts can make up any small difference."""
    LARGE_FIRST = auto()
    """Like `FIRM_FIRST` but from one end only, so that the smallest steps fill what is left."""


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
        return self.relaxation.completions(self.multipliers).through

    @cached_property
    def bound(self) -> int:
        return math.floor(float(self.through[self.circuit.edge_start[-2] :].max()))

    @property
    def margin(self) -> float:
        return self.relaxation.margin(self.multipliers)

    def shed_tables(self) -> None:
        """Keep little but the circuit and the bound, while the branch waits for its turn."""
        if "through" in vars(self):
            self.relaxation = Relaxation(self.circuit, self.relaxation.limits)
            del self.through

    def cooling(self, floor: int, budget: Budget, gap: float | None = None) -> Iterator[Branch]:
        """Ever better multipliers, until their bound is under `floor` or about as low as can be.

        Where a `gap` between bound and floor is known, a small part of it is precise enough.
        """
        heat = self.heat if gap is None else gap / 8
        tolerance = max(0.02, 1e-10 * heat) if gap is None else gap / 50
        lowest = math.inf
        for mixture in anneal(self.relaxation, self.multipliers, heat, budget):
            margin = self.relaxation.margin(mixture.multipliers)
            if mixture.bound + margin < lowest + tolerance / 8:
                lowest = min(lowest, mixture.bound + margin)
                yield Branch(self.relaxation, mixture.multipliers, mixture.heat)
            settled = mixture.heat < 8 * tolerance or mixture.soft_bound - mixture.bound < tolerance
            if lowest < floor or (settled and mixture.bound - mixture.mean < tolerance + margin):
                return
            if mixture.heat < margin / len(self.circuit.layer_left):
                return

    def cooled(self, floor: int, budget: Budget, gap: float | None = None) -> Branch:
        *_, last = self.cooling(floor, budget, gap)
        return last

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

    def plan(self, target: int, order: Order) -> Plan:
        circuit, relaxation, folded = self.circuit, self.relaxation, False
        gap = max(self.bound - target, 1)
        if order is not Order.GIVEN and not len(circuit.floors):
            folded = order is not Order.LARGE_FIRST and len(circuit.low) <= MOST_TO_MEET
            circuit = chain_parts(circuit, self._firmness(gap, order), two_ended=folded)
            circuit = fold(circuit) if folded else circuit
            relaxation = Relaxation(circuit, Limits.of(circuit))
        return Plan(circuit, look_ahead(relaxation, self.multipliers, self.heat, gap), folded)

    def choice(self) -> Fork:
        return at_choice(self.relaxation, self.relaxation.mixture(self.multipliers, self.heat))

    def lump(self, gap: int, budget: Budget) -> Fork | None:
        """Among the selections within about `gap` of the bound."""
        if (np.diff(self.circuit.layer_start) == 1).all():
            return None
        heat = max(gap / _WARMTH, self.heat)
        warm = next(anneal(self.relaxation, self.multipliers, heat, budget))
        return at_lump(self.relaxation, warm)

    def by_count(self) -> list[Branch]:
        """Split on the number of marks made, if the priced optimum makes a fraction of one."""
        if len(self.circuit.floors):
            return []  # Pricing all guards anew, twice, costs more than this split gains.
        marking = (self.circuit.mark != 0).astype(np.int64)
        count = self._expected(marking)
        if abs(count - round(count)) < 0.01:
            return []
        limits = (-UNBOUNDED, math.floor(count)), (math.ceil(count), UNBOUNDED)
        return [Branch.unpriced(with_counter(self.circuit, marking, *each)) for each in limits]

    def _expected(self, amounts: Integers) -> float:
        """The priced optimum's total of these amounts by edge.

        Pricing may stop half a step from the limit, so the rest of the way is extrapolated.
        """
        relaxation = self.relaxation
        mixture = relaxation.mixture(self.multipliers, self.heat)
        expected = float((mixture.flow * amounts).sum())
        if self.multipliers.size > 1 or not self.multipliers.any():
            return expected
        step = max(float(relaxation.step_ranges.max()), 1.0)
        change = relaxation.nudged_flow(mixture, 0, 0.01 / step) - mixture.flow
        moved = float((change * self.circuit.steps[:, 0]).sum())
        missing = float((relaxation.limits.pressed(self.multipliers) - mixture.totals).sum())
        if moved <= 0 or abs(missing) > step:
            return expected
        return expected + float((change * amounts).sum()) * missing / moved

    def _sizes(self) -> Floats:
        """By layer, its largest steps, relative to the largest of all. Above 0, at most 1."""
        steps = self.relaxation.step_ranges
        return np.asarray(((steps + 1) / (steps.max(axis=0) + 1)).mean(axis=1))

    def _firmness(self, gap: int, order: Order) -> Floats:
        """By layer, about what it costs to depart from its best edge."""
        layer, first = self.relaxation.layer, first_edges(self.circuit)
        loss = self.through.max() - self.through
        ranked = np.append(loss[np.lexsort((loss, layer))], np.inf)
        second = np.where(np.diff(first, append=len(loss)) > 1, ranked[first + 1], np.inf)
        grade = np.floor(second * _GRADES / gap)
        if order is Order.SHUFFLED:
            return np.asarray(grade + scattered(np.arange(len(first))))
        return np.asarray(grade + self._sizes())
