"""All that an exact sweep knows about what is still to come at each node."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from knapfold.arrays import NONE, UNBOUNDED, Floats, Indices, Integers, size_in_bytes
from knapfold.circuit.passes.bounds import Intervals, find_ranges
from knapfold.engines.lagrangian.bound import Lagrangian

if TYPE_CHECKING:
    from knapfold.engines.pareto.branch import Branch

_COMPARED = 2
"""Dominance compares this many counters, and asks that the others be equal."""


class Outlook(NamedTuple):
    """An entry's bound is `value - prices[region] @ totals + lagrangian.outside()`, at its node."""

    window: Intervals
    safe: Intervals
    rest: Integers
    """All safe totals have the same completions, so they all become this one."""
    one_sided: Integers
    """By node: for how many counters in a row, from the first, a lower total is never worse."""
    region: Indices
    """By node, the region of its layer's parent: its own guards are behind it."""
    prices: Floats
    """`[region, counter]`."""
    lagrangian: Lagrangian
    layers: tuple[Indices, Indices, Indices]
    """The first node of each, and its left and right layer. A core has all its nodes in one."""

    @property
    def nbytes(self) -> int:
        return size_in_bytes((self.lagrangian.circuit, *self[:-1]))


def look_ahead(branch: Branch) -> Outlook:
    circuit, regions = branch.circuit, branch.relaxation.regions
    _, window, safe = find_ranges(circuit)
    above = regions.region.copy()
    above[regions.top] = regions.outer[:-1]
    region, prices = above[circuit.node_tier], regions.prices(branch.multipliers)
    # Rest at the end that the prices favour least, which makes the entry's bound tightest.
    rest = np.where((prices < 0)[region], safe.low[:NONE], safe.high[:NONE])
    has_no_floor = safe.low[:, :_COMPARED] <= window.low[:, :_COMPARED]
    one_sided = np.cumprod(has_no_floor, axis=1, dtype=np.int64).sum(axis=1)
    layers = circuit.tier_start, circuit.layer_left, circuit.layer_right
    return Outlook(window, safe, rest, one_sided, region, prices, branch.lagrangian, layers)


def look_within(lagrangian: Lagrangian, windows: Intervals) -> Outlook:
    """For a core with one counter, whose windows are known. No totals count as safe."""
    circuit = lagrangian.circuit
    has_no_floor = circuit.floors.max(initial=circuit.low[0]) <= -UNBOUNDED
    no_layer = np.full(1, NONE, np.int32)
    return Outlook(
        window=windows.tabular(),
        safe=Intervals.empty((circuit.nodes, 1)),
        rest=np.zeros((circuit.nodes, 1), np.int64),
        one_sided=np.full(circuit.nodes, has_no_floor, np.int64),
        region=np.zeros(circuit.nodes, np.int32),
        prices=lagrangian.multipliers,
        lagrangian=lagrangian,
        layers=(np.array([0, circuit.nodes], np.int32), no_layer, no_layer),
    )
