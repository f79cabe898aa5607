"""A smooth form of the Lagrangian bound, whose slope and curvature lead to good multipliers.

Nothing is proved from it, so it needs no margin.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from knapfold.arrays import Floats, Integers
from knapfold.circuit.model import LayeredCircuit
from knapfold.engines.lagrangian.bound import Lagrangian, Relaxation
from knapfold.engines.lagrangian.matrices import gram
from knapfold.kernels import max_plus
from knapfold.kernels.trees import add_downward, add_upward

_RARE = 1e-9
"""Edges with less flow than this are left out of variances."""


class Mixture(NamedTuple):
    """All derivations, each weighted by `exp(priced value / heat)`."""

    lagrangian: Lagrangian
    heat: float
    soft_bound: float
    """A smooth, convex function of the multipliers, which falls to the bound with the heat."""
    mean: float
    """The expected priced value."""
    odds: Floats
    """By edge, the chance that its head picks it."""
    flow: Floats
    """By edge, the chance that a derivation of the root uses it."""
    totals: Floats
    """The expected totals, by region and counter."""

    @property
    def multipliers(self) -> Floats:
        return self.lagrangian.multipliers


class Smoothed(Relaxation):
    """A relaxation that also gives the statistics of its derivations at any heat."""

    circuit: LayeredCircuit

    @property
    def first_heat(self) -> float:
        """About a layer's largest value, at which all derivations have some weight."""
        return max(self.magnitudes.value / self.circuit.layers, 1.0)

    @cached_property
    def step_ranges(self) -> Floats:
        """`[layer, counter]`: the most by which the steps of two edges differ."""
        steps, first = self.circuit.steps, self.circuit.first_edges
        return (np.maximum.reduceat(steps, first) - np.minimum.reduceat(steps, first)).astype(float)

    @cached_property
    def largest_steps(self) -> Floats:
        """By counter, the largest of those ranges, and at least 1."""
        return np.asarray(np.maximum(self.step_ranges.max(axis=0), 1.0))

    def mixture(self, multipliers: Floats, heat: float) -> Mixture:
        priced = Lagrangian(self, multipliers)
        soft, odds, flow = self._weigh(priced.prices, heat)
        edge, slot, amount = self.moves
        sums = np.bincount(slot, amount * flow[edge], multipliers.size)
        totals: Floats = sums.astype(np.float64).reshape(multipliers.shape)
        if self.regions.are_nested:
            add_upward(totals, self.regions.outer)
        mean, refund = float((flow * priced.prices).sum()), priced.refund
        return Mixture(priced, heat, soft + refund, mean + refund, odds, flow, totals)

    def nudged_flow(self, mixture: Mixture, counter: int, nudge: float) -> Floats:
        """The flow if each derivation's weight is multiplied by `exp(nudge * total)`."""
        reward = self.circuit.steps[:, counter] * (nudge * mixture.heat)
        return self._weigh(mixture.lagrangian.prices + reward, mixture.heat)[-1]

    def _weigh(self, prices: Floats, heat: float) -> tuple[float, Floats, Floats]:
        """The soft maximum of the priced values, the odds and the flow."""
        circuit = self.circuit
        odds, flow, soft = np.empty_like(prices), np.empty_like(prices), np.empty(circuit.nodes + 1)
        max_plus.fill_soft_inside(circuit.view, prices, heat, soft, odds)
        max_plus.spread_flow(circuit.view, odds, np.zeros(len(soft)), flow)
        return float(soft[circuit.root]), odds, flow

    def covariance(self, mixture: Mixture, slots: Integers) -> Floats:
        """Of the totals at these positions in the flattened multipliers."""
        edges, shifts = self._shifts(mixture, slots)
        shifts = shifts[mixture.odds[edges] < 1.0]
        shifts[np.abs(shifts) < 1e-6] = 0.0
        return gram(shifts)

    def variances(self, mixture: Mixture) -> Floats:
        """`[layer, counter]`: the layer's share in the variance of the grand total."""
        slots = np.arange(-self.circuit.counters, 0) + mixture.multipliers.size
        edges, shifts = self._shifts(mixture, slots)
        # Every layer has an edge in use.
        first = np.searchsorted(self.circuit.edge_tier[edges], np.arange(self.circuit.layers))
        return np.add.reduceat(shifts**2, first)

    def expected_steps(self, mixture: Mixture) -> Floats:
        """`[layer, counter]`."""
        layers, counters = self.circuit.layers, self.circuit.counters
        edge, slot, amount = self.moves
        cell = self.circuit.edge_tier[edge].astype(np.int64) * counters + slot % counters
        sums = np.bincount(cell, amount * mixture.flow[edge], layers * counters)
        return sums.astype(float).reshape(layers, counters)

    def _shifts(self, mixture: Mixture, slots: Integers) -> tuple[Integers, Floats]:
        """The edges in use, and for each a row whose squares are its share of the variances."""
        circuit, regions = self.circuit, self.regions
        region, counter = np.divmod(slots, circuit.counters)
        edges = np.flatnonzero(mixture.flow > _RARE)
        steps = np.ascontiguousarray(circuit.steps[edges[:, None], counter], float)
        if regions.are_nested:
            within = np.zeros((len(regions.outer), len(slots)))
            within[region, np.arange(len(slots))] = 1.0
            add_downward(within, regions.outer)
            steps *= within[regions.region[circuit.edge_tier[edges]]]
        shape = circuit.head[edges], circuit.left[edges], circuit.right[edges]
        means = np.zeros((circuit.nodes + 1, len(slots)))
        max_plus.centre_steps(*shape, mixture.odds[edges], steps, means)
        steps *= np.sqrt(mixture.flow[edges])[:, None]
        return edges, steps
