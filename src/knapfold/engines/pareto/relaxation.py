"""A circuit whose limits are priced instead of enforced. Any multipliers give a true bound."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from knapfold.circuit.model import Circuit
from knapfold.engines.pareto import passes
from knapfold.engines.pareto.algebra import gram
from knapfold.engines.pareto.limits import Limits
from knapfold.engines.pareto.shape import (
    Floats,
    Indices,
    Integers,
    add_downward,
    add_upward,
    edge_layers,
    first_edges,
    owners,
)

_RARE = 1e-9
"""Edges with less flow than this are left out of variances."""


class Mixture(NamedTuple):
    """All derivations, each weighted by `exp(priced value / heat)`."""

    multipliers: Floats
    heat: float
    bound: float
    """The best priced value, with no margin for rounding."""
    soft_bound: float
    """A smooth, convex function of the multipliers, which falls to `bound` with the heat."""
    mean: float
    """The expected priced value."""
    odds: Floats
    flow: Floats
    totals: Floats
    """The expected totals, by region and counter."""


class Completions(NamedTuple):
    inside: Floats
    """By node, the best priced value of its derivations."""
    outside: Floats
    """By node, that of its completions, margin included."""
    through: Floats
    """By edge, a bound on the selections that use it."""


class _Moves(NamedTuple):
    """The steps that are not zero. Most counters stand still on most edges."""

    edge: Integers
    slot: Integers
    """The position in the flattened multipliers."""
    amount: Floats


class Relaxation:
    """Works in floats. Whoever concludes from a priced value adds `margin` to it first."""

    def __init__(self, circuit: Circuit, limits: Limits) -> None:
        self.circuit, self.limits = circuit, limits

    @cached_property
    def head(self) -> Indices:
        return owners(self.circuit.edge_start)

    @cached_property
    def layer(self) -> Indices:
        return edge_layers(self.circuit)

    @cached_property
    def _moves(self) -> _Moves:
        edge, counter = np.nonzero(self.circuit.steps)
        region = self.limits.region[self.layer[edge]].astype(np.int64)
        amount = self.circuit.steps[edge, counter].astype(float)
        return _Moves(edge, region * len(self.circuit.low) + counter, amount)

    @cached_property
    def step_ranges(self) -> Floats:
        """`[layer, counter]`: the most by which the steps of two edges differ."""
        steps, first = self.circuit.steps, first_edges(self.circuit)
        return (np.maximum.reduceat(steps, first) - np.minimum.reduceat(steps, first)).astype(float)

    @cached_property
    def largest_values(self) -> Floats:
        largest = np.maximum.reduceat(np.abs(self.circuit.value), first_edges(self.circuit))
        return largest.astype(float)

    @cached_property
    def _reach(self) -> Floats:
        largest = np.maximum.reduceat(np.abs(self.circuit.steps), first_edges(self.circuit))
        return np.asarray(largest.sum(axis=0, dtype=float))

    def margin(self, multipliers: Floats) -> float:
        """More than rounding can take from any priced value of a derivation, whole or in part.

        Each operation errs by at most 2**-53 of the terms' absolute sum, and each term passes
        through a few operations for each layer, region and counter.
        """
        pressed = np.abs(self.limits.pressed(multipliers))
        size = self.largest_values.sum() + (np.abs(multipliers) * (self._reach + pressed)).sum()
        operations = len(self.limits.region) + sum(multipliers.shape) + 8
        return float(size * operations * 2.0**-51)

    def priced(self, multipliers: Floats) -> tuple[Floats, float]:
        """Each edge's priced value, and what the grand totals' limits add to every derivation."""
        edge, slot, amount = self._moves
        costs = amount * self.limits.prices(multipliers).ravel()[slot]
        priced = self.circuit.value.astype(float)
        priced -= np.bincount(edge, costs, len(priced))
        refunds = (multipliers * self.limits.pressed(multipliers)).sum(axis=1)
        if len(self.limits.top):
            by_layer = np.zeros(len(self.limits.region))
            by_layer[self.limits.top] = refunds[:-1]
            priced += by_layer[self.layer]
        return priced, float(refunds[-1])

    def completions(self, multipliers: Floats) -> Completions:
        through, refund = self.priced(multipliers)
        outside = np.full(len(self.circuit.edge_start), -np.inf)
        outside[-2] = refund + self.margin(multipliers)
        left, right = self.circuit.left, self.circuit.right
        inside = passes.best_passes(self.head, left, right, through, outside)
        return Completions(inside, outside, through)

    def mixture(self, multipliers: Floats, heat: float) -> Mixture:
        priced, refund = self.priced(multipliers)
        hard, soft, odds, flow = self._weigh(priced, heat)
        edge, slot, amount = self._moves
        sums = np.bincount(slot, amount * flow[edge], multipliers.size)
        totals: Floats = sums.astype(np.float64).reshape(multipliers.shape)
        if len(self.limits.top):
            add_upward(totals, self.limits.outer)
        hard, soft, mean = (float(each + refund) for each in (hard, soft, (flow * priced).sum()))
        return Mixture(multipliers, heat, hard, soft, mean, odds, flow, totals)

    def nudged_flow(self, mixture: Mixture, counter: int, nudge: float) -> Floats:
        """The flow if each derivation's weight is multiplied by `exp(nudge * total)`."""
        reward = self.circuit.steps[:, counter] * (nudge * mixture.heat)
        return self._weigh(self.priced(mixture.multipliers)[0] + reward, mixture.heat)[-1]

    def _weigh(self, priced: Floats, heat: float) -> tuple[float, float, Floats, Floats]:
        """The best priced value, its soft form, the odds and the flow."""
        left, right = self.circuit.left, self.circuit.right
        odds, flow = np.empty_like(priced), np.empty_like(priced)
        hard, soft = passes.soft_inside(self.circuit.edge_start, left, right, priced, heat, odds)
        passes.spread_flow(self.head, left, right, odds, flow)
        return hard, soft, odds, flow

    def covariance(self, mixture: Mixture, slots: Integers) -> Floats:
        """Of the totals at these positions in the flattened multipliers."""
        edges, shifts = self.shifts(mixture, slots)
        shifts = shifts[mixture.odds[edges] < 1.0]
        shifts[np.abs(shifts) < 1e-6] = 0.0
        return gram(shifts)

    def shifts(self, mixture: Mixture, slots: Integers) -> tuple[Integers, Floats]:
        """The edges in use, and for each a row whose squares are its share of the variances."""
        region, counter = np.divmod(slots, len(self.circuit.low))
        edges = np.flatnonzero(mixture.flow > _RARE)
        steps = np.ascontiguousarray(self.circuit.steps[edges[:, None], counter], float)
        if len(self.limits.top):
            within = np.zeros((len(self.limits.outer), len(slots)))
            within[region, np.arange(len(slots))] = 1.0
            add_downward(within, self.limits.outer)
            steps *= within[self.limits.region[self.layer[edges]]]
        means = np.zeros((len(self.circuit.edge_start), len(slots)))
        left, right = self.circuit.left[edges], self.circuit.right[edges]
        passes.centre_steps(self.head[edges], left, right, mixture.odds[edges], steps, means)
        steps *= np.sqrt(mixture.flow[edges])[:, None]
        return edges, steps

    def variances(self, mixture: Mixture) -> Floats:
        """`[layer, counter]`: the layer's share in the variance of the grand total."""
        counters = len(self.circuit.low)
        edges, shifts = self.shifts(mixture, np.arange(-counters, 0) + mixture.multipliers.size)
        # Every layer has an edge in use.
        first = np.searchsorted(self.layer[edges], np.arange(len(self.limits.region)))
        return np.add.reduceat(shifts**2, first)

    def expected_steps(self, mixture: Mixture) -> Floats:
        """`[layer, counter]`."""
        layers, counters = len(self.limits.region), len(self.circuit.low)
        edge, slot, amount = self._moves
        cell = self.layer[edge].astype(np.int64) * counters + slot % counters
        sums = np.bincount(cell, amount * mixture.flow[edge], layers * counters)
        return sums.astype(float).reshape(layers, counters)
